"""Ages in groups, read with `ungroup: true`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from analysis.study.inputs import load_inputs
from analysis.study.snapshot import freeze, thaw
from tests.data.grouping import HMD_STARTS, grouped

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
AGES = np.arange(111)
RATES = 0.0003 + 0.012 * np.exp(0.1 * (np.minimum(AGES, 105) - 65))
LIVES = 5e4 * np.exp(-np.cumsum(RATES) + RATES / 2)


def truth(scale=1.0, seed=None, ripple=0.0):
    """Simulated stationary populations; with a seed, the deaths are Poisson."""
    rng, parts = np.random.default_rng(seed), []
    for sex, level in (("female", 0.8), ("male", 1.0)):
        for year in range(2010, 2018):
            exposure = scale * LIVES * (1 + ripple * np.sin(AGES * 2.0))
            deaths = exposure * RATES * level * 0.98 ** (year - 2010)
            deaths = deaths if seed is None else rng.poisson(deaths)
            columns = {"year": year, "age": AGES, "sex": sex}
            parts.append(pd.DataFrame(columns | {"deaths": deaths, "exposure": exposure}))
    return analysis.read(pd.concat(parts, ignore_index=True))


TRUTH = truth()
GROUPS = grouped(TRUTH)


def read(frame):
    return analysis.read(frame, ungroup=True)


def assert_same_totals(found, frame, starts=HMD_STARTS):
    pd.testing.assert_frame_equal(grouped(found, starts), frame, rtol=1e-9, check_dtype=False)


def assert_near(found, right=TRUTH, ages=(5, 89), within=0.02):
    rates = [one.select("male", ages).crude for one in (found, right)]
    np.testing.assert_allclose(*rates, rtol=within)


def test_the_remedy_for_groups_works():
    with pytest.raises(InputError, match=r"groups \(1–4, 5–9.*`ungroup: true`"):
        analysis.read(GROUPS)
    with pytest.warns(DataWarning, match="deaths by single age are estimated.*From age 90 only"):
        found = read(GROUPS)
    assert (found.ages[-1], found.open_age) == (110, 110)
    assert_same_totals(found, GROUPS)
    assert_near(found)
    assert_near(found, ages=(90, 95), within=0.07)


@pytest.mark.parametrize("seed", range(6))
def test_any_groups_of_any_fund_keep_their_totals(seed):
    rng = np.random.default_rng(seed)
    starts = [*range(rng.choice([20, 50]), rng.choice([85, 95, 105]), rng.choice([5, 10]))]
    frame = grouped(truth(10.0 ** -(seed * 0.9), seed), starts)
    found = read(frame)
    assert_same_totals(found, frame, starts)
    assert (found.to_frame()[["deaths", "exposure"]] >= 0).all(axis=None)


def test_deaths_follow_exposures_that_are_known_by_single_age():
    right = truth(ripple=0.3)
    files = [grouped(right).drop(columns="exposure"), right.to_frame().drop(columns="deaths")]
    found = read(files)
    assert_near(found, right, (5, 95))
    np.testing.assert_allclose(found.select("male").exposure, right.select("male").exposure)


def test_grouped_populations_and_other_groups_than_the_deaths():
    lives = grouped(TRUTH, [*range(0, 90, 5)]).rename(columns={"exposure": "population"})
    files = [GROUPS.drop(columns="exposure"), lives.drop(columns="deaths")]
    assert_near(analysis.read(files, ungroup=True, population_at="january-1"), cut(), (5, 79))


def cut():
    return replace(TRUTH, experiences={"male": TRUTH.select("male", years=(2010, 2016))})


def test_subtotals_first_ages_and_the_total_of_the_sexes_change_nothing():
    right = read(GROUPS).to_frame()
    wide = grouped(TRUTH, [0, 5, 65, 75])
    nested = pd.concat([GROUPS[GROUPS["age"] != "1-4"], wide], ignore_index=True)
    starts = GROUPS.assign(age=GROUPS["age"].str.extract(r"(\d+)")[0])
    total = GROUPS.groupby(["year", "age"], as_index=False).sum().assign(sex="total")
    for frame in (nested, starts, pd.concat([GROUPS, total], ignore_index=True)):
        pd.testing.assert_frame_equal(read(frame).to_frame(), right, rtol=1e-6)


def test_a_missing_group_stays_missing():
    frame = GROUPS.assign(deaths=GROUPS["deaths"].mask(GROUPS["age"] == "70-74"))
    men = read(frame).select("male")
    assert list(men.ages[np.isnan(men.deaths).any(axis=1)]) == [70, 71, 72, 73, 74]


def test_a_low_open_group_is_not_split_and_single_ages_stay():
    assert read(grouped(TRUTH, [*range(0, 80, 5)])).open_age == 75
    found = read(TRUTH.to_frame())
    assert found.to_frame().equals(TRUTH.to_frame())
    assert not found.warnings


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (grouped(TRUTH, [0, 15, 65]), "3 groups of ages, too few"),
        (GROUPS.replace({"age": {"60-64": "60-66"}}), "60–66 in 2010 overlap"),
        (TRUTH.to_frame().query("age % 5 == 2"), "first and last age"),
        (GROUPS.assign(mx=0.01).drop(columns="deaths"), "Give counts of deaths"),
    ],
)
def test_what_cannot_be_ungrouped(frame, message):
    with pytest.raises(InputError, match=message):
        read(frame)


def study(folder, country):
    text = f"title: T\ncountries: {{C: {country}}}\nmodels: [ensemble]\npaths: 100\n"
    (folder / "study.yml").write_text(text)
    return folder / "study.yml"


def test_an_edition_keeps_the_note_and_the_warning(tmp_path):
    GROUPS.to_csv(tmp_path / "a.csv", index=False)
    (country,) = load_inputs(study(tmp_path, "{data: a.csv, ungroup: true}")).countries
    kept = thaw(freeze(country).__getitem__).population
    assert country.ages == (0, 95)
    assert any("penalised composite link model" in note for note in kept.notes)
    assert any("estimated from groups" in caveat.text for caveat in kept.warnings)


def test_the_hmd_s_own_groups(shared, hmd):
    folder = shared / "formats/hmd-5x1"
    with pytest.raises(InputError, match=r"1–4, 5–9.*`ungroup: true`.*Deaths_1x1\.txt"):
        analysis.read(folder)
    found = analysis.read(folder, ungroup=True)
    assert found.sexes == ("female", "male")
    assert found.select("male", (1, 4), (1959, 1959)).deaths.sum() == pytest.approx(239.06)
    ours, right = (p.select("male", (60, 89), (1990, 2019)) for p in (found, hmd("LTU")))
    rates = [one.deaths.sum(axis=1) / one.exposure.sum(axis=1) for one in (ours, right)]
    np.testing.assert_allclose(*rates, rtol=0.04)


def test_eurostat_s_nested_groups(shared):
    (path,) = (shared / "formats/eurostat-sdmx").iterdir()
    rows = pd.read_csv(path).query("geo == 'FR'")
    deaths = GROUPS.query("sex == 'male'").drop(columns=["sex", "exposure"])
    files = [deaths, {"file": path, "filter": {"geo": "FR"}}]
    found = analysis.read(files, ungroup=True, exposure_type="initial").select(years=(2015, 2015))
    given = rows[rows["TIME_PERIOD"] == 2015].set_index("age")["OBS_VALUE"]
    assert found.exposure[65:70].sum() == pytest.approx(given["Y65-69"])
    assert found.exposure[75:].sum() == pytest.approx(given["Y_GE75"])


@pytest.mark.parametrize("code", ["NLD", "ISL"])
def test_cohort_life_expectancy_is_that_of_single_ages(shared, hmd, tmp_path, code):
    single = analysis.run(study(tmp_path, f"{{data: {code}}}"), shared / "hmd")
    population = hmd(code)
    last = int(population.years[-1])
    grouped(population, years=(last - 49, last)).to_csv(tmp_path / "a.csv", index=False)
    estimated = analysis.run(study(tmp_path, "{data: a.csv, ungroup: true}"))
    for sex in ("female", "male"):
        ours, right = (
            run.table("C", sex).life_expectancy(65, last + 1, basis="cohort")
            for run in (estimated, single)
        )
        assert ours == pytest.approx(right, abs=0.2)
