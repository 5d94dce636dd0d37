"""What the treatment of shock years does to a forecast, measured on Poisson Lee–Carter."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError, MortbookError, MortbookWarning
from analysis.data.population import Experience
from analysis.lifetables.closure import ClosureSettings, close
from analysis.lifetables.measures import life_expectancy
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.ensemble.excess import net_of_excess
from analysis.models.lee_carter.poisson import PoissonLeeCarter
from analysis.timeseries.shocks.detection import detect_shocks
from analysis.timeseries.shocks.pandemic import FIRST_YEAR
from analysis.timeseries.shocks.treatment import ShockSettings, excess_factors, shock_weights

STUDY = "As in this book"
SHOWN_YEARS = 25
_LAST_STEADY_AGE = 95


@dataclass(frozen=True, eq=False)
class ShockEffect:
    years: Ints
    """The first `SHOWN_YEARS` after the data."""
    expectancy: Floats
    """Period life expectancy at the valuation age in those years."""
    annuity: float


def treatments(data: Experience, settings: ShockSettings) -> dict[str, ShockSettings]:
    """The study's treatment and those alternatives that differ from it on these data."""
    options = {STUDY: settings, "Every year in full": ShockSettings(automatic="none")}
    pandemic = [shock.year for shock in detect_shocks(data) if shock.kind == "pandemic"]
    if pandemic:
        since = tuple(range(pandemic[0], int(data.years[-1]) + 1))
        options[f"Data to {pandemic[0] - 1} only"] = ShockSettings(exclude=since, pandemic="keep")
    options["Every shock left out"] = ShockSettings(automatic="all", pandemic="exclude")
    distinct: dict[Any, str] = {}
    for name, option in options.items():
        fades = bool((excess_factors(data, option, 1) != 1).any())
        estimates = option.treatment == "estimate" and data.years[-1] >= FIRST_YEAR
        distinct.setdefault((*shock_weights(data, option).items(), fades, estimates), name)
    return {name: options[name] for name in distinct.values()}


def shock_effect(
    data: Experience,
    settings: ShockSettings,
    *,
    first_year: int,
    closure: ClosureSettings,
    valuation: ValuationSettings,
    options: Mapping[str, Any],
) -> ShockEffect:
    """Fit from ``first_year`` under one treatment. ``options`` are those of the forecast."""
    last = int(data.years[-1])
    weighted = net_of_excess(data.with_year_weights(shock_weights(data, settings)), settings, data)
    horizon = max(SHOWN_YEARS, valuation.horizon(last, closure.closing_age))
    with warnings.catch_warnings(action="ignore", category=MortbookWarning):
        fit = PoissonLeeCarter().fit(weighted.select(years=(first_year, last)))
        forecast = fit.forecast(horizon, 0, **options)
    if not fit.converged:
        raise ModelError("the Poisson Lee–Carter fit did not converge")
    rates = forecast.central.to_numpy() * excess_factors(data, settings, horizon)
    table = (*close(rates, data.ages, closure), forecast.years)
    years = forecast.years[:SHOWN_YEARS]
    return ShockEffect(
        years,
        _expectancies(*table, valuation.age, years),
        float(valuation.annuity(*table, year=valuation.first_year(last))),
    )


def observed_expectancy(data: Experience, closure: ClosureSettings, age: int) -> Floats:
    """Period life expectancy on each year's observed rates; NaN where those are incomplete."""
    older = (data.ages >= min(age, 70)) & (data.ages <= max(age, _LAST_STEADY_AGE))
    rates = data.crude[older]
    complete = (rates > 0).all(axis=0)
    result = np.full(len(data.years), np.nan)
    if complete.any():
        try:
            closed, ages = close(rates[:, complete], data.ages[older], closure)
        except MortbookError:
            return result
        columns = np.arange(complete.sum())
        result[complete] = _expectancies(closed, ages, columns, age, columns)
    return result


def _expectancies(rates: Floats, ages: Ints, years: Ints, age: int, wanted: Ints) -> Floats:
    return np.array(
        [life_expectancy(rates, ages, years, age=age, year=int(y), basis="period") for y in wanted]
    )
