"""Reading a fund's members."""

import datetime

import pandas as pd
import pytest
import xlsxwriter

from analysis.core.errors import InputError
from analysis.data.members import MemberSettings, read_members


def read(folder, text, **keys):
    (folder / "m.csv").write_text(text, keys.get("encoding", "utf-8"))
    return read_members(MemberSettings(data="m.csv", **keys), [folder], 2025, 18)


def test_defaults_and_what_is_not_used(tmp_path):
    text = "name,sex,age,pension,starts,spouse_share\nA,F,70.5,100,65,0.5\nB,M,40,200,67,\n"
    rows, (note,) = read(tmp_path, text)
    assert rows.to_numpy().tolist() == [
        ["female", 70.5, 100, 1, 70.5, 0, 0.5, 73.5, 0],
        ["male", 40, 200, 1, 67, 0, 0, 37, 0],
    ]
    assert "not used: 'name'" in note
    assert "spouses without an age get the default" in note


def test_another_locale_with_named_columns_codes_and_a_filter(tmp_path):
    text = (
        "Bestand\nG;Geburtsdatum;Höhe;increase;Plan\n1;01/07/1960;1.234,50;1,5%;A\n"
        "2;01/01/1950;900;;A\n2;01/01/1950;5;;B\n"
    )
    keys = {
        "columns": {"sex": "G", "pension": "Höhe"},
        "sex_codes": {1: "male", 2: "female"},
        "filter": {"Plan": "A"},
        "encoding": "cp850",
        "decimal": ",",
    }
    rows, _ = read(tmp_path, text, date_order="day-first", **keys)
    assert rows["age"].tolist() == pytest.approx([65 - 182 / 366, 75])
    assert rows[["sex", "pension", "increase"]].to_numpy().tolist() == [
        ["male", 1234.5, 0.015],
        ["female", 900, 0],
    ]
    assert read(tmp_path, text, date_order="month-first", **keys)[0]["age"][0] > 64.9


def test_a_sheet_of_a_workbook_and_years_of_birth(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, birth in (("Dates", datetime.date(1955, 1, 1)), ("Years", 1960)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Birth", "Pension (EUR)"])
            sheet.write_row(1, 0, [birth, 1000])
    for sheet, ages in ((None, [70, 64.5]), ("Years", [64.5])):
        settings = MemberSettings(data="m.xlsx", sheet=sheet, sex="male")
        rows, _ = read_members(settings, [tmp_path], 2025)
        pd.testing.assert_series_equal(rows["age"], pd.Series(ages, name="age"), atol=0.003)


def test_a_pension_that_the_study_names_is_yearly_whatever_its_header(tmp_path):
    header = "Pension (paid monthly)"
    rows, _ = read(tmp_path, f"sex,age,{header}\nM,70,12\n", columns={"pension": header})
    assert rows["pension"].tolist() == [12]


def test_a_last_row_that_begins_with_total_is_no_footnote(tmp_path):
    assert len(read(tmp_path, "sex,age,pension\ntotal,70,1\ntotal,80,2\n")[0]) == 2


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("sex,age", "M,70", "no header names the pension"),
        ("age,pension", "70,1", "no header names the sex"),
        ("sex,age,pension", "X,70,1", "line 2.*neither female nor male"),
        ("sex,age,pension", "M,,1", "line 2: the age is missing"),
        ("sex,age,pension", "M,70,", "line 2: the pension is missing"),
        ("sex,age,pension", "M,70,-1", "line 2.*negative"),
        ("sex,age,pension", "M,1950,1", "`age` is above 120"),
        ("sex,age,pension", "M,10,1", "younger than the table's first age"),
        ("sex,age,pension", "M,70,0", "no member has a pension"),
        ("sex,age,pension", "", "no members"),
        ("sex,birth,pension", "M,01/02/1960,1", "or set `date_order`"),
        ("sex,birth,pension", "M,2025-06-01,1", "birth is after"),
        ("sex,age,pension,count", "M,70,1,", "count is missing"),
        ("sex,age,pension,increase", "M,70,1,2", "Give 0.02 or 2%"),
        ("sex,age,pension,increases", "M,70,1,0.02", "may be the column `increase`"),
        ("sex,age,pension,starts", "M,50,1,2040", "not the year"),
        ("sex,age,pension,spouse_share", "M,70,1,60", "Give 0.6"),
        ("sex,age,pension,spouse_age", "M,70,1,60", "no header names the `spouse_share`"),
        ("sex,age,pension,spouse_share,spouse_age", "M,70,1,0.5,3", "not the difference"),
        ("sex,age,Pension (monthly)", "M,70,1", "not seem to be a year's pension"),
        ("sex,age,Rente [EUR/Monat]", "M,70,1", "not seem to be a year's pension"),
        ("sex,age,pension,amount", "M,70,1,2", "can be in any of"),
    ],
)
def test_bad_files_are_refused(tmp_path, header, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"{header}\n{row}\n")
