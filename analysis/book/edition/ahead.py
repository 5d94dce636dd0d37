"""Render the finished chapters on a core that the last notebooks leave idle.

The book is guessed, with a bare title for each chapter that is still to come. What comes of it
reaches the edition only through the cache, by its content, so a wrong guess costs time alone.
"""

from __future__ import annotations

import re
import shutil
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress

from analysis.book.edition import audit
from analysis.book.edition.assemble import page_of, target
from analysis.book.edition.contents import gather, holds_numbers
from analysis.book.edition.draft import Draft
from analysis.book.job import Job
from analysis.book.render import Book, Page, write_project
from analysis.book.render.pdf import SHORT_BOOK
from analysis.book.render.renderers import prepare
from analysis.book.render.workshop import Workshop
from analysis.book.run.bundle import Bundle
from analysis.book.run.cache import Cache
from analysis.book.run.schedule import Spare

_TITLE = re.compile(r"^# (# .*)", re.M)


@contextmanager
def rendering_ahead(
    draft: Draft, formats: Collection[str], renderer: str, cache: Cache
) -> Iterator[Spare]:
    """What the schedule is to tell of a free slot. A long book leaves none free for long."""
    if renderer != "embedded" or len(draft.jobs) > SHORT_BOOK:
        yield lambda done: None
        return
    ahead = _Ahead(draft, formats, cache)
    try:
        yield ahead.offer
    finally:
        ahead.offer(None)
        if ahead.thread is not None:
            ahead.thread.join()


class _Ahead:
    def __init__(self, draft: Draft, formats: Collection[str], cache: Cache) -> None:
        self._draft, self._formats = draft, formats
        self._folder = cache.scratch / "ahead"
        self._workshop = Workshop(cache, 1, lambda: self._free)
        self._free = False
        self._tried = 0
        self.thread: threading.Thread | None = None

    def offer(self, done: Mapping[str, Bundle] | None) -> None:
        self._free = done is not None
        if done and len(done) > self._tried and not (self.thread and self.thread.is_alive()):
            self._tried = len(done)
            self.thread = threading.Thread(target=self._render, args=(dict(done),))
            self.thread.start()

    def _render(self, done: Mapping[str, Bundle]) -> None:
        draft = self._draft
        awaited = {job.name for job in draft.jobs if job.kind == "notebook"} - done.keys()
        # Whatever is really wrong fails again in the book's own rendering, which reports it.
        with suppress(Exception):
            pages = [_bare(j) if j.name in awaited else page_of(j, done) for j in draft.jobs]
            pages.append(_bare(Job(name=audit.NAME, title="", source="", appendix=True)))
            made = gather(draft.jobs, done).files
            files = {name: b"" if holds_numbers(name) else made[name] for name in made}
            write_project(self._folder, Book(draft.title, draft.subtitle, "ahead", pages, files))
            prepare(self._folder, target(self._formats), {*awaited, audit.NAME}, self._workshop)
        shutil.rmtree(self._folder, ignore_errors=True)


def _bare(job: Job) -> Page:
    """The title that stands in the notebook's text, or else one with the usual label."""
    written = _TITLE.search(job.source)
    title = written[1] if written else f"# {job.name} {{#sec-{job.name}}}"
    return Page(job.name, ".qmd", title.encode(), job.part, job.appendix)
