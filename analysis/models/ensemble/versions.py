"""The constants in which the ensemble's versions differ. A released version never changes.

They are the same for every country. docs/recommendation.md says how they were chosen.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.models.ensemble.prior import ByAge, IndexPrior, at_ages

TAPER_END = 110


@dataclass(frozen=True, kw_only=True)
class Constants:
    common: IndexPrior
    """Of the index that all ages share."""
    by_age: IndexPrior
    """Of each index that lets ages move apart."""
    standard_rate: float
    """The long-term rate of a population of which nothing is known."""
    own_share: float
    """The greatest weight of the population's own improvement rate in its long-term rate."""
    highest_rate: float
    """The cap on the default long-term rate."""
    level_to: int
    """The age from which the long-term rate tapers."""
    cautious: bool
    """Whether the long-term rate and the calibration pass over the pandemic's years, and the own
    improvement rate counts for less where the years or the deaths are few."""
    cohort_years: float
    """The years over which the cohort effect fades from the best estimate."""
    rate_error: float
    """The standard deviation of an error in the long-term rate that no calibration scales."""
    estimates_excess: bool
    chosen_on: tuple[str, ...]
    """The countries whose past was in view when these constants were chosen."""

    @property
    def taper_points(self) -> ByAge:
        return {0: 1.5, 20: 1.0, self.level_to: 1.0, TAPER_END: 0.0}

    def taper(self, ages: Ints) -> Floats:
        """The long-term rate at each age, as a multiple of that at working ages."""
        return at_ages(self.taper_points, ages)


VERSIONS = {
    1: Constants(
        common=IndexPrior(transitory=0.015, level=0.015, slope=0.005, long_term=0.003, memory=0.8),
        by_age=IndexPrior(transitory=0.01, level=0.005, slope=0.0025, long_term=0.001, memory=0.8),
        standard_rate=0.02,
        own_share=1 / 2,
        highest_rate=np.inf,
        level_to=70,
        cautious=False,
        cohort_years=np.inf,
        rate_error=0.0,
        estimates_excess=False,
        chosen_on=(
            *("Denmark", "England and Wales", "Estonia", "Iceland", "Latvia", "Lithuania"),
            *("Netherlands", "Spain", "Sweden", "Switzerland"),
        ),
    ),
    2: Constants(
        common=IndexPrior(
            transitory=0.015,
            level=0.015,
            slope=0.004,
            long_term=0.0,
            memory=0.85,
            wave=0.1,
        ),
        by_age=IndexPrior(
            transitory=0.01,
            level=0.005,
            slope=0.002,
            long_term=0.001,
            memory=0.85,
            wave=0.05,
        ),
        standard_rate=0.02,
        own_share=1 / 3,
        highest_rate=0.025,
        level_to=80,
        cautious=True,
        cohort_years=30,
        rate_error=0.0035,
        estimates_excess=True,
        chosen_on=(
            *("Austria", "Belgium", "Denmark", "England and Wales", "Estonia", "Finland", "France"),
            *("Iceland", "Ireland", "Latvia", "Lithuania", "Luxembourg", "Netherlands", "Norway"),
            *("Spain", "Sweden", "Switzerland", "United States", "West Germany"),
        ),
    ),
}
LATEST = max(VERSIONS)
