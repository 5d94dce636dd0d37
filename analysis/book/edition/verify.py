"""`mortbook verify`: an edition's hashes, and on request its numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.book.edition.integrity import check_files
from analysis.book.edition.manifest import MANIFEST, Manifest, read_manifest, recommended_models
from analysis.book.job import INPUTS
from analysis.core.hashes import digest_file

if TYPE_CHECKING:
    from analysis.book.edition.draft import Draft
    from analysis.book.edition.restore import Access


def verify(
    folder: Path,
    say: Callable[[str], None],
    *,
    recomputing: bool = False,
    slots: int | None = None,
    own_code: bool = False,
    withheld: Path | None = None,
    data: Path | None = None,
) -> bool:
    """Report the findings line by line, and return whether the edition passed."""
    manifest = read_manifest(folder)
    found = check_files(folder, manifest)
    for line in found.lines():
        say(line)
    if found.intact:
        say(f"All {len(manifest.files):,} files of {manifest.identifier} match its manifest.")
        say(f"The manifest's own sha256 is {digest_file(folder / MANIFEST)}.")
    passed = found.intact
    if recomputing:
        touched = (*found.changed, *found.added, *found.removed)
        if any(name.split("/")[0] == INPUTS for name in touched):
            say("Not recomputed, because the edition's inputs are not as they were built.")
        else:
            from analysis.book.edition.restore import Access

            access = Access(own_code=own_code, withheld=withheld, data=data)
            passed &= _recomputed(folder, manifest, say, slots, access)
    say("Verified." if passed else "Verification FAILED.")
    return passed


def _recomputed(
    folder: Path, manifest: Manifest, say: Callable[[str], None], slots: int | None, access: Access
) -> bool:
    from analysis.book.build import draft_of
    from analysis.book.edition.recompute import (
        environment_differences,
        recompute,
        streams_may_differ,
    )
    from analysis.book.edition.restore import restored_inputs
    from analysis.book.run.progress import Progress

    # First, since it may explain why what follows fails.
    for line in environment_differences(manifest):
        say(line)
    inputs = restored_inputs(folder, access, need_members=False)
    if inputs.study.plugins and not access.own_code:
        say(
            f"Not recomputed, because the tables rest on the study's own code: "
            f"{', '.join(inputs.study.plugins)} in inputs/. If you trust it, add {access.to_allow}."
        )
        return False

    def reseeded(seed: int) -> Draft:
        return draft_of(replace(inputs, study=inputs.study.model_copy(update={"seed": seed})))

    noisy = streams_may_differ(manifest, inputs.study, recommended_models(folder).values())
    with Progress() as progress:
        outcome = recompute(
            folder,
            manifest,
            draft_of(inputs),
            slots,
            progress,
            own_code=access.own_code,
            reseeded=reseeded if noisy else None,
        )
    for line in outcome.lines():
        say(line)
    return outcome.agrees
