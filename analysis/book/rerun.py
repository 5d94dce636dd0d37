"""Lay out a notebook's working folder where no build has: in Jupyter, for an auditor."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.book.edition.inputs import STUDY, EditionInputs, load_edition_inputs
from analysis.book.edition.manifest import MANIFEST, read_manifest
from analysis.book.edition.recompute import environment_differences
from analysis.book.edition.restore import Access, restored_inputs, with_settings
from analysis.book.job import INPUTS, METHOD, OPENED_IN, RESULTS, UPSTREAM, Job, with_upstream
from analysis.book.plan import plan
from analysis.book.run.bundle import write_file
from analysis.book.run.cache import default_location, open_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.runner import make_folders
from analysis.book.run.schedule import run_jobs
from analysis.core import resources
from analysis.core.errors import InputError
from analysis.core.words import counted, listing
from analysis.study.file import find_study


class _Printing(Progress):
    """Plain lines, which any notebook can show."""

    def __init__(self) -> None:
        super().__init__(quiet=True)

    def note(self, text: str) -> None:
        print(text, flush=True)


def lay_out(
    name: str,
    *,
    settings: Mapping[str, Any] | None = None,
    study: str | Path | None = None,
    own_code: bool = False,
    withheld: str | Path | None = None,
) -> Path | None:
    """Move this process to a scratch folder with all that the chapter ``name`` needs.

    Returns the edition to which the notebook belongs, if any. Paths are relative to the folder in
    which the notebook was opened.
    """
    home = Path(OPENED_IN.read_text("utf-8")) if OPENED_IN.is_file() else Path.cwd()
    edition = home.parent if study is None and (home.parent / MANIFEST).is_file() else None
    progress = _Printing()
    if edition is None:
        file = _study(home, study)
        inputs = load_edition_inputs(file)
        workplace = resources.ROOT if home == resources.CHAPTERS else home
    else:
        access = Access(
            own_code=own_code,
            withheld=None if withheld is None else home / Path(withheld).expanduser(),
            to_allow="own_code=True to the notebook's Chapter(…)",
            to_supply='withheld="PATH" in the notebook\'s Chapter(…)',
        )
        file, workplace = edition / INPUTS / STUDY, edition.parent
        access.check_plugins(file)
        for line in environment_differences(read_manifest(edition)):
            progress.note(line)
        inputs = restored_inputs(edition, access)
    if settings:
        inputs = with_settings(inputs, settings)
    job, upstream = _planned(name, inputs, file)
    # The cache lies beside an edition, never in it.
    os.chdir(home if os.environ.get("MORTBOOK_CACHE") else workplace)
    location = default_location()
    folder = Path(tempfile.mkdtemp(prefix="mortbook-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / OPENED_IN).write_text(str(home), "utf-8")
    os.chdir(folder)
    make_folders(folder)
    for path, content in job.files.items():
        write_file(folder / INPUTS, path, content)
    if upstream:
        progress.note(
            f"This chapter rests on {counted(len(upstream), 'other notebook')}. "
            f"Those that are not in the cache ({location}) run first."
        )
        with open_cache(location) as cache:
            bundles = run_jobs(upstream, cache, LocalRunner(), progress)
            for needed in job.needs:
                bundles[needed].unpack(folder / UPSTREAM / needed, RESULTS)
    progress.note(f"Working in {folder}, which goes when the kernel ends.")
    return edition


def _study(home: Path, given: str | Path | None) -> Path:
    if given is not None:
        return find_study(home / Path(given).expanduser())
    if home in (resources.ROOT, resources.CHAPTERS):
        return resources.PARAMS / "default.yml"
    if (nearby := find_study(home)).is_file():
        return nearby
    raise InputError(
        "this folder is neither an edition's source/, nor a study's, nor a checkout's chapters/",
        file=home,
        remedy='Open it in a copy of the whole edition, or add study="PATH" to Chapter(…)',
    )


def _planned(name: str, inputs: EditionInputs, file: Path) -> tuple[Job, Sequence[Job]]:
    jobs = [job for job in plan(inputs) if job.kind == "notebook"]
    if (job := next((job for job in jobs if job.name == name), None)) is None:
        raise InputError(
            f"this study has no chapter {name!r}, only {listing(job.name for job in jobs)}",
            file=file,
            remedy='Correct the parameters, or add study="PATH" to Chapter(…) for one that has it',
        )
    # A reader may add cells, so the notebook gets every key, as the first chapter does.
    whole = replace(job, files={**job.files, METHOD: jobs[0].files[METHOD]})
    return whole, with_upstream(jobs, job.needs)
