"""Run an edition's notebooks again with the installed code, and compare what they write."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.book import provenance
from analysis.book.edition.assemble import write_book, write_source
from analysis.book.edition.compare import (
    ABSOLUTE_TOLERANCE,
    RELATIVE_TOLERANCE,
    difference,
    table_difference,
)
from analysis.book.edition.contents import gather, holds_numbers
from analysis.book.edition.draft import Draft
from analysis.book.edition.manifest import FRONT_PAGES, RECOMMENDED, SOURCE, Manifest
from analysis.book.job import TABLES, Job
from analysis.book.render import choose_renderer
from analysis.book.run.bundle import Bundle
from analysis.book.run.cache import Cache, temporary_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.schedule import run_jobs
from analysis.core.errors import InputError
from analysis.core.hashes import digest_file
from analysis.core.words import counted, listing


@dataclass(frozen=True)
class Recomputation:
    differences: list[str]
    identical: int
    close: int
    superseded: list[str]
    """Exhibits of another release that this one makes otherwise, or not at all."""
    skipped: list[str]
    """Notebooks that run the study's own code, or use the results of one that does."""
    unchecked: list[str]
    """The files that those notebooks wrote."""
    book: str
    """Whether the HTML and PDF came out the same. Other software or hardware can change their
    bytes without changing a number, so this is evidence and never a failure."""

    @property
    def agrees(self) -> bool:
        """Only a user's own exhibits may go unchecked, never the recommended table."""
        checked = RECOMMENDED not in self.unchecked and self.identical + self.close > 0
        return checked and not self.differences

    def lines(self) -> list[str]:
        lines = [f"differs: {line}" for line in self.differences]
        lines += [
            f"not confirmed, since this release makes it otherwise: {name}"
            for name in self.superseded
        ]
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
        if self.superseded:
            lines.append(
                f"{counted(len(self.superseded), 'exhibit')} of the edition’s release can be "
                "confirmed only with that release. Its tables do not depend on this."
            )
        return [*lines, self.book]


def recompute(
    folder: Path, manifest: Manifest, draft: Draft, slots: int | None, progress: Progress
) -> Recomputation:
    """``draft`` is planned by the installed code from the edition's inputs. No cache is used."""
    jobs = draft.jobs
    runnable = _without_custom(jobs)
    planned = {job.name for job in runnable}
    skipped = [job.name for job in jobs if job.kind == "notebook" and job.name not in planned]
    kept = {
        name: path
        for name, path in provenance.files_under(folder).items()
        if holds_numbers(name) and name in manifest.files and path.is_file()
    }
    differences, superseded, identical, close = [], [], 0, 0
    same_code = manifest.code.sha256 == provenance.code_digest()
    with temporary_cache() as cache:
        bundles = run_jobs(runnable, cache, LocalRunner(slots), progress)
        book = _book_again(manifest, draft, bundles, cache, progress)
        recomputed = gather(runnable, bundles).files
        for name in filter(holds_numbers, recomputed):
            if name not in kept:
                if same_code:
                    differences.append(f"{name}: recomputed, but not in the edition")
                continue
            old, new = kept.pop(name).read_bytes(), recomputed[name]
            compared = table_difference if _is_table(name) and not same_code else difference
            if old == new:
                identical += 1
            elif not (found := compared(name, old, new)):
                close += 1
            elif same_code or _is_table(name):
                differences.append(f"{name}: {found}")
            else:
                superseded.append(f"{name}: {found}")
    excused = {e.numbers for e in manifest.exhibits.values() if e.notebook in skipped}
    unchecked = [name for name in kept if name in excused or (skipped and _is_table(name))]
    for name in (name for name in kept if name not in unchecked):
        found_in = differences if same_code or _is_table(name) else superseded
        found_in.append(f"{name}: in the edition, but not recomputed")
    return Recomputation(differences, identical, close, superseded, skipped, unchecked, book)


def _is_table(name: str) -> bool:
    return name.startswith(f"{TABLES}/")


def _book_again(
    manifest: Manifest,
    draft: Draft,
    bundles: Mapping[str, Bundle],
    cache: Cache,
    progress: Progress,
) -> str:
    opening = "The book’s text and pictures"
    if manifest.code.sha256 != provenance.code_digest():
        return f"{opening} were not made again, since another release wrote them."
    # A renderer can be told to run code by the Markdown that it is given.
    if any(job.custom for job in draft.jobs) or any(n.startswith("own/") for n in draft.inputs):
        return f"{opening} were not made again, since they include the study’s own files."
    renderer, folder = manifest.renderer.partition(" ")[0], cache.scratch / "edition"
    try:
        renderer = choose_renderer(renderer)
    except InputError:
        return f"{opening} were not made again, since {manifest.renderer} is not installed."
    write_source(folder, draft, manifest.identifier, bundles)
    write_book(folder, manifest.formats or FRONT_PAGES, renderer, cache, progress)
    ours = {k: digest_file(v) for k, v in provenance.files_under(folder).items()}
    other = [
        name
        for name in {**manifest.files, **ours}
        if name.split("/")[0] in ("html", "book.pdf", SOURCE)
        and ours.get(name) != manifest.files.get(name)
    ]
    if not other:
        return f"{opening} came out the same, byte for byte."
    return (
        f"Warning: {opening.lower()} differ in {counted(len(other), 'file')}, such as "
        f"{listing(other[:3])}. Other software or hardware can cause that, and so can an edit."
    )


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
