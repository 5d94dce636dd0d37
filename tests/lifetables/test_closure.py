import numpy as np
import pytest
from pydantic import ValidationError

from analysis.core.arrays import to_probability, to_rate
from analysis.core.errors import ModelError
from analysis.lifetables.closure import (
    ClosureSettings,
    close,
    closed_cohort,
    extend_down,
    logit_slope,
    plan_closure,
)
from tests.simulated import true_rates

METHODS = ["denuit-goderniaux", "kannisto"]
AGES = np.arange(40, 96)


def gompertz(ages=AGES):
    return true_rates(ages, np.arange(3))


@pytest.mark.parametrize("join", [True, False])
def test_a_log_quadratic_table_is_continued_exactly(join):
    truth = np.exp(-0.0012 * (130 - np.arange(40, 131.0)) ** 2)[:, None]
    closed, ages = close(to_rate(truth[: len(AGES)]), AGES, ClosureSettings(join=join))
    assert list(ages) == list(range(40, 131))
    np.testing.assert_allclose(to_probability(closed), truth, rtol=1e-10)


@pytest.mark.parametrize("join", [True, False])
def test_a_logistic_table_is_continued_exactly(join):
    truth = 1 / (1 + np.exp(11.5 - 0.113 * np.arange(40, 130.0)))[:, None]
    closed, _ = close(truth[: len(AGES)], AGES, ClosureSettings(method="kannisto", join=join))
    np.testing.assert_allclose(closed[:-1], truth, rtol=1e-10)


def test_binders_variant_is_his_regression():
    rates = gompertz()
    closed, ages = close(rates, AGES, ClosureSettings(replace_above=85, join=False))
    design = ((130.0 - AGES[AGES >= 75]) ** 2)[:, None]
    theta = np.linalg.lstsq(design, np.log(to_probability(rates[AGES >= 75])))[0]
    expected = np.exp(theta * ((130.0 - ages[ages > 85]) ** 2)[:, None])
    np.testing.assert_allclose(to_probability(closed[ages > 85]), expected)
    np.testing.assert_array_equal(closed[ages <= 85], rates[AGES <= 85])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("top", [70, 76, 89, 95, 100, 110, 135])
def test_any_top_age_joins_smoothly_and_ends_at_one(method, top):
    given = np.arange(40, top + 1)
    closed, ages = close(gompertz(given), given, ClosureSettings(method=method))
    assert np.isfinite(closed).all() and ages[-1] == 130
    assert (to_probability(closed[-1]) == 1).all() and (to_probability(closed[:-1]) < 1).all()
    steps = np.diff(np.log(closed), axis=0)
    join = min(top, 95) - 40
    assert (steps > 0).all()
    np.testing.assert_allclose(steps[join], steps[join - 1], atol=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_wild_paths_stay_finite_and_rising_and_do_not_affect_each_other(method):
    paths = gompertz() * np.exp(np.random.default_rng(0).normal(0, 2.5, (300, len(AGES), 3)))
    settings = ClosureSettings(method=method)
    closed, ages = close(paths, AGES, settings)
    assert np.isfinite(closed).all() and (closed > 0).all()
    assert (np.diff(to_probability(closed[:, ages >= 95]), axis=1) >= -1e-12).all()
    np.testing.assert_allclose(close(paths[7, :, 1:], AGES, settings)[0], closed[7, :, 1:])


def test_what_cannot_be_closed_has_a_reason():
    with pytest.raises(ModelError, match="end at age 69"):
        close(gompertz(np.arange(40, 70)), np.arange(40, 70))
    with pytest.raises(ModelError, match="begin at age 96"):
        plan_closure(np.arange(96, 105), ClosureSettings())
    for bad in (0, np.nan):
        rates = gompertz()
        rates[-3, 1] = bad
        with pytest.raises(ModelError, match="zero or missing"):
            close(rates, AGES)
    for options in ({"closing_age": 110, "replace_above": 110}, {"fit_ages": (90, 92)}):
        with pytest.raises(ValidationError):
            ClosureSettings(**options)


def test_the_extension_down_is_linear_in_logit_q():
    ages = np.arange(30, 60)
    truth = to_rate(1 / (1 + np.exp(10 - np.outer(ages, [0.08, 0.1]))))
    extended, new_ages = extend_down(truth[10:], ages[10:], 30)
    np.testing.assert_allclose(extended, truth)
    assert list(new_ages) == list(ages)
    assert logit_slope(truth, ages) == pytest.approx(0.09)
    level, _ = extend_down(truth[10:], ages[10:], 30, slope=0)
    np.testing.assert_allclose(level[0], truth[10])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("code", ["SWE", "NLD", "ESP"])
def test_the_closure_predicts_the_deaths_observed_above_95(hmd, code, method):
    data = hmd(code).select("female", ages=(60, 105), years=(2010, 2019))
    deaths, exposure = data.deaths.sum(axis=1), data.exposure.sum(axis=1)
    rates = (deaths / exposure)[:36, None]
    closed, _ = close(rates, data.ages[:36], ClosureSettings(method=method))
    assert deaths[36:].sum() / (exposure[36:] @ closed[36:46, 0]) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("method", ["denuit-goderniaux", "kannisto"])
@pytest.mark.parametrize(("age", "join"), [(60, True), (80, False), (95, True), (100, True)])
def test_a_closed_cohort_is_the_diagonal_of_the_closed_table(method, age, join):
    ages, settings = np.arange(60, 96), ClosureSettings(method=method, join=join, replace_above=90)
    noise = np.random.default_rng(age).normal(0, 0.05, (3, len(ages), 75))
    rates = np.exp(0.1 * ages[:, None] - 11 + noise)
    diagonal = close(rates, ages, settings)[0][:, age - 60 :].diagonal(axis1=1, axis2=2)
    assert closed_cohort(rates, ages, age, settings) == pytest.approx(diagonal, rel=1e-12)
