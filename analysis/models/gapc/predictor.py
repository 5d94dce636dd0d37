"""The predictor α(x) + Σ β_i(x) κ_i(t) + β0(x) γ(t − x), and its links to death rates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from analysis.core.arrays import Bools, Floats, Ints

Link = Literal["log", "logit"]
"""``log`` models log m; ``logit`` models logit q."""

PREDICTOR_LIMIT = 200.0
"""Far beyond any mortality: it only keeps rates, and their squares, within floating point."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """The parameters of a predictor. A term that a model lacks is None."""

    beta: Floats
    """Age × index."""
    kappa: Floats
    """Index × year."""
    alpha: Floats | None = None
    gamma: Floats | None = None
    """One for each cohort on the grid, the oldest first."""
    beta0: Floats | None = None
    """The cohort effect's loading at each age; 1 where not given."""

    def predictor(self) -> Floats:
        """Age × year."""
        eta = np.dot(self.beta, self.kappa)
        if self.alpha is not None:
            eta += self.alpha[:, None]
        if self.gamma is not None:
            eta += self.cohort_term(self.gamma)
        return eta

    def cohort_term(self, gamma: Floats) -> Floats:
        """β0(x) γ(t − x), ... × age × year, for effects ... × cohort."""
        cells = by_cell(gamma, len(self.beta))
        return cells if self.beta0 is None else cells * self.beta0[:, None]

    def absorbing(self, trend: Floats) -> Terms:
        """The same predictor, with ``trend`` moved from γ into the age and period terms.

        They must be able to express it: a polynomial in the year of birth of low enough degree.
        """
        assert self.gamma is not None
        surface, alpha = self.cohort_term(trend), self.alpha
        if alpha is not None:
            level = surface.mean(axis=1)
            surface, alpha = surface - level[:, None], alpha + level
        kappa = self.kappa + np.linalg.lstsq(self.beta, surface)[0]
        return replace(self, alpha=alpha, kappa=kappa, gamma=self.gamma - trend)

    def centred(self, origin: Floats) -> Terms:
        """The same predictor, with each κ measured from its ``origin``."""
        assert self.alpha is not None
        alpha = self.alpha + self.beta @ origin
        return replace(self, alpha=alpha, kappa=self.kappa - origin[:, None])


def by_cell(cohorts: NDArray[Any], n_ages: int) -> NDArray[Any]:
    """A read-only view of values ... × cohort as ... × age × year."""
    *leading, n_cohorts = cohorts.shape
    *outer, step = cohorts.strides
    shape = (*leading, n_ages, n_cohorts - n_ages + 1)
    return as_strided(cohorts[..., n_ages - 1 :], shape, (*outer, -step, step), writeable=False)


def cohort_of(shape: tuple[int, ...]) -> Ints:
    """The position of each cell's cohort, age × year."""
    return np.arange(shape[0] - 1, -1, -1)[:, None] + np.arange(shape[1])


def cohort_sums(cells: Floats | Bools) -> Floats:
    return np.bincount(cohort_of(cells.shape).ravel(), cells.ravel()).astype(float)


def polynomials(n: int, degree: int) -> Floats:
    """A well-conditioned basis, n × (degree + 1)."""
    return np.vander(np.arange(1 - n, n, 2) / n, degree + 1, increasing=True)


def to_rates(eta: Floats, link: Link) -> Floats:
    """Turn a predictor into m, in place."""
    np.exp(eta, out=eta)
    return eta if link == "log" else np.log1p(eta, out=eta)


def bounded(eta: Floats) -> Floats:
    return np.clip(eta, -PREDICTOR_LIMIT, PREDICTOR_LIMIT, out=eta)


def mean_rates(eta: Floats, variance: Floats, link: Link) -> Floats:
    """The expected m under a normal predictor."""
    if link == "log":
        return to_rates(bounded(eta + variance / 2), link)
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    spread = eta[..., None] + np.sqrt(variance)[..., None] * nodes
    return to_rates(bounded(spread), link) @ (weights / weights.sum())


def bridged(values: Floats, known: Bools) -> Floats:
    """Rows with unknown entries on straight lines, which go on at the mean slope at either end."""
    if known.all():
        return values
    at, everywhere = np.flatnonzero(known), np.arange(len(known))
    slope = (values[:, at[-1]] - values[:, at[0]]) / max(at[-1] - at[0], 1)
    inside = np.array([np.interp(everywhere, at, row[at]) for row in values])
    return inside + np.outer(slope, everywhere - np.clip(everywhere, at[0], at[-1]))
