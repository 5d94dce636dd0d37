"""Sides whose tables come from the book's own `run_model`, so the refits have a peer to meet."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import analysis
from analysis.book.changes.comparison import compare, current_side
from analysis.book.changes.side import Side
from analysis.data.population import Population
from analysis.exhibits.changes import figures as shown
from analysis.exhibits.changes import sentences as words
from analysis.lifetables.simulation import Completion
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.models import run_model
from tests import simulated
from tests.exhibits.drawing.reading import check_against_plain_figure

DATA = simulated.population((60, 95), (1980, 2014))


@dataclass(frozen=True, eq=False, kw_only=True)
class Valued(Side):
    values: dict


def edited(side, **fields):
    return replace(side, countries={"Here": replace(side.countries["Here"], **fields)})


def side(population=DATA, years=(1980, 2010), model="lc-poisson", ages=(60, 95), **keys):
    named = {"model": model, "reason": "A test"}
    keys = {"models": ["lc-poisson", "cbd"], "bootstrap": {"models": []}, "paths": 100} | keys
    method = Method(recommendation=named, **keys)
    cut = {sex: population.select(sex, years=years) for sex in ("female", "male")}
    country = Country(
        name="Here",
        slug="here",
        population=Population(experiences={s: replace(e, peers=()) for s, e in cut.items()}),
        ages=ages,
        years=years,
        sexes=tuple(cut),
    )
    outcomes = run_model(method.entries()[model], country, method).sexes
    tables = {}
    for sex, outcome in outcomes.items():
        central = outcome.central
        grid = central.index.to_numpy(), central.columns.to_numpy()
        complete = Completion.to_ages_of(country.experience(sex), grid[0], method.closure)
        tables[sex] = complete(central.to_numpy(), *grid)
    made = current_side(method, {country: (model, tables)})
    bounds = {sex: (table.rates * 0.9, table.rates * 1.1) for sex, table in tables.items()}
    values = {
        (sex, measure): float(estimate.central)
        for sex, outcome in outcomes.items()
        for measure, estimate in outcome.values.items()
    }
    return edited(Valued(**vars(made), values=values), bounds=bounds)


@pytest.fixture(scope="module")
def old():
    return side()


def scaled(factor, years, population=DATA):
    def one(data):
        return replace(data, deaths=data.deaths * np.where(np.isin(data.years, years), factor, 1))

    return replace(population, experiences={s: one(e) for s, e in population.experiences.items()})


def steps(old, new):
    """Men's annuity steps by name, once every waterfall is seen to lead from old to new."""
    (country,) = compare(old, new).countries
    for key, rows in country.waterfall.groupby(["sex", "measure"]):
        assert rows["value"].iloc[0] == pytest.approx(old.values[key], abs=1e-9)
        assert old.values[key] + rows["change"].sum() == pytest.approx(new.values[key], abs=1e-9)
        assert rows["value"].iloc[-1] == pytest.approx(new.values[key], abs=1e-9)
    men = country.waterfall.query("sex == 'male' and measure == 'annuity'").dropna()
    return dict(zip(men["step"], men["change"], strict=True))


def test_nothing_changes_between_equal_sides(old):
    changes = compare(old, old)
    assert steps(old, old) == {}
    assert changes.settings.empty
    assert words.data_findings(changes.countries[0]) == [
        "None of the 2,232 cells that both editions fit was revised."
    ]
    assert shown.waterfall_chart(changes.countries[0], "here") is None


@pytest.mark.parametrize(
    ("change", "step", "sign"),
    [
        ({"population": scaled(1.05, range(2005, 2011))}, "revised data", -1),
        ({"valuation": {"interest": 0.01}}, "valuation basis", 1),
        ({"valuation": {"age": 70}}, "valuation basis", -1),
        ({"valuation": {"year": 2020}}, "valuation in 2020, not 2011", 1),
        ({"closure": {"closing_age": 110}}, "setting closure", None),
        ({"model": "cbd"}, "cbd for lc-poisson", None),
        ({"models": [{"name": "lc-poisson", "window": 15}]}, "options of lc-poisson", None),
        ({"years": (1990, 2010)}, "data from 1990, not 1980", None),
        ({"ages": (60, 90)}, "ages 60–90", None),
    ],
)
def test_a_single_change_is_the_single_step(old, change, step, sign):
    found = steps(old, side(**change))
    assert list(found) == [step]
    assert sign in (None, np.sign(found[step]))


def test_each_step_equals_the_difference_between_two_studies(old):
    revised = scaled(0.97, [2009, 2010])
    later = {"valuation": {"year": 2015}}
    chain = {
        "valuation in 2015, not 2011": side(**later),
        "revised data": side(revised, **later),
        "new data for 2011–2014": side(revised, (1980, 2014)),
        "data from 1984, not 1980": side(revised, (1984, 2014)),
        "cbd for lc-poisson": side(revised, (1984, 2014), "cbd"),
        "valuation basis": side(revised, (1984, 2014), "cbd", valuation={"interest": 0.03}),
    }
    values = [one.values["male", "annuity"] for one in (old, *chain.values())]
    new = chain["valuation basis"]
    assert steps(old, new) == pytest.approx(dict(zip(chain, np.diff(values), strict=True)))
    assert "no data for 2011–2014" in steps(new, old)

    changes = compare(old, new)
    assert ["valuation.interest", "0.02", "0.03"] in changes.settings.to_numpy().tolist()
    (country,) = changes.countries
    assert words.recommendation(country).endswith(
        "now Cairns–Blake–Dowd, in place of Poisson Lee–Carter."
    )
    printed = shown.steps_table(country, "here").shown.query("Sex == 'Men'")["Annuity value"]
    *terms, total = (float(text.replace("−", "-")) for text in printed)
    assert sum(terms) == pytest.approx(total, abs=1e-9)
    check_against_plain_figure(shown.waterfall_chart(country, "here").picture)


def test_a_table_that_the_installed_code_does_not_reproduce_is_a_step_of_its_own(old):
    other = side(scaled(1.1, range(1980, 2011)))
    assert list(steps(edited(other, data=old.countries["Here"].data), old)) == ["software"]


def test_withheld_data_join_the_steps_that_cannot_be_told_apart(old):
    new = side(years=(1980, 2012), model="cbd", valuation={"interest": 0.03})
    date, basis = "valuation in 2013, not 2011", "valuation basis"
    hidden = edited(old, data=None)
    assert list(steps(hidden, new)) == [date, "data (withheld)", "cbd for lc-poisson", basis]
    both = steps(hidden, edited(new, data=None))
    assert list(both) == [date, "data (withheld) and cbd for lc-poisson", basis]
    assert "withheld" in words.data_findings(compare(hidden, new).countries[0])[-1]


def test_the_old_forecast_is_scored_on_the_new_years(old):
    (country,) = compare(old, side(scaled(1.3, [2012]), (1980, 2012))).countries
    rows = country.outturn.set_index(["sex", "year"])
    men = DATA.select("male", (65, 95), (2011, 2011))
    forecast = old.countries["Here"].tables["male"].rates[5:36, 0]
    assert rows.loc[("male", 2011), "expected"] == pytest.approx(men.exposure[:, 0] @ forecast)
    assert rows.loc[("male", 2011), "deaths"] == men.deaths.sum()
    assert words.outturn_findings(country)[1] == (
        "They lay outside its range for women in 2012, and for men in 2012."
    )


def test_countries_and_portfolios_that_come_and_go_are_named(old):
    renamed = replace(old, countries={"There": old.countries["Here"]})
    changes = compare(old, renamed)
    assert changes.remarks == ["Only in the new edition: There.", "Only in the old edition: Here."]
    then, now = (edited(old, attached=a) for a in ({"a": "1", "b": "1"}, {"b": "2", "c": "1"}))
    assert compare(then, now).countries[0].attached == [
        "The a is gone.",
        "The b has changed.",
        "The c is new.",
    ]


def test_the_swiss_revision_of_the_human_mortality_database(shared, hmd):
    release = analysis.read(shared / "formats" / "hmd-2021-release")
    last, latest = int(release.years[-1]), int(hmd("CHE").years[-1])
    old, new = side(release, (1980, last)), side(hmd("CHE"), (1980, latest))
    found = steps(old, new)
    assert list(found) == [
        f"valuation in {latest + 1}, not {last + 1}",
        "revised data",
        f"new data for {last + 1}–{latest}",
    ]
    assert 0 < abs(found["revised data"]) < 0.05

    def cells(path):
        rows = (line.split() for line in path.read_text().splitlines()[3:])
        return {(int(r[0]), r[1]): r[3] for r in rows if r and 1980 <= int(r[0]) <= last}

    expected = set()
    for name in "Deaths_1x1.txt", "Exposures_1x1.txt":
        then = cells(shared / "formats" / "hmd-2021-release" / f"CHE.{name}")
        now = cells(shared / "hmd" / "CHE" / name)
        expected |= {(y, int(x)) for y, x in then if x.isdigit() and then[y, x] != now[y, x]}
    men = compare(old, new).countries[0].revisions.query("revised and sex == 'male'")
    assert set(zip(men["year"], men["age"], strict=True)) == {
        (year, age) for year, age in expected if 60 <= age <= 95
    }


@pytest.mark.parametrize(
    ("then", "step"),
    [
        (scaled(np.nan, [2009, 2010]), "more data of There"),
        (scaled(2, [2010]), "revised data of There"),
    ],
)
def test_a_peers_data_are_not_called_the_countrys_revised_data(old, then, step):
    def with_peer(peer):
        data = old.countries["Here"].data
        return edited(old, data=replace(data, peers={"There": peer.on_years(data.years)}))

    assert list(steps(with_peer(then), with_peer(DATA))) == [step]
