"""Compare an edition's files with the hashes in its manifest."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from analysis.book.edition.manifest import MANIFEST, Manifest
from analysis.book.provenance import files_under
from analysis.core.errors import InputError
from analysis.core.hashes import digest_file

_FILE_MANAGERS_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@dataclass(frozen=True)
class Integrity:
    changed: tuple[str, ...]
    added: tuple[str, ...]
    removed: tuple[str, ...]
    ignored: tuple[str, ...]
    """What a file manager leaves in any folder that it shows."""

    @property
    def intact(self) -> bool:
        return not (self.changed or self.added or self.removed)

    def lines(self) -> list[str]:
        kinds = ("changed", "added", "removed", "ignored")
        return [f"{kind}: {name}" for kind in kinds for name in getattr(self, kind)]


def check_files(folder: Path, manifest: Manifest) -> Integrity:
    """Opens only regular files inside the folder, whatever the manifest names."""
    found = files_under(folder)
    extra = [name for name in found if name not in manifest.files and name != MANIFEST]
    litter = tuple(name for name in extra if found[name].name in _FILE_MANAGERS_LITTER)
    return Integrity(
        changed=tuple(
            name
            for name, path in found.items()
            if name in manifest.files and not _matches(path, manifest.files[name])
        ),
        added=tuple(name for name in extra if name not in litter),
        removed=tuple(name for name in manifest.files if name not in found),
        ignored=litter,
    )


def read_checked(folder: Path, manifest: Manifest, name: str) -> bytes:
    """One file of the edition, if it is as it was built."""
    path = folder / name
    inside = path.resolve().is_relative_to(folder.resolve())
    if not (inside and _matches(path, manifest.files.get(name, ""))):
        raise InputError(
            "this file is missing, or was changed after the edition was built",
            file=path,
            remedy="Restore it; `mortbook verify` names every such file",
        )
    return path.read_bytes()


def _matches(path: Path, expected: str) -> bool:
    return path.is_file() and not path.is_symlink() and digest_file(path) == expected
