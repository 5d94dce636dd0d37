"""Whether policy records can be the whole experience of their period."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.core.words import counted
from analysis.data.assemble.checks import GOMPERTZ_SLOPE, usual_force
from analysis.data.parse.labels import as_text
from analysis.data.population import Caveat
from analysis.data.records.columns import RecordTable
from analysis.data.records.lexis import Spells, year_of
from analysis.data.records.policies import Policies
from analysis.data.records.settings import RecordSettings
from analysis.data.records.spellings import NEVER, is_date

_UNLIKELY = 1e-6
_MATERIAL_SHARE = 0.03
_ENOUGH_DEATHS = 30
_ODD_LEVEL = 20
_DUPLICATE = (
    "Remove the duplicate. If each record is meant to count, set `records: {columns: {id: null}}`"
)


def check_identifiers(tables: Sequence[RecordTable]) -> None:
    """No identifier may occur twice, in any of the files. Several columns make one together."""
    tables = [table for table in tables if "id" in table.roles and table.rows]
    if not tables:
        return
    keys = pd.Series(np.concatenate([_identifiers(table) for table in tables]), dtype=object)
    twice = (keys.duplicated() & (keys != "")).to_numpy()
    if not twice.any():
        return
    key = keys[twice.argmax()]
    table, record, where = _pair(tables, *np.flatnonzero(keys == key)[:2])
    raise table.error(record, f"the identifier {key!r:.60} is also in {where}", _DUPLICATE)


def check_repeats(tables: Sequence[RecordTable], caveats: list[Caveat]) -> None:
    """Look for rows that are alike in every cell. Without an identifier they can be two lives,
    unless a column that was not recognised tells all other rows apart."""
    rows = [row for table in tables for row in table.rows]
    hashes = pd.Series(np.fromiter(map(hash, map(tuple, rows)), np.int64, len(rows)))
    seen: dict[tuple[object, ...], int] = {}
    firsts = {
        i: seen.setdefault(tuple(rows[i]), i)
        for i in np.flatnonzero(hashes.duplicated(keep=False)).tolist()
    }
    repeats = [i for i, first in firsts.items() if first != i]
    if not repeats:
        return
    table, record, where = _pair(tables, firsts[repeats[0]], repeats[0])
    different = len(set(map(tuple, table.rows)))
    for column in map(table.column, table.unused()):
        if 1 < different == len(column.distinct) and not any(map(is_date, column.distinct[:20])):
            cause = f"the record with {column.name} {column.shown(record)!r} is also in {where}"
            more = f" ({len(repeats):,} rows are repeats)" if len(repeats) > 1 else ""
            raise table.error(record, cause + more, _DUPLICATE)
    text = (
        f"{counted(len(repeats), 'row')} of the records cannot be told from an earlier one: "
        f"{table.sheet.label}, {table.sheet.place(int(table.lines[record]))} repeats {where}. "
        "Each counts as a life. Remove duplicates, or set `records: {columns: {id: null}}`."
    )
    caveats.append(Caveat("doubt", text))


def _pair(tables: Sequence[RecordTable], first: int, second: int) -> tuple[RecordTable, int, str]:
    """The table and record of the second of two positions in all tables, and the first's place."""
    starts = np.cumsum([0, *(len(table.rows) for table in tables)])
    i, j = np.searchsorted(starts, [first, second], side="right") - 1
    where = tables[i].sheet.place(int(tables[i].lines[first - starts[i]]))
    where = where if i == j else f"{tables[i].sheet.label}, {where}"
    return tables[j], int(second - starts[j]), where


def _identifiers(table: RecordTable) -> np.ndarray:
    columns = [table.cells(index) for index in table.roles["id"]]
    if len(columns) == 1 and table.sheet.separator:
        return columns[0]
    keys = (", ".join(map(as_text, cells)).strip(", ") for cells in zip(*columns, strict=True))
    return np.fromiter(keys, dtype=object, count=len(table.rows))


def check_deaths(
    spells: Spells, settings: RecordSettings, file: str, caveats: list[Caveat]
) -> None:
    """Look for a stretch without deaths at either end of the period, and for too few or many.

    An extract often has entries from long before its first recorded exit, or planned exits in
    the future. Counting those years would lower every rate.
    """
    count, expected = int(spells.died.sum()), _expected(spells, spells.start, spells.stop)
    if max(count, expected) > _ENOUGH_DEATHS and not (
        expected / _ODD_LEVEL < count < expected * _ODD_LEVEL
    ):
        text = (
            f"There are {count:,} deaths where usual mortality gives about {expected:,.0f}. "
            "Check the statuses, and that the records hold both the dead and the living."
        )
        caveats.append(Caveat("doubt", text))
    if not count:
        return
    days = spells.last_day[spells.died]
    first, last = days.min(), days.max() + 1
    years = year_of(np.array([first, last - 1]))
    stretches = {
        "start": (
            f"before the first death, in {years[0]}",
            spells.start,
            spells.stop.clip(None, first),
        ),
        "end": (f"after the last death, in {years[1]}", spells.start.clip(last), spells.stop),
    }
    for key, (when, start, stop) in stretches.items():
        share = _expected(spells, start, stop) / expected
        if share > _MATERIAL_SHARE and max(1 - share, 0) ** count < _UNLIKELY:
            cause = f"about {share:.0%} of the deaths would be expected {when}"
            remedy = f"Set `records.{key}` to the {key} of the period in which all were recorded"
            if getattr(settings, key) is None:
                raise InputError(cause, file=file, remedy=remedy)
            caveats.append(Caveat("doubt", f"{cause.capitalize()}. {remedy}."))


def check_waiting(policies: Policies, spells: Spells, file: str, caveats: list[Caveat]) -> None:
    """Look for a later date than the entry that every life had to reach to be in the records.

    One that nearly all exposure precedes is rather a last payment or contact.
    """
    spells = spells.only(policies.sample)
    count, expected = int(spells.died.sum()), _expected(spells, spells.start, spells.stop)
    for header, days in policies.others.items() if count else ():
        reached = np.where(days == NEVER, spells.start, days)
        share = _expected(spells, spells.start, np.minimum(reached, spells.stop)) / expected
        early = (spells.died & (reached > spells.stop)).any()
        if not early and _MATERIAL_SHARE < share < 0.8 and (1 - share) ** count < _UNLIKELY:
            text = (
                f"Nobody in {file} died before {header!r}, when about {share:.0%} of the deaths "
                "would be expected. If the records hold only those who reached that day, every "
                f"rate is too low: set `records: {{columns: {{entry: {header}}}}}`."
            )
            caveats.append(Caveat("doubt", text))


def _expected(spells: Spells, start: Ints, stop: Floats) -> float:
    """Deaths under the `usual_force`."""
    young, old = ((days - spells.birth) / 365.25 for days in (start, np.maximum(start, stop)))
    force = usual_force(np.clip([young, old], 30, 105))
    flat = force[0] * (np.minimum(old, 30) - np.minimum(young, 30))
    flat += force[1] * (np.maximum(old, 105) - np.maximum(young, 105))
    return float(((force[1] - force[0]) / GOMPERTZ_SLOPE + flat).sum())
