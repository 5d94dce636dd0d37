"""`mortbook verify`: an edition's hashes, and on request its numbers."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from analysis.book.edition.integrity import check_files
from analysis.book.edition.manifest import MANIFEST, Manifest, read_manifest
from analysis.book.job import INPUTS
from analysis.core.hashes import digest_file


def verify(
    folder: Path, say: Callable[[str], None], *, recomputing: bool = False, slots: int | None = None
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
            passed &= _recomputed(folder, manifest, say, slots)
    say("Verified." if passed else "Verification FAILED.")
    return passed


def _recomputed(
    folder: Path, manifest: Manifest, say: Callable[[str], None], slots: int | None
) -> bool:
    from analysis.book.build import draft_of
    from analysis.book.edition.inputs import inputs_of_edition
    from analysis.book.edition.recompute import environment_differences, recompute
    from analysis.book.run.progress import Progress

    # First, since it may explain why what follows fails.
    for line in environment_differences(manifest):
        say(line)
    with Progress() as progress:
        outcome = recompute(folder, manifest, draft_of(inputs_of_edition(folder)), slots, progress)
    for line in outcome.lines():
        say(line)
    return outcome.agrees
