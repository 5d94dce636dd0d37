"""Whether policy records can be the whole experience of their period."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.data.parse.labels import as_text
from analysis.data.records.columns import RecordTable
from analysis.data.records.lexis import Spells, year_of
from analysis.data.records.settings import RecordSettings

_SLOPE = 0.095
_UNLIKELY = 1e-6
_MATERIAL_SHARE = 0.03
_ENOUGH_DEATHS = 30
_ODD_LEVEL = 20


def check_identifiers(tables: Sequence[RecordTable]) -> None:
    """No identifier may occur twice, in any of the files. Several columns make one together."""
    tables = [table for table in tables if "id" in table.roles and table.rows]
    if not tables:
        return
    keys = pd.Series(np.concatenate([_identifiers(table) for table in tables]), dtype=object)
    twice = (keys.duplicated() & (keys != "")).to_numpy()
    if not twice.any():
        return
    starts = np.cumsum([0, *(len(table.rows) for table in tables)])

    def locate(position: int) -> tuple[RecordTable, int]:
        i = int(np.searchsorted(starts, position, side="right")) - 1
        return tables[i], position - int(starts[i])

    key = keys[twice.argmax()]
    (other, before), (table, record) = (locate(int(i)) for i in np.flatnonzero(keys == key)[:2])
    where = other.sheet.place(int(other.lines[before]))
    raise table.error(
        record,
        f"the identifier {key!r:.60} is also in "
        + (where if other is table else f"{other.sheet.label}, {where}"),
        "Remove the duplicate. If each record is meant to count, "
        "set `records: {columns: {id: null}}`",
    )


def _identifiers(table: RecordTable) -> np.ndarray:
    columns = [table.cells(index) for index in table.roles["id"]]
    if len(columns) == 1 and table.sheet.separator:
        return columns[0]
    keys = (", ".join(map(as_text, cells)).strip(", ") for cells in zip(*columns, strict=True))
    return np.fromiter(keys, dtype=object, count=len(table.rows))


def check_deaths(spells: Spells, settings: RecordSettings, file: str, doubts: list[str]) -> None:
    """Look for a stretch without deaths at either end of the period, and for too few or many.

    An extract often has entries from long before its first recorded exit, or planned exits in
    the future. Counting those years would lower every rate.
    """
    count, expected = int(spells.died.sum()), _expected(spells, spells.start, spells.stop)
    if max(count, expected) > _ENOUGH_DEATHS and not (
        expected / _ODD_LEVEL < count < expected * _ODD_LEVEL
    ):
        doubts.append(
            f"There are {count:,} deaths where usual mortality gives about {expected:,.0f}. "
            "Check the statuses, and that the records hold both the dead and the living."
        )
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
            doubts.append(f"{cause.capitalize()}. {remedy}.")


def _expected(spells: Spells, start: Ints, stop: Floats) -> float:
    """Deaths under a round Gompertz law, which any human population is near."""
    young, old = ((days - spells.birth) / 365.25 for days in (start, np.maximum(start, stop)))
    force = 0.015 * np.exp(_SLOPE * (np.clip([young, old], 30, 105) - 65))
    flat = force[0] * (np.minimum(old, 30) - np.minimum(young, 30))
    flat += force[1] * (np.maximum(old, 105) - np.maximum(young, 105))
    return float(((force[1] - force[0]) / _SLOPE + flat).sum())
