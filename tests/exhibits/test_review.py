"""What a reviewer reads beside the table, and that its sentences hold for any population."""

import ast
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.core import resources
from analysis.data.population import Caveat
from analysis.exhibits import findings, published
from analysis.exhibits.comparison import projections
from analysis.exhibits.data import observations, sources
from analysis.exhibits.ensemble import estimates
from analysis.exhibits.family import diagnostics
from analysis.exhibits.family.estimates import parameters
from analysis.exhibits.recommended import experience, improvement, newborn
from analysis.exhibits.style import ModelStyles
from analysis.study import snapshot
from analysis.study.country import Country
from analysis.study.data_warnings import data_warnings
from analysis.study.families import in_full
from analysis.study.method import Method
from analysis.study.newborn import at_birth
from analysis.study.run import CountryRun
from tests import simulated
from tests.study.studies import named

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
QUICK = {"paths": 100, "bootstrap": {"models": []}, "backtest": {"origins": 1, "paths": 50}}


def country_of(population, ages, years):
    both = ("female", "male")
    return Country(name="X", slug="x", population=population, ages=ages, years=years, sexes=both)


class Review:
    def __init__(self, population, ages, years, **keys):
        method = Method(**QUICK, **{"models": ["lc-poisson"]} | keys)
        self.run = run = CountryRun(country_of(population, ages, years), method)
        self.model, self.valued = run.models[run.recommendation.model], run.recommended.valued
        self.observed = self.model.weighted({s: run.country.experience(s) for s in self.valued})
        self.recent = experience.recent(self.valued, self.observed)
        self.improvements = improvement.Improvements(self.valued, self.observed)
        self.births = at_birth(self.model, self.valued)


@pytest.fixture(scope="module")
def steady():
    """Lee–Carter on a known and steady trend, in a population without much noise."""
    ages, years = (0, 95), (1990, 2014)
    population = simulated.population(ages, years, lives=20_000_000, volatility=0)
    return Review(population, ages, years, recommendation=named("lc-poisson"))


def test_a_steady_trend_runs_through_the_join(steady):
    rates = steady.improvements.chart().data.query("sex == 'male' and ages == '61–69'")
    assert rates["year"].tolist() == list(range(1990, 2055))
    np.testing.assert_allclose(rates["improvement"], 1 - np.exp(-0.018 * 0.85), atol=6e-4)
    assert "2010–2014 was 1.5% for women and men" in steady.improvements.verdict()


def test_a_jump_at_the_join_shows_in_the_first_year(steady):
    jumped = {s: replace(v, table=v.table.scaled(0.9)) for s, v in steady.valued.items()}
    assert (
        "11.4% for women and men in 2015"
        in improvement.Improvements(jumped, steady.observed).verdict()
    )


def test_actual_and_expected_deaths_are_the_sums_of_their_cells(steady):
    data = steady.observed["male"].select(ages=(70, 79), years=(2010, 2014))
    fitted = steady.model.sexes["male"].fit.rates.loc[70:79, 2010:2014].to_numpy()
    row = steady.recent.data.query("sex == 'male' and ages == '70–79'").iloc[0]
    assert row["actual"] == data.deaths.sum()
    assert row["expected"] == pytest.approx((data.exposure * fitted).sum())
    assert row["high"] - row["low"] == pytest.approx(3.29 * row["actual"] ** -0.5, rel=0.01)
    assert "No age band differs" in experience.verdict(steady.recent)


def test_a_band_that_the_model_misses_is_named(steady):
    men = steady.observed["male"]
    heavier = replace(men, deaths=men.deaths * np.where(men.ages // 10 == 6, 1.1, 1)[:, None])
    table = experience.recent(steady.valued, steady.observed | {"male": heavier})
    assert re.search(r"noise for men aged 60–69 \(1(09|10)\.\d%\),", experience.verdict(table))


def test_life_expectancy_at_birth_follows_the_newborn_beyond_the_table(steady):
    row = steady.births.set_index("sex").loc["male"]
    longer = steady.model.sexes["male"].fit.forecast(130, 0).table()
    assert row["cohort"] == pytest.approx(longer.life_expectancy(0, 2015, "cohort"))
    assert row["period"] == pytest.approx(longer.life_expectancy(0, 2015, "period"))
    q = longer.qx
    alive = np.cumprod([1 - q.at[age, min(2015 + age, 2065)] for age in q.index])
    assert row["near"] == pytest.approx(0.5 + alive.sum(), abs=0.03)
    assert row["table_ends"] == 2114 and row["near"] < row["table"] < row["cohort"]


def assert_sound(review):
    run, ensemble = review.run, review.run.models["ensemble"]
    fits = {sex: one.fit for sex, one in ensemble.sexes.items()}
    said = [
        experience.verdict(review.recent),
        review.improvements.chart().alt,
        estimates.parameters(fits).alt,
        run.recommendation.plausibility,
        projections.plausibility_verdict(list(run.models.values())),
    ]
    assert not re.search(r"\bnan\b|∞| –[ %.]|not available", " ".join(said))
    assert "imposed" in run.recommendation.plausibility
    assert "all 6" not in run.recommendation.plausibility
    if (table := projections.failed_checks(list(run.models.values()))) is not None:
        breaches = table.data.query("grade != 'imposed'")
        assert ((breaches["change"].abs() < 0.005) == (breaches["grade"] == "immaterial")).all()
    assert (review.births is not None) == (run.country.ages[0] == 0)
    if review.births is not None:
        assert f"{review.births['cohort'][0]:.1f} years" in newborn.verdict(review.births)


@pytest.mark.parametrize(("code", "first_age"), [("ISL", 0), ("LVA", 55), ("USA", 55)])
def test_the_review_holds_for_a_country(hmd, code, first_age):
    years = (1995, int(hmd(code).years[-1]))
    assert_sound(Review(hmd(code), (first_age, 95), years))


def test_the_review_holds_for_a_small_simulated_fund():
    review = Review(simulated.fund(40), (55, 95), (2005, 2024))
    assert_sound(review)
    assert "too few deaths" in review.improvements.verdict()


def assert_one_verdict_on_dispersion(populations):
    found = set()
    for population in populations:
        data = {sex: population.select(sex, (60, 89), (2005, 2019)) for sex in ("female", "male")}
        fits = {"lc": {sex: analysis.model("lc-poisson").fit(one) for sex, one in data.items()}}
        tables = diagnostics.residual_tests_table(fits), diagnostics.overdispersion_table(fits)
        for brief, full in zip(*(table.data["Verdict"] for table in tables), strict=True):
            assert brief.startswith("Overdispersed") == full.startswith("Overdispersed")
            assert ("verdispers" not in brief) == ("not rejected" in full)
            found.add(full.split()[0])
    return found


def test_the_tests_of_dispersion_never_contradict_each_other(hmd):
    codes = [
        "AUT",
        "BEL",
        "CHE",
        "DNK",
        "EST",
        "FIN",
        "IRL",
        "ISL",
        "LUX",
        "LVA",
        "NOR",
        "SWE",
        "USA",
    ]
    found = assert_one_verdict_on_dispersion(map(hmd, codes))
    assert found == {"Overdispersed,", "Overdispersion", "Poisson"}


def test_nor_do_they_for_a_small_simulated_fund():
    assert assert_one_verdict_on_dispersion(simulated.fund(300, seed=seed) for seed in range(3))


def test_the_ensemble_is_tested_on_the_cells_that_its_parameters_count_for():
    fit = analysis.model("ensemble").fit(simulated.experience())
    tested = {"ensemble": {"total": estimates.on_longest_period(fit)}}
    assert diagnostics.criteria_table(tested).data["cells"].item() == 35 * 30
    assert diagnostics.residual_tests_table(tested).data["Dispersion"].item() == pytest.approx(
        1, abs=0.1
    )
    curves = estimates.parameters({"total": fit}).data.groupby("parameter")["at"]
    assert (curves.min()["gamma"], curves.max()["gamma"]) == (1985 - 89, 2014 - 55)


def test_parameter_titles_do_not_collide_at_five_columns():
    models = [{"name": "plat", "label": "a-rather-long-label-for-plat", "factors": 3}]
    country = country_of(simulated.population(), (55, 89), (1995, 2014))
    run = CountryRun(country, Method(**QUICK, models=models, recommendation=named("naive")))
    figure = parameters([run.models[models[0]["label"]]], ModelStyles(()))[0].figure
    figure.draw_without_rendering()
    boxes = [ax._left_title.get_window_extent() for ax in figure.axes]
    assert len(boxes) == 5 and not any(map(lambda a, b: a.overlaps(b), boxes, boxes[1:]))


def test_lost_observations_are_data_warnings_and_the_readers_log_is_not():
    lost = Caveat("lost", "Rows are lost.", years=(2000, 2000))
    earlier = Caveat("lost", "Older rows are lost.", years=(1900, 1900))
    population = replace(simulated.population(), notes=("utf-8",), warnings=(lost, earlier))
    country = country_of(population, (55, 89), (1975, 2014))
    assert [concern.text for concern in data_warnings(country, Method())] == [lost.text]
    assert sources.logs([country]) == {"X": ("utf-8", lost.text, earlier.text)}
    assert "does not say" in sources.cited(country)


def test_the_hmd_is_cited_and_gaps_beyond_the_study_are_none_of_its_own(hmd):
    country = country_of(hmd("BEL"), (0, 95), (1975, 2019))
    cited = sources.cited(snapshot.thaw(snapshot.freeze(country).__getitem__))
    assert cited.startswith("HMD. Human Mortality Database. Max Planck") and "missing" not in cited
    verdict = observations.Quality({"male": country.experience("male")}).verdict()
    assert verdict.startswith("At the study’s ages and in its years") and "no" in verdict


def test_only_the_standard_sets_rivals_get_brief_chapters():
    assert [in_full(family, Method()) for family in ("lee-carter", "cbd")] == [True, False]
    assert in_full("cbd", Method(recommendation=named("cbd"))) and in_full(
        "cbd", Method(models=["cbd"])
    )


def test_two_published_values_are_both():
    rows = pd.DataFrame({"verdict": ["agrees"] * 2})
    assert published.summary(rows) == ["Both published values checked against a tolerance agree."]


def test_a_finding_reads_its_numbers_and_passes_over_gaps():
    frame = pd.DataFrame({"sex": "male", "year": [2002, 2000, 2001, 2003], "m": [3, 1, -4, None]})
    assert findings.course(frame, "m", ".0f") == "from 1 in 2000 to 3 in 2002 for men"
    assert findings.extent(frame, "m", ".0f") == "−4 to 3 for men"
    assert findings.peak(frame, "m", ".0f", "year") == "−4 in 2001 for men"
    assert findings.typical(frame[3:], "m", ".0f") == "not available"


def test_no_chart_has_a_fixed_alt_text():
    fixed = [
        (path.name, node.lineno)
        for path in (resources.PACKAGE / "exhibits").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if getattr(node, "arg", "") == "alt" and isinstance(getattr(node, "value", 0), ast.Constant)
    ]
    assert fixed == []
