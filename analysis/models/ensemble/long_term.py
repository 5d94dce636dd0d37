"""The long-term rate of improvement, where the user sets none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.data.population import Experience
from analysis.models.ensemble.counts import latest, other_sex, undisturbed, weighted_counts
from analysis.models.ensemble.versions import Constants

IMPROVEMENT_AGES = (50, 89)
CREDIBLE_YEARS = (10, 20)
"""A population's own rate counts for nothing with the first many years, in full with the second."""
SPREAD = 0.01
"""The standard deviation of improvement rates between populations, against which the Poisson
error of an own rate is weighed."""


@dataclass(frozen=True)
class LongTermRate:
    """The rate at working ages, and its evidence."""

    rate: float
    own: float = np.nan
    """The population's own yearly improvement, on the same scale; NaN if unknown or not used."""
    weight: float = 0.0
    """Of ``own``, floored at zero, against the standard rate."""
    years: tuple[int, ...] = ()
    """Those from which ``own`` comes."""
    given: bool = False
    """Whether the user set the rate."""


def long_term_rate(data: Experience, length: int, constants: Constants) -> LongTermRate:
    """Between the standard rate and the population's own over its last ``length`` years.

    The own rate is the mean of both sexes' where both are available, so that they stay in step.
    """
    data = latest(undisturbed(data) if constants.cautious else data, length)
    sexes = (_own_improvement(one, constants) for one in (data, other_sex(data)) if one is not None)
    known = [pair for pair in sexes if pair is not None]
    if not known:
        return LongTermRate(constants.standard_rate)
    own, variance = np.mean(known, axis=0) / [1, len(known)]
    years, weight = data.years[data.weights.any(axis=0)], constants.own_share
    if constants.cautious:
        weight *= np.interp(len(years), CREDIBLE_YEARS, [0, 1]) * SPREAD**2 / (SPREAD**2 + variance)
    rate = min(
        (1 - weight) * constants.standard_rate + weight * max(own, 0), constants.highest_rate
    )
    return LongTermRate(float(rate), float(own), float(weight), tuple(years.tolist()))


def _own_improvement(data: Experience, constants: Constants) -> tuple[float, float] | None:
    """The yearly fall in the log ratio of actual to expected deaths, in units of the taper, and
    its Poisson variance."""
    deaths, exposure = weighted_counts(data)
    chosen = (data.ages >= IMPROVEMENT_AGES[0]) & (data.ages <= IMPROVEMENT_AGES[1])
    if deaths[chosen].any():
        deaths, exposure = deaths * chosen[:, None], exposure * chosen[:, None]
    by_age, actual = deaths.sum(axis=1), deaths.sum(axis=0)
    expected = by_age / np.maximum(exposure.sum(axis=1), 1e-300) @ exposure
    seen, unit = actual > 0, by_age @ constants.taper(data.ages)
    if seen.sum() < 3 or not unit:
        return None
    ratios, trust = np.log(actual[seen] / expected[seen]), np.sqrt(expected[seen])
    line, covariance = np.polyfit(np.flatnonzero(seen), ratios, 1, w=trust, cov="unscaled")
    scale = by_age.sum() / unit
    return float(-line[0] * scale), float(covariance[0, 0] * scale**2)
