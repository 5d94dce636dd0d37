"""Lee–Carter on a kernel-smoothed surface (Wohlfart 2006, sections 4 and 5)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from analysis.core.arrays import Floats
from analysis.core.numerics.kernels import epanechnikov_kernel
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.forecast import ForecastSettings
from analysis.models.gapc.factor import FactorFit, ProjectedSeries
from analysis.models.gapc.predictor import Terms, bridged
from analysis.models.graduation.logscale import positive_rates
from analysis.models.graduation.smoothers import (
    BANDWIDTH,
    PILOT_BANDWIDTH,
    counts,
    kernel_graduate,
)
from analysis.models.lee_carter.svd import least_squares
from analysis.timeseries.index.fitting import fit_index

Width = Annotated[float, Field(ge=1, le=100)]


class KernelLeeCarter(Model):
    name = "lc-kernel"
    family = "smoothers"
    title = "Lee–Carter, kernel-smoothed"
    formula = r"\log \tilde m_{x,t} = \alpha_x + \beta_x \kappa_t + \varepsilon_{x,t}"
    description = (
        "Least-squares Lee–Carter on rates $\\tilde m$ that an Epanechnikov kernel has smoothed "
        "over ages and years, with a multiplicative correction of its bias [@wohlfart2006, secs. "
        "4 and 5]. Only the data given are smoothed, so no later year reaches a backtest, and age "
        "0 is kept apart. Some bias remains at the youngest and oldest ages, where the kernel is "
        "one-sided. The thesis has no intervals. Smoothing takes the volatility out of "
        "$\\kappa_t$, so the paths here take theirs from the index of the unsmoothed deaths, "
        "and allow for the smoother's error in the last year."
    )
    can_pin = True
    min_years = 2

    bandwidth: tuple[Width, Width] = BANDWIDTH
    """The kernel's half-width in ages and in years; 1 does not smooth (Wohlfart 2006, section
    4.4)."""
    pilot_bandwidth: tuple[Width, Width] | None = PILOT_BANDWIDTH
    """The half-widths of a first, very smooth estimate, whose bias is then corrected (Wohlfart
    2006, section 4.4). `null` gives the plain kernel smoother (Wohlfart 2006, section 4.1)."""

    def estimate(self, data: Experience) -> KernelFit:
        surface = kernel_graduate(data, self.bandwidth, self.pilot_bandwidth)
        smooth = positive_rates(data, self.name, surface.rates)
        factors, converged = least_squares(
            np.log(smooth.rates), smooth.weights, pinned=self.jump_off == "pinned"
        )
        return KernelFit(
            model=self,
            data=data,
            factors=factors,
            n_params=2 * len(data.ages) + int(smooth.weights.any(axis=0).sum()) - 2,
            converged=converged,
            cell_weights=smooth.weights,
            notes=smooth.notes,
            unsmoothed=_unsmoothed_index(factors, data),
        )


def _unsmoothed_index(factors: Terms, data: Experience) -> Floats:
    """κ after one step of Poisson scoring on each year's own deaths; NaN in years left out."""
    deaths, exposure = counts(data)
    beta = factors.beta[:, 0]
    expected = exposure * np.exp(np.where(exposure > 0, factors.predictor(), 0.0))
    information = beta**2 @ expected
    step = beta @ (deaths - expected) / np.where(information > 0, information, np.nan)
    return factors.kappa[0] + step


@dataclass(eq=False, kw_only=True, repr=False)
class KernelFit(FactorFit):
    model: KernelLeeCarter
    unsmoothed: Floats

    def refit(self, data: Experience) -> Fit:
        """Deaths resampled from the smooth fit have lost the index's volatility, so it is kept."""
        return replace(self.model.estimate(data), unsmoothed=self.unsmoothed)

    def project_periods(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> ProjectedSeries:
        weights = self.weights.max(axis=0)
        mean = fit_index(self.indices.to_numpy(), settings, weights).mean(horizon)
        rough = fit_index(self.unsmoothed, settings, weights)
        edge = self._edge_error() * ("index" in settings.uncertainty)
        variance = rough.variance(horizon) + edge**2 if settings.central == "expected" else None
        noise = rough.simulate(horizon, paths, rng) - rough.mean(horizon)
        noise += edge * rng.standard_normal((paths, 1, 1))
        return ProjectedSeries(mean, variance, mean + noise, tuple(rough.notes))

    def _edge_error(self) -> float:
        """How far the smoother, seeing only the past, has typically been from a year's own κ."""
        series = bridged(self.unsmoothed[None], np.isfinite(self.unsmoothed))[0]
        widths = [b[1] for b in (self.model.bandwidth, self.model.pilot_bandwidth) if b]
        length = min(int(sum(widths)) + 1, len(series))
        missed = np.eye(length)[-1]
        for width in widths:
            kernel = epanechnikov_kernel(np.arange(length), width)
            missed -= missed @ (kernel / kernel.sum(axis=1, keepdims=True))
        return float(np.sqrt(np.mean(np.correlate(series, missed) ** 2)))
