"""Lay out an edition's folder from executed notebooks."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache as once
from pathlib import Path

from analysis.book import provenance
from analysis.book.edition import audit, signoff
from analysis.book.edition.code import write_code
from analysis.book.edition.contents import Contents, gather, holds_numbers
from analysis.book.edition.draft import Draft
from analysis.book.edition.manifest import RECOMMENDED, SOURCE, Code, Manifest
from analysis.book.job import INPUTS, PAPER, PAPER_TEXT, Job
from analysis.book.provenance import files_under
from analysis.book.render import Book, Page, paper, quarto, render, tools, write_project
from analysis.book.render.toolbar import link_files
from analysis.book.render.workshop import Workshop
from analysis.book.run.bundle import Bundle, write_file
from analysis.book.run.cache import Cache
from analysis.book.run.processes import default_slots
from analysis.book.run.progress import Progress
from analysis.book.run.runner import NOTEBOOK
from analysis.core.hashes import digest, digest_file, digest_json

_RENDERED_BY = "renderer.txt"


def renderer_version(renderer: str) -> str:
    """What tells one installation of ``quarto`` or ``embedded`` from another, before it runs."""
    libraries = ", ".join(f"{name} {provenance.version(name)}" for name in ("typst", "pikepdf"))
    embedded = f"pandoc {tools.pandoc().version}, {libraries}"
    # Quarto leaves the decision paper to the embedded one.
    return f"quarto {quarto.installed_version()}, {embedded}" if renderer == "quarto" else embedded


def target(formats: Collection[str]) -> str:
    """The value of ``--to`` that gives these formats."""
    return next(iter(formats)) if len(formats) == 1 else "all"


def write_source(
    folder: Path, draft: Draft, identifier: str, bundles: Mapping[str, Bundle]
) -> Contents:
    """Write ``inputs/``, ``exhibits/``, ``tables/``, ``source/`` and ``code/``."""
    contents = gather(draft.jobs, bundles)
    trail = audit.audit_page(draft, contents, identifier).encode()
    pages = [page_of(job, bundles) for job in draft.jobs]
    pages.append(Page(audit.NAME, ".qmd", trail, appendix=True))
    book = Book(draft.title, draft.subtitle, identifier, pages, contents.files)
    first = bundles.get(draft.jobs[0].name)
    if first is not None and first.under(PAPER):
        table = digest(contents.files[RECOMMENDED])
        pages[0] = replace(pages[0], closing=signoff.chapter_closing(draft, identifier, table))
        book = replace(book, chapters=pages, table=f"{RECOMMENDED}, SHA-256 {table}")
        files = {name.removeprefix(f"{PAPER}/"): first.read(name) for name in first.under(PAPER)}
        whole = signoff.whole_paper(draft, identifier, table, files.pop(PAPER_TEXT).decode())
        for name, content in (files | {paper.TEXT: whole.encode()}).items():
            write_file(folder / SOURCE / paper.FOLDER, name, content)
    write_project(folder / SOURCE, book)
    for name in filter(holds_numbers, contents.files):
        write_file(folder, name, contents.files[name])
    for name, content in draft.inputs.items():
        write_file(folder / INPUTS, name, content)
    write_code(folder)
    return contents


def write_book(
    folder: Path,
    formats: Collection[str],
    renderer: str,
    cache: Cache,
    progress: Progress,
    slots: int | None = None,
) -> str:
    """Render ``source/``, unless the cache has its rendering. Returns the renderer that ran.

    The decision paper comes with either format.
    """
    to = target(formats)
    makers = [provenance.code_digest(), provenance.library_versions(), renderer_version(renderer)]
    key = digest_json([_hashes(folder / SOURCE), to, makers])
    if (bundle := cache.get(key)) is None:
        progress.step(f"Rendering {' and '.join(sorted(map(str.upper, formats)))}")
        rendered = cache.scratch / "rendered"
        workers = min(slots or default_slots(), default_slots())
        rendered.mkdir(exist_ok=True)
        with ThreadPoolExecutor(1) as beside:
            begin_paper = once(lambda: beside.submit(paper.write_paper, folder / SOURCE, rendered))
            workshop = Workshop(cache, workers, spare=begin_paper)
            ran = render(folder / SOURCE, rendered, to, renderer, workshop)
            begin_paper().result()
        write_file(rendered, _RENDERED_BY, ran.encode())
        bundle = cache.put(key, files_under(rendered))
    bundle.unpack(folder)
    (folder / _RENDERED_BY).unlink()
    if "html" in formats:
        link_files(folder / "html")
    return bundle.read(_RENDERED_BY).decode()


def write_manifest(
    folder: Path, draft: Draft, identifier: str, contents: Contents, renderer: str
) -> Manifest:
    code = Code(
        version=provenance.version(), commit=provenance.commit(), sha256=provenance.code_digest()
    )
    manifest = Manifest(
        identifier=identifier,
        title=draft.title,
        last_year=draft.last_year,
        code=code,
        packages=provenance.package_versions(),
        renderer=renderer,
        seed=draft.seed,
        notebooks=contents.notebooks,
        exhibits=contents.exhibits,
        files=_hashes(folder),
    )
    manifest.write(folder)
    return manifest


def page_of(job: Job, bundles: Mapping[str, Bundle]) -> Page:
    if job.kind == "prose":
        return Page(job.name, ".qmd", job.source.encode(), job.part, job.appendix)
    return Page(job.name, ".ipynb", bundles[job.name].read(NOTEBOOK), job.part, job.appendix)


def _hashes(folder: Path) -> dict[str, str]:
    return {name: digest_file(path) for name, path in files_under(folder).items()}
