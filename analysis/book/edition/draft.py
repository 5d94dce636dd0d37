"""All that an edition is made from, before anything has run."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analysis.book.job import Job
from analysis.book.provenance import code_digest, library_versions
from analysis.book.run.schedule import job_digest
from analysis.core import resources
from analysis.core.hashes import digest, digest_json

_LONGEST_NAME = 60


@dataclass(frozen=True, kw_only=True)
class Draft:
    name: str
    title: str
    subtitle: str = ""
    byline: Mapping[str, str] = field(default_factory=dict)
    """The study's author, date and status, as far as it gives them."""
    last_year: int
    seed: int
    jobs: Sequence[Job]
    """In the book's order."""
    inputs: Mapping[str, bytes] = field(default_factory=dict)
    """The files of the edition's ``inputs/``."""
    needs: tuple[Path, ...] = ()
    """Files and folders that the study reads, and that its edition must not replace."""

    def identifier(self, renderer: str) -> str:
        """``STUDY-LASTYEAR-HASH``. Whatever can change the book changes the hash."""
        shipped = (resources.QUARTO_SETTINGS, *sorted(resources.CHAPTERS.glob("*.bib")))
        made_from = [
            [self.title, self.subtitle, dict(self.byline), self.seed],
            [[job_digest(job), job.name, job.title, job.part, job.appendix] for job in self.jobs],
            {name: digest(content) for name, content in sorted(self.inputs.items())},
            [path.read_text("utf-8") for path in shipped],
            [code_digest(), library_versions(), renderer],
        ]
        letters = unicodedata.normalize("NFKD", self.name).encode("ascii", "ignore").decode()
        name = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:_LONGEST_NAME] or "study"
        return f"{name}-{self.last_year}-{digest_json(made_from)[:10]}"
