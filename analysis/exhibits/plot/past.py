"""Plots of data and of fits."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from analysis.core.errors import InputError
from analysis.data.population import Experience, Population
from analysis.exhibits import style
from analysis.exhibits.data import observations
from analysis.exhibits.family import diagnostics
from analysis.exhibits.family.estimates import symbol
from analysis.exhibits.names import heading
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
from analysis.models.base import Fit
from analysis.models.bootstrap.refits import Bootstrap

Data = Population | Experience
_AXES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}
_COLUMNS = 3
_FORMER_KEYS = ("pace",)


def rates(data: Data) -> Figure:
    return _observed_lines(data, by_age=True)


def trend(data: Data) -> Figure:
    return _observed_lines(data, by_age=False)


def surface(data: Data) -> Figure:
    chart = observations.surfaces(_sexes(data))
    return finished(chart.figure, _titled(chart.title, data))


def improvements(data: Data) -> Figure:
    chart = observations.improvements(_sexes(data))
    if chart is None:
        raise InputError("the deaths are too few for improvement rates", remedy="Plot the `trend`")
    return finished(chart.figure, _titled(chart.title, data))


def curves(fit: Fit | Bootstrap) -> list[str]:
    """The parameters that vary by age, year or cohort."""
    estimates = (fit.fit if isinstance(fit, Bootstrap) else fit).parameters.items()
    return [k for k, v in estimates if v.index.name in _AXES and k not in _FORMER_KEYS]


def parameters(fit: Fit) -> Figure:
    figure = _parameters({name: fit.parameters[name] for name in curves(fit)}, {})
    return finished(figure, f"Parameters of {fit.model.name}: {whose(fit.data)}")


def refitted_parameters(refits: Bootstrap) -> Figure:
    fit = refits.fit
    figure = _parameters({name: fit.parameters[name] for name in curves(refits)}, refits.parameters)
    title = f"Parameters of {fit.model.name}: {whose(fit.data)}"
    return finished(figure, f"{title}. {BANDS_SAID} of {len(refits)} refits")


def fitted_rates(fit: Fit) -> Figure:
    figure, axes = style.panels(1, 2, 3.2)
    seen = observed(fit.data)
    for ax, dots, lines, keys, axis, label in (
        (axes[0, 0], seen, fit.rates, some_years(fit.data.years, 3), "Age", "{}"),
        (axes[0, 1], seen.T, fit.rates.T, some_ages(fit.data.ages, 3), "Year", "Age {}"),
    ):
        for position, key in enumerate(keys):
            ax.plot(dots[key], color=style.colour(position), **DOTS)
            ax.plot(lines[key], label=label.format(key), **style.series_style(position))
        log_axes(ax, axis, RATE)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1)
    title = f"Observed rates (dots) and the fit of {fit.model.name}: {whose(fit.data)}"
    return finished(figure, title, legend=False)


def residuals(fit: Fit) -> Figure:
    (chart,) = diagnostics.residual_heatmaps({fit.model.name: {fit.data.sex: fit}})
    chart.figure.set_figheight(3.4)
    return finished(chart.figure, _titled("Residuals, red where more died than fitted", fit.data))


def residual_profiles(fit: Fit) -> Figure:
    name = fit.model.name
    chart = diagnostics.residual_profiles({name: {fit.data.sex: fit}}, style.ModelStyles((name,)))
    assert chart is not None
    return finished(chart.figure, _titled(chart.title, fit.data), legend=False)


def _sexes(data: Data) -> dict[str, Experience]:
    if isinstance(data, Experience):
        return {data.sex: data}
    return {sex: data.experiences[sex] for sex in data.sexes}


def _titled(title: str, data: Data) -> str:
    return f"{title}: {data.name}" if data.name else title


def _observed_lines(data: Data, *, by_age: bool) -> Figure:
    sexes = _sexes(data)
    figure, axes = style.panels(1, len(sexes), 3.2, sharey=True)
    for ax, (sex, one) in zip(axes.flat, sexes.items(), strict=True):
        lines = observed(one) if by_age else observed(one).T
        keys = some_years(one.years, 4) if by_age else some_ages(one.ages, 4)
        for position, key in enumerate(keys):
            label = str(key) if by_age else f"Age {key}{'+' if key == one.open_age else ''}"
            ax.plot(lines[key], label=label, marker=".", **style.series_style(position))
        ax.set_title(heading(sex))
    for ax in axes.flat:
        log_axes(ax, "Age" if by_age else "Year", RATE)
        ax.label_outer()
    return finished(figure, _titled("Observed death rates", data))


def _parameters(estimates: dict[str, pd.Series], refits: dict[str, pd.DataFrame]) -> Figure:
    if not estimates:
        raise InputError(
            "this model has no parameters by age, year or cohort",
            remedy="Read `parameters`, or plot the fit's `rates`",
        )
    rows = -(-len(estimates) // _COLUMNS)
    figure, axes = style.panels(rows, -(-len(estimates) // rows), 0.4 + 2 * rows)
    for ax in axes.flat[len(estimates) :]:
        ax.remove()
    for ax, (name, values) in zip(axes.flat, estimates.items(), strict=False):
        if name in refits:
            style.fan(ax, refits[name].index, refits[name].quantile(BANDS, axis=1).to_numpy())
        ax.plot(values, color=style.ACCENT, linewidth=1)
        ax.set(title=symbol(name).replace("_", " "), xlabel=_AXES[values.index.name])
    return figure
