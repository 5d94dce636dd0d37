"""Find functions and models in the source that made an edition, which is read and never run."""

from __future__ import annotations

import ast
import io
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from analysis.book import provenance
from analysis.book.edition.code import CODE
from analysis.book.edition.integrity import read_checked
from analysis.book.edition.manifest import Manifest
from analysis.core.resources import PACKAGE

_PLUGINS = "inputs/own/"


@dataclass(frozen=True)
class Definitions:
    files: Mapping[str, bytes]
    """Python files by their path in the wheel; those of the study by theirs in the edition."""
    wheel: str | None = None
    """None if the edition carries no source, and the installed code stands in for it."""

    @classmethod
    def installed(cls) -> Definitions:
        found = provenance.files_under(PACKAGE).items()
        return cls({f"analysis/{n}": path.read_bytes() for n, path in found if n.endswith(".py")})

    @classmethod
    def of(cls, folder: Path, manifest: Manifest, altered: set[str]) -> Definitions:
        intact = [name for name in manifest.files if name not in altered]
        own = {
            name: read_checked(folder, manifest, name)
            for name in intact
            if name.startswith(_PLUGINS) and name.endswith(".py")
        }
        for wheel in (n for n in intact if n.startswith(f"{CODE}/") and n.endswith(".whl")):
            try:
                with zipfile.ZipFile(io.BytesIO(read_checked(folder, manifest, wheel))) as archive:
                    names = (name for name in archive.namelist() if name.endswith(".py"))
                    return cls({name: archive.read(name) for name in names} | own, wheel)
            except zipfile.BadZipFile:
                continue
        return cls({**cls.installed().files, **own})

    def place(self, name: str) -> str | None:
        """``FILE:LINE`` of a function, class or method, named from within the package."""
        parts = name.split(".")
        for cut in range(len(parts) - 1, 0, -1):
            if (file := f"analysis/{'/'.join(parts[:cut])}.py") not in self.files:
                continue
            body, line = self._body(file), 0
            for part in parts[cut:]:
                kinds = (n for n in body if isinstance(n, ast.FunctionDef | ast.ClassDef))
                if (node := next((n for n in kinds if n.name == part), None)) is None:
                    return None
                body, line = node.body, node.lineno
            return f"{file}:{line}"
        return None

    def model(self, name: str) -> tuple[str, str] | None:
        """The class that a study calls ``name``, and its ``FILE:LINE``."""
        for file, content in self.files.items():
            if file.startswith(("analysis/models/", _PLUGINS)) and name.encode() in content:
                for node in self._body(file):
                    if isinstance(node, ast.ClassDef) and name in _names(node):
                        return node.name, f"{file}:{node.lineno}"
        return None

    def _body(self, file: str) -> list[ast.stmt]:
        try:
            return ast.parse(self.files[file]).body
        except (SyntaxError, ValueError):
            return []


def _names(kind: ast.ClassDef) -> Iterator[object]:
    for node in kind.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(node.value, ast.Constant):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target) == "name":
                yield node.value.value
