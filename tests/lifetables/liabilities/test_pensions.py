"""Liabilities against calculations payment by payment, and against simulated deaths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from analysis.core.arrays import long_form
from analysis.core.errors import ModelError
from analysis.data.members import model_points
from analysis.lifetables.closure import CERTAIN, ClosureSettings
from analysis.lifetables.liabilities.pensions import Pensions
from analysis.lifetables.liabilities.pooling import pool
from analysis.lifetables.liabilities.references import whole_reference
from analysis.lifetables.liabilities.risk import interval_with_noise, relative_values, survivors
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from tests.members import by_hand, persons, schedule, survivor

AGES, YEARS = np.arange(131), np.arange(2025, 2160)
CURVE = {1: 0.01, 10: 0.03, 30: 0.025}


def table(level):
    rates = level * np.exp(0.1 * (AGES[:, None] - 65) - 0.015 * (YEARS - 2025))
    rates[-1] = CERTAIN
    return MortalityTable(rates, AGES, YEARS)


TABLES = {"female": table(0.012), "male": table(0.018)}
Q = {
    sex: long_form(t.q, AGES, YEARS, "qx").set_index(["age", "year"])["qx"].to_dict()
    for sex, t in TABLES.items()
}


def pensions(rows, **terms):
    return Pensions(model_points(rows), ValuationSettings(**terms), 2025, 130)


@pytest.mark.parametrize("payments", [1, 12])
@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize("whole_ages", [False, True])
def test_values_match_a_calculation_person_by_person(payments, timing, whole_ages):
    rows = persons(12).round({"age": 0 if whole_ages else 3})
    terms = {"payments": payments, "timing": timing, "interest": CURVE}
    ours = pensions(rows, **terms)
    value = ours.values(TABLES).sum()
    assert value == pytest.approx(by_hand(rows, Q, 2025, **terms), rel=1e-6)
    assert ours.cash_flows(TABLES)["present_value"].sum() == pytest.approx(value)


@pytest.mark.parametrize(("timing", "first"), [("advance", 0), ("arrears", 1)])
def test_cash_flows_fall_in_their_year_and_give_the_duration(timing, first):
    rows = pd.DataFrame({"sex": "male", "age": [63], "pension": 100, "starts": 65})
    flows = pensions(rows, timing=timing).cash_flows(TABLES)
    alive = survivor(Q["male"], 63, 2025)
    np.testing.assert_allclose(flows["deferred"][:3], [0, 0, 100 * alive(2 + first)])
    assert not flows[["pensioners", "spouses"]].any(axis=None)
    up, down = (pensions(rows, timing=timing).values(TABLES, 0.02 + d)[0] for d in (1e-5, -1e-5))
    slope = (down - up) / 2e-5 * 1.02
    assert flows["weighted"].sum() == pytest.approx(slope, rel=1e-6)


def test_process_risk_matches_simulated_deaths():
    rows, rng, count = persons(60, seed=1), np.random.default_rng(2), 30_000
    terms = {"payments": 4, "timing": "arrears"}
    totals = np.zeros(count)
    for row in model_points(rows).to_dict("records"):
        t, own, spouse = schedule(row, **terms)
        other = "male" if row["sex"] == "female" else "female"
        member, partner = (
            np.searchsorted(-survivor(Q[sex], age, 2025)(t), -rng.random(count))
            for sex, age in ((row["sex"], row["age"]), (other, row["spouse_age"]))
        )
        own, spouse = (np.append(0, amounts.cumsum()) for amounts in (own, spouse))
        totals += own[member] + spouse[np.maximum(member, partner)] - spouse[member]
    ours = pensions(rows, **terms)
    deviation = ours.process_variance(TABLES) ** 0.5
    assert deviation == pytest.approx(totals.std(), rel=0.012)
    interval = interval_with_noise(np.array([ours.values(TABLES).sum()]), deviation)
    np.testing.assert_allclose(interval, np.quantile(totals, [0.05, 0.95]), atol=0.15 * deviation)


def test_noise_adds_to_the_variance_of_the_paths():
    draws = 100 + 3 * norm.ppf((np.arange(2000) + 0.5) / 2000)
    np.testing.assert_allclose(interval_with_noise(draws, 4), norm.interval(0.9, 100, 5), rtol=1e-4)


def test_paths_are_valued_as_in_full_and_the_sexes_paired_by_rank():
    ours, factors = pensions(persons(40), payments=12), np.array([1.2, 0.8, 1.05])
    paths = {
        sex: [MortalityTable(np.array([t.scaled(f).rates for f in order]), AGES, YEARS)]
        for (sex, t), order in zip(TABLES.items(), (factors, factors[::-1]), strict=True)
    }
    full = [ours.values({s: t.scaled(f) for s, t in TABLES.items()}).sum() for f in factors]
    expected = np.sort(full) / ours.values(TABLES).sum() - 1
    found = relative_values(ours, TABLES, lambda sex, ages: survivors(paths[sex], ages, ours.year))
    np.testing.assert_allclose(found - 1, expected, rtol=0.005)


def test_pooling_keeps_the_values_and_no_person():
    count = 1000
    rows = model_points(persons(count, seed=1))
    pooled = pool(rows)
    assert not pooled.private
    assert not set(pooled.points["pension"].round(2)) >= {rows["pension"].max()}
    assert pooled.points.groupby("pension")["count"].sum().min() >= 10 - 1e-6
    assert pooled.points["count"].sum() == pytest.approx(count)
    exact, ours = (pensions(one, payments=4, interest=CURVE) for one in (rows, pooled.points))
    assert ours.values(TABLES).sum() == pytest.approx(exact.values(TABLES).sum(), rel=5e-4)
    assert ours.process_variance(TABLES) == pytest.approx(exact.process_variance(TABLES), rel=0.05)


@pytest.mark.parametrize(
    "odd", [{"sex": "female"}, {"pension": 1e9}, {"increase": 0.03}, {"spouse_share": 0.5}]
)
def test_a_person_whom_any_cell_would_give_away_makes_the_points_private(odd):
    rows = persons(100, youngest=65).assign(sex="male", increase=0.0, spouse_share=0.0)
    assert not pool(model_points(rows)).private
    rows.loc[0, list(odd)] = list(odd.values())
    pooled = pool(model_points(rows))
    assert (pooled.private, pooled.error, len(pooled.points)) == (True, None, 100)


def test_a_reference_is_interpolated_held_closed_and_filled_below():
    given = long_form(TABLES["male"].q, AGES, YEARS, "qx", sex="total")
    given = given[given["year"].isin([2030, 2040]) & given["age"].between(50, 95)]
    made, notes = whole_reference(given, "female", TABLES["female"], ClosureSettings())
    q = TABLES["male"].q[70, [5, 15]]
    np.testing.assert_allclose(made.q[70, [0, 10, 99]], [q[0], q.prod() ** 0.5, q[1]])
    np.testing.assert_array_equal(made.rates[:50], TABLES["female"].rates[:50])
    assert (made.ages[-1], made.q[-1, 0], len(notes)) == (130, 1, 6)
    with pytest.raises(ModelError, match="no rate at age 60"):
        whole_reference(given[given["age"] != 60], "male", TABLES["male"], ClosureSettings())


@pytest.mark.parametrize(("year", "told"), [(2030, True), (2015, False)])
def test_a_rate_that_one_age_lacks_is_told_if_it_is_needed(year, told):
    given = long_form(TABLES["male"].q, AGES, YEARS - 10, "qx", sex="male")
    given = given[(given["year"] != year) | (given["age"] != 70)]
    _, notes = whole_reference(given, "male", TABLES["male"], ClosureSettings())
    assert any(f"lacks 1 rate (at age 70, in {year})" in note for note in notes) == told
