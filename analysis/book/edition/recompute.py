"""Run an edition's notebooks again with the installed code, and compare what they write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.book import provenance
from analysis.book.edition.compare import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, difference
from analysis.book.edition.contents import gather
from analysis.book.edition.manifest import Manifest
from analysis.book.job import EXHIBITS, TABLES, Job
from analysis.book.run.cache import temporary_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.schedule import run_jobs
from analysis.exhibits.text import counted, listing


@dataclass(frozen=True)
class Recomputation:
    differences: list[str]
    identical: int
    close: int
    skipped: list[str]
    """Notebooks that run the study's own code, or use the results of one that does."""
    unchecked: list[str]
    """The files that those notebooks wrote."""

    @property
    def agrees(self) -> bool:
        """Only a user's own exhibits may go unchecked, never the tables that get used."""
        tables_unchecked = any(name.startswith(f"{TABLES}/") for name in self.unchecked)
        return not self.differences and not tables_unchecked and self.identical + self.close > 0

    def lines(self) -> list[str]:
        lines = [f"differs: {line}" for line in self.differences]
        if self.skipped:
            lines.append(
                f"Not run, because they rest on the study's own code: {listing(self.skipped)}."
            )
            lines += [f"not recomputed: {name}" for name in self.unchecked]
        total = self.identical + self.close + len(self.differences)
        lines.append(
            f"Recomputed {counted(total, 'exhibit and table', 'exhibits and tables')}: "
            f"{self.identical} identical, {self.close} within the tolerance "
            f"(relative {RELATIVE_TOLERANCE:g}, absolute {ABSOLUTE_TOLERANCE:g}), "
            f"{len(self.differences)} different."
        )
        return lines


def recompute(
    folder: Path, manifest: Manifest, jobs: Sequence[Job], slots: int | None, progress: Progress
) -> Recomputation:
    """``jobs`` are planned by the installed code from the edition's inputs. No cache is used."""
    runnable = _without_custom(jobs)
    planned = {job.name for job in runnable}
    skipped = [job.name for job in jobs if job.kind == "notebook" and job.name not in planned]
    kept = {
        name: path
        for name, path in provenance.files_under(folder).items()
        if name.split("/")[0] in (EXHIBITS, TABLES) and name in manifest.files and path.is_file()
    }
    differences, identical, close = [], 0, 0
    with temporary_cache() as cache:
        holders = gather(runnable, run_jobs(runnable, cache, LocalRunner(slots), progress)).holders
        for name, bundle in holders.items():
            if name.split("/")[0] not in (EXHIBITS, TABLES):
                continue
            if name not in kept:
                differences.append(f"{name}: recomputed, but not in the edition")
                continue
            old, new = kept.pop(name).read_bytes(), bundle.read(name)
            if old == new:
                identical += 1
            elif found := difference(name, old, new):
                differences.append(f"{name}: {found}")
            else:
                close += 1
    excused = {e.numbers for e in manifest.exhibits.values() if e.notebook in skipped}
    unchecked = [n for n in kept if n in excused or (skipped and n.startswith(f"{TABLES}/"))]
    differences += [f"{n}: in the edition, but not recomputed" for n in kept if n not in unchecked]
    return Recomputation(differences, identical, close, skipped, unchecked)


def environment_differences(manifest: Manifest) -> Iterator[str]:
    """How the installed code and packages differ from those that made the edition."""
    code = manifest.code
    if code.sha256 != provenance.code_digest():
        yield (
            f"The edition was made by mortbook {code.version} (code {code.sha256[:12]}, commit "
            f"{code.commit or 'unknown'}); this is {provenance.version()} "
            f"(code {provenance.code_digest()[:12]})."
        )
    installed = provenance.package_versions()
    for name, then in manifest.packages.items():
        if name in installed and installed[name] != then:
            yield f"The edition was made with {name} {then}; this is {installed[name]}."


def _without_custom(jobs: Sequence[Job]) -> list[Job]:
    runnable = {job.name: job for job in jobs if not job.custom}
    while cut := [job for job in runnable.values() if not runnable.keys() >= set(job.needs)]:
        for job in cut:
            del runnable[job.name]
    return list(runnable.values())
