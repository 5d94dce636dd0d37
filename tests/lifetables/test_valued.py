import numpy as np
import pandas as pd
import pytest

from analysis.core.errors import InputError
from analysis.lifetables.sensitivity import closure_sensitivity, interest_sensitivity
from analysis.lifetables.valuation import ValuationSettings
from tests.lifetables.forecasts import table, valued_tables

TABLE = table()


def men(**options):
    return valued_tables(sexes=["male"], **{"paths": 60} | options)["male"]


def official(factor=1.0, years=None, top=130, sex="male"):
    frame = pd.DataFrame(
        {
            "sex": sex,
            "year": np.tile(TABLE.years, len(TABLE.ages)),
            "age": np.repeat(TABLE.ages, len(TABLE.years)),
            "qx": TABLE.scaled(factor).q.ravel(),
        }
    )
    frame = frame[frame["age"] <= top]
    if years is None:
        return frame[frame["year"] == 2020].assign(year=np.nan)
    return frame[frame["year"].isin(years)]


def compared(frame):
    valued = men(references={"Official": frame})
    return valued, " ".join(valued.officials[0].notes)


def test_intervals_and_the_stress_follow_the_known_distribution():
    valued = men(paths=3000, horizon=66)
    annuity = valued.values("headline").iloc[-1]
    stress = valued.stress().set_index("age").loc[65]
    for found, z in (
        (annuity["low"], 1.645),
        (annuity["high"], -1.645),
        (stress["stressed"], -2.576),
    ):
        expected = table(level=np.exp(0.1 * z)).annuity(age=65, year=2020)
        assert found == pytest.approx(expected, rel=0.005)
    assert stress["standard"] == pytest.approx(TABLE.shocked(-0.2).annuity(age=65, year=2020))
    assert stress["equivalent_shock"] == pytest.approx(np.expm1(-0.2576), abs=0.025)
    assert valued.values("outlook").query("basis == 'cohort'")["year"].max() == 2021


def test_a_forecast_too_short_for_the_headline_is_refused():
    with pytest.raises(InputError, match="needs rates up to 2084"):
        men(horizon=50)


def test_a_schedule_is_valued_at_its_fractional_ages():
    valuation = ValuationSettings(retirement_ages={2010: 65, 2024: 66.5}, payments=12)
    values = men(valuation=valuation).values("retirement")
    assert list(values["year"]) == [2024, 2024]
    assert values["value"][1] == pytest.approx(TABLE.annuity(age=66.5, year=2024, payments=12))


def test_sensitivities_start_from_the_recommended_value():
    valued = men(horizon=70)
    value = valued.values("headline")["value"].iloc[-1]
    closures = closure_sensitivity(valued.closures, valued.valuation, 2020)
    closures = closures.set_index("closure")
    assert closures["annuity"].iloc[0] == pytest.approx(value)
    assert closures["change"]["Closed at 120"] < 0 < closures["change"]["Closed at 140"]
    assert list(closures.index[closures["held"]]) == ["Closed at 140"]
    rates = interest_sensitivity(valued.table, valued.valuation, 2020).set_index("shift")
    assert rates["annuity"][0.01] == pytest.approx(TABLE.annuity(age=65, year=2020, interest=0.03))


def test_our_own_table_as_the_official_one_agrees_everywhere():
    valued, notes = compared(official(years=TABLE.years))
    values, ratios = valued.official_values(), valued.official_ratios()
    assert len(values) == 4 and not notes
    np.testing.assert_allclose(values["official"], values["value"])
    np.testing.assert_allclose(ratios["ratio"], 1)
    assert values["within"].all() and ratios["within"].all()


def test_a_heavier_static_table_falls_outside():
    valued, notes = compared(official(1.5, top=99, sex="total"))
    values = valued.official_values()
    assert not values["within"].any() and (values["official"] < values["low"]).all()
    assert valued.official_ratios()["ratio"].between(1.3, 1.5).all()
    assert "sexes" in notes and "up to age 99" in notes and "no years" in notes


def test_a_short_or_sparse_projection_says_what_was_assumed():
    valued, notes = compared(official(years=range(2020, 2070, 5)))
    assert "ends in 2065" in notes and "interpolated" in notes
    values = valued.official_values()
    np.testing.assert_allclose(values["official"], values["value"], rtol=1e-4)


def test_a_past_table_gives_period_values_and_says_which_year():
    valued, notes = compared(official(years=[2020, 2021]).eval("year = year - 10"))
    assert "is for 2011 and is set beside 2020" in notes
    assert set(valued.official_values()["basis"]) == {"period"}


def test_gaps_leave_ratios_but_no_values_and_another_sex_leaves_nothing():
    valued, notes = compared(official().query("age != 80"))
    assert "no rate at age 80" in notes
    assert valued.official_values().empty and len(valued.official_ratios()) == 79
    assert not men(references={"Women": official(sex="female")}).officials


def test_annuities_on_kept_forces_are_those_valued_as_the_paths_pass(monkeypatch):
    terms = {"payments": 12, "timing": "arrears", "deferral": 2, "interest": {1: 0.01, 20: 0.04}}
    valuation = ValuationSettings(retirement_ages={2022: 66.25}, term=30, **terms)
    kept = men(valuation=valuation).estimates.values()
    monkeypatch.setattr("analysis.lifetables.valued._MOST_KEPT_LIVES", 0)
    for one, other in zip(kept, men(valuation=valuation).estimates.values(), strict=True):
        np.testing.assert_allclose(one.central, other.central, rtol=1e-13)
        np.testing.assert_allclose(one.draws, other.draws, rtol=1e-13)
