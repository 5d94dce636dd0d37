"""Each year's log death rates as a curve in age (Hyndman and Ullah 2007)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.numerics.irls import Poisson, penalised_irls
from analysis.core.numerics.penalties import difference_penalty
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.gapc.cells import usable_cells
from analysis.models.graduation.logscale import LOWEST_RATE, positive_rates

# The first three are the defaults of R's demography package.
_AGE_POWER = 0.4
_MOST_SPLINES = 30
_RISING_FROM = 65
_PENALTIES = np.geomspace(1e-2, 1e7, 28)
_BOUNDS = (np.log(LOWEST_RATE), np.log(100.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """All arrays are age × year. Years without weight hold zeros."""

    log_rates: Floats
    weights: Floats
    information: Floats
    """The inverse variance of each cell's crude log rate."""
    notes: list[str]
    converged: bool = True
    basis: Floats | None = None
    """Age × spline; None for unsmoothed rates."""
    covariance: Floats | None = None
    """Of the splines' coefficients under Poisson noise: year with weight × spline × spline."""

    @property
    def years(self) -> Bools:
        return np.asarray(self.weights.any(axis=0))

    @property
    def dimension(self) -> int:
        """The number of coefficients of one curve."""
        return len(self.log_rates) if self.basis is None else self.basis.shape[1]

    def noise(self, loadings: Floats) -> Floats:
        """The Poisson variance of ``loadings.T @ log_rates``, for loadings age × sum."""
        if self.basis is None or self.covariance is None:
            return loadings.T**2 @ (1 / np.where(self.information > 0, self.information, np.inf))
        variance = np.zeros((loadings.shape[1], len(self.years)))
        on_splines = self.basis.T @ loadings
        variance[:, self.years] = (on_splines * (self.covariance @ on_splines)).sum(axis=1).T
        return np.maximum(variance, 0.0)


def crude_curves(data: Experience, name: str) -> Curves:
    """The observed log rates, with each year's missing ages interpolated."""
    observed = positive_rates(data, name)
    log_rates, used, notes = np.log(observed.rates), observed.weights > 0, observed.notes
    if (missing := ~used & used.any(axis=0)).any():
        level = log_rates.sum(axis=1) / used.sum(axis=1)
        for year in np.flatnonzero(missing.any(axis=0)):
            seen = used[:, year]
            gaps = np.interp(data.ages, data.ages[seen], (log_rates[:, year] - level)[seen])
            log_rates[:, year] = level + gaps
        notes.append(
            f"Cells without an observation ({missing.sum():,}) are interpolated from the same "
            "year’s other ages."
        )
    return Curves(
        log_rates=log_rates,
        weights=observed.weights,
        information=np.where(used, observed.rates * data.central_exposure, 0.0),
        notes=notes,
    )


def smooth_curves(data: Experience) -> Curves:
    """A Poisson P-spline for each year. All years share the penalty that has the lowest AIC."""
    from scipy.optimize import isotonic_regression

    cells = usable_cells(data, initial=False, clip=0, per_age=0, per_year=2, cohorts=False)
    years = cells.weights.any(axis=0)
    # A year's weight says how far its curve counts, not how rough that curve is.
    within = cells.weights[:, years] / cells.weights[:, years].max(axis=0)
    deaths, exposure = within * cells.deaths[:, years], within * cells.exposure[:, years]
    family, basis = Poisson(deaths, exposure), _basis(data.ages)

    pooled = (deaths.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 1)
    start = np.log(np.outer(pooled, deaths.sum(axis=0) / (pooled @ exposure)))
    system = _YearlySplines(basis, _best_penalty(family, basis, start))
    fit = penalised_irls(
        family, system, start, tolerance=1e-5, bounds=_BOUNDS, subject="a year’s curve"
    )
    gram = _gram(basis, fit.weights)
    inverse = np.linalg.inv(gram + system.penalty)

    notes, curves, old = cells.notes, fit.predictor, data.ages >= _RISING_FROM
    for year in np.flatnonzero((np.diff(curves[old], axis=0) < 0).any(axis=0)):
        curves[old, year] = isotonic_regression(
            curves[old, year], weights=fit.weights[old, year] + 1e-9
        ).x
    if (unseen := ~((data.deaths > 0) & (cells.weights > 0)).any(axis=1)).any():
        notes.append(
            f"Ages {ranges(data.ages[unseen])} have no death in any year, and take their rates "
            "from the curve through the other ages."
        )
    log_rates, information = np.zeros((2, *cells.weights.shape))
    log_rates[:, years], information[:, years] = curves, fit.weights
    return Curves(
        log_rates=log_rates,
        weights=cells.weights,
        information=information,
        notes=notes,
        converged=fit.converged,
        basis=basis,
        covariance=inverse @ gram @ inverse,
    )


@dataclass(frozen=True, eq=False)
class _YearlySplines:
    """One regression for each year, solved together. Coefficients are spline × year."""

    basis: Floats
    penalty: Floats

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        matrix = _gram(self.basis, weights) + self.penalty
        right = (working.T @ self.basis)[:, :, None]
        factor = np.asarray(np.linalg.cholesky(matrix), dtype=float)
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)[:, :, 0].T, factor

    def predictor(self, coefficients: Floats) -> Floats:
        return self.basis @ coefficients


def _basis(ages: Ints) -> Floats:
    """Cubic B-splines on equal segments of a power of age, which has more knots in childhood."""
    from scipy.interpolate import BSpline

    scale = ages**_AGE_POWER
    segments = min(_MOST_SPLINES, max(4, len(ages) // 2)) - 3
    position = segments * (scale - scale[0]) / (scale[-1] - scale[0])
    knots = np.arange(-3.0, segments + 4)
    return np.asarray(BSpline.design_matrix(position, knots, 3, extrapolate=True).toarray())


def _gram(basis: Floats, weights: Floats) -> Floats:
    return (basis.T * weights.T[:, None, :]) @ basis


def _best_penalty(family: Poisson, basis: Floats, start: Floats) -> Floats:
    """By the AIC of the regressions linearised at ``start``, where one eigensystem serves all."""
    roughness = difference_penalty(basis.shape[1], 2)
    gradient, weights = family.derivatives(start)
    gram = _gram(basis, weights)
    unit = float(weights.mean())
    whiten = np.linalg.inv(np.linalg.cholesky(gram + unit * roughness))
    shares, axes = np.linalg.eigh(whiten @ gram @ whiten.transpose(0, 2, 1))
    shares = shares.clip(0, 1)
    right = ((weights * start + gradient).T @ basis)[:, :, None]
    evidence = (axes.transpose(0, 2, 1) @ whiten @ right)[:, :, 0] ** 2

    def criterion(penalty: float) -> float:
        inverse = 1 / (shares + penalty / unit * (1 - shares))
        return float((evidence * inverse * (shares * inverse - 2) + 2 * shares * inverse).sum())

    return float(min(_PENALTIES, key=criterion)) * roughness
