"""Finding the files that a study names, and choosing among those of a folder or archive."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from analysis.core.errors import InputError
from analysis.core.validation import suggest
from analysis.data import limits
from analysis.data.files.sheets import is_data_file

_HMD_NAME = re.compile(
    r"(?:^|[/\\._ -])(deaths|exposures|population|mx)(5|_\d+x\d+|_lexis)?\.txt(\.gz)?$", re.I
)


def locate(name: str, search: Sequence[Path]) -> Path:
    """The first place where `name` exists. Windows separators work everywhere."""
    spellings = dict.fromkeys([name, name.replace("\\", "/")])
    try:
        tried = [folder / Path(s).expanduser() for folder in search or [Path()] for s in spellings]
        for path in tried:
            if path.exists():
                return path
        near = [p.name for path in tried if path.parent.is_dir() for p in path.parent.iterdir()]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"the path cannot be used: {error}", file=name[:200]) from None
    folders = " or ".join(dict.fromkeys(str(path.parent.absolute()) for path in tried))
    is_data = len(search) > 1  # a study's other files are looked for beside it only
    remedy = "Correct the path, or give its folder with --data" if is_data else "Correct the path"
    raise InputError(
        f"there is no such file or folder in {folders}",
        file=name,
        remedy=suggest(tried[0].name, sorted(near), otherwise=remedy),
    )


def files_at(path: Path, *, initial: bool = False) -> list[Path]:
    """The file itself, or those files of a folder that are to be read."""
    if not path.is_dir():
        return [path]
    try:
        folder = path / "STATS" if (path / "STATS").is_dir() else path  # HMD's country archive
        names = sorted(p.name for p in folder.iterdir() if is_data_file(p.name) and p.is_file())
    except OSError as error:
        raise InputError(f"the folder cannot be read: {error.strerror}", file=path) from None
    if not 0 < len(names) <= limits.MAX_FILES:
        raise InputError(
            f"the folder holds {f'more than {limits.MAX_FILES:,}' if names else 'no'} data files",
            file=path,
            remedy="Name the folder of one country, or its files",
        )
    return [folder / name for name in choose(names, initial=initial)]


def choose(names: list[str], *, initial: bool = False) -> list[str]:
    """Of HMD's many files, the deaths and their denominator. Of any other files, all.

    R's files count only where there are no others, since R leaves its results beside the data.
    """
    names = [name for name in names if not re.search(r"\.rd(a|s|ata)$", name, re.I)] or names
    kinds: dict[str, list[str]] = {}
    for name in names:
        if match := _HMD_NAME.search(name):
            kinds.setdefault((match[1] + (match[2] or "")).lower(), []).append(name)
    denominators = ["exposures_1x1", "population"][:: -1 if initial else 1]
    deaths = kinds.get("deaths_1x1") or kinds.get("mx_1x1")
    lives = next((kinds[kind] for kind in denominators if kind in kinds), None)
    return deaths + lives if deaths and lives else names
