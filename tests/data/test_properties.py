"""Whatever they are given, the readers return data or an InputError."""

import contextlib
import gzip
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import analysis
from analysis.core.errors import InputError
from analysis.data.population import Experience, Population
from analysis.data.reference import ReferenceSource, read_reference
from analysis.data.source import Source
from analysis.data.tidy import to_csv
from analysis.study.yamlfile import load_settings
from tests.data.samples import text, write
from tests.data.test_reference import SELECT

pytestmark = pytest.mark.filterwarnings(
    "ignore::analysis.core.errors.DataWarning", "error::RuntimeWarning"
)
seeded = settings(
    max_examples=int(os.environ.get("EXAMPLES", 150)),
    deadline=None,
    derandomize=True,
    database=None,
)

WORDS = (
    "year|age|sex|deaths|exposure|population|qx|rate|geo|value|male|F|Total|unknown|2010|2011|2010-|"
    "2010+|2010-12|31.12.2010|0|1|65|66|150|99+|1-4|Y_OPEN|"
    '1,234|1.5|-1|1e400|-|:|.|||"|a,b\\c|²|٣|# x'
)
cells = st.sampled_from(WORDS.split("|")) | st.text(max_size=4)
TABLES = [
    "year,age,sex,deaths,exposure/2010,65,male,9,900/2010,66+,male,8,80/2011,65,F,0,70",
    "age,sex,variable,2010,2011/65,M,deaths,1,2/65,M,pop,90,80/Y_OPEN,M,pop,9,8/,F,deaths,1,1",
    ",deaths,,exposure,/age,2010,2011,2010,2011/Men/65,1,2,90,80/Women/65,1,2,90,80",
    "year,age,geo,qx,exposure/2010,65,a,0.01,900/2010,65,b,0.02,800/2010,66,a,0.5,1",
]
OPTIONS = [
    {},
    {},
    {"population_at": "january-1"},
    {"population_at": "december-31", "exposure_type": "initial"},
    {"year": 2010, "sex": "male"},
    {"filter": {"geo": ["a", "b"]}},
    {"filter": {"geo": "a"}},
    {"columns": {"deaths": "value", "age": "year"}, "decimal": ","},
]


@st.composite
def damaged_tables(draw):
    rows = [row.split(",") for row in draw(st.sampled_from(TABLES)).split("/")]
    for _ in range(draw(st.integers(0, 4))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.sampled_from([1, 1, 1, 0, 9]))] = [draw(cells)]
    return rows


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def read_both_ways(path, options):
    with contextlib.suppress(InputError):
        for part in analysis.read(path, **options).experiences.values():
            for values in (part.deaths, part.exposure):
                assert not (np.isinf(values) | (values < 0)).any()
    shared = {key: value for key, value in options.items() if key in ReferenceSource.model_fields}
    with contextlib.suppress(InputError):
        assert (
            read_reference(ReferenceSource(data=path, **shared), [], "")
            .frame["qx"]
            .between(0, 1)
            .all()
        )


@seeded
@given(
    damaged_tables() | st.lists(st.lists(cells, max_size=5), max_size=5),
    st.sampled_from(",;\t "),
    st.sampled_from(OPTIONS),
)
def test_any_table(folder, rows, separator, options):
    (folder / "a.csv").write_bytes(text(rows, separator).encode(errors="replace"))
    read_both_ways(folder / "a.csv", options)


@seeded
@given(
    st.sampled_from([b"", b"\xff\xfe", b"PK\3\4", b"\xd0\xcf\x11\xe0", gzip.compress(b"age")[:12]]),
    st.binary(),
)
def test_any_bytes(folder, start, content):
    (folder / "a.csv").write_bytes(start + content)
    read_both_ways(folder / "a.csv", {})


@seeded
@given(st.integers(0, len(SELECT)), st.integers(0, 6), st.sampled_from(WORDS.split("|")))
def test_any_xtbml(folder, at, length, word):
    read_both_ways(write(folder / "a.xml", SELECT[:at] + word + SELECT[at + length :]), {})


@seeded
@given(
    st.lists(
        st.sampled_from(
            [
                *"[]{},-?'\n1",
                ": ",
                "\n ",
                "data: ",
                "year: ",
                "filter: ",
                "file",
                "&a ",
                "*a",
                "<<",
                "!!int ",
                "!!set ",
                "true",
            ]
        ),
        max_size=12,
    )
)
def test_any_yaml(folder, parts):
    with contextlib.suppress(InputError):
        assert load_settings(write(folder / "s.yml", "".join(parts)), Source).entries()


@seeded
@given(
    st.lists(
        st.tuples(st.integers(0, 40) | st.floats(1, 9) | st.just(np.nan), st.floats(41, 5000)),
        min_size=5,
        max_size=5,
    )
)
def test_tidy_csv_is_read_back_exactly(folder, pairs):
    deaths, exposure = np.array([(3, 100), *pairs], dtype=float).T.reshape(2, 3, 2)
    part = Experience(
        ages=np.arange(30, 33), years=np.arange(2000, 2002), deaths=deaths, exposure=exposure
    )
    again = analysis.read(
        write(folder / "b.csv", to_csv(Population(experiences={"total": part})))
    ).select()
    np.testing.assert_array_equal(again.deaths, deaths)
    np.testing.assert_array_equal(again.exposure, exposure)
