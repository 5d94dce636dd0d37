import numpy as np
import pytest

from analysis.core.errors import InputError
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.projected import ProjectedTable
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valuation import ValuationSettings
from tests.lifetables.forecasts import forecast
from tests.study import by_hand


def projected(paths=0, **valuation):
    complete = Completion(ClosureSettings())
    return ProjectedTable(forecast(paths=paths), complete, ValuationSettings(**valuation))


def test_qx_is_the_closed_central_forecast_and_a_copy():
    table = projected()
    qx = table.qx
    np.testing.assert_allclose(qx.loc[:95], 1 - np.exp(-forecast().central))
    assert (qx.loc[130] == 1).all() and "ages 50–130, years 2020–2099" in repr(table)
    qx.iloc[0, 0] = 1
    assert table.qx.iloc[0, 0] < 0.01


def test_values_are_of_cohorts_unless_asked_and_on_the_study_s_other_terms():
    table = projected(interest=0.04, payments=12, age=80)
    cohort, period = by_hand.cohort(table.qx, 70, 2025), by_hand.period(table.qx, 70, 2025)
    assert table.life_expectancy(70, 2025) == pytest.approx(by_hand.expectancy(cohort))
    assert table.life_expectancy(70, 2025, "period") == pytest.approx(by_hand.expectancy(period))
    assert table.annuity(70, 2025) == pytest.approx(by_hand.annuity(cohort, 0.04, payments=12))
    value = table.annuity(70, 2025, "period", timing="arrears", interest=0.01)
    assert type(value) is float
    assert value == pytest.approx(by_hand.annuity(period, 0.01, "arrears", 12))


def test_a_deferral_counts_from_the_age_given():
    table = projected(age=80)
    q = by_hand.cohort(table.qx, 55, 2020)
    assert table.annuity(55, 2020, deferral=40) == pytest.approx(by_hand.annuity(q, deferral=40))


def test_quantiles_are_those_of_the_paths():
    survival = np.exp(-forecast(paths=200).paths[:, 70 - 50, 0])
    found = projected(200).annuity(70, 2020, interest=0, term=2, quantiles=[0.1, 0.8])
    assert list(found.index) == [0.1, 0.8]
    np.testing.assert_allclose(found, 1 + np.quantile(survival, [0.1, 0.8]))


@pytest.mark.parametrize(
    ("paths", "arguments", "words"),
    [
        (0, {"quantiles": [0.5]}, "need paths"),
        (5, {"quantiles": [5, 95]}, "from 0 to 1"),
        (0, {"intrest": 0.02}, "Did you mean `interest`"),
        (0, {"interest": 2}, "0.02 for 2%"),
        (0, {"age": 49}, "the table has 50–130"),
        (0, {"year": 2090}, "needs rates up to 2154"),
    ],
)
def test_bad_arguments_are_bad_input(paths, arguments, words):
    with pytest.raises(InputError, match=words):
        projected(paths).annuity(**{"age": 65, "year": 2020} | arguments)
