"""A reference table, made whole so that any member can be valued on it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.errors import ModelError
from analysis.core.words import counted, spans
from analysis.lifetables.closure import CERTAIN, ClosureSettings
from analysis.lifetables.official import close_reference, interpolated, rows_for, year_notes
from analysis.lifetables.table import MortalityTable, rate_of


def whole_reference(
    frame: pd.DataFrame, sex: str, ours: MortalityTable, closure: ClosureSettings
) -> tuple[MortalityTable, list[str]]:
    """From a frame of sex, year, age and qx, on the years and from the first age of ``ours``.

    The notes are what had to be assumed, as clauses with the table as their subject.
    """
    rows, notes = rows_for(frame[frame["qx"].notna()], sex)
    if rows.empty:
        raise ModelError(f"it has no {sex} rates")
    years = ours.years
    if rows["year"].isna().all():
        rows = rows.assign(year=years[0])
        notes.append("has no years, so its rates stay the same for ever")
    else:
        notes += year_notes(np.unique(rows["year"].to_numpy(int)), int(years[0]), int(years[-1]))
    grid = rows.pivot(index="age", columns="year", values="qx")
    known, ages = grid.columns.to_numpy(int), grid.index.to_numpy(int)
    q = [interpolated(years, known[r == r], r[r == r]) for r in grid.to_numpy(float)]
    rates = rate_of(np.array(q))
    kept = (ages >= ours.ages[0]) & np.logical_and.accumulate((rates < CERTAIN).any(axis=1))
    rates, ages = rates[kept], ages[kept]
    if not len(ages):
        raise ModelError(f"it has no rates from age {ours.ages[0]}")
    notes += _holes(grid.loc[ages], int(years[0]), int(years[-1]))
    first = int(ages[0])
    rates, ages = close_reference(rates, ages, closure, notes)
    if first > ours.ages[0]:
        rates = np.vstack([ours.rates[: ours.row(first)], rates])
        notes.append(f"begins at age {first}, and the recommended rates stand in below that")
    return MortalityTable(rates, np.arange(ours.ages[0], ages[-1] + 1), years), notes


def _holes(grid: pd.DataFrame, first: int, last: int) -> list[str]:
    """A note on the cells, age × year, that other ages have and that these years are read from."""
    known = grid.columns.to_numpy(int)
    start = known[known <= first].max(initial=known[0])
    end = known[known >= last].min(initial=known[-1])
    lacking = grid.loc[:, (known >= start) & (known <= end)].isna()
    if not lacking.any(axis=None):
        return []
    ages, years = lacking.index[lacking.any(axis=1)], lacking.columns[lacking.any()]
    return [
        f"lacks {counted(int(lacking.to_numpy().sum()), 'rate')} (at "
        f"{'age' if len(ages) == 1 else 'ages'} {spans(ages)}, in {spans(years.astype(int))}), "
        "for which the same age’s nearest years stand in"
    ]
