"""Where notebooks run: what the schedule asks of a runner, and the one for this machine."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from analysis.book.job import EXHIBITS, FIGURES, INPUTS, RESULTS, TABLES, UPSTREAM, Job
from analysis.book.provenance import files_under
from analysis.book.run.processes import default_slots

if TYPE_CHECKING:
    from analysis.book.run.kernel import Kernels

NOTEBOOK = "notebook.ipynb"
"""In a job's working folder: the executed notebook."""
_OUTPUT_FOLDERS = (RESULTS, EXHIBITS, FIGURES, TABLES)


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


class Runner(Protocol):
    slots: int
    """How many calls of `run` may be under way, each in its own thread."""

    def run(self, job: Job, folder: Path) -> Failure | None:
        """Execute the job on the files in ``folder``, and leave its outputs there."""

    def stop(self) -> None:
        """End every call of `run` soon, and leave no process behind."""


class LocalRunner:
    """One kernel process for each notebook."""

    def __init__(self, slots: int | None = None) -> None:
        self.slots = slots or default_slots()
        self._lock = threading.Lock()
        self._kernels: Kernels | None = None
        self._stopped = False

    def run(self, job: Job, folder: Path) -> Failure | None:
        with self._lock:
            # A build that finds everything in the cache never pays for importing Jupyter.
            from analysis.book.run.execute import execute
            from analysis.book.run.kernel import Kernels

            kernels = self._kernels = self._kernels or Kernels()
            if self._stopped:
                kernels.stop()
        return execute(job.source, job.parameters, folder, kernels)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._kernels is not None:
                self._kernels.stop()
