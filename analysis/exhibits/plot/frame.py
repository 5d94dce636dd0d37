"""What the plots share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.core.arrays import Ints, age_year_frame
from analysis.core.words import people
from analysis.data.population import Experience
from analysis.exhibits import style
from analysis.timeseries.shocks.pandemic import with_excess

RATE = "Central death rate m"
DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2}
BANDS = (0.05, 0.25, 0.75, 0.95)
BANDS_SAID = "Bands hold 50% and 90%"
_OLDEST = 90


def whose(data: Experience) -> str:
    return ", ".join(filter(None, [data.name, people(data.sex)]))


def observed(data: Experience) -> pd.DataFrame:
    """m, age × year. A cell without deaths has no place on a logarithmic axis, and is NaN."""
    rates = with_excess(data.crude, data)
    return age_year_frame(np.where(rates > 0, rates, np.nan), data.ages, data.years)


def some_years(years: Ints, count: int) -> list[int]:
    """Evenly spaced, with the first and the last."""
    return style.spread(years, count, step=1)


def some_ages(ages: Ints, count: int) -> list[int]:
    """Round ones where there are enough, and not the very oldest, whose rates are mostly noise."""
    usual = ages[ages <= _OLDEST] if ages[0] + count <= _OLDEST else ages
    return style.spread(usual, count, step=5 if len(usual) >= 5 * count else 1)


def log_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    if any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in ax.lines):
        style.log_scale(ax)


def finished(figure: Figure, title: str, *, legend: bool = True) -> Figure:
    if legend:
        style.legend(figure, 5)
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", wrap=True)
    return figure
