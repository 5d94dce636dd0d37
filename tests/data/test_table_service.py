"""A sample of the table service's files. benchmarks/xtbml.py goes through them all."""

import pytest

from analysis.core.errors import InputError
from tests.data.table_service import FILES, FOLDER, outcome
from tests.data.test_reference import read, values


def test_a_sample_is_read_as_pymort_reads_it_or_refused():
    outcomes = [outcome(path) for path in FILES[::100]]
    assert "read" in outcomes and not [one for one in outcomes if one.startswith("WRONG")]


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (1577, "survivors"),
        (1578, "survivors"),
        (2755, "survivors"),
        (2979, "abridged"),
        (950, "remarriage"),
        (754, "Persistency"),
        (703, "ADB"),
        (3139, "factors"),
        (662, "differ in the sex.*`sex`"),
        (1473, "monthly"),
        (924, "Projection Scale.*`improvement`"),
        (3123, "3 tables.*`table`.*2, RP-2014.*Healthy Annuitant"),
    ],
)
def test_other_tables_are_refused_with_their_cause(number, cause):
    with pytest.raises(InputError, match=cause):
        read(FOLDER / f"t{number}.xml")


def test_one_table_of_rp_2014():
    path = FOLDER / "t3123.xml"
    assert values(path, table="healthy annuitant")["male", 65] == 0.011013
    assert values(path, table=1)["male", 65] == 0.008277
    with pytest.raises(InputError, match="no table Retired"):
        read(path, table="Retired")


def test_a_blend_is_of_both_sexes():
    blend = next(path for path in FILES if b"% Male Blend" in path.read_bytes()[:2000])
    assert set(read(blend)["sex"]) == {"total"}


def test_a_select_year_without_an_axis_of_its_own():
    path = FOLDER / "t2372.xml"
    assert values(path)["female", 17] == 0.000302
    selected = values(path, issue_age=17)
    assert (selected["female", 17], selected["female", 18]) == (0.000216, 0.000302)
