"""The one-year value-at-risk of an annuity (Richards, Currie and Ritchie, 2014), from refits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.numerics.quantiles import harrell_davis
from analysis.lifetables.prudence import STRESS_LEVEL

ALL_REFITTED = 1000
"""From this many refits on, every simulated year is refitted, as in the paper."""
SIMULATED_YEARS = 10_000
_REACH = 2.8
"""In standard deviations: the refitted years reach a little beyond the quantile."""
_LEAST_FREEDOM = 5


@dataclass(frozen=True, kw_only=True)
class ValueAtRisk:
    capital: float = np.nan
    """The annuity's 99.5% quantile a year from now, over its mean, less 1."""
    error: float = np.nan
    """The standard error of `capital`, from the simulation and from any regression."""
    years: int = 0
    refits: int = 0
    failed: int = 0
    explained: float = np.nan
    """The regression's share of the variance; NaN where every year is refitted."""
    reason: str = ""
    """Why there is no figure."""


def simulated_years(refits: int) -> int:
    return refits if refits >= ALL_REFITTED else SIMULATED_YEARS


def value_at_risk(
    experience: Floats, revalue: Callable[[int], float], refits: int, rng: np.random.Generator
) -> ValueAtRisk:
    """``experience`` sums up each simulated year, year × feature. ``revalue`` gives the annuity
    after a refit to one of them, or NaN if that fails.

    Where the years outnumber the refits, the annuity is regressed on the features. Each year then
    takes its predicted value plus a normal residual.
    """
    count = len(experience)
    chosen = refitted_years(experience, refits)
    values = np.array([revalue(int(year)) for year in chosen])
    sound = np.isfinite(values)
    counts: dict[str, Any] = {"years": count, "refits": len(chosen), "failed": int((~sound).sum())}
    design = np.column_stack([np.ones(count), experience])
    known, values = design[chosen[sound]], values[sound]
    if len(values) < max(len(chosen) / 2, design.shape[1] + _LEAST_FREEDOM):
        raise ModelError(f"{counts['failed']} of {len(chosen)} refits failed")
    if refits >= count:
        capital, error = _capital(values)
        return ValueAtRisk(capital=capital, error=error, **counts)
    inverse = np.linalg.pinv(known)
    slopes = inverse @ values
    variance = np.sum((values - known @ slopes) ** 2) / (len(values) - np.linalg.matrix_rank(known))
    draws = design @ slopes + np.sqrt(variance) * rng.standard_normal(count)
    capital, error = _capital(draws)
    # The years around the quantile, against the mean year: what an error of the slopes moves.
    tail = design[draws >= np.quantile(draws, 2 * STRESS_LEVEL - 1)].mean(axis=0) - design.mean(
        axis=0
    )
    of_slopes = np.sqrt(variance) * np.linalg.norm(tail @ inverse) / draws.mean()
    return ValueAtRisk(
        capital=capital,
        error=float(np.hypot(error, of_slopes)),
        explained=float(1 - variance / draws.var()) if np.ptp(draws) > 1e-9 else 1.0,
        **counts,
    )


def refitted_years(experience: Floats, refits: int) -> Ints:
    """All, or years evenly spaced in their normal scores, so that the tails are refitted too."""
    from scipy.special import ndtr

    if refits >= len(experience):
        return np.arange(len(experience))
    ranks = ndtr(np.linspace(-_REACH, _REACH, refits)) * len(experience)
    return np.argsort(experience.mean(axis=1))[np.unique(ranks.astype(int))]


def _capital(values: Floats) -> tuple[float, float]:
    return harrell_davis(values / values.mean() - 1, STRESS_LEVEL)
