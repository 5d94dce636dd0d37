"""The group's random walk and the country's AR(1), for one sex or for both together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError

LEAST_STEPS = 5
"""The yearly steps of κ that each sex in the estimate needs."""
_MAX_ITERATIONS = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class Dynamics:
    """K(t) = K(t−1) + θ + ε and κ(t) = c + a κ(t−1) + δ, for one sex."""

    theta: float
    c: float
    a: float
    covariance: Floats
    """Of ε and δ."""
    theta_error: float = 0.0

    def mean(self, start: tuple[float, float], steps: int) -> tuple[Floats, Floats]:
        return self.run(start, np.zeros((steps, 2)))

    def run(self, start: tuple[float, float], shocks: Floats) -> tuple[Floats, Floats]:
        """K and κ, … × year, under ``shocks`` that are … × year × (ε, δ)."""
        K = start[0] + np.cumsum(self.theta + shocks[..., 0], axis=-1)
        kappa, last = np.empty_like(K), np.full(K.shape[:-1], start[1])
        for step in range(K.shape[-1]):
            kappa[..., step] = last = self.c + self.a * last + shocks[..., step, 1]
        return K, kappa

    def shocks(self, paths: int, steps: int, rng: np.random.Generator) -> Floats:
        (walk, both), (_, own) = self.covariance
        slope = both / walk if walk else 0.0
        root = [[np.sqrt(walk), slope * np.sqrt(walk)], [0, np.sqrt(max(own - slope * both, 0))]]
        return rng.standard_normal((paths, steps, 2)) @ np.array(root)

    def variance(self, steps: int) -> Floats:
        """Of K and κ under the shocks: year × 2 × 2."""
        decay = np.array([1.0, self.a]) ** np.arange(steps)[:, None]
        return np.cumsum(decay[:, :, None] * decay[:, None, :], axis=0) * self.covariance


def fit_walk_alone(K: Floats, weights: Floats) -> Dynamics:
    """For a country without a deviation."""
    _, lengths, steps, counts = _steps(K[:, None], weights)
    theta = counts @ steps[:, 0] / (counts @ lengths)
    variance = counts @ ((steps[:, 0] - theta * lengths) ** 2 / lengths) / counts.sum()
    error = np.sqrt(variance / (counts @ lengths))
    return Dynamics(theta=theta, c=0.0, a=0.0, covariance=np.diag([variance, 0]), theta_error=error)


def fit_dynamics(
    K: Floats, kappa: Floats, weights: Floats, *, constant: bool = True, max_a: float | None = None
) -> list[Dynamics]:
    """Gaussian maximum likelihood, by iterated seemingly unrelated regression.

    ``K`` and ``kappa`` are year × sex, NaN where unknown; ``weights`` are by year. A step of K
    without one of κ, as before the country's period or across a gap, enters by its marginal
    likelihood. An a beyond ``max_a`` is held there.
    """
    n = K.shape[1]
    ends, lengths, steps, counts = _steps(K, weights)
    whole = (lengths == 1) & np.isfinite(kappa[ends] + kappa[ends - 1]).all(axis=1)
    if whole.sum() < LEAST_STEPS * n:
        raise ModelError(
            f"the deviation has {whole.sum()} yearly steps, and needs {LEAST_STEPS * n}"
        )
    # The coefficients are θ, c and a, each by sex; the equations those of K, then those of κ.
    root, sexes = np.sqrt(lengths)[:, None], np.arange(n)
    y = np.hstack([steps / root, np.where(whole[:, None], kappa[ends], 0.0)])
    X = np.zeros((len(y), 2 * n, 3 * n))
    X[:, sexes, sexes] = root
    X[:, n + sexes, n + sexes] = whole[:, None]
    X[:, n + sexes, 2 * n + sexes] = np.where(whole[:, None], kappa[ends - 1], 0.0)
    free, found = np.repeat([True, constant, True], n), np.zeros(3 * n)
    while True:
        try:
            found, covariance = _maximise(y, X, whole, counts, found, free)
        except np.linalg.LinAlgError:
            raise ModelError("the shocks of its time series are perfectly correlated") from None
        beyond = (np.arange(3 * n) >= 2 * n) & (np.abs(found) > (max_a or np.inf))
        if max_a is None or not beyond.any():
            break
        found[beyond], free[beyond] = np.copysign(max_a, found[beyond]), False
    return [
        Dynamics(
            theta=found[i],
            c=found[n + i],
            a=found[2 * n + i],
            covariance=covariance[i::n, i::n],
            theta_error=np.sqrt(covariance[i, i] / (counts @ lengths)),
        )
        for i in range(n)
    ]


def _steps(K: Floats, weights: Floats) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """From each known year to the next: where the step ends, its length, size and weight."""
    known = np.flatnonzero(np.isfinite(K).all(axis=1))
    counts = np.minimum(weights[known[1:]], weights[known[:-1]])
    return known[1:], np.diff(known), np.diff(K[known], axis=0), counts


def _maximise(
    y: Floats, X: Floats, whole: np.ndarray, counts: Floats, start: Floats, free: np.ndarray
) -> tuple[Floats, Floats]:
    n, found = y.shape[1] // 2, start.copy()
    covariance, target, design = np.eye(2 * n), y - X[..., ~free] @ start[~free], X[..., free]
    for _ in range(_MAX_ITERATIONS):
        marginal = np.pad(np.linalg.inv(covariance[:n, :n]), (0, n))
        precision = np.where(whole[:, None, None], np.linalg.inv(covariance), marginal)
        weighted = counts[:, None, None] * design.transpose(0, 2, 1) @ precision
        before = found.copy()
        found[free] = np.linalg.solve(
            (weighted @ design).sum(axis=0), np.einsum("tij,tj->i", weighted, target)
        )
        covariance = _covariance(y - X @ found, whole, counts)
        if np.allclose(found, before, rtol=1e-10, atol=1e-11):
            return found, covariance
    raise ModelError("the estimate of its time series did not converge")


def _covariance(residuals: Floats, whole: np.ndarray, counts: Floats) -> Floats:
    """That of ε from all steps, and the regression of δ on ε from those that have both."""
    n, scaled = residuals.shape[1] // 2, residuals * np.sqrt(counts)[:, None]
    walk = scaled[:, :n].T @ scaled[:, :n] / counts.sum()
    both = scaled[whole].T @ scaled[whole] / counts[whole].sum()
    slope = np.linalg.solve(both[:n, :n], both[:n, n:])
    loading = np.hstack([np.eye(n), slope])
    return both + loading.T @ (walk - both[:n, :n]) @ loading
