"""What the deterministic standards share: improvement rates that converge to a long-term rate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from analysis.core.arrays import Floats, Ints
from analysis.core.settings import Whole
from analysis.models.base import Fit
from analysis.models.forecast import ForecastSettings, Projection

LARGEST_RATE = 0.1


def _a_share(rate: float) -> float:
    if abs(rate) > LARGEST_RATE:
        raise ValueError(
            f"give a yearly rate from −{LARGEST_RATE} to {LARGEST_RATE}, such as 0.015 for 1.5%"
        )
    return rate


ImprovementRate = Annotated[float, Field(strict=True), AfterValidator(_a_share)]
Period = Annotated[Whole, Field(ge=1, le=100)]


def by_age(setting: float | Mapping[int, Any], ages: Ints) -> Floats:
    """One value for all ages, or values at some: linear between those, and level outside."""
    if not isinstance(setting, Mapping):
        return np.full(ages.shape, float(setting))
    knots = sorted(setting)
    return np.asarray(np.interp(ages, knots, [setting[age] for age in knots]))


def remaining(elapsed: Ints, period: Floats | float, midpoint: float = 0.5) -> Floats:
    """The share of the gap to the long-term rate that is left after ``elapsed`` years.

    It is the cubic that falls from 1, through ``midpoint`` at half the period, to a level 0.
    """
    u = np.minimum(elapsed / period, 1.0)
    return np.asarray((1 - u) ** 2 * (1 + (8 * midpoint - 2) * u))


@dataclass(eq=False, kw_only=True, repr=False)
class DeterministicFit(Fit):
    """A fit with one future: every path is the central forecast."""

    def future(self, horizon: int) -> Floats:
        """m, age × year, in the ``horizon`` years after the data."""
        raise NotImplementedError

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        central = self.future(horizon)
        return Projection(central, partial(_copies, central), process_risk=False)


def _copies(central: Floats, part: slice) -> Floats:
    return np.repeat(central[None], part.stop - part.start, axis=0)
