"""An edition's inputs for an auditor: with withheld data put back, or a setting changed."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from analysis.book.edition.inputs import (
    STUDY,
    WITHHELD,
    EditionInputs,
    inputs_of_edition,
    members_withheld,
)
from analysis.book.edition.manifest import MANIFEST
from analysis.book.job import INPUTS
from analysis.book.provenance import files_under
from analysis.book.run.bundle import write_file
from analysis.core.errors import InputError
from analysis.core.hashes import digest, digest_file
from analysis.core.words import listing
from analysis.study.file import find_study, load_study
from analysis.study.inputs import load_inputs
from analysis.study.plugins import load_plugins


@dataclass(frozen=True, kw_only=True)
class Access:
    """What an auditor allows and supplies, and how they would say so."""

    own_code: bool = False
    withheld: Path | None = None
    """The original study, or a folder with the files that were withheld."""
    data: Path | None = None
    """Where that study's data are looked up."""
    to_allow: str = "--run-own-code"
    to_supply: str = "--withheld PATH"

    def check_plugins(self, study: Path) -> None:
        if not self.own_code and (plugins := load_study(study).plugins):
            raise InputError(
                f"the study rests on code of its own ({listing(plugins)}), which is not run "
                "unless you allow it",
                file=study,
                remedy=f"Read that code, and if you trust it, add {self.to_allow}",
            )


def restored_inputs(edition: Path, access: Access, *, need_members: bool = True) -> EditionInputs:
    """The edition's inputs, whole. Its plugins are run only if ``access`` allows it.

    Unless it must ``need_members``, it does without withheld ones that nobody supplies.
    """
    if supplied := _withheld_files(edition, access, need_members):
        kept = {name: path.read_bytes() for name, path in files_under(edition / INPUTS).items()}
        with _copy(kept | supplied) as copy:
            # It marks the study as an edition's, which keeps the meaning of its own release.
            (copy / MANIFEST).touch()
            inputs = replace(inputs_of_edition(copy), name=edition.name, folder=edition / INPUTS)
    else:
        inputs = inputs_of_edition(edition)
    if access.own_code:
        load_plugins({file: inputs.own[file] for file in inputs.study.plugins})
    return inputs


def with_settings(inputs: EditionInputs, settings: Mapping[str, Any]) -> EditionInputs:
    """The study with some keys changed, such as ``valuation.interest``, and checked as any is."""
    files = inputs.files() | inputs.data_files()
    study = yaml.safe_load(files[STUDY])
    for key, value in settings.items():
        *groups, last = key.split(".")
        if key in ("years", "ages"):
            holders = list(study["countries"].values())
        else:
            holders = [study]
            for group in groups:
                if not isinstance(holders[0].get(group), dict):
                    holders[0][group] = {}
                holders = [holders[0][group]]
        for holder in holders:
            holder[last] = json.loads(json.dumps(value, default=lambda array: array.tolist()))
    files[STUDY] = yaml.safe_dump(study, sort_keys=False, allow_unicode=True).encode()
    with _copy(files) as copy:
        try:
            changed = load_inputs(copy / INPUTS / STUDY)
        except InputError as error:
            raise InputError(
                error.cause, place=f"settings {listing(settings)}", remedy=error.remedy
            ) from None
    return EditionInputs(**vars(changed), previous=inputs.previous)


@contextmanager
def _copy(inputs: Mapping[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mortbook-") as folder:
        for name, content in inputs.items():
            write_file(Path(folder, INPUTS), name, content)
        yield Path(folder)


def _withheld_files(edition: Path, access: Access, need_members: bool) -> dict[str, bytes]:
    record = edition / INPUTS / WITHHELD
    if not record.is_file():
        return {}
    wanted: dict[str, str] = json.loads(record.read_bytes())
    if access.withheld is None:
        if not need_members and len(wanted) == len(members_withheld(edition)):
            return {}
        raise InputError(
            f"the study withheld {listing(wanted)}, without which nothing can be recomputed",
            file=edition,
            remedy=f"Ask its author for the study with its data, and add {access.to_supply}",
        )
    offered = _offered(access.withheld, set(wanted.values()), access)
    if missing := [name for name, sha in wanted.items() if sha not in offered]:
        raise InputError(
            f"nothing here has the hash that the edition records for {listing(missing)}",
            file=access.withheld,
            remedy="Give the study file, with the data as they were when the edition was built",
        )
    return {name: offered[sha] for name, sha in wanted.items()}


def _offered(path: Path, wanted: set[str], access: Access) -> dict[str, bytes]:
    """By hash: a folder's own files, and a study's data in the form that an edition keeps."""
    if not path.exists():
        raise InputError("there is no such file or folder", file=path, remedy="Correct the path")
    files = [file for file in path.rglob("*.csv") if file.is_file()] if path.is_dir() else []
    found = {sha: file.read_bytes() for file in files if (sha := digest_file(file)) in wanted}
    if found.keys() != wanted and (study := find_study(path)).is_file():
        access.check_plugins(study)
        inputs = EditionInputs(**vars(load_inputs(study, access.data)))
        found |= {digest(content): content for content in inputs.data_files().values()}
    return found
