"""The workbook's annuity factors, and its calculator as LibreOffice recalculates it."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from analysis.lifetables.export import calculator
from analysis.lifetables.export.workbook import write_workbook
from analysis.lifetables.valuation import ValuationSettings
from tests.lifetables.forecasts import country

CURVE = {1: 0.01, 10: 0.03, 30: 0.02}
STUDY = {"age": 66, "interest": CURVE, "payments": 12, "timing": "arrears", "deferral": 2}
AWKWARD = "=SORT(\"a\") 'b' [c]!"
VALID = [
    {},
    {"Table": "Simulated unisex", "Age": 80, "Valuation year": 2031, "Interest": 0.045},
    {"Table": "SORT( a ) b c total", "Age": 70, "Interest": 0, "Payments a year": 1},
    {"Table": "Simulated male", "Interest": -0.005, "Paid in": "advance", "Payments a year": 4},
    {"Age": 63, "Deferral": 0, "Term": 10, "Paid in": "advance"},
    {"Age": 130, "Deferral": 0, "Paid in": "advance"},
]
REFUSED = [
    ({"Age": 62}, "needs rates up to 2087, and they end in 2086"),
    ({"Age": 70.5}, "Age is not valid"),
    ({"Valuation year": 2019}, "Valuation year is not valid"),
    ({"Interest": 2}, "Interest is not valid"),
    ({"Term": "ten"}, "Term is not valid"),
    ({"Table": "Elsewhere"}, "Table is not valid"),
]


@pytest.fixture(scope="module")
def countries():
    options = {"paths": 0, "horizon": 67, "valuation": ValuationSettings(**STUDY)}
    other = country(ages=(65, 95), sexes=["total"], **options)
    return [country(ages=(60, 95), **options), replace(other, name=AWKWARD, slug="odd")]


@pytest.fixture(scope="module")
def workbook(countries, tmp_path_factory):
    path = tmp_path_factory.mktemp("workbook") / "tables.xlsx"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calculator, "_MOST_CHOICES", 3)
        write_workbook(countries, path, "")
    return path


@pytest.fixture(scope="module")
def recalculated(workbook):
    """A file for each case. openpyxl drops the stored results, so LibreOffice must compute."""
    if not shutil.which("localc"):
        pytest.skip("needs LibreOffice Calc")
    book, files = openpyxl.load_workbook(workbook), []
    cells = {row[0].value: row[1] for row in book["Calculator"].iter_rows()}
    opening = {label: cell.value for label, cell in cells.items()}
    for at, changes in enumerate([*VALID, *(changes for changes, _ in REFUSED)]):
        for label, value in (opening | changes).items():
            cells[label].value = value
        files.append(workbook.with_name(f"{at}.xlsx"))
        book.save(files[-1])
    out, profile = workbook.with_name("out"), workbook.with_name("profile").as_uri()
    options = [f"-env:UserInstallation={profile}", "--headless", "--convert-to", "xlsx"]
    subprocess.run(["localc", *options, "--outdir", out, *files], check=True, timeout=300)
    return [out / file.name for file in files]


def rows(path, sheet):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()


def shown(path):
    return {label: value for label, value, _ in rows(path, "Calculator")}


def assert_right(countries, cells):
    sex = cells["Table"].split()[-1]
    table = countries[sex == "total"].tables()[sex]
    life = {"age": int(cells["Age"]), "year": int(cells["Valuation year"]), "basis": "cohort"}
    annuity = table.annuity(
        **life,
        interest=CURVE if cells["Interest"] == "" else cells["Interest"],
        payments=int(cells["Payments a year"]),
        timing=cells["Paid in"],
        deferral=cells["Deferral"],
        term=cells["Term"] or None,
    )
    assert cells["Check of the inputs"] == "OK"
    assert cells["Annuity"] == pytest.approx(annuity, rel=1e-7)
    assert cells["Cohort life expectancy"] == pytest.approx(table.life_expectancy(**life), rel=1e-7)


def test_the_stored_results_are_the_study_s(countries, workbook):
    cells = shown(workbook)
    assert_right(countries, cells)
    assert cells["Annuity"] == pytest.approx(countries[0].annuities()["female"], rel=1e-7)


@pytest.mark.parametrize("case", range(len(VALID)))
def test_changed_inputs_give_the_values_of_the_package(countries, recalculated, case):
    cells = shown(recalculated[case])
    assert VALID[case].items() <= cells.items()
    assert_right(countries, cells)


@pytest.mark.parametrize("case", range(len(REFUSED)))
def test_a_life_that_cannot_be_valued_gets_words_and_no_number(recalculated, case):
    cells = shown(recalculated[len(VALID) + case])
    assert REFUSED[case][1] in cells["Check of the inputs"]
    assert cells["Annuity"] == cells["Cohort life expectancy"] == "no value"


def test_every_stored_step_is_what_its_formula_gives(workbook, recalculated):
    stored, again = (rows(path, "Calculator working")[1:-1] for path in (workbook, recalculated[0]))
    np.testing.assert_allclose(stored, again, rtol=1e-7, atol=1e-15)


def test_formulas_are_old_and_steady_and_hold_no_text_of_a_user(workbook):
    book = openpyxl.load_workbook(workbook)
    formulas = [
        (sheet.title, cell.value)
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    ]
    assert {title for title, _ in formulas} == {"Calculator", "Calculator working"}
    used = {name for _, text in formulas for name in re.findall(r"([A-Z.]+)\(", text)}
    allowed = "AND EXP IF INDEX INT ISBLANK ISNUMBER LN OR SUM SUMPRODUCT"
    assert used == set(allowed.split())
    assert len(book["Calculator"].data_validations.dataValidation) == 8


def test_annuity_factors_follow_from_the_sheet_of_qx(tmp_path):
    write_workbook([country(paths=0, horizon=67, ages=(60, 95))], tmp_path / "t.xlsx", "")
    sheets = pd.read_excel(tmp_path / "t.xlsx", sheet_name=None, engine="calamine")
    for sex in ("female", "male", "unisex"):
        factors = sheets["Annuity factors"].query("sex == @sex").set_index("age")
        assert list(factors.index) == list(range(63, 131))
        grid = sheets[f"Simulated {sex}"].set_index("age")
        for age in (63, 65, 90):
            alive = np.cumprod(1 - np.diag(grid.loc[age:]))
            value = 1 + alive @ 1.02 ** -np.arange(1, len(alive) + 1)
            assert factors.loc[age, "annuity"] == pytest.approx(value, rel=1e-7)
            years = factors.loc[age, "cohort life expectancy"]
            assert years == pytest.approx(alive.sum() + 0.5, abs=0.03)
            assert f"from age {age}," in factors.loc[age, "terms of the annuity"]
