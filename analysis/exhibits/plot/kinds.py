"""Which figure `analysis.plot` draws of what, and how it reaches the user."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from analysis.core.errors import InputError
from analysis.core.validation import one_of
from analysis.data.population import Experience, Population
from analysis.evaluation.public import BacktestResults
from analysis.exhibits.drawing.theme import theme
from analysis.exhibits.plot import future, past
from analysis.lifetables.projected import ProjectedTable
from analysis.models.base import Fit
from analysis.models.bootstrap.refits import Bootstrap
from analysis.models.forecast import Forecast

Kinds = dict[str, Callable[[Any], Figure]]
_DATA: Kinds = {
    "rates": past.rates,
    "trend": past.trend,
    "surface": past.surface,
    "improvements": past.improvements,
}
KINDS: dict[type, Kinds] = {
    Population: _DATA,
    Experience: _DATA,
    Fit: {
        "parameters": past.parameters,
        "rates": past.fitted_rates,
        "residuals": past.residuals,
        "residual-profiles": past.residual_profiles,
    },
    Bootstrap: {"parameters": past.refitted_parameters},
    Forecast: {"fan": future.fan, "rates": future.rates},
    ProjectedTable: {"rates": future.probabilities, "life-expectancy": future.life_expectancy},
    BacktestResults: {"horizon": future.errors, "forecasts": future.hindsight},
}
_DPI = 140


def plot(
    obj: Population | Experience | Fit | Bootstrap | Forecast | ProjectedTable | BacktestResults,
    kind: str | None = None,
) -> Figure:
    """A Matplotlib figure in the book's style.

    It shows in Jupyter as a cell's last value; elsewhere, use its `savefig`. It is not one of
    pyplot's figures, and your `rcParams` stay as they are.

    | of | kinds |
    | --- | --- |
    | data | `rates` by age; `trend` by year; heatmaps of the `surface` and of `improvements` |
    | a fit | `parameters`; fitted and observed `rates`; `residuals`; `residual-profiles` |
    | a bootstrap | `parameters`, with their bands |
    | a forecast | `fan` by year; `rates` by age |
    | a table | `rates` by age; `life-expectancy` by year |
    | a backtest | errors by `horizon`; `forecasts` beside what happened |

    Parameters:
        obj: What to draw.
        kind: One of its kinds. The default is the first, but `rates` for a fit that has no
            parameters by age, year or cohort.

    Example:
        >>> analysis.plot(fit, kind="residuals").savefig("residuals.png", dpi=200)
    """
    kinds = next((kinds for cls, kinds in KINDS.items() if isinstance(obj, cls)), None)
    if kinds is None:
        remedy = "Pass data, a fit, a bootstrap, a forecast, a table or a backtest"
        raise InputError(f"cannot plot a {type(obj).__name__}", remedy=remedy)
    if kind is None:
        kind = "rates" if isinstance(obj, Fit) and not past.curves(obj) else next(iter(kinds))
    draw = kinds[one_of(kinds, kind, "this has no plot of the kind")]
    with theme():
        figure = draw(obj)
        figure.set_dpi(_DPI)
        # Ticks take their look from the settings when they are first drawn.
        figure.draw_without_rendering()
    # Jupyter knows how to show a figure only once pyplot has made one.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI)
    return buffer.getvalue()
