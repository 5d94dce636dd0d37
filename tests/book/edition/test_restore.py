"""Withheld data and a study's own code, which only the auditor can bring in."""

import json
import shutil

import pytest
import yaml

from analysis.book.chapter import Chapter
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.edition.restore import Access, restored_inputs
from analysis.book.run.bundle import write_file
from analysis.core import resources
from analysis.core.errors import InputError
from analysis.core.hashes import digest
from tests.book.jobs import command
from tests.study.studies import north, times, write_plain

KEPT = resources.ROOT / "tests/editions/format-1"
SECRET = {"confidential": True}


def inputs_only(study, edition):
    """As much of an edition as a notebook reads."""
    inputs = load_edition_inputs(study)
    for name, content in inputs.files().items():
        write_file(edition / "inputs", name, content)
    shutil.copy(KEPT / "manifest.json", edition)
    (edition / "source").mkdir()
    return inputs


def test_withheld_data_come_from_the_study_and_other_data_are_refused(tmp_path, monkeypatch):
    study, edition = write_plain(tmp_path / "right", country=SECRET), tmp_path / "edition"
    inputs = inputs_only(study, edition)
    for given in (study, study.parent):
        assert restored_inputs(edition, Access(withheld=given)).snapshots == inputs.snapshots
    revised = {"north": times(north(), {2000: 1.001})}
    wrong = write_plain(tmp_path / "wrong", revised, country=SECRET)
    with pytest.raises(InputError, match=r"has the hash .* for countries/north/data\.csv"):
        restored_inputs(edition, Access(withheld=wrong))
    monkeypatch.chdir(edition / "source")
    with pytest.raises(InputError, match=r'withheld countries/north/data\.csv.*withheld="PATH"'):
        Chapter("north-data")
    assert Chapter("north-data", withheld="../../right").country.name == "North"


def test_plugins_run_only_when_they_are_allowed(tmp_path, monkeypatch):
    ran, edition = tmp_path / "ran", tmp_path / "edition"
    (tmp_path / "mine.py").write_text(f"open({str(ran)!r}, 'w').close()")
    study = write_plain(tmp_path, plugins=["mine.py"], country=SECRET)
    inputs_only(study, edition)
    ran.unlink()
    (tmp_path / "north.csv").rename(tmp_path / "north.moved")
    with pytest.raises(InputError, match="--run-own-code"):
        restored_inputs(edition, Access(withheld=study))
    monkeypatch.chdir(edition / "source")
    with pytest.raises(InputError, match=r"own/1-mine\.py.*own_code=True"):
        Chapter("north-data", withheld=study)
    assert not ran.exists()
    (tmp_path / "north.moved").rename(tmp_path / "north.csv")
    Chapter("north-data", withheld=study, own_code=True)
    assert ran.exists()


def test_verify_takes_both_and_confirms_the_tables(tmp_path, capsys):
    edition, data = shutil.copytree(KEPT, tmp_path / "edition"), "countries/simulated/data.csv"
    manifest = json.loads((edition / "manifest.json").read_bytes())
    study = yaml.safe_load((edition / "inputs/study.yml").read_bytes())
    files = {
        "inputs/withheld.json": json.dumps({data: manifest["files"].pop(f"inputs/{data}")}),
        "inputs/study.yml": yaml.safe_dump(study | {"plugins": ["own/1-model.py"]}),
        "inputs/own/1-model.py": "import analysis",
    }
    for name, text in files.items():
        write_file(edition, name, text.encode())
        manifest["files"][name] = digest(text.encode())
    (edition / "manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "vault").mkdir()
    (edition / "inputs" / data).rename(tmp_path / "vault/any name.csv")
    flags = "--run-own-code", "--withheld", tmp_path / "vault"
    assert command(capsys, "verify", edition, *flags)[0] == 2
    status, out, _ = command(capsys, "verify", edition, "--recompute", *flags)
    assert (status, ", 0 different" in out, "Not run" in out) == (0, True, False)
