import numpy as np
import pandas as pd
import pytest

from analysis.core.errors import InputError
from analysis.lifetables.closure import close
from analysis.lifetables.measures import last_year_needed, life_expectancy
from analysis.lifetables.table import MortalityTable
from tests.lifetables.forecasts import constant, forecast, table

FORCE, RATE = 0.3, 0.03
FLAT = constant(FORCE)
YEARLY = np.exp(-FORCE) / (1 + RATE)


@pytest.mark.parametrize("basis", ["period", "cohort"])
@pytest.mark.parametrize("age", [20, 20.4])
class TestConstantForce:
    def test_expectancy_and_survival(self, basis, age):
        life = {"age": age, "year": 2020, "basis": basis}
        assert FLAT.life_expectancy(**life) == pytest.approx(1 / FORCE)
        assert FLAT.life_expectancy(curtate=True, **life) == pytest.approx(1 / np.expm1(FORCE))
        times = np.array([0, 0.3, 1, 12.5])
        np.testing.assert_allclose(FLAT.survival(times=times, **life), np.exp(-FORCE * times))
        assert list(FLAT.survival(**life)[[0, -1]]) == [1, 0]

    @pytest.mark.parametrize("payments", [1, 12])
    def test_annuities(self, basis, age, payments):
        def value(**terms):
            life = {"age": age, "year": 2020, "basis": basis}
            return FLAT.annuity(interest=RATE, payments=payments, **life, **terms)

        due = 1 / payments / (1 - YEARLY ** (1 / payments))
        assert value() == pytest.approx(due)
        assert value(timing="arrears") == pytest.approx(due - 1 / payments)
        assert value(deferral=2.5) == pytest.approx(due * YEARLY**2.5)
        assert value(term=5) == pytest.approx(due * (1 - YEARLY**5))
        assert value(timing="arrears", deferral=3, term=5) == pytest.approx(
            (due - 1 / payments) * YEARLY**3 * (1 - YEARLY**5)
        )
        assert value(term=0) == value(deferral=200) == 0


def test_a_yield_curve_is_linear_between_its_terms_and_level_outside():
    value = constant(0).annuity(age=20, year=2020, interest={4: 0.04, 2: 0.02}, term=6)
    assert value == pytest.approx(1 + 1.02**-1 + 1.02**-2 + 1.03**-3 + 1.04**-4 + 1.04**-5)


@pytest.mark.parametrize("age", [65, 66.25, 66.75])
def test_a_cohort_agrees_with_a_walk_through_the_lexis_diagram(age):
    rough = table()
    rough.rates[:-1] *= np.exp(np.random.default_rng(0).normal(0, 0.3, rough.rates[:-1].shape))
    middles = (np.arange(60 * 240) + 0.5) / 240
    force = rough.rates[(age + middles).astype(int) - 50, 3 + middles.astype(int)]
    alive = np.exp(-np.concatenate([[0], np.cumsum(force) / 240]))
    life = {"age": age, "year": 2023, "basis": "cohort"}
    assert rough.life_expectancy(**life) == pytest.approx(np.trapezoid(alive) / 240, abs=1e-4)
    monthly = alive[::20] @ 1.02 ** -(np.arange(721) / 12) / 12
    assert rough.annuity(payments=12, **life) == pytest.approx(monthly)
    curtate = rough.life_expectancy(curtate=True, **life)
    assert rough.annuity(interest=0, timing="arrears", **life) == pytest.approx(curtate)


def test_a_stack_of_tables_gives_each_its_own_value():
    made = forecast(paths=6)
    rates, ages = close(made.paths.reshape(2, 3, 46, 80), made.ages)
    values = MortalityTable(rates, ages, made.years).annuity(age=65, year=2020)
    single = MortalityTable(rates[1, 2], ages, made.years).annuity(age=65, year=2020)
    assert values.shape == (2, 3) and values[1, 2] == pytest.approx(single)


@pytest.mark.parametrize("age", [65, 65.5])
def test_a_cohort_never_runs_off_the_table_silently(age):
    life = {"age": age, "year": 2020, "basis": "cohort"}
    assert last_year_needed(age, 2020, 130) == 2084
    assert table(horizon=65).life_expectancy(**life) == table().life_expectancy(**life)
    with pytest.raises(InputError, match="needs rates up to 2084, but they end in 2083"):
        table(horizon=64).life_expectancy(**life)
    one = table(horizon=1)
    assert one.life_expectancy(beyond="hold", **life) == one.life_expectancy(age=age, year=2020)
    short = table(horizon=10).annuity(term=10, timing="arrears", **life)
    assert short == table().annuity(term=10, timing="arrears", **life)


@pytest.mark.parametrize(
    "change",
    [
        {"age": 40},
        {"year": 2019},
        {"basis": "generation"},
        {"timing": "due"},
        {"payments": 0},
        {"deferral": -1},
        {"interest": -1},
        {"interest": {}},
    ],
)
def test_bad_terms_are_refused(change):
    with pytest.raises(InputError):
        table().annuity(**{"age": 65, "year": 2020} | change)


def test_rates_that_are_not_closed_are_refused():
    made = forecast(paths=0)
    with pytest.raises(InputError, match="still alive"):
        life_expectancy(made.central, made.ages, made.years, age=65, year=2020)


def test_life_expectancy_matches_the_human_mortality_database(shared, hmd):
    published = pd.read_csv(shared / "hmd/NLD/mltper_1x1.txt", sep=r"\s+", skiprows=2)
    published = published[published["Year"].between(1950, 2010)]
    years, ages = np.arange(1950, 2011), np.arange(111)
    rates, expected = (published[key].to_numpy().reshape(-1, 111).T for key in ("mx", "ex"))
    for at, year in enumerate(years):
        value = life_expectancy(rates, ages, years, age=65, year=year)
        assert value == pytest.approx(expected[65, at], abs=0.02)

    men = hmd("NLD").select("male", ages=(0, 95), years=(2010, 2010))
    closed = MortalityTable(*close(men.crude, men.ages), men.years)
    assert closed.life_expectancy(age=65, year=2010) == pytest.approx(17.57, abs=0.02)
    assert closed.life_expectancy(age=0, year=2010) == pytest.approx(78.78, abs=0.02)
