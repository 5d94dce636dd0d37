"""One list of warnings and assumptions, wherever they are printed."""

import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from analysis.core.cautions import Caution, ranked
from analysis.data.population import Caveat
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.cautions import annuity_change
from analysis.study.costs.results import LONG_TERM, PANDEMIC, PERIOD
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun, write_tables
from tests.study.studies import country_run, named, north, pandemic, times, write_plain

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
ENSEMBLE = {"models": ["ensemble"], "recommendation": {}}


def test_grave_warnings_come_first_then_sizes_then_the_rest():
    order = [Caution("a", grave=True), Caution("b", 2.0), Caution("c", 0.01), Caution("d", 0.0)]
    order.append(Caution("e"))
    for seed in range(5):
        assert list(ranked(random.Random(seed).sample(order * 2, 10))) == order
    assert [one.magnitude for one in order[1:]] == [
        *("about 200%", "about 1.0%", "under 0.1%", "no size")
    ]


def test_a_size_is_the_change_of_a_geometric_annuity():
    ages, years = np.arange(65, 121), np.arange(2020, 2080)
    table = MortalityTable(np.full((len(ages), len(years)), -np.log(0.7)), ages, years)
    before, after = (1 / (1 - (1 - q) / 1.02) for q in (0.3, 0.27))
    found = annuity_change(ValuationSettings(), 2020, table, 0.9)
    assert found == pytest.approx(after / before - 1, rel=1e-5)


def test_the_workbook_and_the_terminal_have_the_warnings_of_data_and_portfolios(tmp_path):
    drifting = times(north(), {year: 0.97 ** (year - 1985) for year in range(1985, 2015)})
    files = {"north": times(north(), {2014: 1.12}), "fund": drifting}
    country = {"portfolios": {"Fund": {"data": "fund.csv"}}}
    inputs = load_inputs(write_plain(tmp_path, files, country=country, **ENSEMBLE))
    said = []
    write_tables(inputs, tmp_path / "tables", said.append)
    sheet = openpyxl.load_workbook(tmp_path / "tables/recommended.xlsx")["Assumptions"]
    rows = {key: value for _, key, value, *_ in sheet.iter_rows(values_only=True)}
    warned = [line.removeprefix("Warning: ") for line in said if line.startswith("Warning: ")]
    assert rows["Warnings"].startswith(" ".join(f"({i}) {w}" for i, w in enumerate(warned, 1)))
    assert warned[0].startswith("On the portfolio “Fund”") and "(Size: about" in warned[0]
    assert any("2014" in warning and "(Size: about" in warning for warning in warned[1:])
    assert rows["Ensemble version"] == "2" and any("version 2" in line for line in said)
    assert all(f"{name}: {rows[name]}" in said for name in (LONG_TERM, PANDEMIC, PERIOD))


def test_the_readers_caveats_count_where_they_touch_the_fitted_cells(tmp_path):
    run = country_run(write_plain(tmp_path))
    caveats = (
        Caveat("lost", "Lost.", years=(2000, 2000)),
        Caveat("lost", "Too early.", years=(1900, 1950)),
        Caveat("doubt", "Doubtful."),
    )
    run.country = replace(run.country, population=replace(run.country.population, warnings=caveats))
    texts = [one.text for one in run.cautions]
    assert Caution("Doubtful.", grave=True) in run.cautions
    assert texts[-1] == "Lost." and "Too early." not in texts


@pytest.mark.parametrize(
    ("keys", "name", "words"),
    [
        (ENSEMBLE, PERIOD, "the deaths of 1992–2021."),
        (ENSEMBLE | {"shocks": {"pandemic": "exclude"}}, PERIOD, "the deaths of 1990–2019."),
        ({"models": [{"name": "lc-poisson", "window": 12}]}, PERIOD, "the deaths of 2010–2019."),
        ({"shocks": {"pandemic": "keep"}}, PERIOD, "the deaths of 1975–2021."),
        ({"shocks": {"pandemic": "keep"}}, PANDEMIC, "count in full"),
        (ENSEMBLE | {"shocks": {"half_life": 4}}, PANDEMIC, "half-life of 4 years"),
        (
            ENSEMBLE | {"models": [{"name": "ensemble", "long_run": 0.0125}]},
            LONG_TERM,
            "1.25% a year at ages 20 to 80, tapering to zero at 110. The study sets",
        ),
        ({"models": ["apci"], "recommendation": named("apci")}, LONG_TERM, "1.5% a year up to"),
        ({}, LONG_TERM, "None is set"),
    ],
)
def test_an_assumption_is_what_the_model_did(tmp_path, keys, name, words):
    run = country_run(write_plain(tmp_path, {"north": pandemic(first=1975)}, **keys))
    assert words in run.recommended.exported.assumptions[name]


def test_countries_share_the_valuation_year_unless_an_edition_recorded_none(tmp_path):
    countries = {
        "North": {"data": "north.csv"},
        "Late": {"data": "north.csv", "years": [1985, 2011]},
    }
    inputs = load_inputs(write_plain(tmp_path, countries=countries))
    assert inputs.study.resolved()["valuation"]["year"] == 2015
    assert CountryRun(inputs.countries[1], inputs.study).recommended.exported.year == 2015
    (tmp_path / "manifest.json").touch()
    recorded = load_inputs(write_plain(tmp_path / "inputs", countries=countries))
    assert CountryRun(recorded.countries[1], recorded.study).recommended.exported.year == 2012
