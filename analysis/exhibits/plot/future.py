"""Plots of forecasts, tables and backtests."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from analysis.core.errors import InputError
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.public import BacktestResults
from analysis.exhibits import style
from analysis.exhibits.plot.frame import (
    BANDS,
    BANDS_SAID,
    DOTS,
    RATE,
    finished,
    log_axes,
    observed,
    some_ages,
    some_years,
    whose,
)
from analysis.lifetables.projected import ProjectedTable
from analysis.models.forecast import Forecast

_RETIREMENT = 65


def fan(forecast: Forecast) -> Figure:
    ages = some_ages(forecast.ages, 3)
    figure, axes = style.panels(1, len(ages), 2.9)
    bands = forecast.quantiles(BANDS) if forecast.n_paths else None
    for ax, age in zip(axes.flat, ages, strict=True):
        if forecast.data:
            ax.plot(observed(forecast.data).loc[age], color=style.INK, label="Observed", **DOTS)
        if bands is not None:
            style.fan(ax, forecast.years, bands[:, age - forecast.ages[0]])
        dot = "o" if len(forecast.years) == 1 else ""
        ax.plot(forecast.central.loc[age], color=style.ACCENT, marker=dot, label="Central forecast")
        log_axes(ax, "Year", RATE if age == ages[0] else "")
        ax.set_title(f"Age {age}")
    title = _title(forecast)
    if bands is not None:
        title += f". {BANDS_SAID} of the paths"
        title += "" if forecast.process_risk else ", which have no process risk"
    return finished(figure, title)


def rates(forecast: Forecast) -> Figure:
    figure, ((ax,),) = style.panels(height=3.2)
    if forecast.data:
        last = forecast.data.years[-1]
        ax.plot(observed(forecast.data)[last], color=style.INK, label=f"Observed, {last}", **DOTS)
    for position, year in enumerate(some_years(forecast.years, 4)):
        ax.plot(forecast.central[year], label=str(year), **style.series_style(position))
    log_axes(ax, "Age", RATE)
    return finished(figure, _title(forecast))


def probabilities(table: ProjectedTable) -> Figure:
    figure, ((ax,),) = style.panels(height=3.2)
    qx = table.qx
    for position, year in enumerate(some_years(qx.columns.to_numpy(), 4)):
        ax.plot(qx[year], label=str(year), **style.series_style(position))
    log_axes(ax, "Age", "Probability of death q")
    return finished(figure, "Best estimate of the closed table")


def life_expectancy(table: ProjectedTable) -> Figure:
    """At 65, or at the table's first age. Cohorts are drawn as far as the table follows them."""
    figure, ((ax,),) = style.panels(height=3.2)
    closed = table._table
    age = max(_RETIREMENT, int(closed.ages[0]))
    followed = closed.years[[closed.follows(age, year) for year in closed.years]]
    for position, (basis, years) in enumerate([("period", closed.years), ("cohort", followed)]):
        if values := [closed.life_expectancy(age=age, year=year, basis=basis) for year in years]:
            look = style.series_style(position) | {"marker": "o" if len(values) == 1 else ""}
            ax.plot(years, values, label=basis.capitalize(), **look)
    ax.set(xlabel="Year", ylabel="Life expectancy (years)")
    return finished(figure, f"Best estimate of life expectancy at {age}")


def errors(results: BacktestResults) -> Figure:
    tests = _sound(results)
    styles, scores = style.ModelStyles(tuple(tests)), results.by_horizon
    figure, ((error, inside),) = style.panels(1, 2, 3, sharex=True)
    for label in tests:
        own = scores.loc[label]
        error.plot(own["rmse"], marker="o", label=label, **styles[label])
        inside.plot(100 * own["coverage"], marker="o", **styles[label])
    level = next(iter(tests.values())).level
    inside.axhline(100 * level, color=style.INK, linewidth=0.6)
    error.set(title="Error", xlabel="Years ahead", ylabel="RMSE of log death rates", ylim=(0, None))
    inside.set(
        title=f"Coverage of the {100 * level:g}% interval",
        xlabel="Years ahead",
        ylabel="Cells inside (%)",
        ylim=(0, 103),
    )
    return finished(figure, f"Backtest: {whose(results._data)}")


def hindsight(results: BacktestResults) -> Figure:
    tests, data = _sound(results), results._data
    styles, ages = style.ModelStyles(tuple(tests)), some_ages(data.ages, 3)
    figure, axes = style.panels(1, len(ages), 2.9)
    dot = "o" if results.horizon == 1 else ""
    for ax, age in zip(axes.flat, ages, strict=True):
        ax.plot(observed(data).loc[age], color=style.INK, label="Observed", **DOTS)
        for label, test in tests.items():
            central = np.exp(test.central[:, age - data.ages[0]])
            ax.plot(test.years.T, central.T, marker=dot, label=label, **styles[label])
        log_axes(ax, "Year", RATE if age == ages[0] else "")
        ax.set_title(f"Age {age}")
    return finished(figure, f"Forecasts from each origin, and what happened: {whose(data)}")


def _title(forecast: Forecast) -> str:
    if forecast.data is None:
        return "Forecast"
    return f"Forecast of {forecast.model_name}: {whose(forecast.data)}"


def _sound(results: BacktestResults) -> dict[str, Backtest]:
    if not results._sound:
        raise InputError("every model failed in this backtest", remedy="`scores` has the reasons")
    return results._sound
