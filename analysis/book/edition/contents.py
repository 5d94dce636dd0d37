"""What the notebooks of a book have produced, gathered and checked for clashes."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from analysis.book.edition.manifest import SOURCE, ExhibitRecord, NotebookRecord
from analysis.book.job import EXHIBIT_METADATA, EXHIBITS, FIGURES, TABLES, Job
from analysis.book.run.bundle import Bundle
from analysis.book.run.runner import NOTEBOOK
from analysis.core.errors import BuildError
from analysis.core.hashes import digest


class BundledFiles(Mapping[str, bytes]):
    """Figures, exhibits and tables by path, each read from its bundle when it is asked for."""

    def __init__(self) -> None:
        self.holders: dict[str, Bundle] = {}

    def __getitem__(self, name: str) -> bytes:
        return self.holders[name].read(name)

    def __contains__(self, name: object) -> bool:
        return name in self.holders

    def __iter__(self) -> Iterator[str]:
        return iter(self.holders)

    def __len__(self) -> int:
        return len(self.holders)


@dataclass(frozen=True)
class Contents:
    notebooks: dict[str, NotebookRecord]
    exhibits: dict[str, ExhibitRecord]
    files: BundledFiles


def holds_numbers(name: str) -> bool:
    """Whether this path in an edition is an exhibit's numbers or an exported table."""
    return name.split("/")[0] in (EXHIBITS, TABLES)


def gather(jobs: Sequence[Job], bundles: Mapping[str, Bundle]) -> Contents:
    contents = Contents({}, {}, BundledFiles())
    writers: dict[str, str] = {}
    for job in jobs:
        if (bundle := bundles.get(job.name)) is None:
            continue
        contents.notebooks[job.name] = _record(job)
        for name in (n for folder in (EXHIBITS, FIGURES, TABLES) for n in bundle.under(folder)):
            # Two names that differ only in case are one file on Windows and macOS.
            if (other := writers.get(name.casefold())) is not None:
                raise BuildError(f"The notebooks {other} and {job.name} both write {name}.")
            writers[name.casefold()] = job.name
            contents.files.holders[name] = bundle
        for label, exhibit in _exhibits(job, bundle):
            if label in contents.exhibits:
                raise BuildError(f"The notebook {job.name} uses the label {label} a second time.")
            if exhibit.numbers not in bundle.hashes:
                raise BuildError(f"The notebook {job.name} shows {label} without its numbers.")
            contents.exhibits[label] = exhibit
    return contents


def _record(job: Job) -> NotebookRecord:
    return NotebookRecord(
        title=job.title,
        file=f"{SOURCE}/{job.name}.ipynb",
        origin=job.origin,
        source_sha256=digest(job.source.encode()),
        custom=job.custom,
        parameters=json.loads(json.dumps(dict(job.parameters))),
        inputs={name: digest(content) for name, content in sorted(job.files.items())},
        needs=job.needs,
    )


def _exhibits(job: Job, bundle: Bundle) -> Iterator[tuple[str, ExhibitRecord]]:
    for number, cell in enumerate(json.loads(bundle.read(NOTEBOOK))["cells"], 1):
        for output in cell.get("outputs", ()):
            if shown := output.get("metadata", {}).get(EXHIBIT_METADATA):
                record = ExhibitRecord(
                    kind=shown["kind"],
                    title=shown["title"],
                    notebook=job.name,
                    cell=number,
                    numbers=f"{EXHIBITS}/{shown['label']}.csv",
                    drawn_by=shown.get("drawn_by", ""),
                    computed_by=shown.get("computed_by", ()),
                )
                yield shown["label"], record
