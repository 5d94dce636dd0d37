"""Replacing a country's files together, or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from analysis.core.errors import DataWarning, InputError
from analysis.data.download.client import DownloadError
from analysis.data.reader import read


def store(files: Mapping[str, bytes], target: Path) -> None:
    """Other files in `target` stay. What cannot be read is put beside it, in CODE-unread."""
    target.parent.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=f".{target.name}-", dir=target.parent))
    new, old = stage / "new", stage / "old"
    replaced = False
    try:
        new.mkdir()
        old.mkdir()
        for name, content in files.items():
            with (new / name).open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)
                read(new)
        except InputError as error:
            aside = target.with_name(f"{target.name}-unread")
            shutil.copytree(new, aside, dirs_exist_ok=True)
            raise DownloadError(
                f"{target.name}: the download does not read, and is kept in {aside}: "
                + str(error).rstrip(".")
            ) from None
        # An unpacked HMD archive is read from its STATS folder.
        _swap(list(files), new, old, target / "STATS" if (target / "STATS").is_dir() else target)
        replaced = True
    finally:
        if replaced or not (old.is_dir() and any(old.iterdir())):
            shutil.rmtree(stage, ignore_errors=True)


def _swap(names: list[str], new: Path, old: Path, target: Path) -> None:
    """All old files leave before a new one comes, so that not even a crash leaves them mixed."""
    target.mkdir(exist_ok=True)
    for name in names:
        if (target / name).is_dir():
            raise InputError("this is a folder", file=target / name, remedy="Move it away")
    try:
        _move(names, target, old)
        _move(names, new, target)
    except BaseException:
        _move([name for name in names if not (new / name).exists()], target, new)
        _move(names, old, target)
        raise


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if (source / name).exists():
            (source / name).replace(target / name)
