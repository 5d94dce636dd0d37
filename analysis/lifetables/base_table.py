"""A study's own base table, carried forward by the recommended table's improvements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, to_probability
from analysis.core.errors import ModelError
from analysis.lifetables.closure import CERTAIN, ClosureSettings
from analysis.lifetables.official import closed_column, rows_for
from analysis.lifetables.table import MortalityTable, rate_of


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseTable:
    """q(x, t) = base(x) × our q(x, t) / our q(x, base year): our improvements, chained."""

    year: int
    ages: Ints
    ratios: Floats
    """The base table's q over ours in its year; infinite where the base table has ended."""
    notes: tuple[str, ...]
    """As those of an `Official`."""

    def __call__(self, ours: MortalityTable) -> MortalityTable:
        """From our table, or from a stack of its paths."""
        q = to_probability(ours.rates[..., ours.row(int(self.ages[0])) :, :])
        return MortalityTable(rate_of(q * self.ratios[:, None]), self.ages, ours.years)


def base_table(
    frame: pd.DataFrame,
    sex: str,
    past: MortalityTable,
    table: MortalityTable,
    closure: ClosureSettings,
) -> BaseTable:
    """``frame`` is sex, year, age and qx of one year, and ``past`` the fitted years of ``table``.

    Raises ModelError, with a clause on the base table, where it cannot be carried forward.
    """
    year = int(frame["year"].iloc[0])
    rows, notes = rows_for(frame, sex)
    if rows.empty:
        raise ModelError("it has no rates for this sex")
    if not past.years[0] <= year <= table.years[-1]:
        raise ModelError(f"it is of {year}, but the model has {past.years[0]}–{table.years[-1]}")
    q = rows.set_index("age")["qx"]
    first = max(int(q.index.min()), int(table.ages[0]))
    own = closed_column(q, first, year, closure, notes)
    ages, ours = table.ages[table.row(first) :], past if year < table.years[0] else table
    base = pd.Series(own.rates[:, 0], own.ages).reindex(ages, fill_value=CERTAIN).to_numpy()
    ratios = to_probability(base) / ours.q[ours.row(first) :, ours.column(year)]
    ended = (base >= CERTAIN) | (ages == ages[-1])
    return BaseTable(
        year=year, ages=ages, ratios=np.where(ended, np.inf, ratios), notes=tuple(notes)
    )
