"""Poisson–gamma experience factors (Kan 2012, section 6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from analysis.core.arrays import Floats, Ints
from analysis.portfolio.factors import ExperienceFactors
from analysis.portfolio.tally import Tally

LEVEL_SHAPE = 4.0
"""Before any data, a portfolio's overall level is 1 with a standard deviation of a half."""
_SHAPES = np.geomspace(1, 1e5, 61)
_LEVEL_POINTS = 201
_LEVEL_REACH = 7


@dataclass(frozen=True, eq=False, kw_only=True)
class GammaFactors(ExperienceFactors):
    """At a given level L, an age's factor is Gamma(shape + actual, shape / L + expected)."""

    shape: Floats
    actual: Floats
    expected: Floats
    levels: Floats
    probabilities: Floats
    """The posterior probability of each of ``levels``."""

    @property
    def level(self) -> float:
        return float(self.probabilities @ self.levels)

    @property
    def credibility(self) -> Floats:
        """The weight of an age's own experience against the prior (1 − f in Kan 2012, equation
        6.20)."""
        return self.probabilities @ (
            self.expected / (self.shape / self.levels[:, None] + self.expected)
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        levels = rng.choice(self.levels, (count, 1), p=self.probabilities)
        return rng.gamma(self.shape + self.actual, 1 / (self.shape / levels + self.expected))


def with_prior(tally: Tally, dispersion: float | Floats) -> GammaFactors:
    """Factors whose prior has mean 1 and variance ``dispersion``, common or by age."""
    ages, actual, expected = _exposed(tally)
    shape = np.broadcast_to(1 / np.asarray(dispersion), tally.ages.shape)[ages - tally.ages[0]]
    return _posterior(ages, actual, expected, shape, np.ones(1), np.ones(1))


def empirical_bayes(tally: Tally) -> GammaFactors:
    """The prior's shape maximises the marginal likelihood; its mean is integrated out.

    All ages share that mean, so its error does not average out over them as their own errors do.
    """
    ages, actual, expected = _exposed(tally)
    best = -np.inf
    for shape in _SHAPES:
        levels, weights = _level_weights(actual, expected, shape)
        if (evidence := logsumexp(weights)) > best:
            best, chosen = evidence, (np.full(len(ages), shape), levels, np.exp(weights - evidence))
    return _posterior(ages, actual, expected, *chosen)


def _level_weights(actual: Floats, expected: Floats, shape: float) -> tuple[Floats, Floats]:
    """A grid around the level's mode, and the log of prior × likelihood × width at its points."""
    level = (LEVEL_SHAPE + actual.sum()) / (LEVEL_SHAPE + expected.sum())
    for _ in range(20):
        shares = shape / (shape + level * expected)
        level = (LEVEL_SHAPE + shares @ actual) / (LEVEL_SHAPE + shares @ expected)
    spread = (level * (LEVEL_SHAPE + shares @ expected)) ** -0.5
    levels = level * np.exp(spread * np.linspace(-_LEVEL_REACH, _LEVEL_REACH, _LEVEL_POINTS))
    cells = actual * np.log(levels[:, None] / shape)
    cells -= (shape + actual) * np.log1p(np.outer(levels, expected) / shape)
    constant = np.sum(gammaln(shape + actual) - gammaln(shape)) + np.log(spread)
    return levels, cells.sum(axis=1) + constant + LEVEL_SHAPE * (np.log(levels) - levels)


def _exposed(tally: Tally) -> tuple[Ints, Floats, Floats]:
    kept = (tally.ages >= tally.exposed_ages[0]) & (tally.ages <= tally.exposed_ages[-1])
    actual, expected = tally.by_age
    return tally.ages[kept], actual[kept], expected[kept]


def _posterior(
    ages: Ints,
    actual: Floats,
    expected: Floats,
    shape: Floats,
    levels: Floats,
    probabilities: Floats,
) -> GammaFactors:
    probabilities = probabilities / probabilities.sum()
    return GammaFactors(
        ages=ages,
        central=probabilities @ ((shape + actual) / (shape / levels[:, None] + expected)),
        shape=shape,
        actual=actual,
        expected=expected,
        levels=levels,
        probabilities=probabilities,
    )
