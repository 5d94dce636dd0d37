"""A forecast as a closed table, with the values that an actuary reads off it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from analysis.core.arrays import age_year_frame
from analysis.core.errors import InputError
from analysis.lifetables.measures import Basis
from analysis.lifetables.simulation import Completion, Measure, Paths, simulate
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings


class ProjectedTable:
    """Probabilities of death by age and year, closed at the oldest ages.

    A life is aged exactly ``age`` on 1 January of ``year``.
    """

    def __init__(self, forecast: Paths, complete: Completion, valuation: ValuationSettings) -> None:
        self._forecast, self._complete, self._valuation = forecast, complete, valuation

    def __repr__(self) -> str:
        ages, years = self._table.ages, self._table.years
        return f"ProjectedTable(ages {ages[0]}–{ages[-1]}, years {years[0]}–{years[-1]})"

    @property
    def qx(self) -> pd.DataFrame:
        """The best estimate of q, age × year."""
        return age_year_frame(self._table.q, self._table.ages, self._table.years)

    def life_expectancy(
        self,
        age: float,
        year: int,
        basis: Basis = "cohort",
        *,
        quantiles: Sequence[float] | None = None,
    ) -> Any:
        """Complete life expectancy, on `cohort` or `period` rates.

        It is a float; with ``quantiles``, a Series of those of the simulated paths.
        """
        return self._value(lambda t: t.life_expectancy(age=age, year=year, basis=basis), quantiles)

    def annuity(
        self,
        age: float,
        year: int,
        basis: Basis = "cohort",
        *,
        quantiles: Sequence[float] | None = None,
        **terms: Any,
    ) -> Any:
        """The value of 1 a year for life: a float, or with ``quantiles`` a Series.

        ``terms`` are `interest`, `timing`, `payments`, `deferral` and `term`, as under a study's
        `valuation`. Those not given are the study's.
        """
        life = self._valuation.with_terms(terms) | {"age": age, "year": year, "basis": basis}
        return self._value(lambda table: table.annuity(**life), quantiles)

    @cached_property
    def _table(self) -> MortalityTable:
        forecast = self._forecast
        return self._complete(forecast.central.to_numpy(), forecast.ages, forecast.years)

    def _value(self, measure: Measure, quantiles: Sequence[float] | None) -> Any:
        if quantiles is None:
            return float(measure(self._table))
        if not self._forecast.n_paths:
            remedy = "Forecast with `paths` above 0, from a model that is not deterministic"
            raise InputError("quantiles need paths", remedy=remedy)
        if not all(0 <= level <= 1 for level in quantiles):
            raise InputError(f"`quantiles` is {list(quantiles)}", remedy="Give shares from 0 to 1")
        value = simulate(self._forecast, self._complete, {"value": measure}).estimates["value"]
        return pd.Series(value.quantiles(quantiles), index=pd.Index(quantiles, name="quantile"))
