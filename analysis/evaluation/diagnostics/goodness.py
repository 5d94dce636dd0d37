"""How well one model fits: dispersion, R² and criteria.

See Binder (2014), section 4.4; Kan (2012), section 5.3; Salazar (2020), section 4.1.4.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from analysis.core.arrays import Floats
from analysis.evaluation.diagnostics.residuals import residuals
from analysis.models.base import Fit
from analysis.timeseries.finding import Finding

LIKELIHOOD_NAMES = {"poisson": "Poisson", "binomial": "binomial", "negbin": "Poisson–gamma"}


def residual_dof(fit: Fit) -> float:
    return fit.n_obs - fit.n_params


def dispersion(fit: Fit) -> tuple[float, float]:
    """φ from Pearson's residuals and from the deviance; NaN for a saturated fit."""
    dof, used = residual_dof(fit), fit.weights > 0
    if dof <= 0:
        return np.nan, np.nan
    # A down-weighted cell gives as much less to the sums as to the degrees of freedom.
    dof *= fit.weights[used].mean()
    return float(fit.weights[used] @ residuals(fit, "pearson")[used] ** 2) / dof, fit.deviance / dof


def dispersion_test(fit: Fit) -> Finding:
    """Pearson's φ against 1, by a χ² scaled to the larger variance of cells with few deaths."""
    name, (phi, _) = "Pearson dispersion", dispersion(fit)
    if np.isnan(phi):
        return Finding.untestable(name, "the model has as many parameters as there are cells")
    used = fit.weights > 0
    weights, spread = fit.weights[used], 2 + 1 / fit.deaths.variance()[used]
    dof = 2 * weights.sum() ** 2 / (weights**2 @ spread) * residual_dof(fit) / fit.n_obs
    assumed = LIKELIHOOD_NAMES[fit.likelihood]
    return Finding.judged(
        name,
        phi,
        chdtrc(dof, phi * dof),
        rejected=f"Deaths vary {phi:.2f} times as much as {assumed} noise allows.",
        otherwise=f"Deaths vary no more than {assumed} noise allows.",
    )


def overdispersion_tests(fit: Fit) -> tuple[Finding, Finding, Finding]:
    """T1, T2 and T3: Poisson deaths against a variance of μ + τμ² with τ > 0.

    See Kan (2012), equations 5.2–5.4.
    """
    used = fit.weights > 0
    deaths = fit.data.deaths[used]
    expected = (fit.data.central_exposure * fit.fitted)[used]
    extra = (deaths - expected) ** 2 - deaths
    size = expected @ expected
    variances = (2 * size, extra @ extra, np.mean((extra / expected) ** 2) * size)
    first, second, third = (
        Finding.judged(
            f"T{number}",
            statistic,
            ndtr(-statistic),
            rejected="Overdispersed: Poisson variance is too small.",
            otherwise="Poisson variance is not rejected.",
        )
        for number, statistic in enumerate(extra.sum() / np.sqrt(variances), start=1)
    )
    return first, second, third


def overdispersion(fit: Fit) -> tuple[list[str], list[str]]:
    """The tests that show overdispersion and those that do not: all that apply to this fit."""
    tests = {"Pearson’s test": dispersion_test(fit)}
    if fit.likelihood == "poisson":
        tests |= {finding.test: finding for finding in overdispersion_tests(fit)}
    made = {name: finding.rejects for name, finding in tests.items() if not np.isnan(finding.p)}
    return [name for name in made if made[name]], [name for name in made if not made[name]]


@dataclass(frozen=True)
class LogFit:
    rss: float
    r_squared: float
    zero_cells: int
    """Cells without deaths, which have no log rate and are not counted."""


def log_fit(observed: Floats, modelled: Floats) -> LogFit:
    """RSS and R² of log rates, fitted or forecast, over the cells where ``observed`` is no NaN."""
    used = observed > 0
    logs = np.log(observed[used])
    rss = float(np.sum((logs - np.log(modelled[used])) ** 2))
    total = float(logs.var() * len(logs)) if len(logs) else 0.0
    return LogFit(rss, 1 - rss / total if total else np.nan, int(np.sum(observed == 0)))


def comparison_key(fit: Fit) -> str:
    """Equal for fits whose AIC and BIC may be compared: one likelihood of the very same cells."""
    data, used = fit.data, fit.weights > 0
    exposure = data.initial_exposure if fit.likelihood == "binomial" else data.central_exposure
    return f"{fit.likelihood}-{cells_key(fit, exposure[used])}"


def cells_key(fit: Fit, *more: Floats) -> str:
    """Equal for fits of the same deaths under the same weights."""
    data, used = fit.data, fit.weights > 0
    rows, columns = np.nonzero(used)
    parts = (data.ages[rows], data.years[columns], data.deaths[used], fit.weights[used], *more)
    return hashlib.sha256(np.concatenate(parts, dtype=float).tobytes()).hexdigest()[:16]


def criteria(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each fit. Only rows of one `group` compare, and `delta_bic` stays within it."""
    groups: dict[str, int] = {}
    rows = []
    for label, fit in fits.items():
        logs = log_fit(np.where(fit.weights > 0, fit.data.crude, np.nan), fit.fitted)
        rows.append(
            {
                "model": label,
                "group": groups.setdefault(comparison_key(fit), len(groups) + 1),
                "likelihood": LIKELIHOOD_NAMES[fit.likelihood],
                "first_age": int(fit.data.ages[0]),
                "last_age": int(fit.data.ages[-1]),
                "cells": fit.n_obs,
                "parameters": fit.n_params,
                "loglik": fit.loglik,
                "deviance": fit.deviance,
                "aic": fit.aic,
                "bic": fit.bic,
                "dispersion": dispersion(fit)[0],
                "r_squared": logs.r_squared,
                "rss": logs.rss,
                "zero_cells": logs.zero_cells,
            }
        )
    table = pd.DataFrame(rows)
    if rows:
        table["delta_bic"] = table["bic"] - table.groupby("group")["bic"].transform("min")
    return table
