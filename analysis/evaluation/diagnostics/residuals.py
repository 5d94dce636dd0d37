"""The residuals of a fit, cell by cell and by age, year or cohort.

See Binder (2014), section 4.3; Jakstas (2014), chapter 7.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.data.population import Experience
from analysis.models.base import Fit
from analysis.timeseries.finding import Finding

ResidualKind = Literal["deviance", "pearson", "raw"]
Axis = Literal["age", "year", "cohort"]
AXES: tuple[Axis, ...] = ("age", "year", "cohort")


def residuals(fit: Fit, kind: ResidualKind = "deviance") -> Floats:
    """Age × year under the fit's own likelihood; NaN where a cell has no weight.

    `raw` is observed less expected deaths.
    """
    deaths = fit.deaths
    raw = np.where(fit.weights > 0, deaths.observed - deaths.expected, np.nan)
    if kind == "raw":
        return raw
    if kind == "pearson":
        with np.errstate(divide="ignore", invalid="ignore"):
            return raw / np.sqrt(deaths.variance())
    if kind == "deviance":
        return np.sign(raw) * np.sqrt(np.maximum(deaths.deviance(), 0))
    raise InputError(f"there are no {kind!r} residuals", remedy="Choose deviance, pearson or raw")


def axis_values(data: Experience, axis: Axis) -> Ints:
    """Each cell's age, year or year of birth."""
    ages, years = np.meshgrid(data.ages, data.years, indexing="ij")
    return {"age": ages, "year": years, "cohort": years - ages}[axis]


def residuals_by(fit: Fit, axis: Axis, kind: ResidualKind = "deviance") -> pd.DataFrame:
    """The number of `cells`, and their `mean` and root mean square (`rms`), by ``axis``."""
    values = residuals(fit, kind)
    used = np.isfinite(values)
    labels, groups, cells = np.unique(
        axis_values(fit.data, axis)[used], return_inverse=True, return_counts=True
    )
    return pd.DataFrame(
        {
            axis: labels,
            "cells": cells,
            "mean": np.bincount(groups, values[used]) / cells,
            "rms": np.sqrt(np.bincount(groups, values[used] ** 2) / cells),
        }
    )


def pattern_test(fit: Fit, axis: Axis) -> Finding:
    """An analysis of variance of the Pearson residuals by age, year or cohort.

    It is conservative for a model that has a parameter for each of them.
    """
    name, groups = f"Pattern by {axis}", residuals_by(fit, axis, "pearson")
    cells, count = groups["cells"].to_numpy(), int(groups["cells"].sum())
    total = float(cells @ groups["rms"] ** 2)
    between = float(cells @ groups["mean"] ** 2)
    if count <= len(groups) or total - between <= 1e-12 * count:
        return Finding.untestable(name, "no residual variation is left")
    statistic = (between / len(groups)) / ((total - between) / (count - len(groups)))
    return Finding.judged(
        name,
        statistic,
        fdtrc(len(groups), count - len(groups), statistic),
        rejected=f"The model misses an effect of {axis}: {between / total:.0%} of the residual "
        f"variance, where random noise alone would give {len(groups) / count:.0%}.",
        otherwise=f"No effect of {axis} is left.",
    )


def persistence_test(fit: Fit) -> Finding:
    """Whether the Pearson residual at an age tends to repeat in the next year."""
    name, values = "Correlation from year to year", residuals(fit, "pearson")
    paired = np.isfinite(values[:, 1:] * values[:, :-1])
    later, earlier = values[:, 1:][paired], values[:, :-1][paired]
    norm = np.sqrt((later @ later) * (earlier @ earlier))
    if len(later) < 10 or norm <= 1e-12 * len(later):
        return Finding.untestable(name, "too few residuals follow one another")
    correlation = float(later @ earlier / norm)
    return Finding.judged(
        name,
        correlation,
        ndtr(-correlation * np.sqrt(len(later))),
        rejected="Errors persist, so an error in the last year is likely to enter the forecast.",
        otherwise="Errors do not persist from one year to the next.",
    )
