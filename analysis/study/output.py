"""A folder of tables that receives all its new files, or none."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.core.errors import InputError
from analysis.lifetables.export.files import CSV, ENTRIES, WORKBOOK
from analysis.lifetables.export.text import HEADINGS


@contextmanager
def replacing_tables(folder: Path) -> Iterator[Path]:
    """An empty folder to write into, whose files then replace the tables in ``folder``.

    Tables of an earlier run go, so that none can be taken for this run's. Other files stay.
    """
    _check(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".mortbook-", dir=folder))
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        cause = f"tables cannot be written there ({error.strerror})"
        raise InputError(cause, file=folder, remedy="Give another --out") from None
    try:
        yield scratch
        for name in ENTRIES:
            for old in _tables_in(folder / name):
                old.unlink()
        for new in [path for path in scratch.rglob("*") if path.is_file()]:
            target = folder / new.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            new.replace(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _check(folder: Path) -> None:
    real = Path(os.path.realpath(folder))
    if any(map(_is_edition, (real, *real.parents))):
        raise InputError(
            "this is part of an edition, which must not change",
            file=folder,
            remedy="Give another --out",
        )
    taken = [name for name in ENTRIES if (folder / name).exists()]
    written_alone = _is_ours(folder / CSV) and not any(
        _tables_in(folder / name) for name in taken if name != CSV
    )
    if taken and not written_alone and not {CSV, WORKBOOK} <= set(taken):
        raise InputError(
            f"it has {taken[0]}, but holds no earlier tables of mortbook",
            file=folder,
            remedy="Give another --out, so that nothing of yours is replaced",
        )


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADINGS)) == HEADINGS.encode()


def _is_edition(folder: Path) -> bool:
    return all(map(os.path.isfile, (folder / "manifest.json", folder / "tables" / CSV)))


def _tables_in(path: Path) -> list[Path]:
    if path.is_dir():
        return [file for file in path.rglob("*") if file.suffix in (".csv", ".xml")]
    return [path] if path.exists() else []
