"""`mortbook diff`: the chapter “What changed” as plain text, for any two editions."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from pathlib import Path

import yaml

from analysis.book.changes.comparison import compare
from analysis.book.changes.previous import previous_files, read_side
from analysis.book.edition.integrity import read_checked
from analysis.book.edition.manifest import Manifest, read_manifest
from analysis.core.words import counted, listing, number
from analysis.exhibits.changes import figures, sentences
from analysis.exhibits.exhibit import Table, is_numeric

_WIDTH = 100

_DESCRIBING = ("title", "subtitle", "expected")


def report(old: Path, new: Path) -> str:
    return "\n\n".join(filter(None, _paragraphs(old, new)))


def _paragraphs(old: Path, new: Path) -> Iterator[str]:
    before, after = read_manifest(old), read_manifest(new)
    sides = [read_side(previous_files(edition).__getitem__) for edition in (old, new)]
    yield f"Old: {before.identifier}\nNew: {after.identifier}"
    if before.files == after.files:
        yield "Nothing changed: by their manifests, the editions have the same files."
        return
    changes = compare(*sides)
    same = "The software and the settings behind the tables are the same."
    yield _table(figures.settings_table(changes.settings)) or same
    yield _sentences([*changes.remarks, *_presentation(old, before, new, after)])
    for country in changes.countries:
        yield f"{country.name}\n{'=' * len(country.name)}"
        yield _sentences(sentences.data_findings(country))
        yield _table(figures.revisions_table(country, ""))
        yield _sentences(sentences.outturn_findings(country))
        yield _table(figures.outturn_table(country, ""))
        yield _sentences([sentences.recommendation(country), *sentences.value_findings(country)])
        yield _table(figures.steps_table(country, ""))
        yield _sentences(sentences.liability_findings(country))
    yield _sentences([sentences.basis(*(side.method.valuation for side in sides))])


def _presentation(old: Path, before: Manifest, new: Path, after: Manifest) -> Iterator[str]:
    """What differs without bearing on any recommended table."""
    then, now = (
        yaml.safe_load(read_checked(folder, manifest, "inputs/study.yml"))
        for folder, manifest in ((old, before), (new, after))
    )
    if keys := [key for key in _DESCRIBING if then.get(key) != now.get(key)]:
        yield f"The study has another {listing(keys)}."
    if then.get("scenarios") != now.get("scenarios"):
        yield "The study’s scenarios differ."
    names = sorted({*before.files, *after.files})
    differing = [name for name in names if before.files.get(name) != after.files.get(name)]
    if own := [name for name in differing if name.startswith("inputs/own/")]:
        yield f"The study’s own files differ: {listing(own)}."
    if before.renderer != after.renderer:
        yield f"The renderer is {after.renderer}, not {before.renderer}."
    exhibits = sum(name.startswith("exhibits/") for name in differing)
    yield f"Changed, added or removed: {counted(exhibits, 'exhibit')}."


def _sentences(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(s, _WIDTH, break_on_hyphens=False) for s in lines)


def _table(table: Table | None) -> str:
    if table is None:
        return ""
    frame = table.data if table.shown is None else table.shown
    columns = []
    for heading, values in frame.items():
        spec = str(table.formats.get(str(heading), ""))
        cells = [str(heading), *(v if isinstance(v, str) else number(v, spec) for v in values)]
        width = max(map(len, cells))
        pad = str.rjust if is_numeric(cells[1:]) else str.ljust
        columns.append([pad(cell, width) for cell in cells])
    lines = (f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True))
    return "\n".join([f"{table.title}:", *lines])
