"""How much wider or narrower than assumed the ensemble's errors were in a population's own past."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.core.numerics.kernels import gaussian_kernel
from analysis.data.population import Experience
from analysis.models.ensemble import prior
from analysis.models.ensemble.mixture import Mixture

YEARS_BACK = (5, 10, 15)
HORIZON = 10
LEAST_FIT_YEARS = 10
LEAST_DEATHS = 5.0
AGE_REACH = 15.0
# Errors go together across ages and years: a ten-year forecast counts as this many observations.
OBSERVATIONS = 4.0
PRIOR_SD = 0.3
LOG_SCALES = np.linspace(-1.2, 1.6, 29)


def calibrate(data: Experience, mix: Callable[[Experience], Mixture]) -> tuple[Floats, list[int]]:
    """The factor on the errors at each age, and the origins from which it was learnt.

    The blend is made again from earlier origins. The factor is the one under which the errors that
    followed, Poisson noise included, are likeliest, shrunk towards 1 as far as evidence is thin.
    """
    counted = data.years[data.weights.any(axis=0)]
    loglik = np.zeros((len(LOG_SCALES), len(data.ages)))
    origins = []
    for back in YEARS_BACK:
        if len(counted) - back < LEAST_FIT_YEARS:
            break
        origin = int(counted[-1 - back])
        try:
            mixture = mix(data.select(years=(int(data.years[0]), origin)))
        except ModelError:
            break
        later = data.select(years=(origin + 1, min(origin + HORIZON, int(data.years[-1]))))
        loglik += _loglik(mixture, later)
        origins.append(origin)
    near = gaussian_kernel(data.ages, AGE_REACH)
    evidence = OBSERVATIONS / HORIZON * loglik @ (near / near.sum(axis=0))
    belief = evidence - 0.5 * (LOG_SCALES[:, None] / PRIOR_SD) ** 2
    belief = np.exp(belief - belief.max(axis=0))
    return np.exp(LOG_SCALES @ belief / belief.sum(axis=0)), sorted(origins)


def _loglik(mixture: Mixture, later: Experience) -> Floats:
    """Scale × age, summed over the years."""
    horizon = len(later.years)
    blend, moves = mixture.forecasts(horizon)
    variance = sum(mixture.anchor.variances(horizon)) + np.tensordot(
        mixture.probabilities, moves**2, 1
    )
    expected = np.nan_to_num(later.central_exposure) * np.exp(blend)
    weights = later.weights * (expected >= LEAST_DEATHS)
    expected = np.maximum(expected, LEAST_DEATHS)
    errors = np.log((np.nan_to_num(later.deaths) + 0.5) / expected)
    total = np.exp(2 * LOG_SCALES)[:, None, None] * variance + 1 / expected + prior.CELL_NOISE**2
    return -0.5 * (weights * (np.log(total) + errors**2 / total)).sum(axis=-1)
