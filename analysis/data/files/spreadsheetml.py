"""Excel 2003's XML workbooks, which .Stat (Istat, OECD) and others export under the name .xls."""

from __future__ import annotations

import datetime
import io
from typing import Any

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files.frames import Grid

_SPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_SPACE}}}"


def is_spreadsheetml(content: bytes) -> bool:
    head = content[:2000].replace(b"\0", b"")
    return b"Workbook" in head and _SPACE.encode() in head and b"<html" not in head.lower()


def spreadsheetml_tables(content: bytes, file: str) -> dict[str, Grid]:
    from defusedxml import ElementTree

    tables: dict[str, Grid] = {}
    rows: Grid = []
    width = 1
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content.lstrip())):
            if element.tag == f"{_SS}Row":
                row = _row(element, file)
                at, width = int(element.get(f"{_SS}Index", len(rows) + 1)), max(width, len(row))
                limits.check_cells(at * width, file)
                rows += [*([] for _ in range(at - 1 - len(rows))), row]
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                name = element.get(f"{_SS}Name", f"Sheet{len(tables) + 1}")
                tables[name] = [[*row, *[""] * (width - len(row))] for row in rows]
                rows, width = [], 1
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        cause = f"the XML workbook is damaged ({error!s:.100})"
        raise InputError(cause, file=file, remedy="Open it in Excel, and save it as xlsx") from None
    return tables


def _row(element: Any, file: str) -> list[Any]:
    row: list[Any] = []
    for cell in element.iterfind(f"{_SS}Cell"):
        at = int(cell.get(f"{_SS}Index", len(row) + 1))
        merged = int(cell.get(f"{_SS}MergeAcross", 0))
        limits.check_columns(at + merged, file)
        row += [*[""] * (at - 1 - len(row)), _value(cell.find(f"{_SS}Data")), *[""] * merged]
    return row


def _value(data: Any) -> Any:
    text = "" if data is None else "".join(data.itertext()).strip()
    kind = data.get(f"{_SS}Type") if text else None
    if kind == "DateTime":
        return datetime.date.fromisoformat(text[:10])
    return float(text) if kind == "Number" else "" if kind == "Error" else text
