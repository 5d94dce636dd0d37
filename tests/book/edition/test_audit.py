import io
import json
from dataclasses import replace

import pytest
import xlsxwriter

from analysis.book.edition.compare import difference
from analysis.book.edition.manifest import read_manifest
from analysis.book.edition.recompute import environment_differences, recompute
from analysis.book.run.progress import Progress
from analysis.core.hashes import digest
from tests.book.jobs import command, small_draft


def edit_manifest(edition, change):
    path = edition / "manifest.json"
    content = json.loads(path.read_bytes())
    change(content)
    path.write_text(json.dumps(content))


def forge(edition, name, text):
    """Change a file, and the manifest to match."""
    (edition / name).write_bytes(text.encode())
    edit_manifest(edition, lambda m: m["files"].update({name: digest(text.encode())}))


def test_verify_passes_an_intact_edition(edition, capsys):
    (edition / ".DS_Store").touch()
    status, out, _ = command(capsys, "verify", edition)
    assert status == 0
    assert digest((edition / "manifest.json").read_bytes()) in out


def test_verify_names_changed_added_and_removed_files(edition, capsys):
    (edition / "exhibits/tbl-north.csv").write_text("age,value\n65,0.4\n")
    (edition / "html/[red]extra.js").touch()
    (edition / "book.pdf").unlink()
    status, out, _ = command(capsys, "verify", edition)
    assert status == 1
    assert out.splitlines() == [
        "changed: exhibits/tbl-north.csv",
        "added: html/[red]extra.js",
        "removed: book.pdf",
        "Verification FAILED.",
    ]


def test_verify_looks_at_nothing_outside_the_edition(edition, capsys):
    outside = edition.parent / "outside"
    (edition / "book.pdf").rename(outside)
    try:
        (edition / "book.pdf").symlink_to(outside)
    except OSError:
        pytest.skip("cannot make links")
    edit_manifest(edition, lambda m: m["files"].update({"../outside": m["files"]["book.pdf"]}))
    out = command(capsys, "verify", edition)[1]
    assert out.splitlines()[:2] == ["changed: book.pdf", "removed: ../outside"]


def test_changed_inputs_are_not_recomputed(edition, capsys):
    (edition / "inputs/north.txt").write_text("3")
    status, out, _ = command(capsys, "verify", edition, "--recompute")
    assert status == 1
    assert "Not recomputed" in out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format=2), "format 2, and this release reads up to 1. Upgrade"),
        (lambda m: m.pop("generator"), "not the manifest of an edition"),
        (lambda m: m.update(files=[]), "manifest.json, files: "),
        (lambda m: m.update(notebooks={}), "is not listed"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_refused(edition, capsys, change, message):
    edit_manifest(edition, change)
    status, _, err = command(capsys, "verify", edition)
    assert status == 2
    assert message in err


def test_explain_traces_an_exhibit_to_its_cell_and_all_its_inputs(edition, capsys):
    status, out, _ = command(capsys, "explain", edition, "@tbl-index")
    assert status == 0
    manifest = read_manifest(edition)
    for fact in (
        "source/index.ipynb, cell 4",
        "{label: tbl-index}",
        f"{digest(b'1')}  inputs/north.txt",
        f"{digest(b'2')}  inputs/south.txt",
        "Seed:     7",
        manifest.code.sha256,
        "display(Markdown(table)",
    ):
        assert fact in out
    assert "south" not in command(capsys, "explain", edition, "exhibits/tbl-north.csv")[1]


def test_explain_suggests_labels_and_warns_of_tampering(edition, capsys):
    status, _, err = command(capsys, "explain", edition, "tbl-nort")
    assert (status, "Did you mean tbl-north?" in err) == (2, True)
    (edition / "source/north.ipynb").write_text("rubbish")
    assert "WARNING" in command(capsys, "explain", edition, "tbl-north")[1]


def recomputed(edition, draft):
    progress = Progress(quiet=True)
    return recompute(edition, read_manifest(edition), draft, 2, progress), progress


def test_recomputing_finds_a_forgery_that_the_hashes_hide(edition):
    forge(edition, "exhibits/tbl-north.csv", "age,value\n65,0.3333333334\n")
    forge(edition, "exhibits/tbl-south.csv", "age,value\n65,0.6667\n")
    forge(edition, "exhibits/tbl-invented.csv", "age\n")
    forge(edition, "book.pdf", "another book")
    outcome, progress = recomputed(edition, small_draft())
    assert progress.cached == []
    assert "differ in 1 file, such as book.pdf." in outcome.book
    assert (outcome.identical, outcome.close, outcome.agrees) == (2, 1, False)
    assert outcome.differences == [
        "exhibits/tbl-south.csv: line 2 has 0.6667, recomputed 0.6666666666666666",
        "exhibits/tbl-invented.csv: in the edition, but not recomputed",
    ]


def test_a_studys_own_code_is_never_run_and_unchecked_tables_do_not_pass(edition):
    jobs = [replace(job, custom=job.name == "south") for job in small_draft().jobs]
    outcome, progress = recomputed(edition, replace(small_draft(), jobs=jobs))
    assert progress.executed == ["north"]
    assert outcome.skipped == ["index", "south"]
    assert "not recomputed: tables/recommended.csv" in outcome.lines()
    assert (outcome.differences, outcome.agrees) == ([], False)
    assert replace(outcome, unchecked=["exhibits/tbl-south.csv"]).agrees


def test_other_versions_are_reported(edition):
    assert list(environment_differences(read_manifest(edition))) == []
    edit_manifest(edition, lambda m: m["packages"].update(numpy="1.0"))
    edit_manifest(edition, lambda m: m["code"].update(sha256="0" * 64, version="0.0.1"))
    code, numpy = environment_differences(read_manifest(edition))
    assert "mortbook 0.0.1" in code
    assert "numpy 1.0; this is" in numpy


@pytest.mark.parametrize(
    ("kept", "recomputed", "agree"),
    [
        ("a,1.0000001", "a,1", True),
        ("a,1.00001", "a,1", False),
        ("a,1e-12", "a,-3e-13", True),
        ("a,-0.5", "a,0.5", False),
        ("a,1", "b,1", False),
        ("a,1", "a,", False),
        ("a,1", "a,nan", False),
        ("a,1", "a,1\nb,2", False),
        ('<Y t="65">0.01000000001</Y>', '<Y t="65">0.01</Y>', True),
    ],
)
def test_words_must_match_and_numbers_be_close(kept, recomputed, agree):
    assert (difference("x.csv", kept.encode(), recomputed.encode()) is None) == agree


def test_workbooks_are_compared_by_their_cells():
    def workbook(value):
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer) as book:
            book.add_worksheet("Men").write_row(0, 0, [65, value])
        return buffer.getvalue()

    assert difference("x.xlsx", workbook(0.01), workbook(0.01 + 1e-12)) is None
    found = difference("x.xlsx", workbook(0.01), workbook(0.02))
    assert found == "sheet Men, row 1 has 0.01, recomputed 0.02"
    assert difference("x.xlsx", b"rubbish", workbook(0.01)) == "the contents differ"
