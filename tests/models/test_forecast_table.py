"""From a forecast to its table, without a study."""

import numpy as np
import pytest

import analysis
from analysis import InputError, ModelError, MortbookWarning
from tests.study import by_hand
from tests.study.studies import north, write_plain

MEN = north().select("male")
FIT = analysis.model("lc-poisson").fit(MEN)


@pytest.mark.filterwarnings("ignore:.*plausibility check")
def test_it_is_the_table_of_a_study_with_the_same_closure(tmp_path):
    closure = {"method": "kannisto", "closing_age": 120, "replace_above": 90}
    theirs = analysis.run(write_plain(tmp_path, closure=closure)).table("North", "male")
    ours = FIT.forecast(theirs.qx.shape[1], 0).table(**closure)
    np.testing.assert_allclose(ours.qx, theirs.qx)
    q = by_hand.cohort(ours.qx, 65, 2015)
    assert ours.annuity(65, 2015) == pytest.approx(by_hand.annuity(q, 0.02))


def test_the_horizon_that_an_error_asks_for_is_the_least_that_serves():
    with pytest.raises(InputError, match=r"needs rates up to 2089.*`horizon` of at least 75\.$"):
        FIT.forecast(74, 0).table().life_expectancy(65, 2025)
    assert FIT.forecast(75, 0).table().life_expectancy(65, 2025) > 10
    with pytest.raises(InputError, match=r"`horizon` of at least 11\.$"):
        FIT.forecast(10, 0).table().life_expectancy(65, 2025, "period")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"age": 40}, "Fit the model to ages"),
        ({"year": 2000}, "the year after the data"),
        ({"age": [65, 70]}, "Give one number"),
        ({"basis": "generation"}, "'period' or 'cohort'"),
        ({"quantiles": 0.5}, "in a list"),
    ],
)
def test_a_life_that_cannot_be_valued_gets_a_remedy(arguments, words):
    with pytest.raises(InputError, match=words):
        FIT.forecast(80, 5).table().life_expectancy(**{"age": 65, "year": 2015} | arguments)


def test_a_closure_that_cannot_be_trusted_is_refused_or_warned_of():
    def up_to(age):
        return FIT.model.fit(MEN.select(ages=(55, age))).forecast(5, 0)

    with pytest.raises(InputError, match="Did you mean `closing_age`"):
        up_to(90).table(closingage=120)
    with pytest.raises(ModelError, match="end at age 65"):
        up_to(65).table()
    with pytest.warns(MortbookWarning, match="above age 80 are extrapolated"):
        up_to(80).table()


def test_quantiles_without_process_risk_are_warned_of():
    table = analysis.model("glm-linear").fit(MEN).forecast(80, 5).table()
    with pytest.warns(MortbookWarning, match="no process risk") as caught:
        table.annuity(65, 2015, quantiles=[0.95])
    assert caught[0].filename == __file__


def test_a_deterministic_model_has_no_quantiles():
    table = analysis.model("apci").fit(MEN).forecast(80, 5).table()
    with pytest.raises(InputError, match="deterministic"):
        table.annuity(65, 2015, quantiles=[0.95])
