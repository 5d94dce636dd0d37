"""Real files of the HMD, statistics offices and actuarial bodies, against known values."""

import numpy as np
import pytest

import analysis
from analysis.core.errors import DataWarning, InputError
from analysis.data.reference import ReferenceSource, read_reference
from analysis.data.tidy import to_csv
from tests.data.samples import cell, write


@pytest.fixture
def find(shared):
    return lambda *patterns: [next((shared / "formats").glob(pattern)) for pattern in patterns]


def reference(path, **options):
    return read_reference(ReferenceSource(data=path, **options), [], "table").frame


def test_sweden_with_the_population_at_the_end_of_the_year(find):
    paths = find("*sweden/BE0101D9*.csv", "*sweden/0000053A*.csv")
    with pytest.raises(InputError, match="`population_at`"):
        analysis.read(paths)
    sweden = analysis.read(paths, population_at="december-31")
    assert cell(sweden, "male", 65, 2010) == (739, (61_125 + 61_983) / 2)
    assert sweden.open_age == 100


def test_sweden_from_a_workbook_and_the_mean_population(find):
    with pytest.warns(DataWarning, match="year of birth"):
        sweden = analysis.read(find("*sweden/*.xlsx", "*sweden/BE0101A5*.csv"))
    assert cell(sweden, "male", 0, 2020) == (156, 29_242.5)


def test_netherlands(find):
    netherlands = analysis.read(find("netherlands"), population_at="january-1")
    assert cell(netherlands, "male", 65, 2010) == (1219, (87_032 + 83_060) / 2)
    assert netherlands.years[0] == 2000
    assert [(lost.years, lost.deaths) for lost in netherlands.warnings] == [((1970, 1970), 109_457)]


def test_austria_needs_its_year(find):
    with pytest.raises(InputError, match="`year: 2017`"):
        analysis.read(find("austria/*.xlsx"))
    assert cell(analysis.read(find("austria/*.xlsx"), year=2017), "female", 0, 2017) == (
        120,
        42_241.83,
    )


def test_austrian_probabilities_are_a_reference_table_only(find):
    with pytest.raises(InputError, match="needs counts"):
        analysis.read(find("austria/*_M.csv"))
    assert reference(find("austria/*_M.csv")).iloc[0].tolist() == ["male", 1947, 0, 0.086051]


def test_austrian_insured_lives_need_a_filter(find):
    with pytest.raises(InputError, match=r"tariff.*premium.*probability.*`filter`"):
        analysis.read(find("austria/VU*"))
    rows = {"tariff": "(all)", "premium": "(all)", "probability": "qx"}
    insured = analysis.read(find("austria/VU*"), filter=rows)
    assert insured.pooled_years == (2012, 2016)
    assert cell(insured, "male", 0, 2014) == (2, 4125.205870841487)


@pytest.mark.parametrize(
    ("name", "lack"), [("*.csv", "no deaths"), ("*.xlsx", "no deaths"), ("*.tsv", "no single ages")]
)
def test_eurostat_populations_say_what_is_lacking(find, name, lack):
    with pytest.raises(InputError, match=lack):
        analysis.read(find(f"eurostat/{name}"))


def test_eurostat_populations_are_parsed(find, tmp_path):
    deaths = write(tmp_path / "deaths.csv", "year,age,sex,deaths\n2014,15,F,9\n2016,0,M,8000\n")
    belgium = analysis.read([deaths, *find("eurostat/*.xlsx")])
    assert cell(belgium, "female", 15, 2014) == (9, (60_420 + 60_439) / 2)


def test_an_older_hmd_release_differs(find, hmd):
    old = analysis.read(find("hmd-2021-release"))
    assert (old.years[-1], cell(old, "female", 0, 1876)) == (2020, (7982, 35_215.22))
    assert not np.array_equal(
        old.select("male").exposure, hmd("CHE").select("male", years=(1876, 2020)).exposure
    )


def test_hmd_age_groups(find):
    with pytest.raises(InputError, match=r"1–4, 5–9.*Deaths_1x1\.txt"):
        analysis.read(find("hmd-5x1"))


def test_a_change_of_territory(shared):
    folder = shared / "hmd" / "DNK"
    rows = [line.split() for line in (folder / "Population.txt").read_text().splitlines()[3:]]
    girls = {row[0]: float(row[2]) for row in rows if row[1] == "0"}
    denmark = analysis.read([folder / "Deaths_1x1.txt", folder / "Population.txt"])
    assert cell(denmark, "female", 0, 1920)[1] == (girls["1920"] + girls["1921-"]) / 2
    assert cell(denmark, "female", 0, 1921)[1] == (girls["1921+"] + girls["1922"]) / 2
    assert (
        cell(analysis.read(folder, exposure_type="initial"), "female", 0, 1921)[1] == girls["1921+"]
    )


def test_hmd_life_table(shared):
    table = reference(shared / "hmd" / "NLD" / "mltper_1x1.txt").query(
        "sex == 'male' and year == 2010"
    )
    for age, expectancy in ((0, 78.78), (65, 17.57)):
        assert 0.5 + np.cumprod(1 - table["qx"].to_numpy()[age:]).sum() == pytest.approx(
            expectancy, abs=0.01
        )


@pytest.mark.parametrize("number", [647, 1076, 34062])
def test_xtbml_agrees_with_pymort(find, number):
    from pymort import MortXML

    (path,) = find(f"xtbml/t{number}.xml")
    ultimate = MortXML(path.read_text("utf-8-sig")).Tables[-1].Values["vals"]
    table = reference(path)
    assert set(table["sex"]) == {"male"}
    assert table.set_index("age")["qx"].to_dict() == ultimate.to_dict()


def test_hmd_round_trip(hmd, tmp_path):
    tidy = to_csv(hmd("EST"))
    assert to_csv(analysis.read(write(tmp_path / "a.csv", tidy))) == tidy
