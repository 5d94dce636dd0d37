"""Wrong or ambiguous files get a message with the place, the cause and the key that settles it."""

import gzip
import zipfile

import numpy as np
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from analysis.data import limits
from tests.data.samples import cell, hmd_files, text, tidy_rows, workbook, write

HEADER, *ROWS = tidy_rows()
TOP = "year,age,sex,deaths,exposure\n2010,64,male,11,1000\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            TOP + "2010,64,male,11,1000\n",
            "line 3: duplicate deaths for male, age 64 in 2010.*line 2",
        ),
        (TOP + "2010,64.0,M,12,1000\n", "duplicate"),
        (TOP + "2010,65,male,-3,1000\n", "line 3, column deaths: -3 is negative"),
        (TOP + "2010,65,male,1O,1000\n", "line 3, column deaths: 1O is not a number"),
        (TOP + "2010,65,male,inf,1000\n", "inf is not a number"),
        (TOP + "2010,65,male,<5,1000\n", "<5 is not a number"),
        (TOP + "2010,65,male,1,1e999\n", "too large"),
        (TOP + "2010,65,male,12,0\n", "male, age 65 in 2010: .*12 deaths without exposure"),
        (TOP + "2010,65,male,1,1000\n2010,66,male,1000,12\n", "age 66 in 2010.*swapped"),
        (TOP + "2010,65,male,12,1000,5\n", "line 3: .*this line has 6"),
        (TOP + "2010", "line 3: .*cut short"),
        ("year,age,deaths,exposure\n2010,65,(5),100\n", r"\(5\) is not a number"),
        (TOP + "2010,65,male,12\n", "line 3: .*this line has 4.*cut short"),
        (TOP + '2010,65,"male,12,1000\n2010,66,male,1,9\n', "line 3: a quotation mark"),
        (TOP + "2010,65.5,male,12,1000\n", "line 3: '65.5' in age is not an age"),
        (TOP + "2010,650,male,12,1000\n", "not an age.*0 to 150"),
        (TOP + "2010,6 months,male,12,1000\n", "not an age"),
        (TOP + "2010,,male,12,1000\n", "line 3: the age is missing"),
        (TOP + "10,65,male,12,1000\n", "'10' in year is not a year"),
        (TOP + "2010,65,1,12,1000\n", "`sex_codes"),
        (TOP + "2010,65,male,-,1000\n2010,66,male,0,1000\n", "`dash`"),
        ("year;age;deaths;exposure\n2010;65;12;1.234\n", "line 2, column exposure.*`decimal`"),
        ("year;age;deaths;exposure\n2010;65;1;9,5\n2010;66;1;8,5\n2010;67;1;7.5\n", "line 4.*7.5"),
        ("year,age,deaths,deaths,exposure\n2010,65,1,2,300\n", "hold the same.*`columns"),
        ("year,age,expected deaths,exposure\n2010,65,12,1000\n", "no deaths"),
        ("year,age,deaths,population\n2010,65,12,1000\n2011,65,12,1000\n", "`population_at`"),
        ("Deaths in 2017\nage,deaths,exposure\n65,12,1000\n", "`year: 2017`"),
        ("cohort,age,deaths,exposure\n1950,65,12,1000\n", "gives the year"),
        ("year,idade,deaths,exposure\n2010,65,12,1000\n", "`columns: {age"),
        (",idade,2010,2011\n1,65,12,14\n2,66,13,15\n", "`columns: {age"),
        ("age,2010,2011\n65,12,14\n", "`holds`"),
        ("year,age,qx\n2010,65,0.01\n", "needs counts"),
        ("year,age,rate,exposure\n2010,65,12.5,1000\n", "`per: 1000`"),
        ("year,age,deaths,exposure\n2010,60-64,1,90\n2010,65-69,1,90\n", r"groups \(60–64, 65–69"),
        (
            "year,age,deaths,exposure\n" + "".join(f"2010,{a},1,90\n" for a in (0, 1, 5, 10, 15)),
            "starts of groups",
        ),
        ("year,age,deaths,exposure\n2000-04,60,1,90\n2005-09,60,1,90\n", "years are in groups"),
        (
            "year,age,fund,deaths,exposure\n2010,60,A,1,90\n2010,60,B,1,90\n",
            r"fund \(A, B\).*`filter",
        ),
        (
            "year,age,country,deaths,exposure\n2010,60,SE,1,90\n2011,60,NO,1,90\n",
            "country.*`filter",
        ),
        ("year,age,plan,deaths,exposure\n2010,60,Total Life,1,90\n2010,60,T,1,90\n", "`filter"),
        ("year,age at entry,deaths,exposure\n2010,60,1,90\n", "`columns: {age"),
        ("2010,65,12,1000\n2010,66,12,1000\n", "no header"),
        ("year,age,sex,deaths,exposure\n", "no rows"),
        ("\n", "empty"),
        ("<!DOCTYPE html><html><form>", "login page"),
        (text([HEADER, *([*r[:3], r[4], r[3]] for r in ROWS)]), "swapped"),
        (text([HEADER, *([*r[:3], r[3] / r[4], r[4]] for r in ROWS)]), "rates and not counts"),
        (text([HEADER, *([*r[:4], r[4] * 1000] for r in ROWS)]), "usual human level"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_content(tmp_path, content, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        analysis.read(write(tmp_path / "a.csv", content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colums": {}}, "Did you mean `columns`"),
        ({"columns": {"deaths": "death"}}, "no such column. Did you mean `deaths`"),
        ({"filter": {"region": "A"}}, "`filter` names 'region'"),
        ({"filter": {"sex": "mael"}}, "Did you mean `male`"),
        ({"year": 2011}, "years of its own"),
        ({"sex": "female"}, "sexes of its own"),
        ({"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        analysis.read(write(tmp_path / "a.csv", TOP), **options)


def test_the_named_key_settles_it(tmp_path):
    path = write(tmp_path / "a.csv", "year;age;deaths;exposure\n2010;65;-;1.234\n2010;66;0;9\n")
    assert cell(analysis.read(path, decimal=",", dash="zero"), "total", 65, 2010) == (0, 1234)
    deaths, exposure = cell(analysis.read(path, decimal=".", dash="missing"), "total", 65, 2010)
    assert np.isnan(deaths) and exposure == 1.234


def test_a_missing_file(tmp_path):
    write(tmp_path / "deaths.csv", TOP)
    with pytest.raises(InputError, match=r"Did you mean `deaths\.csv`"):
        analysis.read(tmp_path / "death.csv")


def test_hmd_files_that_do_not_belong_together(tmp_path):
    files, deaths, exposures = hmd_files(), "Deaths_1x1.txt", "Exposures_1x1.txt"
    write(tmp_path / deaths, files[deaths])
    write(tmp_path / exposures, hmd_files("Elsewhere")[exposures])
    with pytest.raises(InputError, match=r"Elsewhere.*Simland.*different countries"):
        analysis.read(tmp_path)
    write(tmp_path / exposures, files[exposures].replace("(period", "(cohort"))
    with pytest.raises(InputError, match="by year of birth") as refusal:
        analysis.read(tmp_path)
    assert refusal.value.file == str(tmp_path / exposures)
    write(tmp_path / exposures, files[exposures])
    with pytest.raises(InputError, match=r"Population\.txt"):
        analysis.read(tmp_path, exposure_type="initial")
    write(tmp_path / deaths, files[exposures])
    write(tmp_path / exposures, files[deaths])
    with pytest.raises(InputError, match="swapped"):
        analysis.read(tmp_path)


def test_a_date_that_contradicts_the_file(tmp_path):
    path = write(tmp_path / "a.csv", "year,age,deaths,population on 1 January\n2010,65,1,90\n")
    with pytest.raises(InputError, match="the file says january-1"):
        analysis.read(path, population_at="december-31")


def test_the_day_of_an_export_is_not_the_day_of_the_count(tmp_path):
    title = "Population by age, last updated 1 January 2024\n"
    write(tmp_path / "pop_2024-01-01.csv", title + "age,2010,2011\n65,900,950\n")
    write(tmp_path / "deaths.csv", "age,2010,2011\n65,9,8\n")
    with pytest.raises(InputError, match="`population_at`"):
        analysis.read(tmp_path)


def test_omitted_rows_of_zero_deaths_are_pointed_out(tmp_path):
    write(tmp_path / "deaths.csv", "year,age,deaths\n2010,60,1\n2010,62,2\n")
    write(tmp_path / "exposure.csv", "year,age,exposure\n2010,60,90\n2010,61,90\n2010,62,90\n")
    with pytest.warns(DataWarning, match="no row of deaths"):
        analysis.read(tmp_path)


def test_damaged_containers(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=tidy_rows()).read_bytes()
    for content in (
        book[:-100],
        gzip.compress(TOP.encode())[:-9],
        b"\xd0\xcf\x11\xe0" + bytes(600),
    ):
        (tmp_path / "b").write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            analysis.read(tmp_path / "b")


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", limits.MEGABYTE)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * limits.MEGABYTE)
    large = bytes(3 * limits.MEGABYTE)
    (tmp_path / "a.csv").write_bytes(large)
    (tmp_path / "a.gz").write_bytes(gzip.compress(large))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", large)
    for name, size in (("a.csv", 1), ("a.gz", 2), ("a.zip", 2)):
        with pytest.raises(InputError, match=f"limit of {size} MB"):
            analysis.read(tmp_path / name)


def test_a_stray_cell_in_the_far_corner_of_a_workbook(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "age")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match=r"limit of .* cells"):
        analysis.read(tmp_path / "a.xlsx")
