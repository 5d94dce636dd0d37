"""From a study to its edition: execute, assemble, render, publish."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from analysis.book.edition.ahead import rendering_ahead
from analysis.book.edition.assemble import (
    renderer_version,
    write_book,
    write_manifest,
    write_source,
)
from analysis.book.edition.draft import Draft
from analysis.book.edition.index import has_index, write_index
from analysis.book.edition.manifest import FRONT_PAGES
from analysis.book.edition.publish import check_target, publish
from analysis.book.render.quarto import QuartoError
from analysis.book.render.renderers import choose_renderer, passed_over
from analysis.book.run.cache import Cache, default_location, open_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.runner import Runner
from analysis.book.run.schedule import run_jobs
from analysis.core.errors import BuildError
from analysis.core.words import counted

if TYPE_CHECKING:
    from analysis.book.edition.inputs import EditionInputs
    from analysis.book.run.forks import ForkServer

EDITIONS = "editions"


def draft_of(inputs: EditionInputs) -> Draft:
    from analysis.book.plan import plan

    return Draft(
        name=inputs.name,
        title=inputs.study.title,
        subtitle=inputs.subtitle,
        byline=inputs.study.byline,
        last_year=int(inputs.last_year),
        seed=inputs.study.seed,
        jobs=plan(inputs),
        inputs=inputs.files(),
        needs=inputs.needs,
    )


def build(
    draft: Draft,
    progress: Progress,
    *,
    out: Path | None = None,
    to: str = "all",
    renderer: str = "auto",
    slots: int | None = None,
    scheduler: str | None = None,
    server: ForkServer | None = None,
) -> Path:
    """Returns the edition's folder, which is untouched until the new edition is complete."""
    wanted, renderer = renderer, choose_renderer(renderer, progress.warn)
    place = _place(draft, renderer, out, to)
    with open_cache(default_location()) as cache, ExitStack() as ahead:
        spare = ahead.enter_context(rendering_ahead(draft, place.formats, renderer, cache))
        with _runner(slots, scheduler, cache, server) as runner:
            bundles = run_jobs(draft.jobs, cache, runner, progress, spare)
        executed = counted(len(progress.executed), "notebook")
        progress.note(f"{executed} executed, {len(progress.cached)} taken from the cache.")

        def finish(renderer: str, place: _Place) -> None:
            staged = cache.scratch / f"edition-{renderer}"
            contents = write_source(staged, draft, place.identifier, bundles)
            ahead.close()
            rendered_by = write_book(staged, place.formats, renderer, cache, progress, slots)
            manifest = write_manifest(staged, draft, place.identifier, contents, rendered_by)
            if not publish(staged, place.target, manifest):
                progress.note("The edition was already there, and is unchanged.")

        try:
            finish(renderer, place)
        except QuartoError as error:
            if wanted != "auto":
                raise BuildError(f"{error}\n`--renderer embedded` needs no Quarto.") from error
            progress.warn(passed_over(str(error)))
            # The identifier names the renderer, and the book prints the identifier.
            place = _place(draft, choose_renderer("embedded"), out, to)
            finish("embedded", place)
    if out is None or place.target.parent.name == EDITIONS or has_index(place.target.parent):
        write_index(place.target.parent)
    return place.folder


class _Place(NamedTuple):
    identifier: str
    folder: Path
    """As the user would write it; `target` is its real path."""
    target: Path
    formats: set[str]


def _place(draft: Draft, renderer: str, out: Path | None, to: str) -> _Place:
    """Where this renderer's edition goes, if it may go there."""
    identifier = draft.identifier(renderer_version(renderer))
    folder = Path(EDITIONS, identifier) if out is None else out
    # Path.resolve would raise on a loop of links, which check_target refuses in plain words.
    target = Path(os.path.realpath(folder))
    present = check_target(target, identifier, (Path.cwd(), default_location(), *draft.needs))
    formats = set(FRONT_PAGES) if to == "all" else {to}
    if present is not None and present.identifier == identifier:
        # Asking for the HTML of an edition must not cost it its PDF.
        formats |= present.formats
    return _Place(identifier, folder, target, formats)


@contextmanager
def _runner(
    slots: int | None, scheduler: str | None, cache: Cache, server: ForkServer | None
) -> Iterator[Runner]:
    runner: Runner
    if scheduler is None:
        runner = LocalRunner(slots, cache, server)
    else:
        from analysis.book.run.cluster import ClusterRunner

        runner = ClusterRunner(scheduler, slots)
    try:
        yield runner
    finally:
        runner.stop()
