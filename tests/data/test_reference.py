import math

import pandas as pd
import pytest

from analysis.core.errors import InputError
from analysis.data.reference import ReferenceSource, read_reference
from tests.data.samples import workbook, write

SELECT = """<XTbML><ContentClassification><TableName>Simulated, Female</TableName>
<ContentType>Insured Lives Mortality</ContentType></ContentClassification>
<Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="60"><Axis><Y t="1">0.001</Y><Y t="2">0.002</Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData><Values>
<Axis><Y t="60"/><Y t="61">0.01</Y><Y t="62">0.02</Y></Axis></Values></Table></XTbML>"""


def read(path, **options):
    return read_reference(ReferenceSource(data=path, **options), [], "table").frame


def values(path, **options):
    return read(path, **options).set_index(["sex", "age"])["qx"].to_dict()


def test_a_column_for_each_sex_per_mille(tmp_path):
    rows = [["Table 2020"], ["x", "qx men (‰)", "qx women (‰)"], [65, 12.5, 8]]
    frame = read(workbook(tmp_path / "a.xlsx", Table=rows))
    assert frame["year"].isna().all()
    assert frame[["sex", "age", "qx"]].to_numpy().tolist() == [
        ["female", 65, 0.008],
        ["male", 65, 0.0125],
    ]
    again = write(tmp_path / "again.csv", frame.to_csv(index=False))
    pd.testing.assert_frame_equal(read(again), frame)


def test_qx_and_qy_are_men_and_women(tmp_path):
    path = write(tmp_path / "a.csv", "Alter;qx;qy\n65;0,012;0,008\n")
    assert values(path) == {("male", 65): 0.012, ("female", 65): 0.008}


def test_rates_become_probabilities(tmp_path):
    frame = read(write(tmp_path / "a.csv", "age,mx\n90,0.2\n"), sex="male", year=2010)
    assert frame.iloc[0].tolist() == ["male", 2010, 90, pytest.approx(1 - math.exp(-0.2))]


def test_values_above_one_need_their_base(tmp_path):
    path = write(tmp_path / "a.csv", "age,q\n65,12.5\n")
    with pytest.raises(InputError, match=r"age 65.*`per: 1000`"):
        read(path)
    assert values(path, per=1000) == {("total", 65): 0.0125}


def test_select_and_ultimate(tmp_path):
    path = write(tmp_path / "a.xml", SELECT)
    assert values(path) == {("female", 61): 0.01, ("female", 62): 0.02}
    assert list(values(path, issue_age=60).values()) == [0.001, 0.002, 0.02]
    with pytest.raises(InputError, match="no select rates for age 30"):
        read(path, issue_age=30)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "not plain"),
        (SELECT[:-20], "well-formed"),
        ("<a/>", "not XTbML"),
        (SELECT.replace("Insured Lives Mortality", "Projection Scale"), "Projection Scale"),
        (SELECT.replace("0.02", "x"), "not a number"),
    ],
    ids=range(5),
)
def test_bad_xtbml(tmp_path, content, message):
    with pytest.raises(InputError, match=f"^a.xml.*{message}"):
        read(write(tmp_path / "a.xml", content))


@pytest.mark.parametrize(
    ("values_by_age", "fault"),
    [
        ({65: 0.00012, 70: 0.0002, 85: 0.001}, "ages 65–70 is 0.00016"),
        ({40: 0.12, 50: 0.3, 59: 0.7}, "ages 40–59 is 0.3"),
        ({45: 0.08, 60: 0.05, 85: 0.02}, "lower above age 80"),
    ],
    ids=["divided twice", "percent", "lapses"],
)
def test_a_table_must_be_plausible_for_humans(tmp_path, values_by_age, fault):
    rows = "".join(f"{age},{q}\n" for age, q in values_by_age.items())
    with pytest.raises(InputError, match=f"not plausible.*{fault}"):
        read(write(tmp_path / "a.csv", f"age,qx\n{rows}"))
