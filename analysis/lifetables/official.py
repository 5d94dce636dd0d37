"""An official table, made ready to be set beside the recommended one.

See Binder (2014), section 18.4; Kan (2012), section 5.7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.lifetables.closure import CERTAIN, ClosureSettings, close
from analysis.lifetables.table import MortalityTable, rate_of

_COMPLETE_AGE = 110
_LEAST_PROJECTION = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Official:
    """One sex of an official table, matched to a year of the recommended one."""

    name: str
    their_year: int | None
    """Its year nearest to the valuation year; None for a table without years."""
    our_year: int
    """The recommended table's year nearest to that."""
    q: pd.Series
    """Its probabilities in that year as given, by age, without a final 1."""
    period: MortalityTable | None
    """The same, closed and dated ``our_year``; None, with a note, where that is impossible."""
    cohort: MortalityTable | None
    """Its rates for the generation of the valuation age in ``our_year``, if it gives them."""
    notes: tuple[str, ...]
    """All that was assumed or could not be done, as clauses with the table as their subject."""


def match_official(
    name: str,
    frame: pd.DataFrame,
    sex: str,
    *,
    age: int,
    year: int,
    years: Ints,
    closure: ClosureSettings,
) -> Official | None:
    """From a frame of sex, year, age and qx; None if it has nothing for this sex.

    ``age`` and ``year`` are those of the valuation, and ``years`` the recommended table's.
    """
    rows, notes = rows_for(frame[frame["qx"].notna()], sex)
    if rows.empty:
        return None

    dated = rows["year"].notna().any()
    if dated:
        grid = rows.dropna(subset="year").pivot(index="age", columns="year", values="qx")
        grid.columns = grid.columns.astype(int)
        reaching = grid.columns[grid.loc[age].notna()] if age in grid.index else []
        their_year = int(min(reaching if len(reaching) else grid, key=lambda y: abs(y - year)))
        our_year = int(np.clip(their_year, years[0], years[-1]))
        q = grid[their_year].dropna()
        if their_year != our_year:
            notes.append(
                f"is for {their_year} and is set beside {our_year}, "
                "so part of the difference is the trend between those years"
            )
    else:
        their_year, our_year = None, year
        q = rows.set_index("age")["qx"].sort_index()

    period = cohort = None
    try:
        period = closed_column(q, age, our_year, closure, notes)
        if not dated:
            cohort = period
            notes.append("has no years, so its rates stay the same for the whole of a life")
        elif their_year == our_year and grid.columns[-1] >= our_year + _LEAST_PROJECTION:
            cohort = closed_column(
                _diagonal(grid, age, our_year, notes), age, our_year, closure, notes
            )
    except ModelError as error:
        notes.append(f"gives no {'period' if period is None else 'cohort'} values: {error}")
    return Official(
        name=name,
        their_year=their_year,
        our_year=our_year,
        q=q[q < 1],
        period=period,
        cohort=cohort,
        notes=tuple(dict.fromkeys(notes)),
    )


def rows_for(frame: pd.DataFrame, sex: str) -> tuple[pd.DataFrame, list[str]]:
    """A sex's own rows, or else those of both sexes together, with a note that says so."""
    rows = frame[frame["sex"] == sex]
    if rows.empty:
        return frame[frame["sex"] == "total"], ["does not tell the sexes apart"]
    return rows, []


def _diagonal(grid: pd.DataFrame, age: int, year: int, notes: list[str]) -> pd.Series:
    """q along a generation."""
    known = grid.columns[grid.columns >= year].to_numpy()
    ages = grid.index[grid.index >= age].to_numpy()
    met, rows = year + ages - age, grid.loc[ages, known].to_numpy(dtype=float)
    q = np.array([interpolated(when, known, row) for when, row in zip(met, rows, strict=True)])
    notes += year_notes(known, year, met[q < 1].max(initial=year))
    return pd.Series(q, index=ages).dropna()


def interpolated(years: Ints, known: Ints, q: Floats) -> Floats:
    """One age's q in ``years``: log-linear between the ``known`` years, and level beyond them."""
    return np.exp(np.interp(years, known, np.log(np.maximum(q, 1e-300))))


def year_notes(known: Ints, first: int, last: int) -> list[str]:
    """What `interpolated` assumes for the years from ``first`` to ``last``."""
    if len(known) == 1:
        return [f"is for {known[0]} alone, and those rates stay the same for ever"]
    notes = []
    if known[0] > first:
        notes.append(f"begins in {known[0]}, and that year’s rates serve until then")
    if (np.diff(known)[known[1:] > first] > 1).any():
        notes.append("skips years, which are interpolated")
    if known[-1] < last:
        notes.append(f"ends in {known[-1]}, and that year’s rates are kept from then on")
    return notes


def closed_column(
    q: pd.Series, age: int, year: int, closure: ClosureSettings, notes: list[str]
) -> MortalityTable:
    """One column of rates from ``age``, closed where the table itself stops short."""
    q = q[q.index >= age]
    ages: Ints = q.index.to_numpy(dtype=int)
    if not len(ages) or ages[0] != age:
        raise ModelError(f"it has no rate at age {age}")
    rates: Floats = rate_of(q.to_numpy(dtype=float))[:, None]
    count = int(np.argmax(rates >= CERTAIN)) if (rates >= CERTAIN).any() else len(ages)
    if not count:
        raise ModelError(f"it ends at age {age}")
    rates, ages = close_reference(rates[:count], ages[:count], closure, notes)
    return MortalityTable(rates, ages, np.array([year]))


def close_reference(
    rates: Floats, ages: Ints, closure: ClosureSettings, notes: list[str]
) -> tuple[Floats, Ints]:
    """End a complete table in certain death, and continue one that stops short by the closure."""
    if (gaps := np.diff(ages) != 1).any():
        raise ModelError(f"it has no rate at age {ages[gaps.argmax()] + 1}")
    top = int(ages[-1])
    if top + 1 >= min(_COMPLETE_AGE, closure.closing_age):
        return np.vstack([rates, np.full(rates.shape[1], CERTAIN)]), np.append(ages, top + 1)
    closed = close(rates, ages, closure.model_copy(update={"replace_above": top}))
    notes.append(f"has rates up to age {top} only, and is closed from there")
    return closed
