"""How a chart gets from its `Sketch` to SVG quickly, and only when it has changed."""

from pathlib import Path

from analysis.core.hashes import digest


def code_digests() -> list[str]:
    """Of all the code that turns a sketch into a picture: this folder, and the style."""
    folder = Path(__file__).parent
    paths = [folder.parent / "style.py", *sorted(folder.glob("*.py"))]
    return [digest(path.read_bytes()) for path in paths]


CODE_AS_LOADED = code_digests()
"""Modules are imported as they are needed, so an edit during a build can reach a figure."""


def is_as_loaded() -> bool:
    return code_digests() == CODE_AS_LOADED
