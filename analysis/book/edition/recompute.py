"""Run an edition's notebooks again with the installed code, and compare what they write."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.book import provenance
from analysis.book.edition.assemble import write_book, write_source
from analysis.book.edition.compare import (
    ABSOLUTE_TOLERANCE,
    RELATIVE_TOLERANCE,
    difference,
    other_numbers,
    table_difference,
)
from analysis.book.edition.contents import gather, holds_numbers
from analysis.book.edition.draft import Draft
from analysis.book.edition.inputs import members_withheld
from analysis.book.edition.manifest import FRONT_PAGES, RECOMMENDED, SOURCE, Manifest
from analysis.book.edition.noise import simulation_noise
from analysis.book.job import TABLES, Job, with_upstream
from analysis.book.render import choose_renderer, paper
from analysis.book.run.bundle import Bundle
from analysis.book.run.cache import Cache, temporary_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.schedule import run_jobs
from analysis.core.errors import InputError
from analysis.core.hashes import digest_file
from analysis.core.words import counted, listing
from analysis.lifetables.export.files import LIABILITIES_CSV
from analysis.study.method import Method
from analysis.study.snapshot import MEMBERS

_LINES_SHOWN = 12
_WIDTH = 100
_PATH_YEARS_IN_ONE_PIECE = 1_500_000
"""Safely below the size from which paths or their quantiles are taken in batches."""
_SOURCES = "tbl-assumptions-sources"
"""This exhibit has the members' description."""
_RANDOM_STREAMS = ("numpy", "scipy")


@dataclass(frozen=True)
class Recomputation:
    differences: list[str]
    identical: int
    close: int
    noisy: dict[str, list[str]]
    """Files that differ by simulation noise alone, with the columns that do."""
    renumbered: list[str]
    """Exhibits of another release to which this one gives the same form and other numbers."""
    reshaped: list[str]
    """Exhibits of another release that this one lays out otherwise, or does not make."""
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
        checked = self.identical + self.close + len(self.noisy) > 0
        return checked and RECOMMENDED not in self.unchecked and not self.differences

    def lines(self) -> list[str]:
        lines = [f"differs: {line}" for line in self.differences]
        lines += _under(
            "These columns are simulated, and differ within their Monte Carlo error. "
            "The best estimates in these files are confirmed:",
            [f"{name}: {', '.join(_few(columns, 4))}" for name, columns in self.noisy.items()],
        )
        lines += _under(
            "Not confirmed: this release gives these exhibits the same form, and other numbers:",
            self.renumbered,
        )
        labels = ", ".join(_few([Path(name).stem for name in self.reshaped], 2 * _LINES_SHOWN))
        lines += _under(
            "Not compared: this release has changed the form of these exhibits, or dropped them:",
            textwrap.wrap(labels, _WIDTH, break_on_hyphens=False),
        )
        if self.skipped:
            lines.append(
                f"Not run, because they rest on the study's own code: {listing(self.skipped)}. "
                "If you trust that code, in inputs/own/, add --run-own-code."
            )
            lines += [f"not recomputed: {name}" for name in _few(self.unchecked, _LINES_SHOWN)]
        total = self.identical + self.close + len(self.noisy) + len(self.differences)
        noise = f"{len(self.noisy)} within simulation noise, " if self.noisy else ""
        lines.append(
            f"Recomputed {counted(total, 'exhibit and table', 'exhibits and tables')}: "
            f"{self.identical} identical, {self.close} within the tolerance "
            f"(relative {RELATIVE_TOLERANCE:g}, absolute {ABSOLUTE_TOLERANCE:g}), "
            f"{noise}{len(self.differences)} different."
        )
        if superseded := len(self.renumbered) + len(self.reshaped):
            lines.append(
                f"{counted(superseded, 'more exhibit')} can be confirmed only with the edition’s "
                "own release. Its tables do not depend on this."
            )
        return [*lines, self.book]


def _under(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in _few(lines, _LINES_SHOWN))] if lines else []


def _few(items: list[str], most: int) -> list[str]:
    """Tables first, since they matter most."""
    items = sorted(items, key=lambda item: not _is_table(item))
    return items if len(items) <= most + 1 else [*items[:most], f"and {len(items) - most} more"]


def recompute(
    folder: Path,
    manifest: Manifest,
    draft: Draft,
    slots: int | None,
    progress: Progress,
    *,
    own_code: bool = False,
    reseeded: Callable[[int], Draft] | None = None,
) -> Recomputation:
    """``draft`` is planned by the installed code from the edition's inputs. No cache is used.

    ``reseeded`` plans it under another seed. With it, simulation noise is no failure.
    """
    jobs = draft.jobs
    runnable = list(jobs) if own_code else _without_custom(jobs)
    planned = {job.name for job in runnable}
    skipped = [job.name for job in jobs if job.kind == "notebook" and job.name not in planned]
    kept = {
        name: path
        for name, path in provenance.files_under(folder).items()
        if holds_numbers(name) and name in manifest.files and path.is_file()
    }
    private = _on_withheld_members(folder, manifest, jobs)
    kept = {name: path for name, path in kept.items() if name not in private}
    differences, renumbered, reshaped, identical, close = {}, [], [], 0, 0
    unequal: dict[str, tuple[bytes, bytes]] = {}
    same_code = manifest.code.sha256 == provenance.code_digest()
    with temporary_cache() as cache:
        bundles = run_jobs(runnable, cache, LocalRunner(slots), progress)
        if private:
            book = (
                "Not confirmed, because the edition does not hold the members: the book’s text, "
                f"{listing(private)}. To confirm them, add --withheld with the original study."
            )
        else:
            book = _book_again(manifest, draft, bundles, cache, progress, own_code)
        recomputed = gather(runnable, bundles).files
        for name in filter(holds_numbers, recomputed):
            if name not in kept:
                if same_code and not private:
                    differences[name] = "recomputed, but not in the edition"
                continue
            old, new = kept.pop(name).read_bytes(), recomputed[name]
            if old == new:
                identical += 1
            elif not (found := (difference if same_code else table_difference)(name, old, new)):
                close += 1
            elif same_code or _is_table(name):
                differences[name], unequal[name] = found, (old, new)
            elif found := other_numbers(name, old, new):
                renumbered.append(f"{Path(name).stem}: {found}")
            else:
                reshaped.append(name)

        def rerun(step: int, names: Collection[str]) -> Mapping[str, bytes]:
            assert reseeded is not None
            writers = [job for job, made in bundles.items() if made.hashes.keys() & set(names)]
            again = with_upstream(reseeded(draft.seed + step).jobs, writers)
            progress.step(f"Measuring the simulation noise: other seed {step}")
            done = run_jobs(again, cache, LocalRunner(slots), Progress(quiet=True))
            return gather(again, done).files

        noisy = simulation_noise(unequal, rerun, words=same_code) if reseeded else {}
    excused = {e.numbers for e in manifest.exhibits.values() if e.notebook in skipped}
    unchecked = [name for name in kept if name in excused or (skipped and _is_table(name))]
    for name in (name for name in kept if name not in unchecked):
        if same_code or _is_table(name):
            differences[name] = "in the edition, but not recomputed"
        else:
            reshaped.append(name)
    real = [f"{name}: {found}" for name, found in differences.items() if name not in noisy]
    return Recomputation(
        real, identical, close, noisy, renumbered, reshaped, skipped, unchecked, book
    )


def streams_may_differ(manifest: Manifest, method: Method, recommended: Collection[str]) -> bool:
    """Whether the same seed may now give other random numbers than it gave the edition.

    Libraries may change how they draw. So may a release, in two cases: 0.1.0 left its
    binomial deaths to NumPy. It also took very many paths in one piece.
    """
    installed = provenance.library_versions()
    if any(manifest.packages.get(name) != installed[name] for name in _RANDOM_STREAMS):
        return True
    other_code = manifest.code.sha256 != provenance.code_digest()
    many = method.paths * method.horizon > _PATH_YEARS_IN_ONE_PIECE
    return other_code and (many or any(map(method.bootstrap.covers, recommended)))


def _on_withheld_members(folder: Path, manifest: Manifest, jobs: Sequence[Job]) -> list[str]:
    """The files whose numbers rest on members that were withheld and not supplied."""
    costs = {f"{slug}-costs" for slug in members_withheld(folder)}
    costs -= {job.name for job in jobs if MEMBERS in job.files}
    if not costs:
        return []
    users = costs | {job.name for job in jobs if costs.intersection(job.needs)}
    exhibits = (
        one.numbers
        for label, one in manifest.exhibits.items()
        if one.notebook in users or label == _SOURCES
    )
    return [f"{TABLES}/{LIABILITIES_CSV}", *exhibits]


def _is_table(name: str) -> bool:
    return name.startswith(f"{TABLES}/")


def _book_again(
    manifest: Manifest,
    draft: Draft,
    bundles: Mapping[str, Bundle],
    cache: Cache,
    progress: Progress,
    own_code: bool,
) -> str:
    opening = "The book’s text and pictures"
    if manifest.code.sha256 != provenance.code_digest():
        return f"{opening} were not made again, since another release wrote them."
    # A renderer can be told to run code by the Markdown that it is given.
    own = any(job.custom for job in draft.jobs) or any(n.startswith("own/") for n in draft.inputs)
    if own and not own_code:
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
        if name.split("/")[0] in ("html", "book.pdf", *paper.FILES, SOURCE)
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
