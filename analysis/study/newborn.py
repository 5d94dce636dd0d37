"""Cohort life expectancy at birth, which needs a longer forecast than the table has."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.errors import ModelError
from analysis.core.settings import MAX_HORIZON
from analysis.lifetables.measures import last_year_needed, life_expectancy
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valued import ValuedTable
from analysis.study.results import ModelResult, StudyFit

FAR = 50
"""Improvement more than this many years after the birth lies far out."""


def at_birth(model: ModelResult, tables: Mapping[str, ValuedTable]) -> pd.DataFrame | None:
    """A row a sex, for those born in the year of valuation; None unless the model has age 0.

    ``near`` holds the rates level after `FAR` years, and ``table`` after the table's last year.
    """
    if model.ages[0] > 0:
        return None
    rows = []
    for sex, valued in tables.items():
        try:
            longer = _extended(valued, model.sexes[sex].forecast)
        except ModelError:
            return None
        year, end = valued.year, int(valued.table.years[-1])
        held = {"period": year, "near": year + FAR, "table": end, "cohort": longer.years[-1]}
        values = {name: _expectancy(longer, year, last) for name, last in held.items()}
        rows.append({"sex": sex, "year": year, "table_ends": end, **values})
    return pd.DataFrame(rows)


def _extended(valued: ValuedTable, forecast: StudyFit) -> MortalityTable:
    """The table as it is, continued by a longer central forecast."""
    table = valued.table
    horizon = last_year_needed(0, valued.year, int(table.ages[-1])) - int(table.years[0]) + 1
    if horizon <= len(table.years):
        return table
    far = forecast(min(horizon, MAX_HORIZON), 0)
    if not np.isfinite(far.central.to_numpy()).all():
        raise ModelError("the longer forecast has rates that are not finite")
    rates = valued.completion(far.central.to_numpy(), far.ages, far.years).rates
    joined = np.hstack([table.rates, rates[:, len(table.years) :]])
    return MortalityTable(joined, table.ages, far.years)


def _expectancy(table: MortalityTable, year: int, last: int) -> float:
    kept = table.years <= last
    grid = table.rates[:, kept], table.ages, table.years[kept]
    return float(life_expectancy(*grid, age=0, year=year, basis="cohort", beyond="hold"))
