"""manifest.json: what an edition holds and what made it. It names no time, place or person."""

from __future__ import annotations

import csv
import json
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from analysis.core.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"
GENERATOR = "mortbook"
SOURCE = "source"
RECOMMENDED = "tables/recommended.csv"
FRONT_PAGES = {"html": "html/index.html", "pdf": "book.pdf"}


class _Record(BaseModel):
    """Keys that a later release adds within the same format are ignored."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Code(_Record):
    version: str
    commit: str | None
    sha256: str


class NotebookRecord(_Record):
    title: str
    file: str
    origin: str
    source_sha256: str
    custom: bool
    parameters: dict[str, Any]
    inputs: dict[str, str]
    """The SHA-256 of each file that the notebook was given."""
    needs: tuple[str, ...]


class ExhibitRecord(_Record):
    kind: str
    title: str
    notebook: str
    cell: int
    """Counts from 1, Markdown cells included."""
    numbers: str
    """The file with the numbers behind it."""
    drawn_by: str = ""
    computed_by: tuple[str, ...] = ()
    """Functions and classes, named from within the package."""


class Manifest(_Record):
    generator: Literal["mortbook"] = "mortbook"
    format: int = FORMAT
    identifier: str
    title: str
    last_year: int
    code: Code
    packages: dict[str, str]
    renderer: str
    seed: int
    """The study's seed, from which every simulation's own is derived by its name."""
    notebooks: dict[str, NotebookRecord]
    exhibits: dict[str, ExhibitRecord]
    files: dict[str, str]
    """The SHA-256 of every other file of the edition."""

    @model_validator(mode="after")
    def _exhibits_have_notebooks(self) -> Self:
        for label, exhibit in self.exhibits.items():
            if exhibit.notebook not in self.notebooks:
                raise ValueError(f"the notebook of {label} is not listed")
        return self

    @property
    def formats(self) -> set[str]:
        return {name for name, page in FRONT_PAGES.items() if page in self.files}

    def write(self, folder: Path) -> None:
        text = json.dumps(self.model_dump(mode="json"), indent=1, ensure_ascii=False)
        (folder / MANIFEST).write_bytes(f"{text}\n".encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(
            f"this is no edition: it has no {MANIFEST}" if folder.exists() else "no such folder",
            file=folder,
            remedy="Give a folder that `mortbook build` made",
        )
    restore = "Restore it from a copy of the edition"
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is no valid JSON ({error})", file=path, remedy=restore) from None
    if not isinstance(content, dict):
        content = {}
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(
            f"the edition has format {content['format']}, and this release reads up to {FORMAT}",
            file=path,
            remedy="Upgrade mortbook",
        )
    if content.get("generator") != GENERATOR or content.get("format") != FORMAT:
        raise InputError(
            "this is not the manifest of an edition",
            file=path,
            remedy="Give a folder that `mortbook build` made",
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"])
        raise InputError(first["msg"].lower(), file=path, place=place, remedy=restore) from None


def recommended_models(folder: Path) -> dict[str, str]:
    """The label of each country's recommended model, as the edition's table names both."""
    if not (folder / RECOMMENDED).is_file():
        return {}
    with (folder / RECOMMENDED).open(encoding="utf-8", errors="replace", newline="") as stream:
        return {row["country"]: row["model"] for row in csv.DictReader(stream) if row.get("model")}
