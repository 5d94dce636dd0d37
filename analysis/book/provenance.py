"""Hashes of files, and what identifies the installed code."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from analysis.core.hashes import digest, digest_json
from analysis.core.resources import PACKAGE, ROOT

LIBRARIES = (
    "arch",
    "jupytext",
    "matplotlib",
    "nbformat",
    "numpy",
    "pandas",
    "papermill",
    "pydantic",
    "python-calamine",
    "scipy",
    "seaborn",
    "statsmodels",
    "xlsxwriter",
)
"""The libraries whose version can change what a notebook writes."""
NOT_IN_NOTEBOOKS = (
    *("__main__.py", "cli.py", "terminal.py", "book/build.py", "book/render/"),
    *(f"book/edition/{name}.py" for name in ("ahead", "assemble", "audit", "index", "publish")),
)
"""The package's files and folders that no notebook imports, so that an edit there runs none."""
_CODE_SUFFIXES = (
    *(".py", ".mplstyle"),
    *(".lua", ".typ", ".html", ".css", ".scss", ".js", ".csl", ".xml"),
)


def files_under(folder: Path) -> dict[str, Path]:
    """Files and links by their relative names, in an order that every system shares."""
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return dict(sorted((path.relative_to(folder).as_posix(), path) for path in found))


@cache
def code_digest() -> str:
    """One hash over the package's source, the same in a wheel and in any checkout."""
    return digest_json(_code_hashes())


def notebook_code_digest() -> str:
    """The same over the source that a notebook can run."""
    hashes = _code_hashes().items()
    return digest_json({name: sha for name, sha in hashes if not name.startswith(NOT_IN_NOTEBOOKS)})


def forget_code() -> None:
    """Read the source and the libraries' versions again when they are next asked for."""
    for remembered in (code_digest, _code_hashes, _hash, library_versions):
        remembered.cache_clear()


def code_has_changed() -> bool:
    """Whether the source on disk, which each new kernel imports, is no longer what was hashed."""
    try:
        return _code_hashes() != _code_hashes.__wrapped__()
    except FileNotFoundError:
        return True


@cache
def _code_hashes() -> dict[str, str]:
    return dict(sorted(_hashes_under(str(PACKAGE), "")))


def _hashes_under(folder: str, prefix: str) -> Iterator[tuple[str, str]]:
    """Without pathlib, which would take most of the time: this runs after every notebook."""
    for entry in list(os.scandir(folder)):
        name = prefix + entry.name
        if entry.is_dir(follow_symlinks=False):
            if name != "_shipped" and entry.name != "__pycache__":
                yield from _hashes_under(entry.path, f"{name}/")
        elif name.endswith(_CODE_SUFFIXES) and entry.is_file():
            found = entry.stat()
            yield name, _hash(entry.path, (found.st_size, found.st_mtime_ns, found.st_ctime_ns))


@cache
def _hash(path: str, stamp: object) -> str:
    """A file is read again only when its size or one of its times has changed."""
    return digest(Path(path).read_bytes().replace(b"\r\n", b"\n"))


def version(distribution: str = "mortbook") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **library_versions()}


def commit() -> str | None:
    """The commit of a checkout or of an install from git; ``-dirty`` marks uncommitted edits."""
    if (ROOT / ".git").exists():
        command = ["git", "--no-optional-locks", "-C", str(ROOT)]
        try:
            head, edits = (
                subprocess.check_output(
                    command + words, text=True, stderr=subprocess.DEVNULL, timeout=10
                ).strip()
                for words in (
                    ["rev-parse", "HEAD"],
                    ["status", "--porcelain", "--", "analysis", "chapters"],
                )
            )
        except (OSError, subprocess.SubprocessError):
            return None
        return f"{head}-dirty" if edits else head
    try:
        origin = metadata.distribution("mortbook").read_text("direct_url.json")
    except metadata.PackageNotFoundError:
        return None
    return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")


def installation() -> list[Any]:
    """Beside the code, all that can change a result on this machine."""
    return [package_versions(), sys.platform, platform.machine()]
