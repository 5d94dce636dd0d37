"""One chapter of the book as a self-contained piece of work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

INPUTS = "inputs"
"""In a job's working folder: the job's `files`."""
METHOD, COMMENTARY, EXPECTED = "method.json", "commentary.md", "expected.json"
"""Among a job's `files`: the study's settings, its commentary, and its published values."""
UPSTREAM = "upstream"
"""In a job's working folder: ``upstream/NAME/`` holds the `RESULTS` of each job that it needs."""
RESULTS = "results"
"""Written by a notebook for later notebooks. Pickles: they never enter an edition."""
EXHIBITS = "exhibits"
"""Written by a notebook: ``LABEL.csv``, the numbers behind each figure and table."""
FIGURES = "figures"
"""Written by a notebook: ``LABEL.svg``."""
TABLES = "tables"
"""Written by a notebook: files for the edition's ``tables/``."""
OPENED_IN = Path("opened-in.txt")
"""In a working folder that no build laid out: the folder in which the notebook was opened."""
PROGRESS = "progress.txt"
"""Written by a notebook during long work: how far it has got."""
PAPER = "paper"
"""Written by the first chapter: the decision paper's `PAPER_TEXT`, and its figures."""
PAPER_TEXT = "text.md"
EXHIBIT_METADATA = "mortbook"
"""Key in the metadata of a display output that shows an exhibit: label, title, kind and code."""
NOTE = "note"
"""The tag of a Markdown cell that speaks to the notebook's reader, and stays out of the book."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """A notebook to execute, or a page of prose to copy. It sees nothing but what is listed."""

    name: str
    """Unique in the book, and safe as a file name: lower-case letters, digits and hyphens."""
    title: str
    """Plain text, for progress and error messages."""
    source: str
    """A Jupytext percent script, or Quarto Markdown."""
    kind: Literal["notebook", "prose"] = "notebook"
    origin: str = ""
    """The source's file, relative to the project or the study, for the audit trail."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Injected by papermill; JSON values."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    part: str | None = None
    """Plain text: the part of the book, such as a country. Consecutive jobs share one."""
    appendix: bool = False
    custom: bool = False
    """Whether it runs code from the study folder, which a rerun executes only if allowed to."""
    effort: float = 1
    """Roughly how long it takes, so that long work can start first."""
    names_code: bool = False
    """Whether it prints mortbook's version and hash, so that any edit must run it again."""

    @property
    def shipped(self) -> bool:
        """Whether it runs mortbook's code alone, which leaves a kernel fit for another notebook."""
        return self.origin.startswith("chapters/") and not self.custom


def with_upstream(jobs: Sequence[Job], names: Iterable[str]) -> list[Job]:
    """The named jobs and all whose results reach them, in the order of ``jobs``."""
    needs, wanted = {job.name: job.needs for job in jobs}, set(names)
    while more := {needed for name in wanted for needed in needs.get(name, ())} - wanted:
        wanted |= more
    return [job for job in jobs if job.name in wanted]
