"""Members, the table in use, scenarios and the prices of assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis.book.edition.inputs import inputs_of_edition, load_edition_inputs
from analysis.book.edition.restore import Access, restored_inputs
from analysis.book.plan import plan
from analysis.core.errors import InputError
from analysis.exhibits.costs import liabilities, prices, sentences
from analysis.study.costs.export import liabilities_csv
from analysis.study.costs.results import CLOSURE, INTEREST, LONG_TERM, MODEL, PANDEMIC, PERIOD
from analysis.study.costs.valuing import country_costs
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun, write_tables
from tests import simulated
from tests.members import by_hand, persons
from tests.study.keys import covers
from tests.study.studies import named, north, pandemic, without_excess, write_plain
from tests.study.test_inputs import as_edition

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
BOTH = ["female", "male"]
MEMBERS = {"members": {"data": "members.csv"}}
MEN = pd.DataFrame({"sex": "male", "age": [58.5, 70], "pension": [900, 400], "starts": 65})
ENSEMBLE = {"recommendation": {"rule": "ensemble"}}
OLD = {age: min(1, 4e-5 * 1.1**age) for age in range(55, 131)}
IN_USE = {"references": {"Old": {"data": "old.csv", "in_use": True}}}


@pytest.fixture(autouse=True)
def files(tmp_path):
    MEN.to_csv(tmp_path / "members.csv", index=False)
    (tmp_path / "old.csv").write_text("age,qx\n" + "".join(f"{x},{q}\n" for x, q in OLD.items()))


def q_of(frame):
    return {s: rows.set_index(["age", "year"])["qx"].to_dict() for s, rows in frame.groupby("sex")}


def cells(table, frozen=False):
    q = table.q
    return {
        (age, year): q[i, 0 if frozen else j]
        for i, age in enumerate(table.ages)
        for j, year in enumerate(table.years)
    }


@covers("countries.members.data", "countries.members.name")
@pytest.mark.parametrize(("count", "tolerance"), [(12, 1e-7), (1000, 5e-4)])
def test_liabilities_follow_from_recommended_csv_alone(tmp_path, count, tolerance):
    rows = persons(count, seed=3, youngest=20)
    rows.loc[0, ["age", "starts"]] = 20.25, 67
    rows.to_csv(tmp_path / "members.csv", index=False)
    terms = {"payments": 12, "timing": "arrears", "interest": {1: 0.01, 20: 0.03}}
    members = {"members": {"data": "members.csv", "name": "=our members"}}
    data = {"north": north(ages=(15, 95))}
    path = write_plain(tmp_path, data, country=members, sexes=BOTH, valuation=terms)
    write_tables(load_inputs(path), tmp_path / "out", lambda _: None)
    table, found = (pd.read_csv(tmp_path / f"out/{n}.csv") for n in ("recommended", "liabilities"))
    assert list(found)[:3] == ["country", "basis", "value"]
    assert found["basis"].is_unique
    best = found.iloc[0]
    assert (best["basis"], best["members"]) == ("recommended", "'=our members")
    expected = by_hand(rows, q_of(table), 2015, **terms)
    assert best["value"] == pytest.approx(expected, rel=tolerance)
    ends = ["low_with_process_risk", "low", "value", "high", "high_with_process_risk"]
    assert best[ends].is_monotonic_increasing


def test_one_model_point_has_the_interval_of_the_tables_annuity(study, tmp_path):
    (tmp_path / "members.csv").write_text("sex,age,pension,count\nM,65,1,1000000\n")
    run = study(country=MEMBERS)
    row = run.recommended.exported.headline.query("kind == 'annuity'").iloc[0]
    ours = [run.costs.best.liability, *run.costs.uncertainty.trend]
    np.testing.assert_allclose(ours, 1e6 * row[["value", "low", "high"]].astype(float), rtol=1e-5)


def test_standard_points_include_young_deferred_lives_and_leave_the_table(study):
    run = study({"north": north(ages=(15, 95))})
    costs = run.costs
    assert run.method.horizon == 1
    assert costs.standard["age"].tolist() == [30, 45, 65, 75, 85]
    long = study({"north": north(ages=(15, 95))}, horizon=100).table("male")
    assert costs.best.points[0] == pytest.approx(long.annuity(30, 2015, deferral=35))
    assert liabilities.points_table(costs).shown["Pension"][0] == "deferred to 65"
    assert "no members" in sentences.membership(costs, run.method.valuation)
    assert "has no long-term rate" in " ".join(costs.notes)
    assert {price.assumption for price in costs.prices} == {PERIOD, CLOSURE, INTEREST}


@covers("countries.references.in_use")
def test_the_change_from_the_table_in_use_is_split(study):
    run = study(country=MEMBERS | IN_USE)
    table, used = run.recommended.valued["male"].table, run.costs.in_use
    with_years = {(x, year): q for x, q in OLD.items() for year in range(2015, 2100)}
    lives = pd.DataFrame({"sex": ["male"], "age": 65, "pension": 1})
    for rows, change in ((MEN, used.liability), (lives, used.annuities["male"])):
        old, today, new = (
            by_hand(rows, {"male": q}, 2015)
            for q in (with_years, cells(table, frozen=True), cells(table))
        )
        found = change.before, change.today, change.improvement
        np.testing.assert_allclose(found, [old, today - old, new - today], rtol=1e-6)
    verb = "raises" if used.liability.total > 0 else "lowers"
    assert f"“Old”, {verb} the liability" in sentences.change_from_in_use(run.costs)
    assert len(liabilities.change_table(run.costs).shown) == 2


def test_a_base_table_under_our_improvements_is_valued_with_them(study):
    base = {"data": "old.csv", "in_use": True, "base_year": 2015, "improvement": "recommended"}
    run = study(country=MEMBERS | {"references": {"Old": base}})
    ours = cells(run.recommended.valued["male"].table)
    q = {(x, t): 1 if OLD[x] == 1 else OLD[x] * q / ours[x, 2015] for (x, t), q in ours.items()}
    assert run.costs.in_use.liability.before == pytest.approx(by_hand(MEN, {"male": q}, 2015))


@covers("countries.members.portfolio")
def test_members_on_a_portfolios_table(study):
    fund = simulated.population((60, 89), (2008, 2014), lives=2000, seed=5)
    members = {"members": {"data": "members.csv", "portfolio": "Fund"}}
    run = study({"fund": fund}, country=members | {"portfolios": {"Fund": {"data": "fund.csv"}}})
    expected = by_hand(MEN, {"male": cells(run.portfolios["Fund"]["male"].table)}, 2015)
    assert run.costs.best.liability == pytest.approx(expected)
    assert expected != pytest.approx(study(country=MEMBERS).costs.best.liability, rel=1e-4)


def value_of(run, **terms):
    qx = run.table("male").qx.stack().to_dict()
    return by_hand(MEN, {"male": qx}, terms.pop("year", 2015), **terms)


@covers("scenarios")
def test_a_scenario_is_the_study_with_its_keys_changed(study):
    base = ENSEMBLE | {"closure": {"join": False}, "valuation": {"interest": {1: 0.01, 9: 0.03}}}
    scenarios = {
        "Slower": {"models": [{"name": "ensemble", "long_run": 0.01}]},
        "Closed": {"closure": {"method": "kannisto"}},
        "Shorter": {"years": [1995, 2012], "ages": [55, 90]},
        "Named": {"recommendation": named("lc-poisson") | {"rule": "named"}},
        "Best": {"recommendation": {"rule": "best"}},
        "Curve": {"valuation": {"interest": {5: 0.04}, "payments": 12}},
    }
    found = study(country=MEMBERS, scenarios=scenarios, **base).costs.scenarios
    assert [basis.name for basis in found] == list(scenarios)
    for basis in found:
        keys = base | scenarios[basis.name]
        keys["closure"] = base["closure"] | keys["closure"]
        run = study(country=MEMBERS, horizon=100, **keys)
        assert basis.liability == pytest.approx(value_of(run, **keys["valuation"])), basis.name


def test_each_price_is_that_of_the_study_so_changed(study):
    data, keys = {"north": pandemic()}, {"country": MEMBERS, "models": ["cbd"]} | ENSEMBLE
    run = study(data, **keys)
    costs, rate = run.costs, run.models["ensemble"].sexes["male"].fit.mixture.long_term.rate
    cases = {
        (LONG_TERM, "Half a point lower"): {"long_run": rate - 0.005},
        (PANDEMIC, "Permanent"): {"permanent": 1.0},
        (PERIOD, "Last 15 years alone"): {"periods": [15], "long_run": rate},
    }
    values = {(p.assumption, b.name): b.liability for p in costs.prices for b in p.alternatives}
    for case, options in cases.items():
        other = study(data, **keys | {"models": [{"name": "ensemble", **options}]})
        assert values[case] == pytest.approx(value_of(other, year=2022)), case
    qx = without_excess(run.models["ensemble"].sexes["male"].fit, 100)
    ended = values[PANDEMIC, "None from now on"]
    assert ended == pytest.approx(by_hand(MEN, {"male": qx}, 2022)) and ended > costs.best.liability
    assert values[PANDEMIC, "Permanent"] < 0.97 * costs.best.liability
    other = study(data, **keys | {"recommendation": named("cbd")})
    assert values[MODEL, "cbd"] == pytest.approx(value_of(other, year=2022))
    lower = value_of(run, year=2022, interest=0.015)
    assert values[INTEREST, "Half a point lower"] == pytest.approx(lower)
    sizes = prices.price_table(costs).data.groupby("assumption", sort=False)["change"]
    assert sizes.agg(lambda changes: changes.abs().max()).is_monotonic_decreasing


def test_the_model_is_priced_on_the_rivals_that_the_baseline_does_not_beat(study):
    run = study(country=MEMBERS, models=["lc-poisson", "lc-svd", "cbd"])

    def costs(**rmse):
        league = replace(run.recommendation.league, table=pd.DataFrame({"rmse": rmse}))
        choice = replace(run.recommendation, league=league)
        found = country_costs(run.country, run.method, run.models, choice, {})
        assert {"lc-svd", "cbd"} <= set(liabilities.bases_table(found).data["name"])
        assert liabilities_csv([found]).count(b",model,") == 2
        return found, {basis.name for basis in found.price(MODEL).alternatives}

    for rmse in ({"lc-svd": 0.2, "cbd": 0.21}, {"lc-svd": 0.1}):
        found, priced = costs(naive=0.2, **rmse)
        (kept,) = found.price(MODEL).alternatives
        assert priced == {"lc-svd"} and found.price(MODEL).size == abs(found.change(kept))
        assert f"leaves out {run.models['cbd'].name}," in found.notes[-1]
    for rmse in ({"naive": 0.05}, {"naive": 0.4}, {}):
        found, priced = costs(cbd=0.3, **{"lc-svd": 0.1}, **rmse)
        assert priced == {"lc-svd", "cbd"} and "leaves out" not in " ".join(found.notes)


@pytest.mark.parametrize(("options", "words"), [({}, "1 year"), ({"eta": 0.75}, "2.41 years")])
def test_the_pandemic_is_priced_against_the_half_life_that_ag_uses(study, options, words):
    keys = {"models": [{"name": "ag", **options}], "recommendation": named("ag")}
    costs = study({"north": pandemic()}, **keys).costs
    assert costs.price(PANDEMIC).assumed == f"Halves in {words}"
    values = {basis.name: basis.liability for basis in costs.price(PANDEMIC).alternatives}
    ended = study({"north": pandemic()}, **keys | {"models": [{"name": "ag", "eta": 0}]}).costs
    assert values["None from now on"] == pytest.approx(ended.best.liability, rel=1e-4)
    assert values["Permanent"] < costs.best.liability < 0.999 * values["None from now on"]


@pytest.mark.parametrize("model", ["apci", "rpec"])
def test_a_deterministic_standard_prices_its_long_term_rate(study, model):
    data = {"north": north(ages=(15, 95))}
    costs = study(data, country=MEMBERS, models=[model], recommendation=named(model)).costs
    lower, higher = costs.price(LONG_TERM).alternatives
    assert lower.name == "Half a point lower"
    assert -0.04 < costs.change(lower) < -0.003 < 0.003 < costs.change(higher) < 0.04
    assert "has no interval" in sentences.uncertainty(costs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"title": "x"}, r"line \d+, `scenarios.S.title`: a scenario cannot change"),
        ({"modls": []}, r"`scenarios.S.modls`: unknown key.*`models`"),
        ({"valuation": {"year": 2020}}, r"`scenarios.S.valuation.year`.*only interest"),
        ({"valuation": {"interest": 2}}, r"line \d+, `scenarios.S.valuation.interest`"),
        ({"models": [{"name": "ensemble", "long_run": 1}]}, r"`scenarios.S.models\[0\]`"),
        ({"models": ["cbd"]}, r"`scenarios.S.recommendation.model`"),
        ({"years": [1950, "latest"]}, r"`scenarios.S.years`.*1985–2014"),
        ({"ages": [55, 66]}, r"`scenarios.S.ages`"),
    ],
)
def test_a_bad_scenario_is_refused_at_its_key(study, changes, message):
    with pytest.raises(InputError, match=message):
        study(scenarios={"S": changes})


def test_other_refusals(study, tmp_path):
    for name in ("recommended", "Old", "Model: cbd"):
        with pytest.raises(InputError, match="another basis"):
            study(country=IN_USE, scenarios={name: {"ages": [55, 90]}})
    old = IN_USE["references"]["Old"]
    with pytest.raises(InputError, match="mark only one"):
        study(country={"references": {"A": old, "B": dict(old)}})
    with pytest.raises(InputError, match=r"A.in_use`.*no male rates"):
        study(country={"references": {"A": old | {"sex": "female"}}})
    with pytest.raises(InputError, match=r"members.portfolio`.*no portfolio"):
        study(country={"members": {"data": "members.csv", "portfolio": "Fund"}})
    MEN.assign(spouse_share=0.5).to_csv(tmp_path / "members.csv", index=False)
    with pytest.raises(InputError, match="spouses are female"):
        study(country=MEMBERS)


def marked(folder, count):
    rows = persons(count, youngest=55).assign(name="Nobody")
    rows.loc[0, ["name", "age", "pension"]] = "Zebedee Quux", 77.7654, 43210.98
    rows.to_csv(folder / "members.csv", index=False)
    return [b"Zebedee", b"77.7654", b"43210.98"]


@covers("countries.members.description")
def test_an_edition_holds_no_person_and_gives_the_same_costs(tmp_path):
    marks = marked(tmp_path, 1200)
    country = IN_USE | {"members": {"data": "members.csv", "description": "In euros."}}
    scenarios = {"Kept": {"shocks": {"pandemic": "keep"}, "years": [1990, "latest"]}}
    inputs = load_edition_inputs(
        write_plain(tmp_path, country=country, sexes=BOTH, scenarios=scenarios)
    )
    seen = [*inputs.files().values(), *(f for job in plan(inputs) for f in job.files.values())]
    assert not any(mark in content for content in seen for mark in marks)
    edition = as_edition(inputs, tmp_path / "edition")
    assert plan(inputs_of_edition(edition)) == plan(inputs)
    ours, again = (
        CountryRun(one.countries[0], one.study).costs
        for one in (inputs, load_inputs(edition / "inputs"))
    )
    assert inputs.countries[0].members.description == "In euros."
    assert again.scenarios[0].liability == pytest.approx(ours.scenarios[0].liability, rel=1e-12)
    assert again.in_use.liability.total == pytest.approx(ours.in_use.liability.total)


@covers("countries.members.model_points", "countries.members.confidential")
@pytest.mark.parametrize(
    ("count", "keys", "kept"),
    [(5, {}, False), (5, {"model_points": True}, True), (1200, {"confidential": True}, False)],
)
def test_members_who_cannot_be_pooled_are_withheld(tmp_path, count, keys, kept):
    marks = marked(tmp_path, count)
    country = {"members": {"data": "members.csv", **keys}}
    inputs = load_edition_inputs(path := write_plain(tmp_path, country=country, sexes=BOTH))
    files, edition = inputs.files(), as_edition(inputs, tmp_path / "edition")
    assert plan(restored_inputs(edition, Access(withheld=path))) == plan(inputs)
    without = restored_inputs(edition, Access(), need_members=False)
    assert (without.countries[0].members is not None) == kept
    assert ("countries/north/members.csv" in files, "withheld.json" in files) == (kept, not kept)
    assert any(marks[2] in content for content in files.values()) == kept
