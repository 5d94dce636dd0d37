"""What `make book` installs under each version of Python."""

import os
import shutil
import subprocess

import pytest

from analysis.core.resources import ROOT

PYTHON = """#!/bin/sh
case "$*" in
  -c*) echo {minor} ;;
  "-m venv"*) mkdir -p .venv/bin; cp "$0" .venv/bin/python; cp "$0" .venv/bin/mortbook ;;
  "-m pip"*) echo "ran $*"; exit {status} ;;
  *) echo "ran $*" ;;
esac
"""


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and sh")
@pytest.mark.parametrize(
    ("minor", "status", "said", "locked", "built"),
    [
        (10, 0, "needs Python 3.11 or later", False, False),
        (14, 0, "", True, True),
        (15, 0, "serves Python 3.11 to 3.14", False, True),
        (15, 1, "make book PYTHON=python3.14", False, False),
    ],
)
def test_make_book_works_or_explains_itself(tmp_path, minor, status, said, locked, built):
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "python").write_text(PYTHON.format(minor=minor, status=status))
    (tmp_path / "python").chmod(0o755)
    command = ["make", "book", "PYTHON=./python"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert said in done.stderr
    assert ("--constraint requirements.lock" in done.stdout) == locked
    assert ("ran build" in done.stdout) == (done.returncode == 0) == built
