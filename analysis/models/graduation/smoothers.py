"""Graduation of crude rates: Whittaker–Henderson, and kernel smoothing with bias correction."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import DesignSystem, Poisson, penalised_irls
from analysis.core.numerics.kernels import epanechnikov_kernel
from analysis.core.numerics.penalties import difference_penalty
from analysis.data.population import Experience

Bandwidth = tuple[float, float]
PILOT_BANDWIDTH = (10.0, 10.0)
BANDWIDTH = (4.0, 4.0)
_WHITTAKER = "the Whittaker–Henderson graduation"
_SMOOTHING_GRID = 10.0 ** np.arange(7, -1.5, -0.5)


@dataclass(frozen=True)
class Graduated:
    rates: Floats
    error: Floats
    """The standard error of the log rates."""


def counts(data: Experience) -> tuple[Floats, Floats]:
    """Deaths and person-years, scaled by the cells' weights: zero where nothing counts."""
    used = (data.weights > 0) & np.isfinite(data.crude)
    return (
        np.where(used, data.deaths, 0.0) * data.weights,
        np.where(used, data.central_exposure, 0.0) * data.weights,
    )


def whittaker_matrix(weights: Floats, smoothing: float, order: int = 2) -> Floats:
    """The matrix that takes raw values to graduated ones: (W + g D′D)⁻¹ W (Binder 2014, equation
    2.6)."""
    if np.count_nonzero(weights) < min(order, len(weights)):
        raise ModelError(f"graduation needs at least {order} observed ages")
    system = np.diag(weights) + smoothing * difference_penalty(len(weights), order)
    return np.linalg.solve(system, np.diag(weights)).astype(float)


def whittaker_log(
    ages: Ints, deaths: Floats, exposure: Floats, smoothing: float | None = None, order: int = 2
) -> Graduated:
    """One year's rates, graduated on the log scale with the expected deaths as weights.

    Iterating the weights maximises the penalised Poisson likelihood, so that ages without deaths
    count as they are. Age 0 keeps its own rate. Where no smoothing is given, the one with the
    greatest marginal likelihood is taken.
    """
    apart = bool(ages[0] == 0 and deaths[0] > 0)
    if np.count_nonzero(deaths[int(apart) :]) < min(order, len(ages) - int(apart)):
        raise ModelError(f"graduation needs deaths at {order} ages or more, besides age 0")
    penalty = difference_penalty(len(ages), order, among=np.arange(len(ages)) >= int(apart))
    rank = max(len(ages) - int(apart) - order, 0)
    log_rates = np.log((deaths + 0.1) / (exposure + 0.1 * exposure.sum() / deaths.sum()))
    best = None
    for g in _SMOOTHING_GRID if smoothing is None else (smoothing,):
        system = DesignSystem(penalty=g * penalty)
        fit = penalised_irls(
            Poisson(deaths, exposure), system, log_rates, tolerance=1e-5, subject=_WHITTAKER
        )
        if not fit.converged:
            raise ModelError(f"{_WHITTAKER} does not converge: too few deaths")
        log_rates = fit.predictor
        loglik = deaths @ log_rates - exposure @ np.exp(log_rates)
        evidence = loglik - g / 2 * log_rates @ penalty @ log_rates
        evidence += rank / 2 * np.log(g) - np.log(np.diag(fit.factor)).sum()
        if best is None or evidence > best[0]:
            best = evidence, system, fit
        elif evidence < best[0] - 10:
            break
    assert best is not None
    _, system, fit = best
    return Graduated(np.exp(fit.predictor), np.sqrt(np.diag(system.covariance(fit))))


def kernel_smooth(
    deaths: Floats,
    exposure: Floats,
    bandwidth: Bandwidth = BANDWIDTH,
    pilot: Bandwidth | None = PILOT_BANDWIDTH,
) -> Graduated:
    """A smooth age × year surface (Wohlfart 2006, sections 4.1 and 4.4). Bandwidths are (ages,
    years).

    A very smooth ``pilot`` is corrected by the smoothed ratio of actual deaths to those that it
    expects; without a pilot this is the plain ratio of smoothed deaths to smoothed exposure.
    The rate is zero where no death is in reach of the kernel, and NaN where no exposure is.
    """

    def smooth(values: Floats, width: Bandwidth, power: int = 1) -> Floats:
        rows, columns = (
            epanechnikov_kernel(np.arange(n), b) for n, b in zip(values.shape, width, strict=True)
        )
        return rows**power @ values @ columns**power

    with np.errstate(invalid="ignore", divide="ignore"):
        first = np.ones(deaths.shape)
        if pilot is not None:
            first = smooth(deaths, pilot) / smooth(exposure, pilot)
        actual = smooth(deaths, bandwidth)
        rates = first * actual / smooth(np.nan_to_num(first) * exposure, bandwidth)
        rates[(actual == 0) & (smooth(exposure, bandwidth) > 0)] = 0.0
        return Graduated(rates, np.sqrt(smooth(deaths, bandwidth, 2)) / actual)


def kernel_graduate(
    data: Experience, bandwidth: Bandwidth = BANDWIDTH, pilot: Bandwidth | None = PILOT_BANDWIDTH
) -> Graduated:
    """`kernel_smooth` on the weighted cells. Age 0 is smoothed over the years alone."""
    deaths, exposure = counts(data)
    blocks = [slice(0, 1), slice(1, None)] if data.ages[0] == 0 else [slice(None)]
    parts = [kernel_smooth(deaths[rows], exposure[rows], bandwidth, pilot) for rows in blocks]
    return Graduated(np.vstack([p.rates for p in parts]), np.vstack([p.error for p in parts]))


def graduated(data: Experience) -> Experience:
    """The data with the deaths that the kernel-smoothed rates give on the same exposure."""
    exposure = data.central_exposure
    deaths = np.where(data.observed, kernel_graduate(data).rates * exposure, np.nan)
    return replace(data, deaths=deaths, exposure=exposure, exposure_type="central", peers=())
