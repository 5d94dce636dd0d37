"""The keys that close, value and compare the recommended table."""

import numpy as np
import pytest
from scipy.stats import norm

from analysis.lifetables.margins import first_order_by_age
from analysis.lifetables.sensitivity import closure_sensitivity, interest_sensitivity
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import named, north
from tests.study.test_keys_fitting import LC, men, rates

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")


def valued(run, sex="male"):
    return run.recommended.valued[sex]


@covers("closure.closing_age", "closure.fit_ages", "closure.replace_above", "closure.join")
def test_the_closure_is_the_log_quadratic_fitted_to_the_ages_given(study):
    closure = {"closing_age": 120, "fit_ages": [80, 90], "replace_above": 85, "join": False}
    run = study(closure=closure)
    own, q = 1 - np.exp(-men(run).central[2030]), run.table("male").qx[2030]
    squares = (120.0 - np.arange(80, 91)) ** 2
    theta = np.linalg.lstsq(squares[:, None], np.log(own.loc[80:90]))[0]
    np.testing.assert_allclose(q.loc[:85], own.loc[:85])
    np.testing.assert_allclose(q.loc[86:], np.exp(theta * (120 - np.arange(86, 121)) ** 2))
    by_model = men(run).values["cohort"].central
    assert by_model == pytest.approx(run.table("male").life_expectancy(65, 2015))


@covers("closure.method")
@pytest.mark.parametrize("join", [True, False])
def test_kannisto_s_closure_is_a_line_in_logit_m(study, join):
    m = rates(study(closure={"method": "kannisto", "join": join}))[2030]
    logits = np.log(m / (1 - m))
    slope, level = np.polyfit(np.arange(75, 96), logits.loc[75:95], 1)
    start = logits[95] if join else level + slope * 95
    np.testing.assert_allclose(logits.loc[96:], start + slope * np.arange(1, 35), atol=1e-7)


def test_below_the_model_s_ages_logit_q_has_the_slope_of_the_data(study):
    run = study(models=[{"name": LC, "ages": [70, 95]}])
    data = north().select("male", (55, 70))
    pooled = data.deaths.sum(axis=1) / data.exposure.sum(axis=1)
    slope = np.polyfit(data.ages, np.log(np.expm1(pooled)), 1)[0]
    np.testing.assert_allclose(np.diff(np.log(np.expm1(rates(run).loc[:70, 2030]))), slope)


TERMS = ("interest", "timing", "payments", "deferral", "term")


@covers("valuation.age", "valuation.year", *(f"valuation.{key}" for key in TERMS))
@pytest.mark.parametrize(
    "valuation",
    [
        {"age": 70, "year": 2025, "interest": 0.035},
        {"timing": "arrears", "payments": 4, "deferral": 3, "term": 12},
        {"interest": {1: 0.01, 21: 0.03}},
    ],
)
def test_the_headline_values_are_on_the_study_s_terms(study, valuation):
    run = study(valuation=valuation)
    terms, table = dict(valuation), run.table("male")
    life = terms.pop("age", 65), terms.pop("year", 2015)
    if isinstance(terms.get("interest"), dict):
        terms["interest"] = lambda time: 0.01 + 0.001 * min(max(time - 1, 0), 20)
    q = by_hand.cohort(table.qx, *life)
    expected = {
        "period": by_hand.expectancy(by_hand.period(table.qx, *life)),
        "cohort": by_hand.expectancy(q),
        "annuity": by_hand.annuity(q, **terms),
    }
    assert list(run.recommended.exported.headline["value"]) == pytest.approx([*expected.values()])
    assert {key: one.central for key, one in men(run).values.items()} == pytest.approx(expected)
    assert table.annuity(*life) == pytest.approx(expected["annuity"])


def test_each_form_of_annuity_is_what_its_label_says_whatever_the_study_s_own(study):
    own = {"interest": 0.03, "timing": "arrears", "payments": 4, "deferral": 2, "term": 9}
    run = study(valuation=own)
    qx = run.table("male").qx
    q = by_hand.cohort(qx, 65, 2015)
    expected = {
        "Yearly in advance": by_hand.annuity(q, 0.03),
        "Yearly in arrears": by_hand.annuity(q, 0.03) - 1,
        "Monthly in advance": by_hand.annuity(q, 0.03, payments=12),
        "Monthly in arrears": by_hand.annuity(q, 0.03, payments=12) - 1 / 12,
        "Yearly in advance, for at most 20 years": by_hand.annuity(q, 0.03, term=20),
        "Yearly in advance, deferred 10 years": by_hand.annuity(q, 0.03, deferral=10),
        "Yearly in advance, on the rates of 2015 alone": by_hand.annuity(
            by_hand.period(qx, 65, 2015), 0.03
        ),
    }
    forms = valued(run).values("forms").set_index("label")["value"]
    assert forms.to_dict() == pytest.approx(expected)


def test_values_by_age_and_by_year_are_of_the_life_that_their_row_names(study):
    run = study(horizon=100)
    qx = run.table("male").qx
    measures = {
        "expectancy": by_hand.expectancy,
        "curtate": lambda q: by_hand.survivors(q)[1:].sum(),
        "annuity": by_hand.annuity,
    }
    for topic, count in (("ages", 20), ("outlook", 93), ("stress", 4)):
        rows = valued(run).values(topic)
        assert len(rows) == count
        for row in rows.itertuples():
            q = getattr(by_hand, row.basis)(qx, row.age, row.year)
            assert row.value == pytest.approx(measures[row.kind](q))
    q = by_hand.cohort(qx, 65, 2015)
    stress = valued(run).stress().set_index("age").loc[65]
    assert stress["standard"] == pytest.approx(by_hand.annuity(np.append(0.8 * q[:-1], 1)))


@covers("valuation.retirement_ages")
def test_each_sex_is_valued_at_its_own_retirement_ages_without_deferral(study):
    ages = {"female": {2020: 62}, "male": {2040: 67}}
    run = study(sexes=["female", "male"], valuation={"retirement_ages": ages, "deferral": 5})
    for sex, life in (("female", (62, 2020)), ("male", (67, 2040))):
        q = by_hand.cohort(run.table(sex).qx, *life)
        values = list(valued(run, sex).values("retirement")["value"])
        assert values == pytest.approx([by_hand.expectancy(q), by_hand.annuity(q)])


@covers("valuation.lives", "valuation.confidence", "valuation.cover_ages")
def test_first_order_deaths_are_the_quantile_of_the_portfolio_s(study):
    valuation = {"lives": 400_000, "confidence": 0.95, "cover_ages": [58, 70], "year": 2018}
    run = study(valuation=valuation, forecast={"uncertainty": []})
    qx, factors = run.table("male").qx[2018], run.recommended.exported.sexes["male"].factors
    for cover, q, level in (("annuity", qx.loc[65:], 0.05), ("death", qx.loc[58:70], 0.95)):
        alive = by_hand.survivors(q.to_numpy())
        lives = 400_000 * alive / alive.sum()
        deaths = norm.ppf(level, lives @ q, np.sqrt(lives @ (q * (1 - q))))
        assert lives @ (1 - (1 - q) ** factors[cover]) == pytest.approx(deaths, abs=1.5)


@covers("countries.references.data")
def test_a_reference_table_is_valued_for_its_own_sex_on_the_study_s_terms(study, tmp_path):
    q = np.append(0.01 * 1.09 ** np.arange(50), 1)
    rows = (
        f"{sex},{65 + k},{share * p if p < 1 else 1}\n"
        for sex, share in (("female", 0.5), ("male", 1))
        for k, p in enumerate(q)
    )
    (tmp_path / "law.csv").write_text("sex,age,qx\n" + "".join(rows))
    run = study(country={"references": {"Law": {"data": "law.csv"}}}, valuation={"interest": 0.04})
    expected = [by_hand.expectancy(q), by_hand.annuity(q, 0.04)]
    assert list(valued(run).official_values()["official"]) == pytest.approx(2 * expected)
    ratios = valued(run).official_ratios()["ratio"]
    np.testing.assert_allclose(ratios, q[:-1] / run.table("male").qx.loc[65:114, 2015])


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, []),
        ({"forecast": {"uncertainty": ["drift"]}}, ["no process risk"]),
        ({"models": [{"name": "cbd", "ages": [56, 95]}]}, ["begins at age 56"]),
        ({"closure": {"replace_above": 85}, "valuation": {"term": 9}}, []),
        ({"closure": {"replace_above": 84}, "valuation": {"term": 9}}, ["above age 84"]),
        ({"closure": {"closing_age": 140}, "valuation": {"age": 90}}, ["changes it by −"]),
        ({"valuation": {"age": 98}}, ["depends on the closure"]),
    ],
)
def test_the_table_s_warnings(study, keys, warned):
    model = {"recommendation": named("cbd")} if "models" in keys else {}
    table = study(**keys, **model).recommended
    assert len(table.warnings) == len(warned)
    for words, warning in zip(warned, table.warnings, strict=True):
        assert words in warning and warning in table.exported.assumptions["Warnings"]


def test_young_ages_extend_by_the_slope_of_adults_alone(study):
    population = north(ages=(0, 95))
    run = study({"north": population}, models=[{"name": LC, "ages": [60, 95]}])
    adults = population.select("male", (20, 60))
    pooled = adults.deaths.sum(axis=1) / adults.exposure.sum(axis=1)
    slope = np.polyfit(adults.ages, np.log(np.expm1(pooled)), 1)[0]
    np.testing.assert_allclose(np.diff(np.log(np.expm1(rates(run).loc[:60, 2030]))), slope)


def test_a_model_s_intervals_are_those_of_its_table_whatever_the_horizon(study):
    run = study(horizon=90)
    interval = run.recommended.exported.headline.iloc[-1][["low", "high"]].astype(float)
    np.testing.assert_allclose(men(run).values["annuity"].quantiles([0.05, 0.95]), interval)


def test_sensitivities_are_the_values_of_the_study_so_changed(study):
    run = study(valuation={"interest": {1: 0.01, 21: 0.03}})
    one, q = valued(run), by_hand.cohort(run.table("male").qx, 65, 2015)
    by_shift = interest_sensitivity(one.table, one.valuation, 2015).set_index("shift")["annuity"]
    higher = by_hand.annuity(q, lambda time: 0.02 + 0.001 * min(max(time - 1, 0), 20))
    assert by_shift[0.01] == pytest.approx(higher)
    by_closure = closure_sensitivity(one.closures, one.valuation, 2015).set_index("closure")
    for name, closure in (("Closed at 120", {"closing_age": 120}), ("Not joined", {"join": False})):
        q = by_hand.cohort(study(closure=closure).table("male").qx, 65, 2015)
        assert by_closure.at[name, "expectancy"] == pytest.approx(by_hand.expectancy(q))


def test_first_order_rates_by_age_are_normal_margins(study):
    one = valued(study())
    rows = first_order_by_age(one.table, one.margins["death"], 0.99, 2015)
    margin = norm.ppf(0.99) * np.sqrt(rows["qx"] * (1 - rows["qx"]) / rows["lives"])
    np.testing.assert_allclose(rows["one_age"], rows["qx"] + margin)


def test_a_dated_reference_is_compared_in_its_year_nearest_to_the_valuation(study, tmp_path):
    given = {2015: 0.01, 2022: 0.02, 2030: 0.03}
    rows = (f"{age},{year},{q}\n" for year, q in given.items() for age in range(65, 100))
    (tmp_path / "law.csv").write_text("age,year,qx\n" + "".join(rows))
    run = study(country={"references": {"Law": {"data": "law.csv"}}}, valuation={"year": 2024})
    ratios = valued(run).official_ratios()["ratio"]
    np.testing.assert_allclose(ratios, 0.02 / run.table("male").qx.loc[65:99, 2022])
