"""An auditor's work on a real, small edition: its notebooks in Jupyter, and `explain`."""

import json
import re
import shutil
import zipfile
from html import unescape

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from analysis.book.build import draft_of
from analysis.book.chapter import Chapter
from analysis.book.edition.compare import difference
from analysis.book.edition.contents import holds_numbers
from analysis.book.edition.explain import explain
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.edition.manifest import read_manifest
from analysis.book.edition.outline import read_outline
from analysis.book.job import NOTE
from analysis.book.run.kernel import Kernels
from analysis.core import resources
from analysis.core.errors import InputError
from tests.book.jobs import build_quietly, snapshot
from tests.study.studies import write_plain


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("original")
    draft = draft_of(load_edition_inputs(write_plain(home)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORTBOOK_CACHE", str(home / "cache"))
        return build_quietly(draft, out=home / "edition", to="html", slots=2)[0]


@pytest.fixture(scope="module")
def copy(original, tmp_path_factory):
    return shutil.copytree(original, tmp_path_factory.mktemp("an auditor") / "edition")


@pytest.fixture(scope="module")
def run_all():
    """Run a notebook in a kernel that starts in its folder, and keep what it writes in ``out``."""
    kernels = Kernels()

    def run(path, out, edit=lambda source: source):
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            cell.source = edit(cell.source)
        keep = f"import shutil; shutil.copytree('.', {str(out)!r}, dirs_exist_ok=True);"
        notebook.cells.append(nbformat.v4.new_code_cell(keep))
        with kernels.started(path.parent, chapter=True) as kernel:
            NotebookClient(notebook, km=kernel, timeout=300).execute()
        return [output for cell in notebook.cells for output in cell.get("outputs", ())]

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MORTBOOK_CACHE", raising=False)
        yield run
        kernels.stop()


def words(outputs):
    return "\n".join(o.get("text") or o.get("data", {}).get("text/markdown", "") for o in outputs)


def test_every_notebook_runs_again_from_a_copy_with_the_same_numbers(
    original, copy, run_all, tmp_path
):
    manifest = read_manifest(copy)
    assert not (copy.parent / ".mortbook").exists()
    outputs = [o for n in manifest.notebooks.values() for o in run_all(copy / n.file, tmp_path)]
    kept = {name: content for name, content in snapshot(original).items() if holds_numbers(name)}
    again = {name: content for name, content in snapshot(tmp_path).items() if holds_numbers(name)}
    assert again.keys() == kept.keys()
    assert {name for name in kept if difference(name, kept[name], again[name])} == set()
    assert snapshot(copy) == snapshot(original)

    shown = words(outputs)
    assert shown.count("They agree with the edition’s.") == len(manifest.exhibits)
    assert "] north-table: " in shown
    assert not re.search(r":::|\{#|@(fig|tbl|sec)-", shown)
    figures = [exhibit for exhibit in manifest.exhibits.values() if exhibit.kind == "fig"]
    assert sum("image/svg+xml" in output.get("data", {}) for output in outputs) == len(figures)


def test_a_changed_setting_shows_its_effect(copy, run_all, tmp_path):
    def edit(source):
        return source.replace("Chapter(name)", 'Chapter(name, settings={"valuation.interest": 0})')

    shown = words(run_all(copy / "source/north-values.ipynb", tmp_path, edit))
    before, after = (
        pd.read_csv(folder / "exhibits/tbl-north-lee-carter-values.csv")
        .query("model == 'lc-poisson'")
        .set_index("measure")["value"]
        for folder in (copy, tmp_path)
    )
    # Without interest, a yearly annuity in advance is the complete life expectancy plus a half.
    assert after["annuity"] == pytest.approx(before["cohort"] + 0.5, abs=0.02)
    assert after["cohort"] == pytest.approx(before["cohort"])
    assert "They differ from the edition’s" in shown


@pytest.mark.parametrize(
    ("folder", "name", "options", "message"),
    [
        ("source", "changes", {}, "no chapter 'changes', only index"),
        ("source", "index", {"settings": {"valuation.intrest": 0}}, "intrest.*interest"),
        ("..", "index", {}, "neither an edition's source/"),
    ],
)
def test_a_notebook_that_cannot_run_says_why(copy, monkeypatch, folder, name, options, message):
    monkeypatch.chdir(copy / folder)
    with pytest.raises(InputError, match=message):
        Chapter(name, **options)


def test_a_checkouts_notebook_runs_on_the_default_study(monkeypatch):
    monkeypatch.chdir(resources.CHAPTERS)
    assert Chapter("denmark-data").country.years[0] == 1974
    # A second run of that cell starts from the first one's scratch folder.
    assert Chapter("denmark-data", settings={"years": [1990, 2010]}).country.years == (1990, 2010)


def test_notes_explain_every_notebook_and_stay_out_of_the_book(original):
    for name, record in read_manifest(original).notebooks.items():
        cells = json.loads((original / record.file).read_bytes())["cells"]
        notes = ["".join(c["source"]) for c in cells if NOTE in c["metadata"].get("tags", ())]
        page = (original / "source" / f"{name}.qmd").read_text("utf-8")
        assert notes, f"{record.origin} has no note"
        assert not any(note in page for note in notes)


def test_every_exhibit_names_the_code_behind_it(original):
    assert [k for k, e in read_manifest(original).exhibits.items() if not e.computed_by] == []


def test_exhibits_are_found_by_the_numbers_that_the_book_prints(original):
    html = "".join(path.read_text("utf-8") for path in original.glob("html/*.html"))
    text = " ".join(unescape(re.sub("<[^>]*>", "", html)).split())
    numbers, exhibits = read_outline(original).numbers, read_manifest(original).exhibits
    for label, exhibit in exhibits.items():
        assert re.search(rf"{re.escape(numbers[label])}\W+{re.escape(exhibit.title)}", text), label
    label = "fig-north-table-rate-fans"
    assert explain(original, numbers[label].lower()) == explain(original, label)
    with pytest.raises(InputError, match=r"there is no Table 99\.1"):
        explain(original, "Table 99.1")


def test_explain_reaches_the_function_the_class_and_the_formula(original):
    out = explain(original, "tbl-north-table-annuities")
    (wheel,) = original.glob("code/*.whl")

    def line(pattern):
        file, number = re.search(pattern + r"  \((\S+):(\d+)\)", out).groups()
        return zipfile.ZipFile(wheel).read(file).decode().splitlines()[int(number) - 1]

    assert line("analysis.lifetables.measures.annuity").startswith("def annuity(")
    assert line("lc-poisson: class PoissonLeeCarter").startswith("class PoissonLeeCarter(")
    page = (original / "html/methods.html").read_text("utf-8")
    methods = " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())
    sections = re.search(r"Methods appendix:\n(.*?)\n\n", out, re.S)[1].splitlines()
    assert all(section.strip() in methods for section in sections)
    assert sections[0].endswith("Life expectancy and annuities")
    assert "models.lee_carter.poisson.PoissonLeeCarter" in methods
    assert "Carter" in sections[-1]
