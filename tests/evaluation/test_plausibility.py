import numpy as np
import pytest

from analysis.core.arrays import age_year_frame
from analysis.evaluation.plausibility import RULES, check_plausibility, outcome
from analysis.lifetables.closure import close
from analysis.lifetables.valuation import ValuationSettings
from tests import simulated

AGES, YEARS = np.arange(96), np.arange(2021, 2121)
AHEAD = YEARS - 2021


def table(level=1.0, factor=1.0):
    rates = simulated.true_rates(AGES, YEARS, level=level, drift=-0.012, volatility=0)
    return age_year_frame(rates * factor, AGES, YEARS)


def at(ages, values):
    return np.where(np.isin(AGES, ages)[:, None], values, 1.0)


def failed(**tables):
    return {check.name: str(check) for check in check_plausibility(tables) if check.reason}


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


def check(name, tables, **options):
    return next(one for one in check_plausibility(tables, **options) if one.name == name)


def deferred(frame, age, interest):
    """A pension from 65, summed by hand along the cohort's diagonal."""
    rates, _ = close(frame.to_numpy(), AGES)
    alive = np.exp(-np.cumsum([0, *np.diagonal(rates[age:-1])]))
    times = np.arange(len(alive))
    return (alive / (1 + interest) ** times)[age + times >= 65].sum()


def test_a_crossing_that_no_pension_meets_is_immaterial():
    women, men = table(0.65), table()
    men.loc[50, 2112] = 0.93 * women.loc[50, 2112]
    found = check("sexes", {"female": women, "male": men})
    assert (found.grade, found.passed, found.price.change) == ("immaterial", True, 0)
    assert "age 50 in 2112 is 7% below" in str(found)
    assert not check("sexes", {"female": women, "male": men}, materiality=0).passed


@pytest.mark.parametrize("interest", [0.0, 0.03])
def test_a_breach_that_only_young_deferred_lives_meet_is_priced_on_them(interest):
    women, men, mended = table(0.65), table(), table()
    men.loc[60:74, 2061:] = 0.2 * women.loc[60:74, 2061:]
    mended.loc[60:74, 2061:] = women.loc[60:74, 2061:]
    terms = ValuationSettings(interest=interest)
    found = check("sexes", {"female": women, "male": men}, valuation=terms)
    assert (found.grade, found.price.age) == ("material", 20)
    by_hand = deferred(mended, 20, interest) / deferred(men, 20, interest) - 1
    assert found.price.change == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("name", "cheap", "dear"),
    [
        ("smooth", at([10], 2.0), at([70], 2.5)),
        ("rising", at([45], 0.8), at(range(70, 80), 0.3)),
        ("improvement", at(range(15), np.exp(-0.06 * AHEAD)), np.exp(-0.06 * AHEAD)),
        ("worsening", at(range(15), np.exp(0.03 * AHEAD)), np.exp(0.02 * AHEAD)),
    ],
)
def test_the_same_fault_is_graded_by_whom_it_touches(name, cheap, dear):
    grades = [check(name, {"male": table(factor=factor)}).grade for factor in (cheap, dear)]
    assert grades == ["immaterial", "material"]


def test_a_breach_that_cannot_be_valued_is_material():
    found = check("smooth", {"total": table(factor=at([20], 2.0)).loc[:30]})
    assert (found.grade, found.price) == ("material", None)


def test_an_imposed_order_of_the_sexes_earns_no_credit():
    tables, move = {"female": table(0.65), "male": table()}, np.full((96, 100), 0.02)
    checks = check_plausibility(tables, uncrossed={"male": move, "female": 0 * move})
    by_hand = deferred(table(), 90, 0.02) / deferred(table(np.exp(-0.02)), 90, 0.02) - 1
    assert (checks[-1].grade, checks[-1].imposed.age) == ("imposed", 90)
    assert checks[-1].imposed.change == pytest.approx(by_hand)
    assert "meets all 5 plausibility checks on which it is tested" in outcome(checks)
    assert "imposed, not tested" in outcome(checks)
    assert outcome(check_plausibility(tables)) == "Its table meets all 6 plausibility checks."
