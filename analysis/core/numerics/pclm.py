"""Ungrouping by the penalised composite link model (Rizzi, Gampe and Eilers 2015).

The counts of groups are Poisson with mean C exp(Bθ). The basis, the penalty and the range of λ
are those of the R package ungroup (Pascariu and others 2018).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import kl_div

from analysis.core.arrays import Bools, Floats
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import CompositePoisson, DesignSystem, penalised_irls
from analysis.core.numerics.penalties import difference_penalty

SMOOTHINGS = np.logspace(-1, 5, 7)
_BOUNDS = (-60.0, 60.0)


@dataclass(frozen=True, eq=False)
class Ungrouped:
    counts: Floats
    """The expected count at each single age."""
    bic: float


def pclm(
    counts: Floats,
    members: Bools,
    smoothing: float,
    *,
    exposure: Floats | None = None,
    closed: bool = False,
) -> Ungrouped:
    """Smooth counts by single age, or smooth rates on ``exposure``. ``members`` is group × age.

    ``closed`` adds a count of 1 after the last age, so that an open group dies out. A ModelError
    says that the counts determine no curve.
    """
    composition = np.asarray(members * (1.0 if exposure is None else exposure), dtype=float)
    if closed:
        counts, composition = np.append(counts, 1.0), np.pad(composition, (0, 1))
        composition[-1, -1] = 1.0
    basis, roughness = _spline(composition.shape[1])
    system = DesignSystem(basis, np.sqrt(smoothing) * roughness)
    # The groups' own levels, joined by straight lines, are a start from which no step is long.
    ages, inside = np.arange(composition.shape[1]), composition > 0
    levels = np.log((counts + 0.5) / composition.sum(axis=1))
    start = np.interp(ages, inside @ ages / inside.sum(axis=1), levels)
    family = CompositePoisson(counts, composition)
    fit = penalised_irls(family, system, start, tolerance=1e-7, bounds=_BOUNDS)
    if not fit.converged:
        raise ModelError("the ungrouping did not converge")
    curve = np.exp(fit.predictor)
    deviance = 2 * kl_div(counts, composition @ curve).sum()
    if closed:
        curve = curve[:-1] * (1 + (curve[-1] - 1) / curve[:-1].sum())
    return Ungrouped(
        curve if exposure is None else curve * exposure,
        float(deviance + np.log(len(counts)) * system.dimension(fit)),
    )


@lru_cache(maxsize=16)
def _spline(size: int) -> tuple[Floats, Floats]:
    """Cubic B-splines with a knot at every second age, and their second-difference penalty."""
    from scipy.interpolate import BSpline

    segments = size // 2
    knots = (size - 1) * (1.02 * np.arange(-3, segments + 4) / segments - 0.01)
    basis = BSpline.design_matrix(np.arange(size), knots, 3).toarray()
    return basis, difference_penalty(basis.shape[1], 2)
