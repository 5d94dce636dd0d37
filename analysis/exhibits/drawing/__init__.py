"""How a figure gets from Matplotlib to SVG quickly, and only when it has changed."""

from pathlib import Path

from analysis.core.hashes import digest


def code_digests() -> list[str]:
    return [digest(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.py"))]


CODE_AS_LOADED = code_digests()
"""Modules are imported as they are needed, so an edit during a build can reach a figure."""
