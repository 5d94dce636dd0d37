from dataclasses import replace

import numpy as np
import pytest

from analysis.exhibits.data import observations, shock_years, trends
from analysis.study.method import Method
from tests.simulated import experience


def men(factors=None, years=(1975, 2021), **options):
    made = experience(years=years, sex="male", volatility=0.004, **options)
    shock = [(factors or {}).get(year, 1.0) for year in made.years]
    return {"male": replace(made, deaths=made.deaths * shock)}


def shocks(sexes):
    return shock_years.Shocks(sexes, Method())


def test_ordinary_data_brings_no_shock_exhibit():
    sexes = men(years=(1975, 2019))
    assert shocks(sexes).verdict() == "With all lives pooled, no year stands out as a shock."
    assert shocks(sexes).table() is None
    assert observations.overview(sexes).data["Deaths"].item() == sexes["male"].deaths.sum()


@pytest.mark.parametrize(
    ("keys", "said", "unsaid", "weights"),
    [
        (
            {"shocks": {"half_life": 3.0, "permanent": 0.2}},
            [
                "The ensemble keeps every year",
                "Every other model leaves out 2020–2021",
                "an offset",
                "half-life of 3 years, but for a permanent share of 20%",
            ],
            ["Every fit", "earlier trend"],
            {"Weight": 0, "Weight in the ensemble": 1},
        ),
        (
            {"shocks": {"pandemic": "exclude"}},
            ["Every fit leaves out 2020–2021", "earlier trend"],
            ["fades"],
            {"Weight": 0},
        ),
        ({"shocks": {"pandemic": "keep"}}, ["stands out"], ["leaves out", "fades"], {"Weight": 1}),
        (
            {"models": [{"name": "ensemble", "version": 1}]},
            ["The ensemble leaves out 2020–2021. Its forecast takes 2021", "an offset"],
            ["keeps every year"],
            {"Weight": 0},
        ),
        (
            {
                "models": [{"name": "ensemble", "pandemic": "keep"}],
                "shocks": {"pandemic": "exclude"},
            },
            ["The ensemble counts every year in full", "Every other model leaves out"],
            ["fades"],
            {"Weight": 0, "Weight in the ensemble": 1},
        ),
    ],
)
def test_the_shock_section_follows_each_models_treatment(keys, said, unsaid, weights):
    section = shock_years.Shocks(men({2020: 1.15, 2021: 1.15}), Method(**keys))
    assert [words for words in (*said, *unsaid) if words in section.verdict()] == said
    assert section.table().data.filter(like="Weight").iloc[0].to_dict() == weights


def test_the_ags_model_has_a_sentence_and_no_column_of_weights():
    method = Method(models=["ensemble", {"name": "ag", "country_to": 2019}])
    section = shock_years.Shocks(men({2020: 1.15, 2021: 1.15}), method)
    assert "The AG model uses no data after 2019." in section.verdict()
    table = section.table()
    assert list(table.data.filter(like="Weight")) == ["Weight", "Weight in the ensemble"]
    assert "not the AG model’s" in table.caption


def test_an_outlier_reaches_the_verdict_and_the_numbers():
    sexes = men()
    sexes["male"].deaths[10, 10] *= 3
    quality = observations.Quality(sexes)
    assert "outliers. They find no" in quality.verdict()
    assert b"Outliers,male,65,1985,," in quality.table().csv()


def test_a_break_is_dated_measured_and_tested():
    trend = trends.Trend(men({year: 0.9 * 0.97 ** (year - 2000) for year in range(2001, 2022)}))
    table = trend.breaks(2000).data
    named = table[table["Series"] == "Men, named year"].iloc[0]
    assert named["Fall after"] - named["Fall before"] == pytest.approx(0.03, abs=0.004)
    assert named["Random-walk p"] < 0.05 and "Men, Lee–Carter κ" in set(table["Series"])
    assert "2000" in trend.breaks_verdict() and "35 of the 35 ages" in trend.verdict()


@pytest.mark.parametrize(
    "sexes",
    [
        men(years=(2000, 2001)),
        men(ages=(0, 110), lives=5),
        men(dict.fromkeys(range(1975, 2015), np.nan)),
        men(dict.fromkeys(range(1975, 2022), 0.0)),
    ],
    ids=["two years", "tiny", "mostly missing", "no deaths"],
)
def test_thin_data_still_gives_every_section(sexes):
    trend = trends.Trend(sexes)
    assert trend.verdict() and trend.breaks_verdict() and shocks(sexes).verdict()
    optional = (
        observations.improvements(sexes),
        observations.Quality(sexes).table(),
        trend.breaks(1900),
    )
    for exhibit in (
        observations.surfaces(sexes),
        trend.chart(),
        trend.tests(),
        *filter(None, optional),
    ):
        assert b"inf" not in exhibit.csv()
        assert not hasattr(exhibit, "svg") or b"<svg" in exhibit.svg()


def test_the_verdict_names_what_is_found():
    quality = observations.Quality(men({1990: np.nan, 2021: np.nan}))
    assert quality.verdict().startswith(
        "At the study’s ages and in its years, the checks find gaps."
    )


def test_rising_ages_are_told_from_falling_ones():
    sexes = men()
    sexes["male"].deaths[:2] *= 1.06 ** np.arange(47)
    assert "a fall at 33 of the 35 ages, and a rise at ages 55–56" in trends.Trend(sexes).verdict()
