"""Columns of numbers that say the same as others, or less: which is read, and how to choose."""

from __future__ import annotations

import re
from typing import Any

from analysis.core.validation import listed
from analysis.data.parse.headings import RATES, HeadingMeaning, header_meaning
from analysis.data.parse.labels import (
    fold,
    is_total,
    quoted,
)
from analysis.data.parse.sections import SheetTable


def fully_named(table: SheetTable, values: dict[int, HeadingMeaning]) -> dict[int, HeadingMeaning]:
    """Leave out totals over years or ages, and columns that lack what the others are named by."""
    _check_spans(table, values)
    for field in ("years", "ages", "measure"):
        lacking = [j for j, m in values.items() if getattr(m, field) is None]
        if len(lacking) == len(values):
            continue
        for j in lacking:
            if field != "measure" and values[j].sex in ("female", "male"):
                raise table.sheet.error(
                    f"{table.number(j)} ({table.name(j)}) has no {field[:-1]}, though others have",
                    f"Write it above every column, or set {_without(table, lacking)}",
                )
            del values[j]
    return values


def distinct(table: SheetTable, values: dict[int, HeadingMeaning]) -> dict[int, HeadingMeaning]:
    """One column for each meaning: "deaths" goes before "deaths from cancer"."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for j, m in values.items():
        groups.setdefault((m.measure, m.sex, m.years, m.ages, m.date), []).append(j)
    counted = any(m.measure == "deaths" for m in values.values())
    rivals = []
    for (measure, *_), group in groups.items():
        plain = [j for j in group if not values[j].rest]
        best = (
            plain or [j for j in group if any(_is_sum(cell) for cell in table.headers[j])] or group
        )
        rivals.append(best[:1] if measure in RATES and counted else best)
    if tied := next((best for best in rivals if len(best) > 1), None):
        names = listed((quoted(table.unique_name(j)) for j in tied), 20)
        remedy = _choice(table, values, rivals)
        if re.search("triangle|lexis|birthday", fold(table.name(tied[0]))):
            remedy = "They are Lexis triangles: add them into one column"
        elif values[tied[0]].measure == "deaths":
            remedy = f"Parts, such as months or causes, must be added into one column. {remedy}"
        raise table.sheet.error(f"the columns {names} hold the same", remedy)
    return {j: values[j] for j in sorted(best[0] for best in rivals)}


def _is_sum(cell: str) -> bool:
    """ "Marital status - total" above a column, but not "Total males, employees"."""
    return is_total(cell) and not header_meaning(cell).measure and fold(cell).endswith("total")


def _choice(table: SheetTable, values: dict[int, HeadingMeaning], rivals: list[list[int]]) -> str:
    """The keys that keep the first of each group of rival columns."""
    first = [values[best[0]] for best in rivals]
    by_measure = [m.measure or "qx" for m in first]
    for roles in ([m.sex for m in first], by_measure):
        if None not in roles and len(set(roles)) == len(roles):
            pairs = (
                f"{role}: {quoted(table.unique_name(best[0]))}"
                for role, best in zip(roles, rivals, strict=True)
                if len(best) > 1
            )
            sexes = "" if first[0].sex else ". The keys `male` and `female` take one for each sex"
            return f"Choose, as in `columns: {{{', '.join(pairs)}}}`{sexes}"
    others = [j for best in rivals for j in best[1:]]
    return f"Name one in `columns`, or leave the others out, as in {_without(table, others)}"


def _without(table: SheetTable, columns: list[int]) -> str:
    """By a header that these columns alone have, or else one by one."""
    rest = {cell for j, cells in enumerate(table.headers) if j not in columns for cell in cells}
    names = (
        next((cell for cell in table.headers[j] if cell not in rest), None) or table.number(j)
        for j in columns
    )
    return f"`exclude: {{column: [{', '.join(map(quoted, dict.fromkeys(names)))}]}}`"


def _check_spans(table: SheetTable, values: dict[int, HeadingMeaning]) -> None:
    """A label holds for the columns to its right, which is wrong if it is centred above them."""
    headers = table.headers
    bare = [j for j in values if len(headers[j]) == 1 and not values[j].sex]
    spanned = [j for j in values if len(headers[j]) > 1 and header_meaning(*headers[j][:-1]).sex]
    for j, k in ((j, k) for j in bare for k in spanned if headers[j][-1] == headers[k][-1]):
        start = next(own for own in headers if own[:-1] == headers[k][:-1])
        if j < k and start[-1] != headers[j][-1] and (start[-1],) not in headers[:j]:
            raise table.sheet.error(
                f"{table.number(j)} ({table.name(j)}) has no sex above it, though others have",
                "Write each sex above the first of its columns",
            )
