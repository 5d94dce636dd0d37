"""Files that read without trouble, but not as they seem at first sight."""

import pandas as pd
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from tests.data.samples import assert_is_sample, tidy_rows, workbook, write

HEADER, *ROWS = tidy_rows()


def saved(folder, *, sexes=("female", "male"), scale=1, **headers):
    labels = dict(zip(("female", "male"), sexes, strict=True))
    rows = [[year, age, labels[sex], d, e * scale] for year, age, sex, d, e in ROWS]
    return write(folder / "a.csv", [[headers.get(name, name) for name in HEADER], *rows], ";")


@pytest.mark.parametrize(
    ("header", "sexes"), [("Geslacht", "VM"), ("Sexo", "MV"), ("Sexo", "MH"), ("Sexo", "FM")]
)
def test_the_header_s_language_says_what_the_letters_of_the_sexes_mean(tmp_path, header, sexes):
    assert_is_sample(saved(tmp_path, sexes=sexes, sex=header))


def test_letters_that_can_be_either_sex_ask_for_their_meaning(tmp_path):
    path = saved(tmp_path, sexes="MV")
    with pytest.raises(InputError, match="sex_codes"):
        analysis.read(path)
    assert_is_sample(path, sex_codes={"M": "female", "V": "male"})
    with pytest.raises(InputError, match="sex_codes"):
        analysis.read(write(path, "Año;Edad;Sexo;Defunciones;Exposición\n2010;65;M;9;1000\n"))


def test_sexes_that_seem_swapped_give_a_warning(tmp_path):
    path = tmp_path / "a.csv"
    write(path, "year,age,sex,deaths,exposure\n2010,70,1,3000,1e5\n2010,70,2,2400,1.2e5\n")
    with pytest.warns(DataWarning, match="women die at 1.50 times"):
        analysis.read(path, sex_codes={1: "female", 2: "male"})
    assert "swapped" not in "".join(analysis.read(path, sex_codes={2: "female", 1: "male"}).notes)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Exposure (months)", 12),
        ("Person-months", 12),
        ("Exposition en jours", 365.25),
        ("Exposure, 12 months to December", 1),
        ("Keskiväkiluku", 1),
        ("Durchschnittsbevölkerung", 1),
        ("Jahresdurchschnittsbevölkerung", 1),
        ("Bestand unter Risiko", 1),
    ],
)
def test_exposure_becomes_person_years(tmp_path, header, scale):
    assert_is_sample(saved(tmp_path, exposure=header, scale=scale))


@pytest.mark.parametrize("birthday", ["next", "nearest"])
def test_ages_at_another_birthday_give_a_warning(tmp_path, birthday):
    with pytest.warns(DataWarning, match=f"by age {birthday} birthday"):
        analysis.read(saved(tmp_path, age=f"Age {birthday} birthday"))


def test_a_tenth_of_the_usual_mortality_gives_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="times the usual human level"):
        analysis.read(saved(tmp_path, scale=18))


@pytest.mark.parametrize("slip", [0.1, 100])
def test_one_exposure_out_of_line_gives_a_warning(tmp_path, slip):
    rows = [[*row[:4], row[4] * (slip if row[:3] == [2011, 40, "male"] else 1)] for row in ROWS]
    with pytest.warns(DataWarning, match="male exposure at age 40 in 2011"):
        analysis.read(write(tmp_path / "a.csv", [HEADER, *rows]))


def test_a_pivot_table_s_sums_are_of_the_sex_that_its_sheet_names(tmp_path):
    header = ["Year", "Age", "Sum of deaths", "Sum of exposure"]
    sheets = {
        name: [header, *([y, a, d, e] for y, a, s, d, e in ROWS if s == sex)]
        for name, sex in (("Women", "female"), ("Men", "male"))
    }
    assert_is_sample(workbook(tmp_path / "a.xlsx", **sheets))


def test_spanish_letters_in_headers(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["Año", "Edad", *HEADER[2:]]).astype({"Edad": str})
    wide = frame.pivot(index=["Año", "Edad"], columns="sex")
    wide.columns = ["Defunciones M", "Defunciones V", "Exposición M", "Exposición V"]
    wide.to_csv(tmp_path / "a.csv")
    assert_is_sample(tmp_path / "a.csv")


def test_merged_headers_above_a_row_that_only_names_the_labels(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"age": str})
    frame.pivot(index=["year", "age"], columns="sex").to_excel(tmp_path / "a.xlsx")
    assert_is_sample(tmp_path / "a.xlsx")


def test_an_old_excel_workbook(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Tabelle1")
    for i, row in enumerate([HEADER, *ROWS]):
        for j, value in enumerate(row):
            sheet.write(i + 2, j + 1, value)
    book.save(str(tmp_path / "a.xls"))
    assert_is_sample(tmp_path / "a.xls")


def test_a_web_page_named_as_a_workbook_says_how_to_make_it_one(tmp_path):
    with pytest.raises(InputError, match="save it as xlsx"):
        analysis.read(write(tmp_path / "a.xls", "<table><tr><td>year</td></tr></table>"))
