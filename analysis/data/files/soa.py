"""The CSV form of the Society of Actuaries' tables: lines of description, then each table."""

from __future__ import annotations

import re
from collections.abc import Sequence

from analysis.core.errors import InputError
from analysis.data.files.frames import Grid

_MORTALITY = r"mortality|cso|life table|group life"
_AS_XTBML = "Download the table as XTbML"


def is_soa_export(rows: Sequence[Sequence[str]]) -> bool:
    return [row[0] for row in rows[:2] if row] == ["Table Name:", "Table Identity:"]


def soa_tables(rows: list[list[str]], file: str) -> dict[str, Grid]:
    """Those by age alone, as `Table 1` and so on: of select and ultimate rates, the ultimate.

    Each keeps its place in the file, under its description and the header `age,qx`.
    """
    starts = [i for i, row in enumerate(rows) if row and row[0].startswith("Table #")]
    about = _described(rows[: starts[0]] if starts else rows)
    kind = about.get("Content Type", "")
    if not re.search(_MORTALITY, kind, re.IGNORECASE):
        cause = f"its content type is {kind!r:.60}, and not death probabilities"
        raise InputError(cause, file=file, remedy="Give a mortality table")
    tables: dict[str, Grid] = {}
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(rows)], strict=True), 1):
        head = next((i for i in range(start, end) if rows[i][:1] == ["Row\\Column"]), None)
        own = _described(rows[start:head])
        if head is None or own.get("id", "").casefold() != "age":
            continue
        if own.get("Scaling Factor", "0") != "0":
            raise InputError("the table has a scaling factor", file=file, remedy=_AS_XTBML)
        title = own.get("Table Description", "").partition("Basis:")[0]
        basis = re.search(r"Age (Nearest|Next) Birthday", own.get("Table Description", ""))
        blend = re.search(r"%|blend|unisex", f"{title} {about.get('Table Name')}", re.IGNORECASE)
        top: Grid = [["Both sexes" if blend else title], [basis[0] if basis else ""]]
        body = [row[:2] for row in rows[head + 1 : end]]
        tables[f"Table {number}"] = [*top, *([] for _ in range(head - 2)), ["age", "qx"], *body]
    if not tables:
        raise InputError("it has no table by age alone", file=file, remedy=_AS_XTBML)
    return tables


def _described(rows: Sequence[Sequence[str]]) -> dict[str, str]:
    return {
        row[0].rpartition("->")[2].rstrip(":"): ", ".join(filter(None, row[1:]))
        for row in rows
        if row
    }
