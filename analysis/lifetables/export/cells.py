"""How the workbook's cells look, and how text gets into them without becoming anything else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.core.arrays import Floats
from analysis.lifetables.export.content import NUMBER, rounded

_INPUT = {"bg_color": "#FFF6D5", "font_color": "#0000C0", "border": 1, "align": "right"}
FORMATS: dict[str, dict[str, Any]] = {
    "text": {"valign": "top"},
    "long": {"valign": "top", "text_wrap": True},
    "whole": {"num_format": "0"},
    "lives": {"num_format": "#,##0.0"},
    "value": {"num_format": "0.000"},
    "q": {"num_format": "0.000000"},
    "share": {"num_format": "0.00%"},
    "head": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#004488", "text_wrap": True},
    "note": {"font_color": "#5B6570", "indent": 1},
    "result": {"num_format": "0.000", "bold": True, "align": "right"},
    "text input": _INPUT | {"num_format": "@"},
    "whole input": _INPUT | {"num_format": "0"},
    "share input": _INPUT | {"num_format": "0.00#%"},
}
_WIDTHS = {"text": 26, "long": 110, "whole": 8}
_KNOWN_WRITERS = ("3.3.6",)
"""The versions of XlsxWriter whose private names `_stream` was tested with."""


@dataclass(frozen=True)
class Formula:
    """The one kind of cell that is evaluated. Its text is ours, and never holds a user's."""

    text: str
    value: float | str
    """What a viewer shows that does not recalculate."""


def fill(
    sheet: Any,
    formats: Mapping[str, Any],
    columns: Mapping[Any, str],
    frozen: int,
    rows: Iterable[Sequence[Any]] | Floats,
) -> None:
    """A heading row and ``rows``. ``columns`` names each column's format; ``frozen`` are keys.

    An array is written to the digits that the text formats print.
    """
    for at, kind in enumerate(columns.values()):
        sheet.set_column(at, at, _WIDTHS.get(kind, 13))
    sheet.freeze_panes(1, frozen)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    write_row(sheet, 0, list(columns), [formats["head"]] * len(columns))
    styles = [formats[kind] for kind in columns.values()]
    last = 0
    if isinstance(rows, np.ndarray):
        # The last row goes through the library, which so learns the sheet's size.
        last = _stream(sheet, rows[:-1], styles)
        rows = rounded(rows[last:]).tolist()
    for row in rows:
        last += 1
        write_row(sheet, last, row, styles)
    if "country" in columns:
        sheet.autofilter(0, 0, last, len(columns) - 1)
    # XlsxWriter keeps a file open for each sheet, and reopens a closed one when it saves. Without
    # this, a large study would exceed the system's limit of open files.
    getattr(sheet, "_opt_close", lambda: None)()


def write_row(sheet: Any, row: int, values: Sequence[Any], styles: Sequence[Any]) -> None:
    for column, (value, style) in enumerate(zip(values, styles, strict=True)):
        if isinstance(value, str):
            sheet.write_string(row, column, plain(value), style)
        elif isinstance(value, Formula):
            sheet.write_formula(row, column, value.text, style, value.value)
        elif value is not None and value == value:
            sheet.write_number(row, column, value, style)


def _stream(sheet: Any, rows: Floats, styles: Sequence[Any]) -> int:
    """Write numbers below the heading as whole rows of XML, ten times as fast as cell by cell.

    It gives the count of rows written: none where that might not be safe.
    """
    import xlsxwriter

    if xlsxwriter.__version__ not in _KNOWN_WRITERS or not np.isfinite(rows).all():
        return 0
    sheet._write_single_row(len(rows) + 1)  # This puts the heading into the sheet's file.
    cells = "".join(
        f'<c r="{xlsxwriter.utility.xl_col_to_name(at)}#" s="{style._get_xf_index()}">'
        f"<v>{NUMBER}</v></c>"
        for at, style in enumerate(styles)
    )
    layout = f'<row r="#">{cells}</row>'
    for number, row in enumerate(rows.tolist(), start=2):
        sheet.fh.write(layout.replace("#", str(number)) % tuple(row))
    return len(rows)


def plain(text: str) -> str:
    """XlsxWriter copies a string of the form ``<r>…</r>`` into the file as markup."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return f"{text} " if text.endswith("</r>") else text
