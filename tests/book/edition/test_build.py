import errno
import getpass
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from analysis.book.edition import assemble, publish
from analysis.book.edition.manifest import read_manifest
from analysis.core.errors import BuildError, InputError
from analysis.core.resources import ROOT
from tests.book.jobs import (
    build_quietly,
    gone,
    notebook,
    noted_processes,
    small_draft,
    snapshot,
    wait_until,
)


@pytest.fixture
def quick(monkeypatch):
    """Skip the renderer where only the folder's fate is of interest."""

    def render(source, folder, to, renderer, workshop):
        (folder / "html").mkdir(parents=True, exist_ok=True)
        (folder / "html/index.html").touch()
        shutil.copy(source / "_quarto.yml", folder / "book.pdf")
        return "none"

    monkeypatch.setattr(assemble, "render", render)


def litter(folder):
    return [path.name for path in folder.glob(".*")] + list(folder.glob("cache/*/work/*"))


def test_an_edition_has_the_designed_layout(edition):
    files, manifest = snapshot(edition), read_manifest(edition)
    expected = {"html/index.html", "book.pdf", "tables/recommended.csv", "inputs/north.txt"}
    assert expected | {"source/_quarto.yml", "source/north.ipynb"} < set(files)
    assert set(manifest.files) == set(files) - {"manifest.json"}
    assert files["exhibits/tbl-index.csv"] == f"age,value\n65,{(1 / 3 + 2 / 3) / 3}\n".encode()
    assert manifest.identifier.startswith("sma-study-2020-")
    assert manifest.renderer.startswith("embedded")
    assert all(label in files["html/audit.html"].decode() for label in manifest.exhibits)
    assert len(manifest.exhibits) == 3


def test_the_bytes_depend_on_no_folder_cache_clock_or_parallelism(edition, tmp_path, monkeypatch):
    elsewhere = tmp_path / "a folder with {braces} å"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    monkeypatch.delenv("MORTBOOK_CACHE")
    monkeypatch.setenv("TZ", "Pacific/Kiritimati")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1234567890")
    folder, progress = build_quietly(small_draft(), slots=1)
    assert len(progress.executed) == 3
    ours, theirs = snapshot(folder), snapshot(edition)
    for files in ours, theirs:
        # The checkout may be edited or committed to while the tests run.
        files["manifest.json"] = json.loads(files["manifest.json"])
        del files["manifest.json"]["code"]["commit"]
    assert ours == theirs
    private = [str(tmp_path.parent), str(ROOT), sys.prefix, f"/{getpass.getuser()}/"]
    for name, content in snapshot(folder).items():
        assert not any(text.encode() in content for text in private), name


def test_an_unchanged_build_runs_and_renders_nothing(edition, monkeypatch):
    monkeypatch.setattr(assemble, "render", None)
    before = (edition / "manifest.json").stat()
    assert build_quietly(small_draft(), out=edition)[1].executed == []
    assert os.path.samestat(before, (edition / "manifest.json").stat())


def test_asking_for_one_format_keeps_the_other(edition):
    build_quietly(small_draft(), out=edition, to="html")
    assert read_manifest(edition).formats == {"html", "pdf"}
    alone = build_quietly(small_draft(), out=Path("alone"), to="html")[0]
    assert read_manifest(alone).formats == {"html"}
    assert not Path("index.html").exists()


def test_a_new_year_adds_an_edition_to_the_index(edition, quick):
    first = build_quietly(small_draft())[0]
    before = snapshot(first)
    second, progress = build_quietly(small_draft(south=5, last_year=2021))
    assert progress.executed == ["south", "index"]
    assert snapshot(first) == before
    page = Path("editions/index.html").read_text("utf-8")
    assert 0 < page.index(f'"{second.name}/book.pdf"') < page.index(f'"{first.name}/book.pdf"')
    assert "&lt;book&gt;" in page


def test_somebody_elses_index_page_stays(edition):
    Path("editions").mkdir()
    Path("editions/index.html").write_text("mine")
    build_quietly(small_draft())
    assert Path("editions/index.html").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.txt", "manifest.json", "html/index.html"])
def test_out_never_replaces_what_is_no_edition(edition, name):
    file = Path("mine", name)
    file.parent.mkdir(parents=True)
    file.write_text('{"format": 1}')
    for out in Path("mine"), file, file / "below":
        with pytest.raises(InputError, match="new folder"):
            build_quietly(small_draft(), out=out)
    assert snapshot(Path("mine")) == {name: b'{"format": 1}'}


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_out_on_a_loop_of_links_is_bad_input(edition):
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match="circle"):
        build_quietly(small_draft(), out=Path("loop"))


def test_out_never_replaces_or_enters_what_the_build_needs(edition):
    before = snapshot(edition)
    for draft, out in (
        (small_draft(needs=(edition,)), edition),
        (small_draft(), Path()),
        (small_draft(), edition / "html" / "again"),
    ):
        with pytest.raises(InputError):
            build_quietly(draft, out=out)
    assert snapshot(edition) == before


@pytest.mark.parametrize("name", ["minutes.txt", "tables/recommended.csv"])
def test_a_users_additions_and_edits_are_never_lost(edition, name):
    (edition / name).write_text("mine")
    with pytest.raises(InputError, match=f"would lose.*{name}"):
        build_quietly(small_draft(title="Other"), out=edition)
    assert (edition / name).read_text() == "mine"


def test_a_file_added_during_the_build_is_not_lost(edition, monkeypatch, quick):
    render = assemble.render
    monkeypatch.setattr(assemble, "render", lambda *a: (edition / "late").touch() or render(*a))
    with pytest.raises(InputError, match="late"):
        build_quietly(small_draft(title="Other"), out=edition)
    assert (edition / "late").exists()


def test_additions_do_not_stand_in_the_way_of_the_same_edition(edition):
    (edition / "minutes.txt").write_text("mine")
    build_quietly(small_draft(), out=edition)
    assert (edition / "minutes.txt").exists()


def test_an_intact_edition_or_an_empty_folder_is_replaced(edition, quick):
    (edition / ".DS_Store").touch()
    Path("empty").mkdir()
    for out in edition, Path("empty"):
        build_quietly(small_draft(title="Other"), out=out)
        assert read_manifest(out).title == "Other"
    assert not (edition / "html/north.html").exists()
    assert litter(edition.parent) == []


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["render", "swap"])
def test_a_failed_build_harms_no_edition_and_leaves_no_half_one(
    edition, monkeypatch, quick, step, error
):
    def fail(*arguments):
        raise error

    if step == "render":
        monkeypatch.setattr(assemble, "render", fail)
    else:
        rename = Path.rename
        monkeypatch.setattr(
            Path, "rename", lambda a, b: (fail if a.suffix == ".new" else rename)(a, b)
        )
    before = snapshot(edition)
    for out in edition, Path("new"):
        with pytest.raises((type(error), BuildError)):
            build_quietly(small_draft(title="Other"), out=out)
    assert snapshot(edition) == before
    assert not Path("new").exists()
    assert litter(edition.parent) == []


def test_an_edition_can_be_published_to_another_file_system(edition, monkeypatch):
    rename = Path.rename

    def across(source, target):
        if "cache" in source.parts:
            raise OSError(errno.EXDEV, "cross-device link")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", across)
    assert (
        snapshot(build_quietly(small_draft(), out=Path("far"))[0]).keys()
        == snapshot(edition).keys()
    )


def test_an_edition_set_aside_by_a_killed_build_comes_back(edition):
    before = snapshot(edition)
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    edition.rename(publish._beside(edition, f"{ended.pid}.old"))
    publish._beside(edition, f"{ended.pid}.new").mkdir()
    assert publish.check_target(edition, "other") is not None
    assert snapshot(edition) == before
    assert litter(edition.parent) == []


def test_two_notebooks_cannot_write_one_file(edition):
    clash = notebook("clash", 'Path("tables/Recommended.csv").write_text("x")')
    with pytest.raises(BuildError, match="index and clash both write"):
        build_quietly(small_draft(extra=[clash]))


def test_whatever_changes_the_book_changes_the_identifier():
    draft = small_draft()
    reworded = [*draft.jobs[:-1], replace(draft.jobs[-1], source="# Notes")]
    variants = [draft, small_draft(north=9), small_draft(title="x"), replace(draft, jobs=reworded)]
    identifiers = {variant.identifier(renderer) for variant in variants for renderer in "ab"}
    assert len(identifiers) == 8
    assert small_draft(name="../日本").identifier("a").startswith("study-2020-")


BUILD = """
import sys
from pathlib import Path
from analysis.terminal import exit_status
from tests.book.jobs import build_quietly, sleeper, small_draft
with exit_status():
    extra = [sleeper("slow", sys.argv[1], needs=("index",))] if sys.argv[1] else []
    build_quietly(small_draft(north=int(sys.argv[2]), extra=extra), out=Path("out"), to="html")
"""


def start_build(note="", north=1):
    return subprocess.Popen(
        [sys.executable, "-c", BUILD, str(note), str(north)],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background makes them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_process_and_no_edition(edition, tmp_path, name):
    number = getattr(signal, name)
    with start_build(tmp_path / "pids") as process:
        started = noted_processes(tmp_path / "pids")
        process.send_signal(number)
        said = process.communicate(timeout=60)[1]
    wait_until(lambda: gone(started), 20)
    assert not Path("out").exists()
    if name != "SIGKILL":
        assert (process.returncode, said) == (128 + number, "Stopped.\n")
        assert litter(tmp_path) == []


@pytest.mark.skipif(os.name != "posix", reason="starts POSIX processes")
def test_two_builds_at_once_give_one_sound_edition(edition):
    builds = [start_build(north=4) for _ in range(2)]
    assert [(build.communicate()[1], build.returncode) for build in builds] == [("", 0)] * 2
    assert publish.check_files(Path("out"), read_manifest(Path("out"))).intact
    assert litter(edition.parent) == []
