import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

import analysis
from analysis.core.errors import DataWarning, InputError
from analysis.study.country import Country
from analysis.study.data_warnings import data_warnings
from analysis.study.inputs import load_inputs
from analysis.study.method import Method
from analysis.study.run import write_tables
from tests.simulated import fund
from tests.study.studies import named, north, times, write_plain

ENSEMBLE = {"models": ["ensemble"], "recommendation": named("ensemble")}


def concerns(population, **keys):
    ages, years = ((int(v[0]), int(v[-1])) for v in (population.ages, population.years))
    country = Country(
        name="A", slug="a", population=population, ages=ages, years=years, sexes=population.sexes
    )
    return data_warnings(country, Method(**keys))


def men_cut(population, year, factor):
    men = times(population, {year: factor}).experiences["male"]
    return replace(population, experiences={**population.experiences, "male": men})


def expectancy(path):
    return analysis.run(path).table("North", "male").life_expectancy(65, 2025, basis="period")


def test_sound_data_bring_no_warning():
    assert concerns(north()) == []


def test_late_reporting_reaches_check_table_and_python(tmp_path):
    path = write_plain(tmp_path, {"north": men_cut(north(), 2014, 0.88)})
    words = "death rates of men are 1.% below the trend in 2014.*overstates life expectancy"
    inputs, notes = load_inputs(path), []
    assert re.search(f"Warning: The {words}", inputs.describe())
    write_tables(inputs, tmp_path / "tables", notes.append)
    assert sum(bool(re.search(words, note)) for note in notes) == 1
    with pytest.warns(DataWarning, match=words):
        expectancy(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("last", "factor"), [(2019, 0.75), (2019, 0), (2024, 0)])
def test_an_incomplete_year_is_refused_and_each_remedy_works(tmp_path, last, factor):
    sound = north((1995, last))
    files = {"north": men_cut(sound, last, factor)}
    with pytest.raises(InputError, match=f"in {last} cannot be complete") as refusal:
        analysis.run(write_plain(tmp_path, files, **ENSEMBLE))
    remedy = refusal.value.remedy
    assert f"`years` to [1995, {last - 1}]" in remedy and f"{last} to `shocks.exclude`" in remedy
    truth = expectancy(write_plain(tmp_path, {"north": sound}, **ENSEMBLE))
    for keys in ({"years": [1995, last - 1]}, {"shocks": {"exclude": [last]}}):
        found = expectancy(write_plain(tmp_path, files, **ENSEMBLE, **keys))
        assert found == pytest.approx(truth, abs=0.3)
    accepted = yaml.safe_load(re.findall("`(shocks: .*)`", remedy)[0])
    inputs = load_inputs(write_plain(tmp_path, files, **ENSEMBLE, **accepted))
    assert inputs.study.shocks.treatment == "estimate"
    assert f"The study accepts {last}" in inputs.describe()


def test_the_other_sex_must_be_complete_where_a_model_reads_it(tmp_path):
    files = {"north": men_cut(north(), 2014, 0)}
    load_inputs(write_plain(tmp_path, files, sexes=["female"]))
    with pytest.raises(InputError, match="rates of men are nil in 2014"):
        load_inputs(write_plain(tmp_path, files, sexes=["female"], **ENSEMBLE))


def test_swedish_men_of_2019(hmd, tmp_path):
    sweden = hmd("SWE")
    recent = {sex: sweden.select(sex, (0, 95), (1970, 2019)) for sex in ("female", "male")}
    sweden = replace(sweden, experiences=recent)
    assert not any(one.kind == "departure" for one in concerns(sweden))
    late = men_cut(sweden, 2019, 0.9)
    assert "below the trend in 2019" in concerns(late)[0].text
    load_inputs(write_plain(tmp_path, {"north": late}))
    for factor in (0.75, 0):
        with pytest.raises(InputError, match="2019 cannot be complete"):
            load_inputs(write_plain(tmp_path, {"north": men_cut(sweden, 2019, factor)}))


def test_few_funds_without_a_pandemic_are_told_of_an_excess():
    told = [concerns(fund(200, seed=seed)) for seed in range(100)]
    assert sum(any("still" in one.text for one in some) for some in told) <= 8


@pytest.mark.parametrize(
    ("treatment", "words"), [("estimate", "its own estimate"), ("exclude", "as permanent")]
)
def test_a_true_excess_after_the_pandemic_is_told_with_its_treatment(treatment, words):
    raised = times(north((1990, 2023)), dict.fromkeys(range(2020, 2024), 1.07))
    first = concerns(raised, shocks={"pandemic": treatment})[0]
    assert "2023 was still" in first.text and words in first.text


@pytest.mark.parametrize(
    ("factors", "years", "words"),
    [
        ({2010: 1.3}, (1975, 2010), "start from that level"),
        ({2021: 1.2}, (2017, 2021), "too few earlier years"),
        ({1990: np.nan}, (1975, 2010), "no data in 1990 for women and men"),
    ],
)
def test_a_doubtful_year_is_a_warning(factors, years, words):
    assert any(words in one.text for one in concerns(times(north(years), factors)))


def test_the_pandemic_counts_in_full_only_where_it_is_kept():
    hit = times(north((1990, 2021)), {2020: 1.2, 2021: 1.2})
    assert [one.kind for one in concerns(hit)] == ["treatment"]
    assert [one.kind for one in concerns(hit, shocks={"pandemic": "keep"})] == ["shock"]


def test_study_keys_are_named_to_whoever_runs_the_study_and_not_to_trustees(tmp_path):
    population = men_cut(times(north(), {1995: 1.3}), 2014, 0.88)
    for one in concerns(population):
        assert "shocks." not in one.text and "“shocks.exclude”" in one.with_keys
    assert (
        "“shocks.exclude”" in load_inputs(write_plain(tmp_path, {"north": population})).describe()
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "half-life of a year"),
        ({"eta": 0.75}, "half-life of 2.41 years"),
        ({"eta": 1}, "permanent share of 100%"),
        ({"country_to": 2021}, "uses no data after 2021"),
    ],
)
def test_a_recommended_ag_is_said_to_treat_the_pandemic_as_it_does(options, words):
    hit = times(north((1990, 2023)), {2020: 1.2, 2021: 1.2})
    found = concerns(hit, models=[{"name": "ag", **options}], recommendation=named("ag"))
    (told,) = (one.text for one in found if one.kind == "treatment")
    assert words in told and "offset" not in told and "leaves out" not in told


def test_the_dearest_warning_comes_first():
    found = concerns(men_cut(times(north(), {1995: 1.3}), 2014, 0.88))
    assert [one.kind for one in found] == ["departure", "shock"]
