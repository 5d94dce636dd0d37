"""The cases with which benchmarks/warm.py compares warm builds with cold ones."""

import pytest

from analysis.study.file import Study
from benchmarks.warm import Edition, chosen, differing
from benchmarks.warm_cases import BASE, CASES, place_of
from tests.study.test_keys import keys_of

MEMBERS = ("date_order", "columns", "filter", "sheet", "sex", "sex_codes", "decimal", "encoding")
KEYS = set(keys_of(Study))
READING = [
    {key for key in KEYS if key.startswith("file.")},
    {key for key in KEYS if key.startswith("records.")},
    {f"countries.members.{key}" for key in MEMBERS},
]


def test_every_study_key_is_in_a_case_or_says_how_a_file_is_read():
    changed = {key for case in CASES for key in case.changes}
    # `format` has only one value.
    assert changed.union(*READING) == KEYS - {"format"}
    for keys in READING:
        assert any(case.contents and case.changes.keys() & keys for case in CASES)


def test_each_case_is_a_study_of_its_own_and_changes_every_key_that_it_names():
    studies = [Study.model_validate(case.study()) for case in (BASE, *CASES)]
    assert len({repr(study) for study in studies}) == len(studies)
    for case in CASES:
        for key in case.changes:
            (old, name), (new, _) = (place_of(key, one.study()) for one in (case.start, case))
            assert old.get(name) != new[name], key


def test_the_shares_hold_each_case_once():
    assert [case for n in range(1, 8) for case in chosen([], f"{n}/7")] == CASES


def test_cases_are_chosen_by_key_or_group():
    names = [case.name for case in chosen(["breaks", "valuation.age"], "1/1")]
    assert names == ["breaks.start_after", "breaks.test_year", "valuation.age"]
    for keys, part in ((["valuation.ag"], "1/1"), ([], "3/2"), ([], "half")):
        with pytest.raises(ValueError, match=r"no case|no share"):
            chosen(keys, part)


def test_any_file_tells_editions_apart_but_the_identifier_is_no_change_of_text(tmp_path):
    def edition(identifier, **more):
        files = {"manifest.json": f'{{"identifier": "{identifier}"}}', "tables/q.csv": "0.1"}
        files |= {f"source/{name}.qmd": f"Edition {identifier}" for name in ("index", "audit")}
        for name, text in (files | more).items():
            (tmp_path / identifier / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / identifier / name).write_text(text)
        return Edition.read(tmp_path / identifier)

    one, other = edition("a-1"), edition("a-2", **{"tables/q.csv": "0.2", "book.pdf": ""})
    assert set(differing(one.files, other.files)) == {*one.files, "book.pdf"}
    assert differing(one.numbers, other.numbers) == ["tables/q.csv"]
    assert differing(one.text, other.text) == []
