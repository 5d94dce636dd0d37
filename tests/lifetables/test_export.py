import time
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

from analysis.lifetables.export.files import write_exports
from analysis.lifetables.export.workbook import write_workbook
from analysis.lifetables.valuation import ValuationSettings
from tests.lifetables.forecasts import country


@pytest.fixture(scope="module")
def simulated():
    return country(paths=40, horizon=66, ages=(60, 95))


@pytest.fixture(scope="module")
def folder(simulated, tmp_path_factory):
    path = tmp_path_factory.mktemp("tables")
    write_exports([simulated, replace(simulated, name="Österreich", slug="osterreich")], path)
    return path


def read(path):
    return pd.read_csv(path, float_precision="round_trip")


@pytest.mark.parametrize("sex", ["female", "male", "unisex"])
def test_csv_workbook_and_xtbml_hold_the_same_numbers(simulated, folder, sex):
    rows = read(folder / ("unisex.csv" if sex == "unisex" else "recommended.csv"))
    assert list(rows.columns[:5]) == ["country", "sex", "year", "age", "qx"]
    rows = rows[(rows["country"] == "Österreich") & (rows["sex"] == sex)]
    grid = rows.pivot(index="age", columns="year", values="qx")
    np.testing.assert_allclose(grid, simulated.tables()[sex].q, rtol=1e-7)

    sheets = pd.read_excel(folder / "recommended.xlsx", sheet_name=None, engine="calamine")
    sheet = sheets[f"Österreich {sex}"].set_index("age")
    assert list(sheet.columns) == list(grid.columns) and list(sheet.index) == list(grid.index)
    np.testing.assert_array_equal(sheet, grid)
    for name in ("Base tables", "Generation tables"):
        both = sheets[name].merge(rows, on=["country", "sex", "year", "age"])
        assert len(both) >= 71
        for column in {"qx", "qx_low", "qx_high", "qx_annuity", "qx_death"} & set(rows):
            if column in sheets[name]:
                np.testing.assert_array_equal(both[f"{column}_x"], both[f"{column}_y"])

    xml = MortXML.from_path(folder / f"xtbml/osterreich-{sex}.xml")
    assert xml.Tables[0].MetaData.Nation == "Österreich"
    np.testing.assert_array_equal(xml.Tables[0].Values["vals"].unstack(), grid)
    base = MortXML.from_path(folder / f"xtbml/osterreich-{sex}-2020.xml").Tables[0].Values
    assert base["vals"].to_dict() == grid[2020].to_dict()


def test_the_csv_alone_gives_the_headline_annuity(simulated, folder):
    rows = read(folder / "recommended.csv").query("country == 'Simulated' and sex == 'male'")
    life = rows[rows["birth_year"] == 1955]
    value = 1 + np.cumprod((1 - life["qx"]) / 1.02).sum()
    assert value == pytest.approx(simulated.headline["value"].iloc[-1], rel=1e-7)
    assert set(rows["model"]) == {"simulated"}
    inner = rows[rows["age"] < 130]
    assert inner.eval("qx_low < qx < qx_high and qx_annuity < qx < qx_death").all()
    assert rows.groupby("source")["age"].max().to_dict() == {"closure": 130, "model": 95}


def test_the_same_tables_give_the_same_bytes(simulated, folder, tmp_path, monkeypatch):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 86_400 * 400)
    write_exports([simulated, replace(simulated, name="Österreich", slug="osterreich")], tmp_path)
    files = list(folder.rglob("*.*"))
    assert len(files) == 20
    for file in files:
        assert file.read_bytes() == (tmp_path / file.relative_to(folder)).read_bytes()


def test_streamed_rows_are_those_that_the_library_writes(simulated, tmp_path, monkeypatch):
    def sheet(name):
        write_workbook([simulated], tmp_path / name, "")
        book = openpyxl.load_workbook(tmp_path / name, read_only=True)
        grid = book["Simulated male"]
        found = [(c.coordinate, c.value, c.number_format) for row in grid.rows for c in row]
        book.close()
        return [cell[::2] for cell in found], [cell[1] for cell in found[1:]]

    streamed = sheet("streamed.xlsx")
    monkeypatch.setattr("analysis.lifetables.export.cells._KNOWN_WRITERS", ())
    places, values = sheet("plain.xlsx")
    assert streamed[0] == places and len(places) == 72 * 67
    assert streamed[1] == pytest.approx(values, rel=1e-15)


def test_users_text_stays_text(tmp_path):
    small = ValuationSettings(lives=20)
    one = country(paths=0, horizon=65, ages=(65, 95), sexes=["total"], valuation=small)
    names = ["=SUM(1)", '<a> & "b", 5%/[c]', "<r>&</r>", "x" * 40, "X" * 40 + "y", "'\x01?"]
    countries = [replace(one, name=name, slug=f"c{at}") for at, name in enumerate(names)]
    write_exports(countries, tmp_path, title="=1+1")
    rows = read(tmp_path / "recommended.csv")
    assert list(rows["country"].unique()) == ["'=SUM(1)", *names[1:]]
    assert rows.loc[rows["age"] < 130, ["qx_low", "qx_annuity"]].isna().all(axis=None)
    assert not (tmp_path / "unisex.csv").exists()
    book = openpyxl.load_workbook(tmp_path / "recommended.xlsx", read_only=True)
    assert len(book.sheetnames) == 8 + len(names)
    cells = [cell for row in book["Assumptions"].iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s"}
    assert set(names[:3]) <= {cell.value.strip() for cell in cells}
    assert any("too few lives" in cell.value for cell in cells)
    book.close()
    nations = [MortXML.from_path(tmp_path / f"xtbml/c{at}-total.xml") for at in range(len(names))]
    assert [xml.Tables[0].MetaData.Nation for xml in nations[:5]] == names[:5]
