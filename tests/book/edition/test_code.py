"""The source that an edition carries."""

import os
import subprocess
import sys
import zipfile
from importlib import metadata

from analysis.book import provenance
from analysis.book.edition.code import write_code
from tests.book.jobs import snapshot

AGAIN = """
import sys, pathlib, analysis
from analysis.book import provenance
from analysis.book.edition.code import write_code
write_code(pathlib.Path(sys.argv[1]))
print(analysis.__file__, provenance.code_digest())
"""


def test_the_wheel_is_the_same_code_and_writes_itself_again(tmp_path):
    write_code(tmp_path / "first")
    (wheel,) = tmp_path.glob("first/code/mortbook-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert not any("_shipped/data/" in n or "_shipped/params/" in n for n in archive.namelist())
        archive.extractall(tmp_path / "site")
    said = subprocess.check_output(
        [sys.executable, "-c", AGAIN, tmp_path / "second"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert said.strip() == f"{tmp_path / 'site/analysis/__init__.py'} {provenance.code_digest()}"
    assert snapshot(tmp_path / "second") == snapshot(tmp_path / "first")


def test_the_requirements_pin_what_is_installed_and_needed(tmp_path):
    write_code(tmp_path)
    _, *lines = (tmp_path / "code/requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines)
    assert all(metadata.version(name) == version for name, version in pins.items())
    assert {*provenance.LIBRARIES, "contourpy", "pydantic-core"} <= pins.keys()
    assert not {"pytest", "ruff", "mortbook"} & pins.keys()
