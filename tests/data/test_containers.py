"""DataFrames, Parquet, R data, PC-Axis and XML workbooks, and the limit on their cells."""

import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.tidy import to_csv
from tests.data import samples
from tests.data.remedies import q, reference
from tests.data.samples import AGES, SEXES, YEARS, assert_is_sample, write

HEADER, *ROWS = samples.tidy_rows()
LONG = pd.DataFrame(ROWS, columns=HEADER).astype({"age": str})
WORKBOOK = (
    '<?xml version="1.0"?>{}<Workbook xmlns="{ns}" xmlns:ss="{ns}">'
    '<Worksheet ss:Name="A"><Table>{}</Table></Worksheet></Workbook>'
)


@pytest.mark.parametrize(
    "shape",
    [
        lambda f: f,
        lambda f: f.sample(frac=1, random_state=1),
        lambda f: f.convert_dtypes().astype({"sex": "category"}),
        lambda f: f.set_index(["year", "age", "sex"]),
        lambda f: f.pivot(index=["year", "age"], columns="sex"),
        lambda f: f.pivot(index="age", columns=["sex", "year"]),
        lambda f: f.pivot(index=["sex", "age"], columns="year").reset_index(),
        lambda f: f.pivot(index=["sex", "year"], columns="age"),
        lambda f: f.melt(["year", "age", "sex"]),
        lambda f: f.assign(year=pd.PeriodIndex(f["year"], freq="Y")),
        lambda f: [f.set_index(["year", "age", "sex"])[name] for name in HEADER[3:]],
        lambda f: {m: f.pivot(index=["sex", "age"], columns="year", values=m) for m in HEADER[3:]},
    ],
)
def test_a_data_frame_in_any_layout(shape):
    assert_is_sample(shape(LONG))


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_to_frame_is_read_back(kind):
    population = analysis.read(LONG, exposure_type=kind)
    assert to_csv(analysis.read(population.to_frame())) == to_csv(population)
    men = population.select("male", ages=(60, 90))
    again = analysis.read(replace(men, peers=()).to_frame()).select()
    assert (again.exposure_type, again.open_age, again.sex) == (kind, None, "male")


def test_frames_of_age_by_year():
    men = analysis.read(LONG).select("male")
    index, columns = pd.Index(men.ages, name="age"), pd.Index(men.years, name="year")
    frames = {m: pd.DataFrame(getattr(men, m), index, columns) for m in HEADER[3:]}
    for data in (
        frames,
        {measure: frame.T for measure, frame in frames.items()},
        pd.concat(frames),
        pd.concat(frames, axis=1),
        [{"file": frame, "holds": measure} for measure, frame in frames.items()],
        [frame.rename_axis(columns=measure) for measure, frame in frames.items()],
    ):
        np.testing.assert_array_equal(analysis.read(data, sex="male").select().crude, men.crude)
    with pytest.raises(InputError, match=r'read\(\{"deaths": D'):
        analysis.read(list(frames.values()))
    with pytest.raises(InputError, match=r"DataFrame 1.*no rows"):
        analysis.read(LONG[:0])


def test_parquet(tmp_path):
    path = tmp_path / "a.parquet"
    LONG.set_index("year").to_parquet(path)
    assert_is_sample(tmp_path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        analysis.read(path)


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_r_data_frames(tmp_path, compression):
    import rdata

    frame = LONG.astype({"age": "string[python]", "sex": "category"})
    rdata.write_rds(tmp_path / "a.rds", frame, compression=compression)
    assert_is_sample(tmp_path / "a.rds")
    objects = {"now": frame, "before": frame.assign(deaths=1), "seed": 1}
    rdata.write_rda(tmp_path / "a.rda", objects, compression=compression)
    assert_is_sample(tmp_path / "a.rda", sheet="now")
    write(tmp_path / "a.csv", samples.tidy_rows())
    assert_is_sample(tmp_path)


def test_r_data_without_a_table_and_other_binary_files(tmp_path):
    import rdata

    rdata.write_rda(tmp_path / "a.rda", {"seed": 1}, compression=None)
    (tmp_path / "b.rda").write_bytes((tmp_path / "a.rda").read_bytes()[:30])
    (tmp_path / "c.sav").write_bytes(b"$FL2\x81\x8d" + bytes(2) + b"\x90 and so on")
    for name, remedy in (
        ("a.rda", "write.csv"),
        ("b.rda", "write.csv"),
        ("c.sav", "Save it as CSV"),
    ):
        with pytest.raises(InputError, match=remedy):
            analysis.read(tmp_path / name)


def test_pc_axis(tmp_path):
    ages = ",\n".join(f'"{a} år"' if a < 100 else '"100+ år"' for a in AGES)
    values = [
        value(y, a, sex) or '"-"'
        for value in (samples.deaths, samples.exposure)
        for sex in SEXES
        for a in AGES
        for y in YEARS
    ]
    head = (
        'CHARSET="ANSI";\nCODEPAGE="iso-8859-15";\nLANGUAGE="sv";\nTITLE="En "\n"tabell";\n'
        'STUB="innehåll","kön","ålder";\nHEADING="år";\nVALUES("innehåll")="döda","risktid";\n'
        f'VALUES("kön")="kvinnor","män";\nVALUES("ålder")={ages};\n'
        'VALUES("år")="2010","2011","2012";\nDATA=\n'
    )
    for encoding in ("iso-8859-15", "utf-8-sig"):
        content = head + " ".join(map(str, values)) + ";"
        assert_is_sample(write(tmp_path / "a.px", content, encoding=encoding))
    with pytest.raises(InputError, match="1,211 values for its 1,212 cells"):
        analysis.read(write(tmp_path / "a.px", head + " ".join(map(str, values[1:]))))


def xml_workbook(path, body, doctype=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return write(path, WORKBOOK.format(doctype, body, ns=space))


def test_spreadsheetml(tmp_path):
    def cells(row):
        kinds = ("String" if isinstance(value, str) else "Number" for value in row)
        data = (f'<Data ss:Type="{k}">{value}</Data>' for k, value in zip(kinds, row, strict=True))
        return '<Row><Cell ss:Index="2">' + "</Cell><Cell>".join(data) + "</Cell></Row>"

    body = "".join(map(cells, [HEADER, *ROWS]))
    assert_is_sample(xml_workbook(tmp_path / "a.xls", body))
    with pytest.raises(InputError, match="damaged"):
        analysis.read(xml_workbook(tmp_path / "a.xls", body, '<!DOCTYPE a [<!ENTITY b "c">]>'))


def test_the_csv_form_of_the_society_of_actuaries(tmp_path):
    def saved(kind):
        axis = '"Row, Column (if applicable)->id:"'
        return write(
            tmp_path / "t1.csv",
            f"Table Name:,Ours\nTable Identity:,1\nContent Type:,{kind}\n\n"
            f"Table # ,1\nTable Description:,Male select\n{axis},Age,Duration\n"
            "Row\\Column,1,2\n65,0.005,0.007\n\n"
            f"Table # ,2\nTable Description:,Male ultimate\n{axis},Age\nRow\\Column,1\n65,0.012\n",
        )

    assert q(reference(saved("Insured Lives Mortality")), "male") == 0.012
    with pytest.raises(InputError, match="not death probabilities"):
        reference(saved("Termination Voluntary"))


@pytest.mark.parametrize("separator", [",", " "])
def test_too_many_cells_are_refused_before_they_are_split(tmp_path, monkeypatch, separator):
    monkeypatch.setattr(limits, "MAX_CELLS", 4_000_000)
    path = write(tmp_path / "a.csv", samples.text([[10, 20, 30, 40, 50]], separator) * 900_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 4,000,000 cells"):
        analysis.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * path.stat().st_size


def test_small_files_that_claim_too_many_cells(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "content.xml",
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            'table:number-columns-repeated="1000" office:value-type="float"/></table:table-row>',
        )
    xml_workbook(tmp_path / "a.xls", '<Row ss:Index="900000000"/>')
    LONG.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(limits, "MAX_CELLS", 3000)
    for name in ("a.ods", "a.xls", "a.parquet"):
        with pytest.raises(InputError, match="limit of 3,000 cells"):
            analysis.read(tmp_path / name)
