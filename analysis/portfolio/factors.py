"""What both methods give: a factor on the population's rate m at each age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class ExperienceFactors:
    """Beyond the ages that the portfolio has, the nearest age's factor holds."""

    ages: Ints
    central: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Factors from their uncertainty, draw × age. Here there is none."""
        return np.tile(self.central, (count, 1))

    def rows(self, ages: Ints) -> Ints:
        return np.clip(ages - self.ages[0], 0, len(self.ages) - 1)

    def at(self, ages: Ints) -> Floats:
        return self.central[self.rows(ages)]


NEUTRAL = ExperienceFactors(ages=np.array([0]), central=np.ones(1))
"""The population itself, which is all that a portfolio without exposure can have."""
