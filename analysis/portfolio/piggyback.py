"""The piggy-back model: a gap in log mortality that is linear in age (Salazar 4.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.portfolio.factors import ExperienceFactors
from analysis.portfolio.tally import Tally

MOST_DISPERSION = 4.0
"""Beyond this the ages miss the line by more than twice what chance gives."""
_MOST_STEPS = 100
LEAST_AGES = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """A Poisson regression of actual on expected deaths: log ratio = level + slope (x − centre)."""

    centre: float
    coefficients: Floats
    covariance: Floats
    """Widened by the dispersion, where that is above 1."""
    dispersion: float

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False, kw_only=True)
class PiggyBack(ExperienceFactors):
    line: Line

    @property
    def fits(self) -> bool:
        return self.line.dispersion <= MOST_DISPERSION

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        root = np.linalg.cholesky(self.line.covariance)
        level, slope = (self.line.coefficients + rng.standard_normal((count, 2)) @ root.T).T
        return np.exp(level[:, None] + np.outer(slope, self.ages - self.line.centre))


def piggy_back(tally: Tally) -> PiggyBack:
    line = regress(tally.ages.astype(float), *tally.by_age)
    ages = np.arange(tally.exposed_ages[0], tally.exposed_ages[-1] + 1)
    level, slope = line.coefficients
    return PiggyBack(ages=ages, central=np.exp(level + slope * (ages - line.centre)), line=line)


def regress(x: Floats, actual: Floats, expected: Floats) -> Line:
    """By Newton's method: two parameters do not repay the import of a GLM library."""
    x, actual, expected = (values[expected > 0] for values in (x, actual, expected))
    if np.count_nonzero(actual) < LEAST_AGES:
        raise ModelError(f"a line needs deaths at {LEAST_AGES} or more points")
    centre = float(actual @ x / actual.sum())
    design = np.column_stack([np.ones(len(x)), x - centre])
    coefficients = np.array([np.log(actual.sum() / expected.sum()), 0.0])
    for _ in range(_MOST_STEPS):
        fitted = expected * np.exp(design @ coefficients)
        information = design.T @ (design * fitted[:, None])
        step = np.linalg.solve(information, design.T @ (actual - fitted))
        size = np.abs(design @ step).max()
        coefficients += step / max(1, size)
        if size < 1e-10:
            break
    else:
        raise ModelError("the regression did not converge")
    dispersion = float(np.sum((actual - fitted) ** 2 / fitted) / (len(x) - 2))
    covariance = max(1, dispersion) * np.linalg.inv(information)
    return Line(
        centre=centre, coefficients=coefficients, covariance=covariance, dispersion=dispersion
    )
