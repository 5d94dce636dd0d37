"""Builds on a machine whose pandoc or Quarto does not work."""

import os
import shutil
from importlib.machinery import ModuleSpec

import pytest

from analysis.book import build as building
from analysis.book.edition.manifest import read_manifest
from analysis.book.render import choose_renderer, tools
from analysis.book.run.progress import Progress
from analysis.core.errors import BuildError, InputError
from tests.book.jobs import small_draft, snapshot

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")
HALF_A_QUARTO = """
[ "$1" = --version ] && echo 1.10.18 && exit
[ "$3" = html ] && mkdir _book && echo left | tee _book/index.html _book/stray.html && exit
printf 'ERROR: Theme file compilation failed\\n\\nStack trace:\\n' >&2
for i in $(seq 40); do echo "    at frame$i" >&2; done
exit 1
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a script on a PATH that has no other pandoc or Quarto."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in ("mkdir", "tee", "seq", "git"):
        if found := shutil.which(name):
            (folder / name).symlink_to(found)
    monkeypatch.setenv("PATH", str(folder))

    def script(name, text):
        (folder / name).write_text(f"#!/bin/sh\n{text}")
        (folder / name).chmod(0o755)

    return script


@pytest.fixture
def real_pandoc(tmp_path, monkeypatch):
    """Its path. In its place is a program for another processor."""
    (real,), foreign = tools.pandoc().command, tmp_path / "pypandoc/files/pandoc"
    foreign.parent.mkdir(parents=True)
    foreign.write_bytes(b"\xcf\xfa\xed\xfe")
    foreign.chmod(0o755)
    find, spec = tools.find_spec, ModuleSpec("pypandoc", None, origin=str(foreign.parent))
    monkeypatch.setattr(tools, "find_spec", lambda name: spec if name == "pypandoc" else find(name))
    return real


def test_a_pandoc_that_cannot_run_stops_a_build_before_any_notebook(
    edition, install, real_pandoc, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(building, "run_jobs", None)
        with pytest.raises(
            InputError, match=r"could not be started.*PATH is missing.*brew install"
        ):
            building.build(small_draft(), Progress(quiet=True))
    install("pandoc", "echo pandoc 2.17.1.1")
    with pytest.raises(InputError, match=r"too old \(2\.17\.1\.1\)"):
        choose_renderer("embedded")
    install("pandoc", f'exec "{real_pandoc}" "$@"')
    assert snapshot(building.build(small_draft(), Progress(quiet=True))).keys() == (
        snapshot(edition).keys()
    )


def test_under_quarto_the_paper_s_pandoc_is_tried_first_and_may_be_quarto_s(install, real_pandoc):
    install("quarto", '[ "$1" = --version ] && echo 1.10.18')
    with pytest.raises(InputError, match="Quarto’s pandoc failed"):
        choose_renderer("quarto")
    install("quarto", f'[ "$1" = pandoc ] && shift && exec "{real_pandoc}" "$@"\necho 1.10.18')
    assert choose_renderer("quarto") == "quarto"
    assert tools.pandoc().command == (shutil.which("quarto"), "pandoc")


def test_auto_says_why_quarto_failed_and_makes_the_embedded_edition(edition, install, capsys):
    install("quarto", HALF_A_QUARTO)
    folder = building.build(small_draft(), Progress())
    said = capsys.readouterr().err
    assert "in place of Quarto" in said
    assert "Theme file compilation failed" in said
    assert "dart-sass<2" in said
    manifest, right = read_manifest(folder), read_manifest(edition)
    assert manifest.renderer.startswith("embedded")
    assert (folder.name, manifest.files) == (right.identifier, right.files)
    with pytest.raises(BuildError, match=r"(?s)compilation failed.*--renderer embedded"):
        building.build(small_draft(), Progress(quiet=True), renderer="quarto")


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo 1.4.550", "too old"),
        ("exit 3", "exit status 3"),
        ("while :; do :; done", "no answer"),
    ],
)
def test_auto_says_why_it_passes_an_installed_quarto_over(install, monkeypatch, script, reason):
    said = []
    assert (choose_renderer("auto", said.append), said) == ("embedded", [])
    if reason == "no answer":
        monkeypatch.setattr(tools, "_PROBE_SECONDS", 0.2)
    install("quarto", script)
    assert choose_renderer("auto", said.append) == "embedded"
    assert reason in said[0]
