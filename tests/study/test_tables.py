"""Every exported column of one study, against a calculation that starts from the fitted rates."""

import shutil
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

import analysis
from analysis.book.edition.inputs import load_edition_inputs
from analysis.cli import main
from analysis.study.run import CountryRun, write_tables
from tests import simulated
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import AGES, YEARS, north, write_plain

SEXES = ("female", "male")
LAST, YEAR, AGE, SHARE, LIVES = 110, 2017, 67, 0.7, 200_000
YEARS_AHEAD = range(2015, 2075)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    valuation = {"year": YEAR, "age": AGE, "male_share": SHARE, "lives": LIVES, "interest": 0.03}
    path = write_plain(
        tmp_path_factory.mktemp("study"),
        {"south": simulated.population(AGES, YEARS, seed=1)},
        title="Pensions",
        subtitle="A draft",
        countries={
            "North": {"data": "north.csv", "description": "Simulated lives."},
            "South": {"data": "south.csv"},
        },
        sexes=list(SEXES),
        models=[{"name": "lc-poisson", "ages": [58, 95]}],
        seed=7,
        horizon=60,
        closure={"closing_age": LAST, "replace_above": 92, "join": False},
        valuation=valuation,
    )
    return load_edition_inputs(path)


@pytest.fixture(scope="module")
def notes():
    return []


@pytest.fixture(scope="module")
def folder(inputs, notes):
    write_tables(inputs, inputs.folder / "tables", notes.append)
    return inputs.folder / "tables"


@pytest.fixture(scope="module")
def sheets(folder):
    return pd.read_excel(folder / "recommended.xlsx", sheet_name=None, engine="calamine")


def completed(m, sex):
    """q at all ages, from m at the model's."""
    q = 1 - np.exp(-m)
    squares = (LAST - np.arange(75.0, 96)) ** 2
    theta = squares @ np.log(q[75 - 58 :]) / (squares @ squares)
    old = np.exp(np.outer((LAST - np.arange(93, LAST + 1)) ** 2, theta))
    young = north().select(sex, (55, 58))
    pooled = young.deaths.sum(axis=1) / young.exposure.sum(axis=1)
    slope = np.polyfit(young.ages, np.log(np.expm1(pooled)), 1)[0]
    odds = np.outer(np.exp(slope * np.arange(-3, 0)), q[0] / (1 - q[0]))
    whole = np.vstack([odds / (1 + odds), q[: 93 - 58], old])
    return pd.DataFrame(whole, index=range(55, LAST + 1), columns=YEARS_AHEAD)


@pytest.fixture(scope="module")
def best(inputs):
    tables = {}
    for sex in SEXES:
        fit = analysis.model("lc-poisson").fit(north().select(sex, (58, 95)))
        kappa = fit.parameters["kappa"]
        ahead = kappa[2014] + np.arange(1, 61) * (kappa[2014] - kappa[1985]) / 29
        tables[sex] = completed(np.column_stack([by_hand.lee_carter(fit, k) for k in ahead]), sex)
    return tables | {"unisex": by_hand.unisex(*tables.values(), SHARE, AGE, 2015)}


@pytest.fixture(scope="module")
def paths(inputs):
    results = CountryRun(inputs.countries[0], inputs.study).models["lc-poisson"].sexes
    return {
        sex: [completed(path, sex) for path in results[sex].forecast(60, 100).paths]
        for sex in SEXES
    }


def of(rows, sex):
    return rows[(rows["country"] == "North") & (rows["sex"] == sex)]


def grid(rows, column):
    return rows.pivot(index="age", columns="year", values=column)


def assert_same(actual, expected, rtol=1e-6):
    np.testing.assert_allclose(np.asarray(actual, float), expected, rtol=rtol, atol=1e-12)


def assert_life_table(rows, q):
    assert_same(rows["qx"], q)
    assert_same(rows["lx"], 100_000 * by_hand.survivors(q))
    assert_same(rows["ex"][:-3], [by_hand.expectancy(q[k:]) for k in range(len(q) - 3)], 1e-3)
    assert_same(rows["ex"][:20], [by_hand.expectancy(q[k:]) for k in range(20)])


@covers("valuation.male_share")
@pytest.mark.parametrize("sex", [*SEXES, "unisex"])
def test_the_best_estimate_in_the_csv_files(folder, best, sex):
    rows = of(pd.read_csv(folder / ("unisex.csv" if sex == "unisex" else "recommended.csv")), sex)
    checked = ["country", "sex", "year", "age", "qx", "improvement_factor", "birth_year"]
    if sex != "unisex":
        checked += ["qx_low", "qx_high", "qx_annuity", "qx_death", "source", "model"]
        assert set(rows["model"]) == {"lc-poisson"}
        sources = ["extension"] * 3 + ["model"] * 35 + ["closure"] * 18
        assert list(rows["source"]) == sources * 60
    assert sorted(rows) == sorted(checked)
    pd.testing.assert_frame_equal(
        grid(rows, "qx"), best[sex], rtol=1e-6, atol=0, check_names=False, check_index_type=False
    )
    assert_same(grid(rows, "improvement_factor"), best[sex].div(best[sex][YEAR], axis=0))
    assert (rows["birth_year"] == rows["year"] - rows["age"]).all()


@pytest.mark.parametrize("sex", SEXES)
def test_the_interval_is_from_5_to_95_percent_of_the_paths(folder, paths, sex):
    rows = of(pd.read_csv(folder / "recommended.csv"), sex)
    for column, level in (("qx_low", 0.05), ("qx_high", 0.95)):
        assert_same(grid(rows, column), np.quantile(paths[sex], level, axis=0), 1e-4)


@pytest.mark.parametrize("sex", SEXES)
def test_first_order_rates_are_one_factor_on_m_that_is_safe_at_99_percent(folder, best, paths, sex):
    rows, q = of(pd.read_csv(folder / "recommended.csv"), sex), best[sex]
    alive = by_hand.survivors(by_hand.period(q, AGE, YEAR))
    lives = LIVES * alive / alive.sum()
    draws = np.array([by_hand.period(path, AGE, YEAR) for path in paths[sex]])
    deaths = norm(draws @ lives, np.sqrt(draws * (1 - draws) @ lives))
    for column, level in (("qx_annuity", 0.01), ("qx_death", 0.99)):
        loaded = grid(rows, column)
        factor = np.log1p(-loaded.at[80, YEAR]) / np.log1p(-q.at[80, YEAR])
        assert_same(loaded, 1 - (1 - q) ** factor)
        below = deaths.cdf(lives @ by_hand.period(loaded, AGE, YEAR)).mean()
        assert below == pytest.approx(level, abs=5e-4)


@pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
def test_each_country_has_its_own_rates_and_warnings(folder, notes, inputs):
    rows = pd.read_csv(folder / "recommended.csv").query("country == 'South' and sex == 'male'")
    south = analysis.run(inputs.folder).table("South", "male")
    assert_same(grid(rows, "qx"), south.qx)
    direct = analysis.model("lc-poisson").fit(
        inputs.countries[1].population.select("male", (58, 95))
    )
    assert_same(
        south.qx.loc[58:92, 2015], 1 - np.exp(-direct.forecast(1, 0).central.loc[:92, 2015])
    )
    assert [note for note in notes if note.startswith("[")] == ["[1/2] North", "[2/2] South"]
    assert sum(note.startswith("Warning: The model begins at age 58") for note in notes) == 2
    assert sum("covers only ages 58–95" in note for note in notes) == 2


def test_the_workbook_has_no_sheet_that_is_not_checked_here(sheets):
    grids = [f"{country} {sex}" for country in ("North", "South") for sex in (*SEXES, "unisex")]
    here = ["Assumptions", "Values", "Base tables", "Generation tables", *grids]
    assert [name for name in sheets if name in here] == here
    # tests/lifetables/test_calculator.py checks these.
    calculator = {"Annuity factors", "Calculator", "Calculator working", "Calculator tables"}
    assert set(sheets) - set(here) == calculator


@pytest.mark.parametrize("sex", SEXES)
def test_the_sheet_of_values(sheets, best, paths, sex):
    measures = {
        ("life expectancy", "period"): lambda q: by_hand.expectancy(by_hand.period(q, AGE, YEAR)),
        ("life expectancy", "cohort"): lambda q: by_hand.expectancy(by_hand.cohort(q, AGE, YEAR)),
        ("annuity", "cohort"): lambda q: by_hand.annuity(by_hand.cohort(q, AGE, YEAR), 0.03),
    }
    rows = of(sheets["Values"], sex).set_index(["measure", "basis"]).iloc[:, 2:]
    assert list(rows) == ["age", "year", "value", "low (5%)", "high (95%)"] and len(rows) == 3
    for key, measure in measures.items():
        interval = np.quantile([measure(path) for path in paths[sex]], [0.05, 0.95])
        assert_same(rows.loc[key], [AGE, YEAR, measure(best[sex]), *interval])


@pytest.mark.parametrize("sex", [*SEXES, "unisex"])
def test_the_sheets_of_tables(folder, sheets, best, sex):
    q = best[sex]
    pd.testing.assert_frame_equal(
        sheets[f"North {sex}"].set_index("age"),
        q,
        rtol=1e-6,
        check_names=False,
        check_index_type=False,
        check_column_type=False,
    )
    base, further = of(sheets["Base tables"], sex), ["qx_low", "qx_high", "qx_annuity", "qx_death"]
    life = ["year", "age", "qx", "lx", "ex"]
    assert list(base)[2:] == [*life, *further, "yearly improvement", "over years"]
    assert set(base["year"]) == {YEAR} and list(base["age"]) == list(q.index)
    assert_life_table(base, q[YEAR].to_numpy())
    assert_same(base["yearly improvement"], 1 - (q[YEAR + 30] / q[YEAR]) ** (1 / 30))
    assert set(base["over years"]) == {30}
    if sex == "unisex":
        assert base[further].isna().all(axis=None)
    else:
        rows = of(pd.read_csv(folder / "recommended.csv"), sex)
        assert_same(base[further], rows.loc[rows["year"] == YEAR, further])

    generations = of(sheets["Generation tables"], sex)
    assert list(generations)[2:] == ["birth year", *life]
    assert set(generations["birth year"]) == {YEAR - AGE - 20, YEAR - AGE}
    for born, rows in generations.groupby("birth year"):
        assert list(rows["age"]) == list(range(2015 - born, LAST + 1))
        assert (rows["year"] == born + rows["age"]).all()
        assert_life_table(rows, by_hand.cohort(q, 2015 - born, 2015))


def test_the_sheet_of_assumptions(folder, sheets, best):
    said = sheets["Assumptions"].query("country == 'North'").set_index("assumption")["value"]
    expected = {
        "Data": "ages 55–95, years 1985–2014",
        "Model": "lc-poisson",
        "Seed": "7",
        "Table": "ages 55–110, years 2015–2074",
        "Intervals": "90%, from 100 simulated paths",
        "Valuation date": "1 January 2017",
        "Annuity": "1 a year for life from age 67, paid yearly in advance, at 3% interest",
        "Closure, male": "Denuit–Goderniaux above age 92, fitted to ages 75–95, not joined",
        "Young ages, male": "below 58",
        "Unisex table": "70% men among those alive at age 67",
    }
    assert {key: str(said[key])[: len(text)] for key, text in expected.items()} == expected
    rows = of(pd.read_csv(folder / "recommended.csv"), "male")
    factor = np.log1p(-grid(rows, "qx_death").at[80, YEAR]) / np.log1p(-best["male"].at[80, YEAR])
    assert said["First order, death, male"].startswith(f"m × {factor:.6f}"[:-2])
    assert "200,000 lives aged 67–110, at 99% confidence" in said["First order, death, male"]


@pytest.mark.parametrize("sex", [*SEXES, "unisex"])
def test_the_xtbml_files(folder, best, sex):
    def values(axis):
        return {int(y.get("t")): float(y.text) for y in axis.iter("Y")}

    base = ElementTree.parse(folder / f"xtbml/north-{sex}-{YEAR}.xml")
    assert values(base) == pytest.approx(best[sex][YEAR].to_dict(), rel=1e-6)
    whole = ElementTree.parse(folder / f"xtbml/north-{sex}.xml")
    by_age = {int(axis.get("t")): values(axis) for axis in whole.findall("Table/Values/Axis")}
    assert list(by_age) == list(best[sex].index)
    for age, row in by_age.items():
        assert row == pytest.approx(best[sex].loc[age].to_dict(), rel=1e-6)
    ends = [int(e.text) for e in whole.iter() if e.tag in ("MinScaleValue", "MaxScaleValue")]
    assert ends == [55, LAST, 2015, 2074]
    assert whole.findtext(".//TableName") == f"North, {sex}, 2015-2074"


@covers("title", "subtitle", "countries.description")
def test_the_study_s_words_reach_the_workbook_and_the_edition(inputs, folder):
    assert openpyxl.load_workbook(folder / "recommended.xlsx", True).properties.title == "Pensions"
    assert inputs.subtitle == "A draft"
    assert "Simulated lives." in inputs.describe().partition("South:")[0]


def test_the_table_alone_is_the_same_and_leaves_no_older_file(folder, inputs, monkeypatch, capsys):
    monkeypatch.setattr("analysis.study.models.backtest", lambda *_, **__: pytest.fail("tested"))
    out = shutil.copytree(folder, folder.with_name("alone"))
    for _ in range(2):
        with pytest.raises(SystemExit, match="0"):
            main(["table", str(inputs.folder), "--alone", "--out", str(out)])
    (made,) = out.rglob("*.*")
    assert made.read_bytes() == (folder / "recommended.csv").read_bytes()
    said = capsys.readouterr().err
    assert "Warning: South, men: The model begins at age 58" in said
    assert "not all the warnings" in said
