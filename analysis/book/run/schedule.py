"""Run a book's notebooks in parallel, each as soon as those that it needs are done."""

from __future__ import annotations

import re
import shutil
import textwrap
import uuid
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from analysis.book.job import INPUTS, PROGRESS, RESULTS, UPSTREAM, Job
from analysis.book.provenance import (
    code_digest,
    code_has_changed,
    installation,
    notebook_code_digest,
    version,
)
from analysis.book.run.bundle import Bundle, write_file
from analysis.book.run.cache import Cache
from analysis.book.run.progress import Progress
from analysis.book.run.runner import NOTEBOOK, Failure, Runner, make_folders, outputs
from analysis.core.errors import BuildError, InputError, MortbookError
from analysis.core.hashes import digest, digest_json

Spare = Callable[[Mapping[str, Bundle] | None], None]
"""Is given the finished notebooks while a slot has nothing to do, and otherwise None."""
_CODE_LINES_SHOWN = 25


def job_digest(job: Job) -> str:
    """A hash of all that the job itself brings."""
    files = {name: digest(content) for name, content in sorted(job.files.items())}
    return digest_json([job.source, dict(job.parameters), files, job.needs])


def run_jobs(
    jobs: Sequence[Job],
    cache: Cache,
    runner: Runner,
    progress: Progress,
    spare: Spare = lambda done: None,
) -> dict[str, Bundle]:
    """The outputs of every notebook, by name. The first failure stops the rest."""
    notebooks = {job.name: job for job in jobs if job.kind == "notebook"}
    urgency = _chain_lengths(jobs)
    order = TopologicalSorter({name: job.needs for name, job in notebooks.items()})
    order.prepare()
    done: dict[str, Bundle] = {}
    ready: list[str] = []
    running: dict[Future[Bundle], str] = {}
    progress.expect(len(notebooks))
    with ThreadPoolExecutor(runner.slots) as pool:
        try:
            while order.is_active():
                ready = sorted([*ready, *order.get_ready()], key=lambda name: -urgency[name])
                while ready and len(running) < runner.slots:
                    job = notebooks[ready.pop(0)]
                    upstream = {name: done[name] for name in job.needs}
                    running[pool.submit(_obtain, job, upstream, cache, runner, progress)] = job.name
                if len(running) == runner.slots:
                    spare(None)
                # Without a timeout, Windows would not deliver Ctrl-C.
                finished = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
                if not finished and len(running) < runner.slots:
                    spare(done)
                for future in finished:
                    name = running.pop(future)
                    try:
                        done[name] = future.result()
                    except _Failed as failed:
                        failure, folder = failed.args
                        raise _error(notebooks[name], failure, folder, cache) from None
                    order.done(name)
                for name in running.values():
                    with suppress(OSError):
                        said = (_folder(cache, name) / PROGRESS).read_text("ascii", "replace")
                        progress.advanced(name, said)
        finally:
            spare(None)
            runner.stop()
    return done


class _Failed(Exception):
    """Carries a `Failure` and its working folder out of a thread."""


def _obtain(
    job: Job, upstream: Mapping[str, Bundle], cache: Cache, runner: Runner, progress: Progress
) -> Bundle:
    results = {name: bundle.under(RESULTS) for name, bundle in upstream.items()}
    code = [version(), code_digest()] if job.names_code else notebook_code_digest()
    key = digest_json([job_digest(job), results, code, installation()])
    if (bundle := cache.get(key)) is not None:
        progress.reused(job)
        return bundle
    progress.started(job)
    folder = _folder(cache, job.name)
    make_folders(folder)
    for name, content in job.files.items():
        write_file(folder / INPUTS, name, content)
    for name, needed in upstream.items():
        if job.custom:
            needed.unpack(folder / UPSTREAM / name, RESULTS)
        else:
            cache.lend(needed, RESULTS, folder / UPSTREAM / name)
    if (failure := runner.run(job, folder)) is not None:
        raise _Failed(failure, folder)
    if code_has_changed():
        progress.warn("mortbook's code changed during the build. Build again before you use it.")
        key = uuid.uuid4().hex
    bundle = cache.put(key, outputs(folder), None if job.custom else folder / RESULTS)
    shutil.rmtree(folder, ignore_errors=True)
    progress.finished(job)
    return bundle


def _folder(cache: Cache, name: str) -> Path:
    return cache.scratch / "jobs" / name


def _error(job: Job, failure: Failure, folder: Path, cache: Cache) -> MortbookError:
    if failure.error == InputError.__name__:
        return InputError(failure.message)
    source = f" ({job.origin})" if job.origin else ""
    cell = f" in cell {failure.cell}" if failure.cell else ""
    code = failure.code.splitlines()
    if len(code) > _CODE_LINES_SHOWN:
        code[_CODE_LINES_SHOWN:] = ["..."]
    frames = [f"    at {frame}" for frame in failure.frames]
    traceback = ["Traceback (most recent call last):", *frames] if frames else []
    paragraphs = (
        f"The notebook {job.name}{source}, “{job.title}”, failed{cell}:",
        textwrap.indent("\n".join(code), "    "),
        "\n".join([*traceback, f"{failure.error}: {failure.message}"]),
        f"The notebook is kept, with its inputs: {cache.keep_failure(folder) / NOTEBOOK}",
    )
    return BuildError("\n\n".join(filter(None, paragraphs)))


def _chain_lengths(jobs: Sequence[Job]) -> dict[str, float]:
    """The effort of the notebooks that must run one after another, from each job on."""
    notebooks = {job.name for job in jobs if job.kind == "notebook"}
    counts = Counter(job.name for job in jobs)
    for job in jobs:
        if counts[job.name] > 1 or not re.fullmatch(r"[a-z0-9][a-z0-9-]*", job.name):
            raise BuildError(f"The chapter name {job.name!r} is used twice or is no file name.")
        if unknown := sorted(set(job.needs) - notebooks):
            raise BuildError(f"{job.name} needs {unknown[0]}, which is no notebook of the book.")
    needs = {job.name: job.needs for job in jobs}
    try:
        in_order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise BuildError(f"Chapters need each other: {', '.join(error.args[1])}.") from None
    efforts = {job.name: job.effort for job in jobs}
    lengths = dict(efforts)
    for name in reversed(in_order):
        for needed in needs[name]:
            lengths[needed] = max(lengths[needed], lengths[name] + efforts[needed])
    return lengths
