"""Users' own files: shapes, spellings and containers."""

import gzip
import zipfile

import numpy as np
import pytest

import analysis
from analysis.core.resources import DATA
from analysis.data.reader import read_source, source_files
from analysis.data.source import Source
from analysis.data.tidy import to_csv
from tests.data.samples import (
    AGES,
    CELLS,
    SEXES,
    YEARS,
    assert_is_sample,
    cell,
    deaths,
    exposure,
    hmd_files,
    lives,
    text,
    tidy_rows,
    workbook,
    write,
)

HEADER, *ROWS = tidy_rows()


def age(a):
    return "100+" if a == 100 else a


def matrix(value, sex, years=YEARS):
    return [["Age", *years], *([age(a), *(value(y, a, sex) for y in years)] for a in AGES)]


@pytest.fixture
def folder(tmp_path):
    for name, content in hmd_files().items():
        write(tmp_path / name, content)
    return tmp_path


def test_shipped_data():
    denmark = analysis.read(DATA / "denmark.csv")
    assert (denmark.years[0], denmark.years[-1], denmark.open_age) == (1974, 2012, 99)
    assert cell(denmark, "male", 0, 1974) == (459, pytest.approx(35963.3333))
    assert to_csv(denmark) == (DATA / "denmark.csv").read_text().replace(".0\n", "\n")
    diabetes = analysis.read(DATA / "denmark-diabetes.csv")
    assert cell(diabetes, "female", 97, 2010) == (49, pytest.approx(98.2019))


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", ", "])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_separators_and_encodings(tmp_path, separator, encoding):
    rows = [["Année", "Âge", "Sexe", "Décès", "Exposition"], *ROWS]
    assert_is_sample(
        write(tmp_path / "a b.csv", text(rows, separator).replace("\n", "\r\n"), encoding=encoding)
    )


@pytest.mark.parametrize("separator", [";", "\t", " "])
@pytest.mark.parametrize(
    ("group", "decimal"), [("", ","), (".", ","), (",", "."), ("'", "."), ("\xa0", ",")]
)
def test_decimal_marks_and_thousands(tmp_path, separator, group, decimal):
    marks = str.maketrans({",": group, ".": decimal})
    rows = [[*row[:3], *(f"{v:,}".translate(marks) for v in row[3:])] for row in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", [HEADER, *rows], separator))


@pytest.mark.parametrize(
    ("header", "female", "male"),
    [
        ("Jahr,Alter,Geschlecht,Sterbefälle,Personenjahre", "w", "m"),
        ("jaar,leeftijd,geslacht,overledenen,expositie", "V", "M"),
        ("Año,Edad,Sexo,Defunciones,Exposición", "M", "H"),
        ("år,ålder,kön,döda,medelfolkmängd", "kvinnor", "män"),
        (" YEAR , Age (years) ,Gender,No. of deaths,Person-years", "Women ", "MEN"),
        ("t,x,sex,Dxt,Ext", "f", "m"),
        ("calendar_year,age_last_birthday,sex,Dx,Ex", "F", "M"),
        ("Year of death,Age at death,Sex,DeathCount,Exposed to risk", "Females", "Males"),
    ],
)
def test_languages(tmp_path, header, female, male):
    rows = [[y, a, female if s == "female" else male, d, e] for y, a, s, d, e in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", [[header], *rows]))


def test_titles_notes_blank_rows_and_repeated_headers(tmp_path):
    rows = [
        ["Deaths by age, sex and year, 2010-2012"],
        ["Version", 3],
        [],
        HEADER,
        *ROWS[:50],
        [""] * 5,
        HEADER,
    ]
    rows += [
        *ROWS[50:],
        [],
        ["Source: Statistics Simland", " 2013"],
        ["Provisional", " see the notes"],
    ]
    assert_is_sample(write(tmp_path / "a.csv", rows))
    assert_is_sample(write(tmp_path / "b.csv", [["", *row, ""] for row in rows]))
    assert_is_sample(workbook(tmp_path / "a.xlsx", Data=[["", *row] for row in rows]))


def test_row_numbers_and_extra_columns_are_not_data(tmp_path):
    rows = [[i + 1, *row, row[3] / row[4], row[3] + 1] for i, row in enumerate(ROWS)]
    assert_is_sample(write(tmp_path / "a.csv", [["", *HEADER, "rate", "expected deaths"], *rows]))
    assert_is_sample(write(tmp_path / "r.txt", [[*HEADER, "mx", "other"], *rows], " "))


def test_totals_and_subtotals_are_not_counted_twice(tmp_path):
    extra = [
        [y, age(a), "Total", deaths(y, a, None), exposure(y, a, None)] for y in YEARS for a in AGES
    ]
    extra += [[2010, label, "male", 999, 99999] for label in ("All ages", "0-4", "65+", "unknown")]
    extra += [["Total", "", "", 1e5, 1e7], ["2010-2012", 5, "male", 9, 999]]
    population = assert_is_sample(write(tmp_path / "a.csv", [HEADER, *ROWS, *extra]))
    assert population.select("total").deaths[65, 0] == deaths(2010, 65, None)
    assert "unknown age or sex, 999" in population.warnings[0].text


def test_a_file_for_each_sex_and_measure(tmp_path):
    for sex in SEXES:
        write(tmp_path / f"deaths_{sex}.csv", matrix(deaths, sex))
        write(tmp_path / f"exposure_{sex}.csv", matrix(exposure, sex))
    assert_is_sample(tmp_path)


def test_a_sheet_for_each_sex_and_measure(tmp_path):
    sheets = {f"{v.__name__} {sex}s": matrix(v, sex) for v in (deaths, exposure) for sex in SEXES}
    assert_is_sample(workbook(tmp_path / "a.xlsx", **sheets))


def test_blocks_under_headings(tmp_path):
    rows = []
    for value in (deaths, exposure):
        for sex in SEXES:
            rows += [[f"{value.__name__} of {sex}s"], *matrix(value, sex), []]
    assert_is_sample(write(tmp_path / "a.csv", rows))


def test_a_column_that_names_the_measure(tmp_path):
    rows = [[y, age(a), s, v.__name__, v(y, a, s)] for y, a, s in CELLS for v in (deaths, exposure)]
    assert_is_sample(write(tmp_path / "a.csv", [[*HEADER[:3], "variable", "value"], *rows]))


def test_a_column_for_each_sex_and_measure(tmp_path):
    rows = [
        [y, age(a), *(v(y, a, s) for v in (deaths, exposure) for s in SEXES)]
        for y in YEARS
        for a in AGES
    ]
    assert_is_sample(write(tmp_path / "a.csv", [["year,age,D_f,D_m,E_f,E_m"], *rows]))
    merged = [
        ["Year", "Age", "Deaths", "", "Exposure", ""],
        ["", "", "Women", "Men", "Women", "Men"],
    ]
    assert_is_sample(workbook(tmp_path / "a.xlsx", Data=merged + rows))


def test_named_columns_codes_and_filters(tmp_path):
    rows = [["P", "A", "S", "K", "T", "Fund"]]
    for y, a, s, d, e in ROWS:
        code = 1 + (s == "female")
        rows += [
            [y, a, code, d // 2, e / 2, "A"],
            [y, a, code, d - d // 2, e / 2, "B"],
            [y, a, code, 1, 9, "C"],
        ]
    assert_is_sample(
        write(tmp_path / "a.csv", rows),
        columns={"year": "P", "age": "A", "sex": "S", "deaths": "K", "exposure": "T"},
        sex_codes={1: "male", 2: "female"},
        filter={"fund": ["A", "B"]},
    )


@pytest.mark.parametrize(
    "label", ["#1", "Source", "Fund 1000", "=SUM(1)", "<script>", "Isle of Man"]
)
def test_a_label_is_only_a_label(tmp_path, label):
    rows = [["plan", "year", "age", "deaths", "exposure"], [label, 2010, 65, 12, 1000]]
    population = analysis.read(write(tmp_path / "a.csv", rows))
    assert cell(population, "total", 65, 2010) == (12, 1000)


def test_a_first_row_that_happens_to_count_up_is_not_a_header(tmp_path):
    path = write(tmp_path / "a.csv", "plan,age,deaths,exposure,a\nA,60,61,62,63\nA,61,1,62,63\n")
    assert cell(analysis.read(path, year=2010), "total", 60, 2010) == (61, 62)


def test_options_for_one_file(tmp_path):
    entries = [
        {"file": write(tmp_path / f"{i}{j}.csv", matrix(v, sex)), "holds": v.__name__, "sex": sex}
        for i, v in enumerate((deaths, exposure))
        for j, sex in enumerate(SEXES)
    ]
    assert_is_sample(entries)


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("mx", lambda m: m),
        ("Death rate per 100,000", lambda m: 1e5 * m),
        ("qx", lambda m: -np.expm1(-m)),
        ("raw", lambda m: m / (1 + m / 2)),
    ],
)
def test_rates_with_exposures(tmp_path, header, rate):
    rows = [[y, a, s, rate(d / e), e] for y, a, s, d, e in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", [[*HEADER[:3], header, "exposure"], *rows], ";"))


def test_exposure_in_thousands(tmp_path):
    rows = [[*row[:4], row[4] / 1000] for row in ROWS]
    assert_is_sample(write(tmp_path / "a.csv", [[*HEADER[:4], "exposure (thousands)"], *rows]))
    assert_is_sample(write(tmp_path / "b.csv", [HEADER, ["", "", "", "(-)", "[thousands]"], *rows]))


def test_a_file_without_sex_is_the_total_whatever_its_name(tmp_path):
    path = write(tmp_path / "male.csv", "year,age,deaths,exposure\n2010,65,12,1000\n")
    assert analysis.read(path).sexes == ("total",)
    assert analysis.read(path, sex="male").sexes == ("male",)


def test_hmd_folder_and_its_population(folder):
    notes = assert_is_sample(folder).notes
    assert "Exposures_1x1.txt" in notes[1]
    assert not any(str(folder) in note for note in notes)
    assert_is_sample([folder / "Deaths_1x1.txt", folder / "Population.txt"])
    source = Source(data=folder.name, exposure_type="initial")
    assert [p.name for p in source_files(source, [folder.parent])] == [
        "Deaths_1x1.txt",
        "Population.txt",
    ]
    initial = read_source(source, [DATA, folder.parent], "Simland")
    assert initial.exposure_type == "initial"
    assert cell(initial, "male", 65, 2011) == (deaths(2011, 65, "male"), lives(2011, 65, "male"))
    again = analysis.read(write(folder / "again.csv", to_csv(initial)))
    assert (again.exposure_type, to_csv(again)) == ("initial", to_csv(initial))


def test_archives(tmp_path):
    with zipfile.ZipFile(tmp_path / "SIM.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in hmd_files().items():
            archive.writestr(f"SIM/STATS/{name}", content)
            archive.writestr(f"__MACOSX/SIM/STATS/._{name}", b"\0\5\x16\7")
        archive.writestr("SIM/STATS/Deaths_5x1.txt", "Year Age Male\n2010 1-4 5\n")
    assert_is_sample(tmp_path / "SIM.zip")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text(tidy_rows()).encode()))
    assert_is_sample(tmp_path / "a.csv.gz")


def test_open_document_workbook(tmp_path):
    import pandas as pd

    pd.DataFrame(ROWS, columns=HEADER).to_excel(tmp_path / "a.ods", index=False)
    assert_is_sample(tmp_path / "a.ods")


def test_open_groups_that_differ_are_added_up(tmp_path):
    write(tmp_path / "deaths.csv", "age,2010\n88,5\n89,6\n90+,30\n")
    write(tmp_path / "exposure.csv", "age,2010\n88,50\n89,40\n90,30\n91,20\n92+,25\n")
    population = analysis.read(tmp_path)
    assert (population.open_age, cell(population, "total", 90, 2010)) == (90, (30, 75))


def test_an_open_group_that_starts_lower_in_one_year_is_not_a_single_age(tmp_path):
    rows = "age,year,deaths,exposure\n84,2010,5,50\nY_OPEN,2010,40,200\n"
    rows += "84,2011,5,50\n85,2011,6,45\nY_OPEN,2011,30,150\n"
    population = analysis.read(write(tmp_path / "a.csv", rows))
    np.testing.assert_array_equal(population.select().deaths, [[5, 5], [np.nan, 6], [np.nan, 30]])
    assert any("85+" in lost.text for lost in population.warnings)


def test_missing_cells_zeros_and_pooled_years_survive_the_round_trip(tmp_path):
    tidy = "year,age,sex,deaths,exposure\n2012-2016,60,male,0,0\n2012-2016,61,male,,7.25\n"
    tidy += "2012-2016,62,male,1.5,1e-05\n2012-2016,63,male,,\n"
    population = analysis.read(write(tmp_path / "a.csv", tidy))
    assert (population.pooled_years, list(population.years)) == ((2012, 2016), [2014])
    assert to_csv(population) == tidy
