"""The piggy-back model: a gap in log mortality that is linear in age (Salazar Vesga 2020, section
4.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import DesignSystem, Poisson, penalised_irls
from analysis.portfolio.factors import ExperienceFactors
from analysis.portfolio.tally import Tally

MOST_DISPERSION = 4.0
"""Above this, the scatter about the line is more than twice that of Poisson noise."""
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
    """The Poisson regression of actual deaths on ``x``, with log expected deaths as the offset."""
    x, actual, expected = (values[expected > 0] for values in (x, actual, expected))
    if np.count_nonzero(actual) < LEAST_AGES:
        raise ModelError(f"a line needs deaths at {LEAST_AGES} or more points")
    centre = float(actual @ x / actual.sum())
    system = DesignSystem(np.column_stack([np.ones(len(x)), x - centre]))
    start = np.full(len(x), np.log(actual.sum() / expected.sum()))
    fit = penalised_irls(Poisson(actual, expected), system, start, tolerance=1e-10)
    if not fit.converged:
        raise ModelError("the regression did not converge")
    fitted = expected * np.exp(fit.predictor)
    dispersion = float(np.sum((actual - fitted) ** 2 / fitted) / (len(x) - 2))
    covariance = max(1, dispersion) * system.covariance(fit)
    return Line(
        centre=centre, coefficients=fit.coefficients, covariance=covariance, dispersion=dispersion
    )
