"""What the explorer page needs to value a life or the members on any basis that it offers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, to_probability
from analysis.lifetables.export.content import rounded
from analysis.lifetables.liabilities.pensions import Pensions, Tables, cohort_rates
from analysis.lifetables.table import MortalityTable
from analysis.study.costs.results import AS_STUDIED, Choices, Pair

_AGES = (*range(30, 60, 5), *range(60, 70), *range(70, 96, 5))
_NOBODY = 1e-9
"""Lives and payments are followed until less than this share is left, on every basis."""
_PAYMENTS = ("payments", "mean_time", "time_deviation")


def choices(
    bases: Mapping[Pair, Tables], pensions: Pensions, notes: tuple[str, ...], *, private: bool
) -> Choices:
    """``bases`` begin with the study's own."""
    valuation, year = pensions.valuation, pensions.year
    liabilities = {pair: float(pensions.values(tables).sum()) for pair, tables in bases.items()}
    blocks = list(_lives(bases, valuation.age, year))
    if private:
        blocks.append(_block("liability", year, np.array([[*liabilities.values()]])))
    else:
        moments = np.stack([pensions.dated_payments(tables) for tables in bases.values()], axis=-1)
        end = np.flatnonzero(moments[0].max(axis=1) > _NOBODY * moments[0].max())[-1] + 1
        blocks += [_block(m, year, part[:end]) for m, part in zip(_PAYMENTS, moments, strict=True)]
    life = {"age": valuation.age, "year": year, "basis": "cohort", "beyond": "hold"}
    rows = [
        {
            "long_term": pair[0],
            "pandemic": pair[1],
            "sex": sex,
            "expectancy": float(table.life_expectancy(**life)),
            "annuity": float(table.annuity(**valuation.terms() | life)),
            "liability": liabilities[pair],
        }
        for pair, tables in bases.items()
        for sex, table in tables.items()
    ]
    series = pd.concat(blocks, ignore_index=True).astype({"age": "Int64"})
    return Choices(bases=tuple(bases), values=pd.DataFrame(rows), series=series, notes=notes)


def _lives(bases: Mapping[Pair, Tables], own_age: int, year: int) -> Iterator[pd.DataFrame]:
    every = [table for tables in bases.values() for table in tables.values()]
    ages = [age for age in _AGES if all(table.follows(age, year) for table in every)]
    for sex in bases[AS_STUDIED]:
        for age in sorted({*ages, own_age}):
            rates = np.column_stack([_cohort(tables[sex], age, year) for tables in bases.values()])
            alive = np.exp(-rates.cumsum(axis=0)).max(axis=1)
            q = rounded(to_probability(rates[: (alive >= _NOBODY).sum() + 1]))
            yield _block("qx", year, q, sex, age)


def _cohort(table: MortalityTable, age: int, year: int) -> Floats:
    return cohort_rates(table, np.array([age]), year, int(table.ages[-1]) + 1 - age)[0]


def _block(
    measure: str, year: int, values: Floats, sex: str = "", age: float = np.nan
) -> pd.DataFrame:
    keys = {"measure": measure, "sex": sex, "age": age, "year": year + np.arange(len(values))}
    return pd.DataFrame(dict([*keys.items(), *enumerate(values.T)]))
