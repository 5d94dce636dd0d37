"""A notebook's working folder, and what the schedule asks of whatever runs it there."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple, Protocol

from analysis.book.job import EXHIBITS, FIGURES, INPUTS, PAPER, RESULTS, TABLES, UPSTREAM, Job
from analysis.book.provenance import files_under

NOTEBOOK = "notebook.ipynb"
"""In a job's working folder: the executed notebook."""
_OUTPUT_FOLDERS = (RESULTS, EXHIBITS, FIGURES, TABLES, PAPER)


def make_folders(folder: Path) -> None:
    for name in (INPUTS, UPSTREAM, *_OUTPUT_FOLDERS):
        (folder / name).mkdir(parents=True)


def outputs(folder: Path) -> dict[str, Path]:
    """What a notebook leaves in its working folder for others."""
    wanted = (NOTEBOOK, *_OUTPUT_FOLDERS)
    return {k: v for k, v in files_under(folder).items() if k.split("/")[0] in wanted}


class Failure(NamedTuple):
    """Why a notebook stopped. Cells count from 1, Markdown cells included."""

    error: str
    message: str
    cell: int | None = None
    code: str = ""
    frames: tuple[str, ...] = ()
    """Where it happened, from the line of the cell inwards."""


class Runner(Protocol):
    slots: int
    """How many calls of `run` may be under way, each in its own thread."""

    def run(self, job: Job, folder: Path) -> Failure | None:
        """Execute the job on the files in ``folder``, and leave its outputs there."""

    def stop(self) -> None:
        """End every call of `run` soon, and leave no process behind."""
