"""A new study folder, made of the default study and the data that it names."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import yaml

from analysis.core import resources
from analysis.core.errors import InputError

STUDY_FILE = "study.yml"
_DATA_NOTES = {"README.md": "DATA-SOURCES.md", "LICENSE": "DATA-LICENSE"}


def init(folder: Path) -> list[str]:
    """Returns the names written. Writes nothing if any of them is taken."""
    study = resources.PARAMS / "default.yml"
    shipped = {path.name: path for path in resources.DATA.iterdir()}
    named = set(_texts(yaml.safe_load(study.read_bytes())))
    files = {STUDY_FILE: study}
    files |= {name: path for name, path in sorted(shipped.items()) if name in named}
    files |= {copy: shipped[name] for name, copy in _DATA_NOTES.items()}
    remedy = "Give a new folder"
    if taken := [
        name for name in files if (folder / name).exists() or (folder / name).is_symlink()
    ]:
        raise InputError(f"it already has {', '.join(taken)}", file=folder, remedy=remedy)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in files.items():
            with (folder / name).open("xb") as copy:
                copy.write(path.read_bytes())
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        cause = f"a study cannot be written there ({error.strerror})"
        raise InputError(cause, file=folder, remedy=remedy) from None
    return list(files)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
