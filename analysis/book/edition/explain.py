"""Where one figure or table came from."""

from __future__ import annotations

import csv
import difflib
import io
import json
import re
import textwrap
from pathlib import Path

import yaml

from analysis.book.edition.definitions import Definitions
from analysis.book.edition.integrity import check_files, read_checked
from analysis.book.edition.manifest import (
    ExhibitRecord,
    Manifest,
    read_manifest,
    recommended_models,
)
from analysis.book.edition.outline import KINDS, Outline, read_outline
from analysis.book.job import INPUTS
from analysis.core.errors import InputError
from analysis.core.words import listing

_NUMBERED = re.compile(r"(fig|figure|tbl|tab|table)\.?\s*((?:(?:\d+|[a-z]+)\.)?\d+)[.:]?", re.I)
_OF_NO_MODEL = ("exhibits.data.", "exhibits.assumptions.", "exhibits.changes.figures.revisions")


def explain(folder: Path, label: str) -> str:
    manifest = read_manifest(folder)
    outline = read_outline(folder)
    label = _find(manifest, outline, label, folder)
    exhibit = manifest.exhibits[label]
    notebook = manifest.notebooks[exhibit.notebook]
    found = check_files(folder, manifest)
    touched = {*found.changed, *found.removed}
    read = (exhibit.numbers, notebook.file, f"{INPUTS}/study.yml")
    altered = sorted(f for f in touched if f in read or f.endswith((".whl", ".qmd")))
    code = manifest.code
    facts = {
        "Edition": manifest.identifier,
        "Numbers": f"{exhibit.numbers} (sha256 {manifest.files.get(exhibit.numbers)})",
        "Notebook": f"{notebook.file}, cell {exhibit.cell}",
        "Source": f"{notebook.origin or 'generated'} (sha256 {notebook.source_sha256})",
        "Seed": str(manifest.seed),
        "Code": f"mortbook {code.version} (sha256 {code.sha256})",
        "Commit": code.commit or "unknown",
        "Packages": ", ".join(f"{name} {number}" for name, number in manifest.packages.items()),
    }
    if notebook.custom:
        facts["Note"] = "This notebook ran code from the study's own folder."
    if altered:
        facts["WARNING"] = f"Changed or removed since the build: {', '.join(altered)}"
    upstream = _upstream(manifest, exhibit.notebook)
    sections = {
        **_trail(folder, manifest, exhibit, outline, touched),
        f"Cell {exhibit.cell}": _cell_source(folder, manifest, label, altered),
        "Parameters": yaml.safe_dump(
            notebook.parameters, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        "Inputs (sha256)": _input_hashes(manifest, [exhibit.notebook, *upstream]),
        "Uses the results of": textwrap.fill(", ".join(upstream), 96, break_on_hyphens=False),
    }
    return "\n\n".join(
        [
            f"{label}: {outline.numbers.get(label) or KINDS.get(exhibit.kind, exhibit.kind)} "
            f"“{exhibit.title}”",
            "\n".join(f"{name + ':':<10}{fact}" for name, fact in facts.items()),
            *(f"{h}:\n{textwrap.indent(t.rstrip(), '    ')}" for h, t in sections.items() if t),
        ]
    )


def _trail(
    folder: Path, manifest: Manifest, exhibit: ExhibitRecord, outline: Outline, altered: set[str]
) -> dict[str, str]:
    """From the exhibit to the code and the formulas behind it."""
    source = Definitions.of(folder, manifest, altered)

    def located(name: str) -> str:
        place = source.place(name) if source.wheel else None
        return f"analysis.{name}" + (f"  ({place})" if place else "")

    models, methods = [], [s for name in exhibit.computed_by for s in outline.code.get(name, ())]
    for label, name in _models(folder, manifest, exhibit, altered).items():
        found = source.model(name)
        models.append(f"{label}: class {found[0]}  ({found[1]})" if found else f"{label}: {name}")
        methods += [outline.models[name]] if name in outline.models else []
        if found:
            module = found[1].removeprefix("analysis/").rpartition(".py:")[0].replace("/", ".")
            methods += outline.code.get(f"{module}.{found[0]}", ())
    computed = "\n".join(map(located, exhibit.computed_by))
    if not exhibit.drawn_by:
        computed = (
            "The code in the cell below." if source.wheel else "This edition does not record it."
        )
    return {
        "Computed by": computed,
        "Drawn by": exhibit.drawn_by and located(exhibit.drawn_by),
        "Models": "\n".join(models),
        "Methods appendix": "\n".join(dict.fromkeys(methods)),
        "Files and lines": f"Those under analysis/ are in {source.wheel}, which is a zip archive."
        if source.wheel
        else "They are the installed code's, since the edition's own source is not at hand.",
    }


def _models(
    folder: Path, manifest: Manifest, exhibit: ExhibitRecord, altered: set[str]
) -> dict[str, str]:
    """Model names by label: those in the numbers, else the chapter's own, else the recommended."""
    file, notebook = f"{INPUTS}/study.yml", manifest.notebooks[exhibit.notebook]
    if file in altered or file not in manifest.files or exhibit.drawn_by.startswith(_OF_NO_MODEL):
        return {}
    entries = yaml.safe_load(read_checked(folder, manifest, file)).get("models", ())
    names = {entry.get("label") or entry["name"]: entry["name"] for entry in entries}
    cells: set[str] = set()
    if exhibit.numbers not in altered:
        text = read_checked(folder, manifest, exhibit.numbers).decode(errors="replace")
        cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
    labels = [label for label in names if label in cells] or notebook.parameters.get("labels")
    if not labels and notebook.needs and not notebook.custom:
        recommended = recommended_models(folder)
        country = notebook.parameters.get("country")
        labels = [recommended[country]] if country in recommended else list(recommended.values())
    return {label: names.get(label, label) for label in labels or ()}


def _find(manifest: Manifest, outline: Outline, given: str, folder: Path) -> str:
    """A label as it is, as a cross-reference, or as the name of its file; or ``Table 4.6``."""
    if numbered := _NUMBERED.fullmatch(given.strip()):
        kind = KINDS["fig" if numbered[1][0] in "fF" else "tbl"]
        number = f"{kind} {numbered[2].upper()}"
        labels = [label for label, its in outline.numbers.items() if its == number]
        if len(labels) == 1 and labels[0] in manifest.exhibits:
            return labels[0]
        cause = f"{number} is written into the text, and no code made it"
        if len(labels) != 1:
            cause = f"{number} may be {listing(labels)}" if labels else f"there is no {number}"
        raise InputError(cause, file=folder, remedy="Give the label at the end of a caption")
    label = given if given in manifest.exhibits else Path(given.lstrip("@#")).stem.lower()
    if label in manifest.exhibits:
        return label
    near = [name for name in manifest.exhibits if label in name][:5]
    near = near or difflib.get_close_matches(label, manifest.exhibits)
    raise InputError(
        f"there is no figure or table {given!r}",
        file=folder,
        remedy=f"Did you mean {', '.join(near)}?"
        if near
        else "The labels are the names of the files in exhibits/",
    )


def _upstream(manifest: Manifest, name: str) -> list[str]:
    """Every notebook whose results reach this one, directly or not, in the book's order."""
    seen: set[str] = set()
    pending = [name]
    while pending:
        record = manifest.notebooks.get(pending.pop())
        new = set(record.needs) - seen if record else set()
        seen |= new
        pending += new
    return [other for other in manifest.notebooks if other in seen]


def _input_hashes(manifest: Manifest, notebooks: list[str]) -> str:
    """Each input once, under its name in the edition if it has one."""
    kept = {sha: name for name, sha in manifest.files.items() if name.startswith("inputs/")}
    names: dict[str, str] = {}
    for notebook in notebooks:
        for name, sha in manifest.notebooks[notebook].inputs.items():
            names.setdefault(sha, kept.get(sha, f"{name}, as given to {notebook}"))
    return "\n".join(f"{sha}  {name}" for sha, name in names.items())


def _cell_source(folder: Path, manifest: Manifest, label: str, altered: list[str]) -> str:
    exhibit = manifest.exhibits[label]
    file = manifest.notebooks[exhibit.notebook].file
    if file in altered or file not in manifest.files:
        return ""
    cells = json.loads((folder / file).read_bytes())["cells"]
    return "".join("".join(cell["source"]) for cell in cells[exhibit.cell - 1 : exhibit.cell])
