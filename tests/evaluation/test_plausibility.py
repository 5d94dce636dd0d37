import numpy as np
import pytest

from analysis.core.arrays import age_year_frame
from analysis.evaluation.plausibility import RULES, check_plausibility
from tests import simulated

AGES, YEARS = np.arange(96), np.arange(2021, 2121)
AHEAD = YEARS - 2021


def table(level=1.0, factor=1.0):
    rates = simulated.true_rates(AGES, YEARS, level=level, drift=-0.012, volatility=0)
    return age_year_frame(rates * factor, AGES, YEARS)


def at(ages, values):
    return np.where(np.isin(AGES, ages)[:, None], values, 1.0)


def failed(**tables):
    return {check.name: str(check) for check in check_plausibility(tables) if not check.passed}


def test_a_sound_table_passes_every_check():
    checks = check_plausibility({"female": table(0.65), "male": table()})
    assert {check.name for check in checks} == set(RULES)
    assert all(check.passed for check in checks)


@pytest.mark.parametrize(
    ("factor", "name", "words"),
    [
        (at([70], np.where(YEARS == 2100, 0, 1)), "range", "age 70 in 2100 is 0"),
        (at([70], np.nan), "range", "age 70 in 2021 is nan"),
        (at([30], 1.3), "smooth", "age 30"),
        (at(range(60, 96), np.exp(-0.002 * AHEAD)), "rising", "age 60 in 2120"),
        (np.exp(-0.04 * AHEAD), "improvement", "age 0 falls by 5.6% a year"),
        (np.exp(0.01 * AHEAD), "worsening", "between 2021 and 2120"),
    ],
)
def test_each_fault_fails_its_own_check_with_its_place(factor, name, words):
    found = failed(male=table(factor=factor))
    assert list(found) == [name]
    assert found[name].startswith("for men, ") and words in found[name]


def test_men_who_cross_women_only_decades_ahead_are_caught():
    men = table(factor=np.exp(-0.006 * AHEAD))
    found = failed(female=table(0.65), male=men)
    assert list(found) == ["sexes"] and "in 2120 is 15% below women’s" in found["sexes"]
    assert not failed(female=table(0.65).iloc[:, :50], male=men.iloc[:, :50])


def test_a_table_too_young_to_close_is_judged_as_it_is():
    assert not failed(total=table().loc[:30])
    assert list(failed(total=table(factor=at([20], 2.0)).loc[:30])) == ["smooth"]


def test_rounding_does_not_choose_the_year_that_is_named():
    noise = np.random.default_rng(0).normal(1, 1e-12, (len(AGES), len(YEARS)))
    rates = table().to_numpy()[:, :1] * at([30], 1.3) * noise
    checks = check_plausibility({"male": age_year_frame(rates, AGES, YEARS)})
    assert "age 30 in 2021" in next(check.reason for check in checks if check.name == "smooth")
