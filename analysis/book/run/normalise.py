"""Rid an executed notebook of all that differs from one run to the next."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from analysis.core.resources import ROOT

KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_VOLATILE = ("papermill", "execution", "lines_to_next_cell")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+>")


def normalise(notebook: NotebookNode, folder: Path) -> NotebookNode:
    """Number the cells, hide their code, and drop times, local paths and standard error."""
    places = {folder: ".", folder.resolve(): ".", Path(sys.prefix): "PYTHON", ROOT: "MORTBOOK"}
    longest_first = sorted(
        ((str(path), name) for path, name in places.items() if len(path.parts) > 2),
        key=lambda place: -len(place[0]),
    )
    for number, cell in enumerate(notebook.cells, 1):
        cell["id"] = f"cell-{number}"
        for key in _VOLATILE:
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.metadata.setdefault("echo", False)
            cell.outputs = nbformat.from_dict(_scrub(_shown(cell.outputs), longest_first))
    return notebook


def _shown(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Standard output arrives in pieces that depend on timing: join them."""
    shown: list[NotebookNode] = []
    for output in outputs:
        if output.output_type != "stream":
            shown.append(output)
        elif output.name == "stdout":
            if shown and shown[-1].output_type == "stream":
                shown[-1].text += output.text
            else:
                shown.append(output)
    return shown


def _scrub(value: Any, places: list[tuple[str, str]]) -> Any:
    if isinstance(value, dict):
        return {key: _scrub(item, places) for key, item in value.items()}
    if isinstance(value, list):
        return [_scrub(item, places) for item in value]
    if isinstance(value, str):
        for path, name in places:
            value = value.replace(path, name)
        return _ADDRESS.sub(">", value)
    return value
