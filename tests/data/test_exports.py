"""Offices' own exports and other tools' files, against values read from them by other means."""

import numpy as np
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from analysis.data.files.sheets import read_sheets
from tests.data.remedies import follow, q, quietly, reference
from tests.data.samples import cell, write

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.DataWarning")


@pytest.fixture
def find(shared):
    return lambda pattern: sorted((shared / "formats").glob(pattern))


@pytest.fixture
def other(tmp_path):
    """The half of the data that an export lacks, at age 65."""

    def made(measure, year, sexes=("female", "male")):
        value = 100 if measure == "deaths" else 40_000
        rows = [["year", "age", "sex", measure], *([year, 65, sex, value] for sex in sexes)]
        return write(tmp_path / "other.csv", rows)

    return made


def test_cdc_wonder(find):
    usa = analysis.read(find("cdc-wonder/*"), population_at="mid-year")
    assert cell(usa, "male", 65, 2019) == (29_113, 1_783_428)
    assert [(lost.ages, lost.cells) for lost in usa.warnings] == [((85, 100), 16 * 5 * 2)]


def test_bfs_ages_across_under_a_spanning_label(find, other):
    swiss = analysis.read([*find("bfs/*206_103.xlsx"), other("exposure", 2020)])
    assert (cell(swiss, "male", 65, 2020)[0], cell(swiss, "female", 65, 2020)[0]) == (462, 260)


def test_bfs_population_at_both_ends_of_one_year(find, other):
    files = [*find("bfs/*_AGE.xlsx"), other("deaths", 2020, ["total"])]
    with pytest.warns(DataWarning, match="nobody aged 0 on 1 January"):
        assert cell(analysis.read(files, exposure_type="initial"), "total", 65, 2020)[1] == 94_930
    assert cell(analysis.read(files), "total", 65, 2020)[1] == (94_930 + 93_072) / 2


def test_pc_axis_agrees_with_pyaxis(find, other):
    from pyaxis import pyaxis

    (path,) = find("bfs/*.px")
    theirs = pyaxis.parse(str(path), encoding="iso-8859-15")["DATA"].astype({"DATA": float})
    assert read_sheets(path)[0].rows[4:] == theirs.to_numpy().tolist()
    swiss = analysis.read([path, other("deaths", 2020)], population_at="december-31")
    men = theirs.query("Geschlecht == 'Mann' and Alter == '65 Jahre' and Jahr >= '2019'")
    assert cell(swiss, "male", 65, 2020)[1] == men["DATA"].mean()


def test_ine_ages_as_heading_rows(find, other):
    files = [*find("ine/Spain_Population*"), other("deaths", 2021)]
    spain = analysis.read(files, population_at="january-1", exposure_type="initial")
    assert cell(spain, "male", 65, 2021)[1] == 254_408


def test_ine_months_across_with_their_total(find, other):
    files = [{"file": find("ine/Spain_2020.xlsx")[0], "year": 2020}, other("exposure", 2020)]
    assert cell(analysis.read(files), "male", 65, 2020)[0] == 3401


def test_istat_spreadsheetml(find, other):
    italy = analysis.read([*find("istat-pop/*"), other("deaths", 2021)], exposure_type="initial")
    assert [cell(italy, sex, 65, 2021)[1] for sex in ("male", "female")] == [350_200, 382_732]


@pytest.mark.parametrize("sheet", [["populationH", "nbre_decesH"], None])
def test_insee_a_sheet_for_each_sex_and_measure(find, sheet):
    france = analysis.read(find("insee-proj/*"), sheet=sheet)
    assert cell(france, "male", 65, 2013) == (5290, 386_426)
    assert france.sexes == (("male",) if sheet else ("female", "male"))


def test_stmomo_and_demography(find, ew_male):
    men = quietly(analysis.read, find("stmomo-rda/*"))
    assert cell(men, "male", 65, 2011) == (3570, 304_750.03)
    np.testing.assert_allclose(men.select().deaths, ew_male.deaths)
    france = analysis.read(find("demography-rda/*"))
    deaths, exposure = cell(france, "male", 65, 2006)
    assert (deaths / exposure, exposure) == pytest.approx((0.014084, 232_675))
    assert france.open_age == 110


def test_an_r_data_frame_keeps_its_dates_and_factors(find):
    header, *rows = read_sheets(find("actxps/census_dat.rda")[0])[0].rows
    assert len(rows) == 20_000
    assert sum(row[header.index("status")] == "Death" for row in rows) == 1816
    assert rows[0][header.index("issue_date")].isoformat() == "2014-12-17"
    assert rows[0][header.index("term_date")] == ""


def test_ktdb_lexis_triangles(find):
    women = analysis.read(find("ktdb/*"), sex="female", exposure_type="initial")
    assert cell(women, "female", 80, 1964) == (1448, 15_896)
    both = analysis.read(find("ktdb/*"), filter={"Triangle": [1, 2]}, exposure_type="initial")
    assert cell(both, "total", 80, 1964) == (1448, 15_896)
    with pytest.raises(InputError, match="half of the deaths"):
        analysis.read(find("ktdb/*"), filter={"Triangle": 1})


def test_eurostat_sdmx_in_groups(find):
    with pytest.raises(InputError, match=r"groups \(0–4, 5–9.*`ungroup: true`"):
        follow(analysis.read, find("eurostat-sdmx/*"), message=r"geo \(FR, HR\)")


def test_destatis_with_destroyed_umlauts(find):
    (path,) = find("destatis-genesis/12613*")
    (line,) = [row for row in path.read_text("utf-8").splitlines() if "Insgesamt;65-" in row]
    germany = analysis.read(find("destatis-genesis/*"))
    assert cell(germany, "total", 65, 2022)[0] == int(line.split(";")[-1])
    assert "unknown age" in germany.warnings[0].text


def test_rp_2014(find):
    assert q(follow(reference, find("soa-rp2014/*"), message="hold the same"), "male", 18) == 328e-6
    chosen = {sex: f"Total {sex.title()}s Healthy Annuitant" for sex in ("male", "female")}
    table = reference(find("soa-rp2014/*"), columns=chosen)
    assert [q(table, "male", age) for age in (65, 90, 120)] == [0.011013, 0.135908, 1]
    assert table["age"].min() == 50


@pytest.mark.parametrize(
    ("pattern", "year", "men", "women"),
    [
        ("soa-csv/t17.csv", None, None, 0.01145),
        ("ons-lifetables/*.xlsx", 2018, 0.012025, 0.007988),
        ("destatis-lifetable-csv/*", None, 0.01543007, 0.00829459),
        ("statistik-austria/*", 2021, 0.0143024723, 0.0073536881),
        ("insee-q/fm_t69qmort.xlsx", 2019, 0.01299, None),
        ("insee-q/fe_t68.xlsx", 2019, 0.01342, None),
    ],
)
def test_official_tables_are_read_at_once(find, pattern, year, men, women):
    table = quietly(reference, find(pattern))
    for sex, expected in (("male", men), ("female", women)):
        assert expected is None or q(table, sex, year=year) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("pattern", "year", "men"),
    [
        ("destatis-lifetable-xlsx/*", None, 0.0153520293),
        ("../standards/AG2022.xlsx", 2022, 0.0110336004),
    ],
)
def test_workbooks_of_several_tables_name_the_sheets_of_the_first(find, pattern, year, men):
    table = follow(reference, find(pattern), message="duplicate")
    assert q(table, "male", year=year) == pytest.approx(men, abs=1e-10)
    assert year or q(table, "female") == pytest.approx(0.0080136948, abs=1e-10)


def test_one_period_of_the_ons(find):
    assert q(reference(find("ons-lifetables/*.xlsx"), sheet="2017-2019"), "male") == 0.012025


@pytest.mark.parametrize("pattern", ["insee-q/fe_t68.xlsx", "destatis-lifetable-csv/*"])
def test_a_life_table_is_not_taken_for_counts(find, pattern):
    with pytest.raises(InputError, match="use the file as a reference table"):
        analysis.read(find(pattern))


def test_the_small_files(find):
    assert cell(analysis.read(find("small/[de]*.csv")), "total", 65, 2019)[0] == 560
    for columns in ({}, {"age": "Age"}):
        with pytest.warns(DataWarning, match="side by side, with different headers"):
            assert q(reference(find("small/side*"), columns=columns), "male") == 0.011013
    table = reference(find("small/rates-are-q.csv"))
    assert (q(table, "male", 90), q(table, "male", 120)) == (0.135908, 1)
