"""The tutorial up to its first build. `.ci/wheel` follows all of it, from an installed wheel."""

import os
import runpy
import sys
from pathlib import Path

import pytest

from analysis.core import resources

RUNNER = runpy.run_path(str(resources.ROOT / ".ci" / "tutorial.py"))
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the commands are for a POSIX shell")


@pytest.fixture(autouse=True)
def this_python(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(resources.ROOT))


def test_the_steps_before_the_build_show_what_the_tutorial_says(tmp_path):
    start, heading, _ = RUNNER["PAGE"].read_text("utf-8").partition("## 3. Build")
    assert heading and "$ mortbook check" in start
    assert RUNNER["follow"](start, tmp_path) == []
    assert (tmp_path / "fund" / "experience.csv").is_file()


@pytest.mark.parametrize(
    ("block", "fault"),
    [
        ("console\n$ echo one two\none ... three", "but the reader sees"),
        ("console\n$ echo one two\none", "but the reader sees"),
        ("console\n$ exit 2\n...", "status 2"),
        ("console\n$ echo Error: none\nError: none", "status 0"),
        ("sh\nmortbook build", "neither a file nor commands"),
    ],
)
def test_a_wrong_step_is_found(tmp_path, block, fault):
    (found,) = RUNNER["follow"](f"```{block}\n```\n", tmp_path)
    assert fault in found
