"""Put a finished edition in place by renaming it, never at the cost of a file that is not ours."""

from __future__ import annotations

import os
import shutil
import socket
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

from analysis.book.edition.integrity import check_files
from analysis.book.edition.manifest import MANIFEST, Manifest, read_manifest
from analysis.core.errors import BuildError, InputError
from analysis.core.hashes import digest

_ATTEMPTS = 5
_PAUSE_SECONDS = 0.25
_NAMES_SHOWN = 5
_ANOTHER = "Give --out a new folder"


def check_target(target: Path, identifier: str, needed: Iterable[Path] = ()) -> Manifest | None:
    """Refuse a place that this edition cannot take, or return the edition that is there.

    ``needed`` are paths that must outlive the build, such as the working directory.
    """
    for path in needed:
        if path.resolve().is_relative_to(target):
            cause = f"the edition would replace {path}, which the build needs"
            raise InputError(cause, file=target, remedy=_ANOTHER)
    nearest = next(filter(os.path.isdir, target.parents), None)
    if nearest is None:
        raise InputError("there is no such drive or share", file=target, remedy=_ANOTHER)
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError("you may not write there", file=target, remedy=_ANOTHER)
    if any(path.is_symlink() and not path.exists() for path in (target, *target.parents)):
        raise InputError("its links run in a circle", file=target, remedy=_ANOTHER)
    _recover(target)
    for parent in target.parents:
        if parent.is_file():
            raise InputError(f"{parent} is a file, not a folder", file=target, remedy=_ANOTHER)
        if _is_edition(parent):
            raise InputError(f"it lies inside the edition {parent}", file=target, remedy=_ANOTHER)
    if os.path.ismount(target):
        remedy = "Give --out a folder inside it"
        raise InputError("a mount point cannot be replaced", file=target, remedy=remedy)
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return None
    if not _is_edition(target):
        cause = "it exists and is not an edition that this release can read, so it is left alone"
        raise InputError(cause, file=target, remedy=f"{_ANOTHER}, or an empty one")
    present = read_manifest(target)
    found = check_files(target, present)
    # The same edition need not be replaced, so files beside it are in no danger.
    if found.changed or (found.added and (found.removed or present.identifier != identifier)):
        raise _would_lose(target, [*found.changed, *found.added])
    return present


def publish(staged: Path, target: Path, manifest: Manifest) -> bool:
    """Move ``staged`` to ``target``. False if just this edition is there already."""
    incoming, outgoing = (_beside(target, f"{os.getpid()}.{role}") for role in ("new", "old"))
    try:
        # A round is lost to another build that publishes here at this moment, or on Windows to a
        # virus scanner that still has a new file open.
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                if _already_there(target, manifest):
                    return False
                if not incoming.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    _bring(staged, incoming)
                if target.exists():
                    shutil.rmtree(outgoing, ignore_errors=True)
                    target.rename(outgoing)
                incoming.rename(target)
                return True
            except OSError as error:
                if not incoming.exists():
                    raise
                if not attempts_left:
                    raise BuildError(
                        f"{target} cannot be replaced ({error.strerror}). "
                        "Close any of its files that are open, and build again."
                    ) from None
                time.sleep(_PAUSE_SECONDS)
    finally:
        shutil.rmtree(incoming, ignore_errors=True)
        _settle(outgoing, target)
    raise AssertionError("every round returns or raises")


def _already_there(target: Path, manifest: Manifest) -> bool:
    present = check_target(target, manifest.identifier)
    if present is None:
        return False
    found = check_files(target, present)
    if present.files == manifest.files and not found.removed:
        return True
    if found.added:
        raise _would_lose(target, list(found.added))
    return False


def _bring(staged: Path, incoming: Path) -> None:
    """Across file systems this is a copy, which is no edition until its manifest arrives."""
    try:
        staged.rename(incoming)
    except OSError:
        try:
            for entry in sorted(staged.rglob("*"), key=lambda path: path == staged / MANIFEST):
                if entry.is_file():
                    copy = incoming / entry.relative_to(staged)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(entry, copy)
        except OSError:
            shutil.rmtree(incoming, ignore_errors=True)
            raise


def _beside(target: Path, suffix: str = "") -> Path:
    """A hidden name for this machine's use, since a process number means nothing on another."""
    mark = digest(os.fsencode(f"{socket.gethostname()}/{target.name}"))[:10]
    return target.with_name(f".mortbook-{mark}-{suffix}")


def _settle(outgoing: Path, target: Path) -> None:
    """The earlier edition goes back, unless a new one has taken its place."""
    if outgoing.exists() and not target.exists():
        outgoing.rename(target)
    shutil.rmtree(outgoing, ignore_errors=True)


def _recover(target: Path) -> None:
    """Clear up after a build that was killed while it published."""
    prefix = _beside(target).name
    for left in target.parent.glob(f"{prefix}*"):
        pid, _, role = left.name.removeprefix(prefix).partition(".")
        if pid.isdigit() and not psutil.pid_exists(int(pid)):
            if role == "old":
                _settle(left, target)
            else:
                shutil.rmtree(left, ignore_errors=True)


def _is_edition(folder: Path) -> bool:
    try:
        read_manifest(folder)
    except (InputError, PermissionError):
        return False
    return True


def _would_lose(target: Path, names: list[str]) -> InputError:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return InputError(
        "replacing this edition would lose files that were changed or added since it was built: "
        f"{', '.join(names[:_NAMES_SHOWN])}{more}",
        file=target,
        remedy="Move or delete them, or give --out a new folder",
    )
