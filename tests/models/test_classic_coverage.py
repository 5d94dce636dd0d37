"""On data simulated from each model, its 90% intervals hold the true rate nine times in ten."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import analysis
from analysis.core.numerics.penalties import difference_penalty
from analysis.core.settings import MAX_HORIZON
from analysis.models.pspline.solver import margin
from tests.simulated import experience

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")

# Large, because the index models take the factors as known. The bootstrap adds their error.
GRID = experience((60, 71), (1970, 2009), lives=5e6)
X, S = GRID.ages[:, None], np.arange(50)
BASE, DECAY = 5e-5 * np.exp(0.09 * X), 0.06 - 0.0006 * X
SPLINE = {"knots": (2, 8), "penalties": (1e2, 1e3)}


def rate(q):
    return -np.log1p(-q)


def walk(rng, volatility, drift=0.0):
    return np.cumsum(rng.normal(drift, volatility, len(S)) * (S > 0))


@cache
def spline_prior():
    by_age, by_year = margin(12, 2, 2).basis, margin(40, 8, 2, ahead=MAX_HORIZON).basis
    n, m = by_age.shape[1], by_year.shape[1]
    precision = 1e2 * np.kron(difference_penalty(n, 2), np.eye(m))
    precision += 1e3 * np.kron(np.eye(n), difference_penalty(m, 2))
    sizes, modes = np.linalg.eigh(precision)
    surfaces = np.kron(by_age, by_year[: len(S)]) @ (modes[:, 4:] / np.sqrt(sizes[4:]))
    # What the penalty leaves free is set to zero on these years, so that rates stay realistic.
    free = np.column_stack([(X**i * S**j).ravel() for i in (0, 1) for j in (0, 1)])
    return surfaces - free @ np.linalg.lstsq(free, surfaces)[0]


def spline(rng):
    prior = spline_prior()
    return BASE * np.exp((prior @ rng.standard_normal(prior.shape[1])).reshape(len(X), -1))


TRUTHS = {
    "naive": lambda r: BASE * np.exp(walk(r, 0.02)),
    "nolfi": lambda r: rate(BASE * 0.5 ** (S / X)),
    "nolfi-generalised": lambda r: rate(BASE * np.exp(-DECAY * S)),
    "nolfi-marginal": lambda r: rate(BASE * (0.3 + 0.7 * np.exp(-2 * DECAY * S))),
    "nolfi-extrapolation": lambda r: rate(BASE * np.exp(-DECAY / 2 * S**1.2)),
    "nolfi-combined": lambda r: rate(BASE * (0.3 + 0.7 * np.exp(-DECAY * S**1.2))),
    "nolfi-1": lambda r: rate(BASE * np.exp(-DECAY * S * (1 + walk(r, 0.03)))),
    "nolfi-2": lambda r: rate(BASE * np.exp(walk(r, 0.02) - DECAY * S)),
    "nolfi-3": lambda r: rate(BASE * np.exp(walk(r, 0.03) - DECAY * S * (1 + walk(r, 0.03)))),
    "glm-linear": lambda r: np.log1p(BASE * np.exp(-0.02 * S)),
    "glm-quadratic": lambda r: np.log1p(BASE * np.exp(-DECAY * S)),
    "lc-svd": lambda r: BASE * np.exp(DECAY * walk(r, 1, -1)),
    # The same level at all ages: a slope would add the kernel's bias at the edges.
    "lc-kernel": lambda r: 0.02 * np.exp(DECAY * walk(r, 1, -1)),
    "pspline": spline,
}
# The trend factor is 1 in the base year by definition, not by measurement. A drift that starts
# there is shrunk towards zero, which widens the cover: 96% at ten years on these data.
FORECASTS = {"nolfi-1": {"drift_window": 20}}
CASES = [(name, SPLINE if name == "pspline" else {}) for name in TRUTHS]


@pytest.mark.parametrize(("name", "options"), [*CASES, ("nolfi-2", {"estimator": "survival"})])
def test_ninety_percent_intervals_cover(name, options):
    rng, model = np.random.default_rng(2), analysis.model(name, **options)
    runs = 60 if name == "nolfi-combined" else 250
    covered = np.empty((runs, 2))
    for run in range(runs):
        truth = TRUTHS[name](rng)
        deaths = rng.poisson(truth[:, :40] * GRID.exposure).astype(float)
        fit = model.fit(replace(GRID, deaths=deaths))
        paths = fit.forecast(10, 400, run, **FORECASTS.get(name, {})).paths
        low, high = np.quantile(paths[:, :, [1, 9]], [0.05, 0.95], axis=0)
        covered[run] = ((low < truth[:, [41, 49]]) & (truth[:, [41, 49]] < high)).mean(axis=0)
    error = covered.std(axis=0) / np.sqrt(runs)
    assert (np.abs(covered.mean(axis=0) - 0.9) < 3 * error).all(), covered.mean(axis=0)
