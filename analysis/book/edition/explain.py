"""Where one figure or table came from."""

from __future__ import annotations

import difflib
import json
import textwrap
from pathlib import Path

import yaml

from analysis.book.edition.integrity import check_files
from analysis.book.edition.manifest import Manifest, read_manifest
from analysis.core.errors import InputError

_KINDS = {"fig": "Figure", "tbl": "Table"}


def explain(folder: Path, label: str) -> str:
    manifest = read_manifest(folder)
    label = _find(manifest, label, folder)
    exhibit = manifest.exhibits[label]
    notebook = manifest.notebooks[exhibit.notebook]
    found = check_files(folder, manifest)
    altered = [f for f in (exhibit.numbers, notebook.file) if f in found.changed + found.removed]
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
        f"Cell {exhibit.cell}": _cell_source(folder, manifest, label, altered),
        "Parameters": yaml.safe_dump(
            notebook.parameters, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        "Inputs (sha256)": _input_hashes(manifest, [exhibit.notebook, *upstream]),
        "Uses the results of": textwrap.fill(", ".join(upstream), 96, break_on_hyphens=False),
    }
    return "\n\n".join(
        [
            f"{label}: {_KINDS.get(exhibit.kind, exhibit.kind)} “{exhibit.title}”",
            "\n".join(f"{name + ':':<10}{fact}" for name, fact in facts.items()),
            *(f"{h}:\n{textwrap.indent(t.rstrip(), '    ')}" for h, t in sections.items() if t),
        ]
    )


def _find(manifest: Manifest, given: str, folder: Path) -> str:
    """A label as it is, as a cross-reference, or as the name of its file."""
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
