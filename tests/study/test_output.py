from pathlib import Path

import pytest

from analysis.core.errors import InputError
from analysis.study.output import replacing_tables

EARLIER = dict.fromkeys(
    ["recommended.csv", "recommended.xlsx", "unisex.csv", "xtbml/a.xml", "portfolios/a/fund.csv"],
    "old",
)
MINE = dict.fromkeys(["notes.csv", "xtbml/readme.txt", "mine/recommended.csv"], "mine")
NEW = dict.fromkeys(["recommended.csv", "recommended.xlsx", "xtbml/b.xml"], "new")


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def content(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_stale_tables_go_and_other_files_stay(tmp_path):
    fill(tmp_path, EARLIER | MINE)
    with replacing_tables(tmp_path) as scratch:
        fill(scratch, NEW)
    assert content(tmp_path) == NEW | MINE
    assert not list(tmp_path.glob(".*"))


def test_a_new_folder_is_made(tmp_path):
    with replacing_tables(tmp_path / "a/b") as scratch:
        fill(scratch, NEW)
    assert content(tmp_path / "a/b") == NEW


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
def test_a_failure_changes_nothing(tmp_path, failure):
    fill(tmp_path, EARLIER | MINE)
    with pytest.raises(failure), replacing_tables(tmp_path) as scratch:
        fill(scratch, NEW)
        raise failure
    assert content(tmp_path) == EARLIER | MINE


@pytest.mark.parametrize("out", [".", "tables", "tables/xtbml", "html/new/deeper"])
def test_an_edition_is_refused(tmp_path, out):
    edition = {"manifest.json": "{}"} | {f"tables/{name}": "old" for name in EARLIER}
    fill(tmp_path, edition)
    with pytest.raises(InputError, match="part of an edition"), replacing_tables(tmp_path / out):
        pass
    assert content(tmp_path) == edition


def test_an_edition_is_refused_from_within(tmp_path, monkeypatch):
    fill(tmp_path, {"manifest.json": "{}"} | {f"tables/{name}": "old" for name in EARLIER})
    monkeypatch.chdir(tmp_path / "tables")
    with pytest.raises(InputError, match="part of an edition"), replacing_tables(Path()):
        pass


def test_another_program_s_manifest_is_no_edition(tmp_path):
    fill(tmp_path, {"manifest.json": "{}"})
    for _ in range(2):
        with replacing_tables(tmp_path / "out") as scratch:
            fill(scratch, NEW)
    assert content(tmp_path / "out") == NEW


@pytest.mark.parametrize("mine", ["portfolios/fund.csv", "recommended.csv"])
def test_a_user_s_files_under_the_tables_names_are_never_replaced(tmp_path, mine):
    fill(tmp_path, {mine: "mine"})
    with pytest.raises(InputError, match="no earlier tables"), replacing_tables(tmp_path):
        pass
    assert content(tmp_path) == {mine: "mine"}


def test_a_file_is_no_folder(tmp_path):
    fill(tmp_path, {"out": "mine"})
    with pytest.raises(InputError, match="cannot be written"), replacing_tables(tmp_path / "out"):
        pass
