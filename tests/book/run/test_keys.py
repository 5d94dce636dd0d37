"""Which edits run which notebooks again."""

import ast
from dataclasses import replace
from importlib.util import resolve_name

import pytest

import analysis
from analysis.book import provenance
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.job import Job
from analysis.book.plan import plan
from analysis.book.run.schedule import job_digest
from analysis.core.resources import CHAPTERS, PACKAGE
from tests.book.jobs import Echo, run, small_draft

AROUND = [
    "book/render/assets/site.css",
    "book/render/assets/book.typ",
    "book/render/assets/tables.lua",
    "book/render/pdf.py",
    "cli.py",
]
WITHIN = ["book/chapter.py", "exhibits/style.py", "models/base.py"]
JOBS = [
    Job(name="fit", title="", source="fit"),
    Job(name="changes", title="", source="changes", names_code=True),
]


@pytest.fixture
def package(tmp_path, monkeypatch):
    for name in AROUND + WITHIN:
        (tmp_path / "package" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "package" / name).write_bytes((PACKAGE / name).read_bytes())
    monkeypatch.setattr(provenance, "PACKAGE", tmp_path / "package")
    provenance.forget_code()
    yield tmp_path / "package"
    provenance.forget_code()


@pytest.mark.parametrize("name", AROUND + WITHIN)
def test_an_edit_runs_only_what_it_can_reach_but_always_names_a_new_edition(
    package, tmp_path, name
):
    run(JOBS, tmp_path, Echo())
    before = small_draft().identifier("embedded")
    assert not provenance.code_has_changed()
    (package / name).write_text("edited")
    assert provenance.code_has_changed()
    provenance.forget_code()
    executed = run(JOBS, tmp_path, Echo())[1].executed
    assert executed == (["fit", "changes"] if name in WITHIN else ["changes"])
    assert small_draft().identifier("embedded") != before


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_notebook_imports_what_its_key_leaves_out():
    pending = [name for path in CHAPTERS.glob("*.py") for name in imported_by(path)]
    pending += [resolve_name(f".{home}", "analysis") for home in analysis._HOMES.values()]
    # Only a notebook that is opened in Jupyter imports this.
    seen, files = {"analysis.book.rerun"}, set()
    while pending:
        if (name := pending.pop()) in seen or not name.startswith("analysis."):
            continue
        seen.add(name)
        pending.append(name.rpartition(".")[0])
        stem = name.removeprefix("analysis.").replace(".", "/")
        for file in (f"{stem}.py", f"{stem}/__init__.py"):
            if (PACKAGE / file).is_file():
                files.add(file)
                pending += imported_by(PACKAGE / file)
    assert set(WITHIN) <= files
    assert [file for file in files if file.startswith(provenance.NOT_IN_NOTEBOOKS)] == []


def test_a_new_title_reaches_only_the_notebooks_that_print_it():
    inputs = load_edition_inputs(None, None)
    renamed = replace(inputs, study=inputs.study.model_copy(update={"title": "Another"}))
    before = {job.name: job_digest(job) for job in plan(inputs)}
    changed = {job.name for job in plan(renamed) if job_digest(job) != before[job.name]}
    assert changed == {"files"}
    assert not any(changed.intersection(job.needs) for job in plan(renamed))
