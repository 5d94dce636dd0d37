"""Base tables with improvement scales and trends, against calculations by hand."""

import math

import pandas as pd
import pymort
import pytest

from analysis.core.errors import InputError
from tests.data.samples import workbook, write
from tests.data.table_service import FOLDER
from tests.data.test_reference import read

RP_2014 = [{"file": FOLDER / f"t{number}.xml"} for number in (3123, 3124)]


def cells(data, **keys):
    return read(data, **keys).set_index(["sex", "age", "year"])["qx"]


@pytest.fixture
def with_scale(tmp_path):
    base = write(tmp_path / "base.csv", "age,qx\n65,0.01\n66,0.02\n67,1\n")

    def project(content, **keys):
        path = write(tmp_path / "scale.csv", content) if isinstance(content, str) else content
        return cells(base, sex="male", base_year=2020, improvement={"data": path, **keys})["male"]

    return project


def test_mp_2021_from_one_file_for_both_sexes(shared):
    path = shared / "standards" / "MP2021.csv"
    q = cells(RP_2014, table="Healthy Annuitant", base_year=2014, improvement=path)
    scale = pd.read_csv(path).set_index(["gender", "age", "year"])["improvement"]
    assert q["male", 65, 2014] == 0.011013
    for sex, age, year in (("male", 65, 2015), ("female", 80, 2030), ("male", 90, 2070)):
        factor = math.prod(1 - scale[sex, age, min(t, 2037)] for t in range(2015, year + 1))
        assert q[sex, age, year] == pytest.approx(q[sex, age, 2014] * factor, rel=1e-12)
    assert q["male", 120, 2100] == 1


def test_mp_2020_from_an_xtbml_file_for_each_sex(shared):
    paths = {sex: shared / "standards" / f"MP2020_{sex}.xml" for sex in ("female", "male")}
    q = cells(RP_2014, table=2, base_year=2014, improvement=list(paths.values()))
    for sex, path in paths.items():
        scale = pymort.MortXML(path.read_text("utf-8-sig")).Tables[0].Values["vals"]
        factor = math.prod(1 - scale[70, min(t, 2036)] for t in range(2015, 2051))
        assert q[sex, 70, 2050] == pytest.approx(q[sex, 70, 2014] * factor, rel=1e-12)
    with pytest.raises(InputError, match="no female rates"):
        cells(RP_2014, table=2, base_year=2014, improvement=paths["male"])


def test_dav_2004_r_of_the_first_order(shared):
    base, trends = (
        shared / "standards" / f"Germany_Annuities_DAV2004R{end}.csv" for end in ("", "_Trends")
    )
    keys = {"table": ["Aggregattafel", "1. Ordnung"], "base_year": 1999}
    q = cells(base, trend={"data": trends, "table": "1. Ordnung"}, **keys)
    rates, trend = (pd.read_csv(f, skiprows=4, header=None, index_col=0) for f in (base, trends))
    for sex, k in (("male", 0), ("female", 1)):
        expected = rates.at[65, 11 + k] * math.exp(-trend.at[65, 9 + k] * 31)
        assert q[sex, 65, 2030] == pytest.approx(expected, rel=1e-12)
    with pytest.raises(InputError, match=r"two rates.*`table`"):
        cells(base, trend=trends, **keys)


def test_ag2024_scaled_and_shifted_and_as_a_scale_of_its_own(shared, tmp_path):
    path = shared / "standards" / "AG2024_male.csv"
    theirs = pd.read_csv(path, index_col=0).rename(columns=int)
    q = cells(path, percentage=90, age_shift=-2)
    assert q["male", 67, 2030] == pytest.approx(0.9 * theirs.at[65, 2030])
    (1 - theirs / theirs.shift(axis=1)).iloc[50:, 1:].to_csv(tmp_path / "scale.csv")
    q = cells(path, base_year=2025, improvement=tmp_path / "scale.csv")
    assert q["male", 80, 2060] == pytest.approx(theirs.at[80, 2060])
    with pytest.raises(InputError, match="death probabilities"):
        cells(path, base_year=2025, improvement=path)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("age,improvement\n65,0.02\n66,0.01\n", {}),
        ("age,improvement\n65,2\n66,1\n", {"per": 100}),
        ("age,improvement (%)\n65,2\n66,1\n", {}),
        ("Alter;Frauen;Männer\n65;3,0%;2,0%\n66;3,0%;1,0%\n", {}),
        ("age,m,f\n65,0.02,0.03\n66,0.01,0.03\n", {}),
        ("age,change\n65,-0.02\n66,-0.01\n", {"positive": "deterioration"}),
        ("land,age,rate\nA,65,0.02\nA,66,0.01\nB,65,0.03\n", {"filter": {"land": "A"}}),
    ],
)
def test_a_scale_by_age(with_scale, content, keys):
    q = with_scale(content, **keys)
    assert [q[age, 2030] for age in (65, 66, 67)] == pytest.approx(
        [0.01 * 0.98**10, 0.02 * 0.99**10, 1]
    )


def test_a_workbook_with_a_sheet_for_each_sex_and_years_across(with_scale, tmp_path):
    def sheet(rate):
        return [["Scale"], ["Age", 2021, "2022+"], ["≤ 65", -0.01, rate], [66, 0.03, rate]]

    q = with_scale(workbook(tmp_path / "a.xlsx", Male=sheet(0.02), Female=sheet(0.01)))
    assert q[65, 2024] == pytest.approx(0.01 * 1.01 * 0.98**3)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("age,rate\n65,0.8\n66,0.5\n", {}, "`per: 100`"),
        ("age,rate (%)\n65,0.02\n66,0.01\n", {}, "`per: 1`"),
        ("age,rate\n65,0.02\n66,0.01\n", {"per": 100}, "`per: 1`"),
        ("age,rate\n65,-0.02\n66,-0.01\n", {}, "`positive: deterioration`"),
        ("age,rate\n60,0.02\n65,0.01\n", {}, "age 61: the scale has no rate"),
        ("age,2023\n65,0.02\n", {}, "begins in 2023.*from 2021"),
        ("age,2021,2025\n65,0.02,0.02\n", {}, "in 2022: the scale has no rate"),
        ("age,rate\n65,0.02\n66,x\n", {}, "line 3.*not a number"),
        ("age,rate\n65,0.02\n66-70,0.02\n", {}, "not a single age"),
        ("age,rate\n65,0.02\n", {"dash": "zero"}, "`dash` has no meaning"),
    ],
)
def test_a_scale_is_never_guessed_at(with_scale, content, keys, message):
    with pytest.raises(InputError, match=message):
        with_scale(content, **keys)
