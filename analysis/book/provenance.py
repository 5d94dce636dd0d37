"""Hashes of files, and what identifies the installed code."""

from __future__ import annotations

import json
import platform
import subprocess
import sys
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
_CODE_SUFFIXES = {
    ".py",
    ".lua",
    ".typ",
    ".html",
    ".css",
    ".scss",
    ".js",
    ".csl",
    ".mplstyle",
    ".xml",
}


def files_under(folder: Path) -> dict[str, Path]:
    """Files and links by their relative names, in an order that every system shares."""
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return dict(sorted((path.relative_to(folder).as_posix(), path) for path in found))


@cache
def code_digest() -> str:
    """One hash over the package's source, the same in a wheel and in any checkout."""
    return digest_json(
        {
            name: digest(path.read_bytes().replace(b"\r\n", b"\n"))
            for name, path in files_under(PACKAGE).items()
            if path.suffix in _CODE_SUFFIXES and not name.startswith("_shipped/") and path.is_file()
        }
    )


def code_has_changed() -> bool:
    """Whether the source on disk, which each new kernel imports, is no longer what was hashed."""
    try:
        return code_digest.__wrapped__() != code_digest()
    except FileNotFoundError:
        return True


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
