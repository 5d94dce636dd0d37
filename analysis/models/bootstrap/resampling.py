"""Deaths that might have been observed instead, if a fit were the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import bdtr, ndtri

from analysis.core.arrays import Bools, Floats, Ints
from analysis.data.population import Experience, ExposureType
from analysis.models.likelihood import DeathDistribution

_NEWTON_STEPS = 30


def resampler(
    data: Experience, whole: DeathDistribution, used: Bools, kind: str, *, with_peers: bool
) -> Callable[[np.random.Generator], Experience]:
    """Draws data whose deaths vary as ``whole`` says. Only the ``used`` cells change."""
    cells = DeathDistribution(
        whole.likelihood, whole.observed[used], whole.expected[used], whole.size[used]
    )
    if kind == "residual":
        residuals = _deviance_residuals(cells)
        draw = partial(_from_residuals, cells, residuals)
    else:
        draw = partial(_from_distribution, cells)
    return _Resampler(data, used, draw, whole.likelihood == "binomial", with_peers)


@dataclass(frozen=True)
class _Resampler:
    data: Experience
    used: Bools
    draw: Callable[[np.random.Generator], Floats]
    keeps_lives: bool
    """Whether the initial exposure stays as it is, or else the central."""
    with_peers: bool

    def __call__(self, rng: np.random.Generator) -> Experience:
        data = self.data
        deaths = data.deaths.astype(float)
        deaths[self.used] = self.draw(rng)
        peers = tuple(_noisy(peer, rng) for peer in data.peers) if self.with_peers else data.peers
        kind: ExposureType = "initial" if self.keeps_lives else "central"
        exposure = data.initial_exposure if self.keeps_lives else data.central_exposure
        return replace(data, deaths=deaths, exposure=exposure, exposure_type=kind, peers=peers)


def _noisy(peer: Experience, rng: np.random.Generator) -> Experience:
    """A peer has no fit of its own, so it varies around its observed deaths."""
    deaths = np.where(peer.observed, rng.poisson(np.nan_to_num(peer.deaths)), peer.deaths)
    return replace(peer, deaths=deaths, exposure=peer.central_exposure, exposure_type="central")


def _from_distribution(cells: DeathDistribution, rng: np.random.Generator) -> Floats:
    """Brouhns et al. (2005); Kan (2012), sections 2.5 and 3.5."""
    if cells.likelihood == "binomial":
        lives = np.ceil(cells.size)
        deaths = binomial_quantile(rng.random(len(lives)), lives, cells.expected / lives)
        return np.minimum(deaths, cells.size)
    mean = cells.expected
    if cells.likelihood == "negbin":
        mean = rng.gamma(cells.size, mean / cells.size)
    return rng.poisson(mean).astype(float)


def binomial_quantile(levels: Floats, lives: Floats, q: Floats) -> Floats:
    """The fewest deaths whose distribution function reaches each level.

    `Generator.binomial` draws other numbers from one NumPy release to the next; uniforms stay.
    A Cornish–Fisher expansion settles most cells, and the exact distribution the close calls.
    """
    z, mean, both = ndtri(np.maximum(levels, 1e-300)), lives * q, q * (1 - q)
    variance = np.maximum(lives * both, 1e-9)
    spread = np.sqrt(variance)
    guess = mean + spread * z + (2 + 2 * q + (1 - 2 * q) * z * z) / 6
    guess += z * (14 * both - 2 - (1 + 2 * both) * z * z) / (72 * np.maximum(spread, 1))
    deaths = np.clip(np.floor(guess), 0, lives)
    doubt = (1 + z * z) ** 2 / (20 * variance)
    close = np.flatnonzero((np.abs(guess - np.rint(guess)) < doubt) | (variance < 4))

    def reached(at: Ints, count: Floats) -> Bools:
        return bdtr(count, lives[at].astype(np.int64), q[at]) >= levels[at]

    at = close
    while len(at := at[(deaths[at] < lives[at]) & ~reached(at, deaths[at])]):
        deaths[at] += 1
    at = close
    while len(at := at[(deaths[at] > 0) & reached(at, np.maximum(deaths[at] - 1, 0))]):
        deaths[at] -= 1
    return deaths


def _deviance_residuals(cells: DeathDistribution) -> Floats:
    size = np.sqrt(np.maximum(cells.deviance(), 0))
    return np.copysign(size, cells.observed - cells.expected)


def _from_residuals(
    cells: DeathDistribution, residuals: Floats, rng: np.random.Generator
) -> Floats:
    """Koissi et al. 2006: reshuffled residuals carry whatever dispersion the model missed."""
    return deaths_with_residuals(cells, rng.choice(residuals, len(residuals)))


def deaths_with_residuals(cells: DeathDistribution, residuals: Floats) -> Floats:
    """The deaths that have these deviance residuals, or the nearest that are possible."""
    mean = cells.expected
    most = cells.size if cells.likelihood == "binomial" else np.full(len(mean), np.inf)
    none = residuals <= _deviance_residuals(replace(cells, observed=np.zeros(len(mean))))
    everyone = residuals >= _deviance_residuals(replace(cells, observed=most))
    spread = np.sqrt(cells.variance())
    deaths = np.clip(mean + residuals * spread, mean / 100, 0.99 * most + 0.01 * mean)
    # Close to the mean the first guess is exact to rounding, and Newton's step would be 0 / 0.
    active = np.flatnonzero(~none & ~everyone & (np.abs(residuals) > 1e-3))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        now = DeathDistribution(cells.likelihood, deaths[active], mean[active], cells.size[active])
        found = _deviance_residuals(now)
        miss = residuals[active] - found
        moved = now.observed + miss * found / now.half_deviance_gradient()
        low, high = now.observed / 10, now.observed + 0.9 * (most[active] - now.observed)
        deaths[active] = np.clip(moved, low, high)
        active = active[np.abs(miss) > 1e-4]
    return np.where(none, 0.0, np.where(everyone, most, deaths))
