"""A forecast as a closed table, with the values that an actuary reads off it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any, Protocol, overload

import numpy as np
import pandas as pd

from analysis.core.arrays import age_year_frame
from analysis.core.display import excerpt, html_table
from analysis.core.errors import InputError, MortbookWarning
from analysis.lifetables.closure import ClosureSettings, plan_closure
from analysis.lifetables.measures import Basis, last_year_needed
from analysis.lifetables.simulation import Completion, Measure, Paths, simulate
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

RELIABLE_JOIN = 85
"""A closure that begins below this age can misstate life expectancy by months."""
_ROUNDING = 1e-12


class _Forecast(Paths, Protocol):
    process_risk: bool


class ProjectedTable:
    """Probabilities of death by age and year, closed at the oldest ages.

    `Forecast.table` and `StudyResults.table` give it. A life is aged exactly ``age`` on 1 January
    of ``year``, and the force of mortality is constant within each age and year.

    Example:
        >>> table
        ProjectedTable(ages 60–130, years 2010–2109)
        >>> print(table.qx.loc[65, 2030].round(3), table.qx.loc[130, 2030])
        0.01 1.0
    """

    def __init__(
        self, forecast: _Forecast, complete: Completion, valuation: ValuationSettings
    ) -> None:
        self._forecast, self._complete, self._valuation = forecast, complete, valuation

    def __repr__(self) -> str:
        ages, years = self._table.ages, self._table.years
        return f"ProjectedTable(ages {ages[0]}–{ages[-1]}, years {years[0]}–{years[-1]})"

    def _repr_html_(self) -> str:
        return html_table(f"{self!r}: q at some ages and years", excerpt(self.qx))

    @property
    def qx(self) -> pd.DataFrame:
        """The best estimate of q: a DataFrame, age × year."""
        return age_year_frame(self._table.q, self._table.ages, self._table.years)

    @overload
    def life_expectancy(
        self, age: float, year: int, basis: Basis = ..., *, quantiles: None = ...
    ) -> float: ...
    @overload
    def life_expectancy(
        self, age: float, year: int, basis: Basis = ..., *, quantiles: Sequence[float]
    ) -> pd.Series: ...
    def life_expectancy(
        self,
        age: float,
        year: int,
        basis: Basis = "cohort",
        *,
        quantiles: Sequence[float] | None = None,
    ) -> float | pd.Series:
        """Complete life expectancy: the best estimate as a float, or a Series of quantiles.

        Parameters:
            age: The exact age, which may be fractional.
            year: A year of the table.
            basis: `cohort` follows the life through the years; `period` keeps that year's rates.
            quantiles: Probabilities from 0 to 1, for those quantiles over the simulated paths.

        Example:
            >>> round(table.life_expectancy(65, 2025), 1)
            19.1
            >>> round(table.life_expectancy(65, 2025, basis="period"), 1)
            18.2
        """
        life = {"age": age, "year": year, "basis": basis}
        return self._value(lambda table: table.life_expectancy(**life), quantiles, age, year, basis)

    @overload
    def annuity(
        self, age: float, year: int, basis: Basis = ..., *, quantiles: None = ..., **terms: Any
    ) -> float: ...
    @overload
    def annuity(
        self, age: float, year: int, basis: Basis = ..., *, quantiles: Sequence[float], **terms: Any
    ) -> pd.Series: ...
    def annuity(
        self,
        age: float,
        year: int,
        basis: Basis = "cohort",
        *,
        quantiles: Sequence[float] | None = None,
        **terms: Any,
    ) -> float | pd.Series:
        """The present value of 1 a year: the best estimate as a float, or a Series of quantiles.

        Parameters:
            age: The exact age, which may be fractional.
            year: A year of the table.
            basis: `cohort` follows the life through the years; `period` keeps that year's rates.
            quantiles: Probabilities from 0 to 1, for those quantiles over the simulated paths.
            terms: `interest`, `timing`, `payments`, `deferral` and `term`, as under a study's
                [`valuation`](study.md#valuation). Those not given are the study's; without a
                study, the annuity is for life, yearly in advance, at 2%.

        Example:
            >>> round(table.annuity(65, 2025, interest=0.02, payments=12), 1)
            15.5
            >>> table.annuity(65, 2025, quantiles=[0.05, 0.95]).round().to_dict()
            {0.05: 15.0, 0.95: 17.0}
        """
        life = self._valuation.with_terms(terms) | {"age": age, "year": year, "basis": basis}
        return self._value(lambda table: table.annuity(**life), quantiles, age, year, basis)

    @cached_property
    def _table(self) -> MortalityTable:
        forecast = self._forecast
        return self._complete(forecast.central.to_numpy(), forecast.ages, forecast.years)

    def _value(
        self, measure: Measure, quantiles: Sequence[float] | None, age: float, year: int, basis: str
    ) -> float | pd.Series:
        for name, given in (("age", age), ("year", year)):
            if not isinstance(given, Real):
                raise InputError(f"`{name}` is {given!r}", remedy="Give one number")
        try:
            best = float(measure(self._table))
        except InputError as error:
            error.remedy = self._remedy(age, year, basis) or error.remedy
            raise
        return best if quantiles is None else self._quantiles(measure, quantiles)

    def _remedy(self, age: float, year: int, basis: str) -> str | None:
        """For a life that lies outside the table, or outlives it."""
        ages, years = self._table.ages, self._table.years
        if age < ages[0]:
            return "Fit the model to ages that begin at or below it"
        if year < years[0]:
            return "The table begins in the year after the data"
        if not (age <= ages[-1] and year % 1 == 0 and basis in ("cohort", "period")):
            return None
        last = last_year_needed(age, year, int(ages[-1])) if basis == "cohort" else year
        if last <= years[-1]:
            return None
        return f"Forecast with a `horizon` of at least {last - years[0] + 1:.0f}"

    def _quantiles(self, measure: Measure, levels: Sequence[float]) -> pd.Series:
        if np.ndim(levels) != 1 or not all(isinstance(p, Real) and 0 <= p <= 1 for p in levels):
            remedy = "Give shares from 0 to 1 in a list, such as [0.05, 0.95]"
            raise InputError(f"`quantiles` is {levels!r}", remedy=remedy)
        value = simulate(self._forecast, self._complete, {"value": measure}).estimates["value"]
        random = self._forecast.process_risk
        if not len(value.draws) or not (random or np.ptp(value.draws) > _ROUNDING):
            remedy = "Forecast with `paths` above 0, from a model that is not deterministic"
            raise InputError("quantiles need paths that differ", remedy=remedy)
        if not random:
            warnings.warn(
                "These paths have no process risk, so their quantiles lie far too close together. "
                "Do not set margins by them.",
                MortbookWarning,
                stacklevel=4,
            )
        return pd.Series(value.quantiles(levels), index=pd.Index(levels, name="quantile"))


def own_table(forecast: _Forecast, closure: ClosureSettings) -> ProjectedTable:
    """The table of a forecast that belongs to no study, with the default valuation."""
    last_kept = plan_closure(forecast.ages, closure).last_kept
    if last_kept < RELIABLE_JOIN:
        warnings.warn(
            f"The table's rates above age {last_kept} are extrapolated, which can misstate life "
            f"expectancy by months or even years. Fit and keep ages up to {RELIABLE_JOIN} or more.",
            MortbookWarning,
            stacklevel=3,
        )
    return ProjectedTable(forecast, Completion(closure), ValuationSettings())
