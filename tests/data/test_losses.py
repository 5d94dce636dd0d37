"""An observation that is lost is a warning with its count. Flags lose none."""

import pytest

import analysis
from analysis.core.errors import DataWarning
from analysis.study import snapshot
from analysis.study.country import Country
from tests.data.remedies import follow, quietly
from tests.data.samples import assert_is_sample, cell, tidy_rows, workbook, write

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.DataWarning")
TOP = "year,age,sex,deaths,exposure\n2010,64,male,11,1000\n2011,64,male,12,1000\n"
# Eurostat's code list OBS_FLAG since January 2025, and what it used before.
FLAGS = """b bd bde bdep bdf bdi bdip bdm bdn bdp bdu be bep bf bi bip bm bn bp bpu bu d de dep df
    di dip dm dn dp dpu du e ep f i ip m n p pu u c r s z"""


def eurostat(folder, last):
    rows = [["freq,unit,sex,age,geo\\TIME_PERIOD", 2010, 2011]]
    rows += [[f"A,NR,M,Y{64 + i},SE", "10 ", value] for i, value in enumerate(last)]
    lives = [[year, 64 + i, "male", 900] for year in (2010, 2011) for i in range(len(last))]
    write(folder / "exposure.csv", [["year", "age", "sex", "exposure"], *lives])
    write(folder / "demo_magec.tsv", rows, "\t")
    return folder


@pytest.mark.parametrize("flag", [*FLAGS.split(), "@C", "p@N", "bdep @P"])
def test_a_year_that_is_flagged_throughout(tmp_path, flag):
    sweden = quietly(analysis.read, eurostat(tmp_path, [f"12 {flag}", f"13 {flag}"]))
    assert cell(sweden, "male", 65, 2011) == (13, 900)


@pytest.mark.parametrize("mark", [": @C", ":@C", ": m", ": bdm", ": z", ":", "Suppressed"])
def test_a_value_that_is_withheld(tmp_path, mark):
    (lost,) = analysis.read(eurostat(tmp_path, ["12", mark])).warnings
    assert (lost.kind, lost.cells, lost.ages, lost.years) == ("lost", 1, (65, 65), (2011, 2011))


def test_a_year_of_unknown_marks_is_refused_and_not_passed_over(tmp_path):
    folder = eurostat(tmp_path, ["geheim!", "geheim!"])
    sweden = follow(analysis.read, folder, message="column 2011: geheim! is not a number")
    assert [lost.cells for lost in sweden.warnings] == [2]


def test_a_column_of_flags_is_not_one_of_measures(tmp_path):
    rows = "age,year,OBS_VALUE,OBS_FLAG\n65,2010,9,d\n66,2010,8,\n67,2010,7,e\n"
    write(tmp_path / "deaths.csv", rows)
    write(tmp_path / "exposure.csv", "age,2010\n65,900\n66,800\n67,700\n")
    assert analysis.read(tmp_path).select().deaths.ravel().tolist() == [9, 8, 7]


@pytest.mark.parametrize(
    ("rows", "cells", "deaths", "said"),
    [
        ("2010,not stated,male,7,\n", 1, 7, "unknown age or sex, 7 in all"),
        ("2010,65,ohne Angabe,7,\n", 1, 7, "unknown age or sex, 7 in all"),
        ("2012,64,male,7,\n", 1, 7, "age 64 in 2012: the deaths (7 in all)"),
        (
            "2010,65,male,7,\n2011,65,male,8,\n",
            2,
            15,
            "age 65 in 2010–2011: the deaths (15 in all)",
        ),
        ("2010,63+,male,7,\n", 1, 7, "open groups that start below"),
        ("2010,65,male,,700\n", 1, 0, "exposures there have no deaths"),
        ("2010,65,male,1,50\n2010,66,male,2,0\n", 1, 2, "(2 in all) there have no exposure"),
        ("2010,65+,male,7,\n2011,65,male,8,90\n2011,66+,male,8,90\n", 1, 7, "open groups 65+"),
        (
            "".join(f"2010,{age},male,1,900\n" for age in range(40, 64)) + "2010,30-39,male,7,\n",
            1,
            7,
            "age groups 30–39",
        ),
    ],
)
def test_each_loss_is_counted_once_and_is_no_note(tmp_path, rows, cells, deaths, said):
    with pytest.warns(DataWarning) as caught:
        population = analysis.read(write(tmp_path / "a.csv", TOP + rows))
    (lost,) = population.warnings
    assert (lost.kind, lost.cells, lost.deaths) == ("lost", cells, deaths)
    assert said in lost.text and [str(w.message) for w in caught] == [f"a: {lost}"]
    assert lost.text not in population.notes


def test_a_sex_that_has_no_exposure(tmp_path):
    write(tmp_path / "deaths.csv", "year,age,male,female\n2010,65,9,8\n")
    write(tmp_path / "exposure.csv", "year,age,male\n2010,65,900\n")
    assert [lost.deaths for lost in analysis.read(tmp_path).warnings] == [8]


def test_a_sheet_of_data_that_is_passed_over_but_not_a_cover(tmp_path):
    rows, cover = tidy_rows(), [["Contents"], [1, "Age", 2020], [2, "Notes"]]
    book = workbook(tmp_path / "a.xlsx", Cover=cover, Data=rows, More=[list("ABCDE"), *rows[1:91]])
    (lost,) = assert_is_sample(book).warnings
    assert "sheet More is not read" in lost.text and lost.cells == 90 * 4


def test_warnings_survive_in_an_edition(tmp_path):
    rows = TOP + "2012,64,male,7,\n2010,unknown,male,3,\n"
    population = analysis.read(write(tmp_path / "a.csv", rows))
    country = Country(
        name="A",
        slug="a",
        population=population,
        ages=(64, 64),
        years=(2010, 2011),
        sexes=("male",),
    )
    unknown, year = snapshot.thaw(snapshot.freeze(country).__getitem__).population.warnings
    assert (unknown, year) == population.warnings
    assert unknown.touches((64, 64), (2010, 2011)) and not year.touches((64, 64), (2010, 2011))
    assert year.touches((0, 64), (2012, 2020))


def test_a_label_in_eurostat_s_compound_column(tmp_path):
    path = eurostat(tmp_path, ["12", "13", "14", "15"]) / "demo_magec.tsv"
    write(path, path.read_text().replace("Y67", "Y_ODD"))
    sweden = follow(analysis.read, tmp_path, message="'Y_ODD' in age is not an age")
    assert sweden.warnings[0].deaths == 10 + 15
