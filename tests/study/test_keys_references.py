"""References as base tables with scales, and our projection as a scale."""

import numpy as np
import pandas as pd
import pymort
import pytest

from analysis.book.edition.inputs import inputs_of_edition, load_edition_inputs
from analysis.core.errors import InputError
from analysis.data.reference import ReferenceSource, read_reference
from analysis.lifetables.export.files import write_exports
from analysis.study.inputs import load_inputs
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import pandemic, write_plain
from tests.study.test_keys_fitting import LC, men
from tests.study.test_keys_table import valued

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
BASE = pd.Series(np.append(0.005 * 1.09 ** np.arange(55), 1), np.arange(60, 116))


def of_references(*keys):
    return covers(*(f"countries.references.{key}" for key in keys))


@pytest.fixture
def fund(tmp_path):
    """fund(**keys) are the keys of a country with one reference, on the file of `BASE`."""
    frame = pd.DataFrame({"workers": BASE / 2, "pensioners": BASE}).rename_axis("age")
    frame.to_csv(tmp_path / "base.csv")
    (tmp_path / "scale.csv").write_text("age,slow,fast\n65,-0.01,-0.03\n")
    file = {"data": "base.csv", "table": "pensioners"}
    return lambda **keys: {"references": {"Fund": file | keys}}


SCALE = {"data": "scale.csv", "table": "fast", "positive": "deterioration"}


@of_references("table", "percentage", "age_shift", "base_year", "improvement.data", "trend.data")
@pytest.mark.parametrize(("key", "factor"), [("improvement", 0.97), ("trend", np.exp(-0.03))])
def test_a_reference_is_valued_as_adjusted_and_projected(study, fund, key, factor):
    country = fund(percentage=90, age_shift={"total": -2}, base_year=2010, **{key: SCALE})
    q = np.append(0.9 * BASE.loc[63:114] * factor ** (5 + np.arange(52)), 1)
    values = valued(study(country=country)).official_values().query("basis == 'cohort'")
    assert values["official"].iloc[-1] == pytest.approx(by_hand.annuity(q))


@of_references(*(f"{a}.{b}" for a in ("improvement", "trend") for b in ("table", "positive")))
@pytest.mark.parametrize("key", ["improvement", "trend"])
def test_a_scale_s_column_and_sign_are_not_guessed(study, fund, key):
    for left_out, message in (("table", "two rates"), ("positive", "negative")):
        scale = {name: value for name, value in SCALE.items() if name != left_out}
        with pytest.raises(InputError, match=message):
            study(country=fund(base_year=2010, **{key: scale}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"improvement": SCALE}, "go together"),
        ({"base_year": 2010}, "go together"),
        ({"percentage": 0.9}, "percentage"),
        ({"percentage": {"male": 90}}, "names male"),
        ({"base_year": 1980, "improvement": "recommended"}, "begin in 1985"),
    ],
)
def test_keys_that_cannot_be_meant(study, fund, keys, message):
    with pytest.raises(InputError, match=message):
        study(country=fund(**keys))


def test_a_new_data_year_leaves_a_projected_reference_as_it_was(study, fund):
    country = fund(base_year=2010, improvement=SCALE)
    old, new = (
        study(country=country, years=[1990, last]).country.references["Fund"].frame
        for last in (2013, 2014)
    )
    pd.testing.assert_frame_equal(old, new)
    assert new["year"].max() >= 2015 + 120


@pytest.mark.parametrize("year", [2005, 2021, 2030])
def test_a_base_table_takes_our_improvements_from_its_own_year(study, fund, tmp_path, year):
    run = study({"north": pandemic()}, country=fund(base_year=year, improvement="recommended"))
    ours = run.table("male").qx
    start = ours[year] if year > 2021 else 1 - np.exp(-men(run).fit.rates[year])
    write_exports([run.recommended.exported], tmp_path / "out")
    rows = pd.read_csv(tmp_path / "out/base-tables.csv")
    assert set(rows["table"]) == {"Fund"} and (rows.birth_year == rows.year - rows.age).all()
    qx = rows.pivot(index="age", columns="year", values="qx")
    expected = ours.mul(BASE / start, axis=0)
    np.testing.assert_allclose(qx.loc[60:95], expected.loc[60:95], rtol=1e-7)
    assert (qx.loc[115:] == 1).all(axis=None)
    annuity = valued(run).base_values("Fund").iloc[-1]
    assert annuity["value"] == pytest.approx(by_hand.annuity(by_hand.cohort(qx, 65, 2022)))
    assert annuity["low"] < annuity["value"] < annuity["high"]


def test_a_base_year_before_the_model_s_window_is_a_warning(study, fund):
    country = fund(base_year=1990, improvement="recommended")
    run = study(country=country, models=[{"name": LC, "window": 15}])
    assert "Fund is not carried forward for men: it is of 1990" in run.recommended.warnings[0]


def test_the_exported_scale_leads_from_the_last_fitted_year_to_the_table(study, tmp_path):
    run, out = study(), tmp_path / "out"
    write_exports([run.recommended.exported], out)
    rows = pd.read_csv(out / "improvements.csv")
    assert list(rows) == ["country", "sex", "year", "age", "improvement"]
    scale, qx = rows.pivot(index="age", columns="year", values="improvement"), run.table("male").qx
    last = (1 - np.exp(-men(run).fit.rates[2014])).rename("qx")
    np.testing.assert_allclose(scale.loc[:95, 2015], 1 - qx.loc[:95, 2015] / last, rtol=1e-7)
    np.testing.assert_allclose(scale[2040], 1 - qx[2040] / qx[2039], rtol=1e-7)
    xml = out / "xtbml/north-male-improvements.xml"
    theirs = pymort.MortXML(xml.read_text())
    np.testing.assert_allclose(theirs.Tables[0].Values["vals"], scale.to_numpy().ravel())
    assert ".." not in theirs.ContentClassification.Comments
    last.to_csv(tmp_path / "last.csv")
    for path in (xml, out / "improvements.csv"):
        source = ReferenceSource(data="last.csv", sex="male", base_year=2014, improvement=path)
        again = read_reference(source, [tmp_path], "again").frame.query("year == 2060")
        np.testing.assert_allclose(again["qx"], qx.loc[:95, 2060], rtol=1e-7)


@pytest.mark.parametrize("improvement", [SCALE, "recommended"])
def test_an_edition_keeps_the_resolved_table(fund, tmp_path, improvement):
    country = fund(percentage=90, base_year=2010, improvement=improvement)
    inputs, edition = load_edition_inputs(write_plain(tmp_path, country=country)), tmp_path / "e"
    for name, content in inputs.files().items():
        (edition / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        (edition / "inputs" / name).write_bytes(content)
    (edition / "manifest.json").write_text("{}")
    first = inputs.countries[0].references["Fund"]
    for again in (inputs_of_edition(edition), load_inputs(edition / "inputs")):
        table = again.countries[0].references["Fund"]
        pd.testing.assert_frame_equal(table.frame, first.frame, rtol=1e-12)
        assert table.base_year == first.base_year
    stored = edition / "inputs/countries/north/reference-fund.csv"
    first.frame.assign(qx=first.frame["qx"] / 1000).to_csv(stored, index=False)
    assert load_inputs(edition / "inputs").countries[0].references["Fund"].frame["qx"].max() < 0.01
