"""Mortality improvement rates by age and year, smoothed but without a model."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.numerics.kernels import gaussian_kernel
from analysis.data.population import Experience

AGE_BANDWIDTH = 2.5
YEAR_BANDWIDTH = 3.0
LARGEST_ERROR = 0.02


def improvement(data: Experience) -> Floats:
    """Age × year: the relative slope of a local line through the rates, with its sign turned.

    A local line, unlike a local mean, does not flatten the trend in the first and last years.
    It is NaN where a cell has no weight, or its standard error is above `LARGEST_ERROR`.
    """
    used = data.weights > 0
    deaths, lived = (
        np.where(used, part, 0.0) * data.weights for part in (data.deaths, data.central_exposure)
    )
    across = gaussian_kernel(data.ages, AGE_BANDWIDTH)
    along = gaussian_kernel(data.years, YEAR_BANDWIDTH)
    # Infant deaths would drown those of children.
    across *= (data.ages[:, None] == 0) == (data.ages == 0)
    distance = data.years[:, None] - data.years
    line = [along * distance**power for power in range(3)]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Each age is centred on its own years, so that a changing age structure is no trend.
        weight, first, second = (lived @ kernel for kernel in line)
        total, moment = deaths @ line[0], deaths @ line[1]
        centre = np.where(weight > 0, first / weight, 0.0)
        variance = np.where(weight > 0, second / weight, 0.0) - centre**2
        information = across @ (total * variance)
        slope = (across @ (moment - centre * total)) / information
    # The squares of two Gaussian kernels leave about a quarter of the information as variance.
    return np.where(used & (information * LARGEST_ERROR**2 > 0.25), -np.expm1(slope), np.nan)
