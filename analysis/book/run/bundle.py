"""A set of files in one archive with their hashes: a cache entry, or a parcel for a worker."""

from __future__ import annotations

import hashlib
import json
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from analysis.core.errors import BuildError

_CONTENTS = ".contents.json"
_BLOCK = 2**18


def inside(folder: Path, name: str) -> Path:
    """The path of the relative name ``a/b``, which must not lead out of the folder anywhere."""
    parts = PureWindowsPath(name)
    if parts.anchor or ".." in parts.parts or not parts.parts:
        raise BuildError(f"The file name {name!r} leads out of its folder.")
    return folder / name


def write_file(folder: Path, name: str, content: bytes) -> None:
    path = inside(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


@dataclass(frozen=True)
class Bundle:
    """Only the hashes stay in memory."""

    path: Path
    hashes: Mapping[str, str]

    @classmethod
    def pack(cls, path: Path, key: str, files: Mapping[str, Path]) -> Bundle:
        hashes = {}
        with zipfile.ZipFile(path, "w") as archive:
            for name, file in files.items():
                found, large = hashlib.sha256(), file.stat().st_size > zipfile.ZIP64_LIMIT / 2
                with (
                    file.open("rb") as source,
                    archive.open(name, "w", force_zip64=large) as packed,
                ):
                    while block := source.read(_BLOCK):
                        found.update(block)
                        packed.write(block)
                hashes[name] = found.hexdigest()
            archive.writestr(_CONTENTS, json.dumps({"key": key, "hashes": hashes}))
        return cls(path, hashes)

    @classmethod
    def open(cls, path: Path, key: str) -> Bundle | None:
        """The bundle, if it was packed under this key and every byte is as it was."""
        try:
            with zipfile.ZipFile(path) as archive:
                contents = json.loads(archive.read(_CONTENTS))
                for name, expected in contents["hashes"].items():
                    with archive.open(name) as stream:
                        found = hashlib.file_digest(stream, "sha256")  # type: ignore[call-overload]
                    if found.hexdigest() != expected:
                        return None
            return cls(path, contents["hashes"]) if contents["key"] == key else None
        except Exception:  # A damaged archive raises nearly anything.
            return None

    def under(self, folder: str) -> dict[str, str]:
        """The hashes of the files in one of the bundle's folders."""
        return {k: v for k, v in self.hashes.items() if k.startswith(f"{folder}/")}

    def read(self, name: str) -> bytes:
        with zipfile.ZipFile(self.path) as archive:
            return archive.read(name)

    def unpack(self, target: Path, folder: str | None = None) -> None:
        """Write all the files into ``target``, or only what is in one of the bundle's folders."""
        prefix = f"{folder}/" if folder else ""
        target.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(self.path) as archive:
            for name in self.under(folder) if folder else self.hashes:
                path = inside(target, name.removeprefix(prefix))
                path.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(name) as packed, path.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
