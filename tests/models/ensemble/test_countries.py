"""The ensemble on real countries: plausibility, steadiness, and the accuracy protocols."""

import numpy as np
import pytest

import analysis
from analysis.evaluation.plausibility import check_plausibility
from analysis.lifetables.closure import close
from analysis.lifetables.measures import life_expectancy
from benchmarks.accuracy import lifetime, rates, revision
from benchmarks.accuracy.common import COUNTRIES

pytestmark = pytest.mark.filterwarnings("ignore::analysis.ShockWarning")
ENSEMBLE = analysis.model("ensemble")


@pytest.mark.parametrize("code", [*COUNTRIES, "DEUTNP", "GBR_NP"])
def test_every_countrys_table_is_plausible(hmd, code):
    population = hmd(code)
    for last in {2019, int(population.years[-1])}:
        years = max(1975, int(population.years[0])), last
        fits = {
            sex: ENSEMBLE.fit(population.select(sex, (0, 95), years)) for sex in ("female", "male")
        }
        central = {sex: fit.forecast(110, 0).central for sex, fit in fits.items()}
        assert [str(check) for check in check_plausibility(central) if check.reason] == []


def cohort_expectancy(population, sex, last, paths=0):
    """At 65 in 2024, with the ends of its 90% interval."""
    forecast = ENSEMBLE.fit(population.select(sex, (0, 95), (1975, last))).forecast(75, paths, 1)
    tables = np.concatenate([forecast.central.to_numpy()[None], forecast.paths])
    values = life_expectancy(
        *close(tables, forecast.ages), forecast.years, age=65, year=2024, basis="cohort"
    )
    return values[0], *np.quantile(values, [0.05, 0.95])


@pytest.mark.parametrize(("sex", "ag2024"), [("male", 20.42), ("female", 23.29)])
def test_the_year_2023_is_no_cliff_for_the_netherlands(hmd, sex, ag2024):
    before, *_ = cohort_expectancy(hmd("NLD"), sex, 2022)
    after, low, high = cohort_expectancy(hmd("NLD"), sex, 2023, paths=400)
    assert abs(after - before) < 0.2
    assert low < ag2024 < high


@pytest.mark.parametrize(
    ("protocol", "options"), [(rates, {"paths": 100}), (lifetime, {"paths": 0}), (revision, {})]
)
def test_the_accuracy_protocols_are_met(hmd, protocol, options):
    """Protocol 2 runs without paths, which take a minute: its coverage is left to the benchmark."""
    sexes = (
        (f"{code} {sex}", hmd(code).select(sex)) for code in COUNTRIES for sex in ("female", "male")
    )
    figures = list(protocol.figures(protocol.run(ENSEMBLE, sexes, **options)))
    assert sum(np.isfinite(figure.value) and bool(figure.target) for figure in figures) >= 3
    assert [figure for figure in figures if not figure.met] == []
