"""Nolfi's decay curve, and its bounded least-squares fit at all ages at once.

A curve has three parameters, in this order: the decay λ, the floor α and the power c. Time is
measured in lengths of the fitting period, in which λ and c are nearly independent.
"""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Bools, Floats

DECAY, FLOOR, POWER = range(3)
LOWER = np.array([0.0, 0.0, 0.2])
UPPER = np.array([30.0, 0.999, 4.0])
_STEPS = 200


def log_curve(theta: Floats, time: Floats, free: tuple[int, ...]) -> Floats:
    """log(α + (1 − α) exp(−λ tᶜ)), ... × age × year, for parameters ... × age × 3."""
    decay, floor, power = (theta[..., i, None] for i in range(3))
    exponent = -decay * (time**power if POWER in free else time)
    if FLOOR not in free:
        return exponent
    return np.log(floor + (1 - floor) * np.exp(np.maximum(exponent, -100)))


def jacobian(theta: Floats, time: Floats, free: tuple[int, ...]) -> Floats:
    """The derivatives of `log_curve`, age × free parameter × year."""
    decay, floor, power = (theta[:, i, None] for i in range(3))
    clock = time**power
    decayed = np.exp(-decay * clock)
    curve = floor + (1 - floor) * decayed
    by_decay = -(1 - floor) * decayed / curve * clock
    by_power = by_decay * decay * np.log(np.where(time > 0, time, 1.0))
    derivatives = by_decay, (1 - decayed) / curve, by_power
    return np.stack([derivatives[i] for i in free], axis=1)


def misfit(values: Floats, curve: Floats, weights: Floats, raw: bool) -> tuple[Floats, Floats]:
    """Residuals and their weights: of log q, or those that make the squares of ``raw`` q."""
    if raw:
        return np.expm1(values - curve), weights * np.exp(2 * curve)
    return values - curve, weights


def fit_curves(
    values: Floats, weights: Floats, time: Floats, free: tuple[int, ...], raw: bool = False
) -> tuple[Floats, Bools]:
    """Parameters, age × 3, for the logs of q over its base; and the ages that converged.

    Each model starts from those nested in it, so that it never fits worse than they do.
    """
    if free == (DECAY,):
        decay = np.maximum(-(weights * values) @ time / (weights @ time**2), 0.0)
        theta = np.column_stack([decay, np.zeros(len(decay)), np.ones(len(decay))])
        if raw:
            theta, _, done = _descend(theta, values, weights, time, free, raw)
            return theta, done
        return theta, np.ones(len(decay), dtype=bool)
    nested = [tuple(i for i in free if i != left_out) for left_out in free[1:]]
    starts = [fit_curves(values, weights, time, smaller, raw)[0] for smaller in nested]
    # No decay at all is a stationary point for α and c, so two starts lie away from it.
    for start in ([3.0, 0.8, 0.5], [0.3, 0.1, 3.0]):
        starts.append(np.tile([0.0, 0.0, 1.0], (len(values), 1)))
        starts[-1][:, free] = np.take(start, free)
    repeat = (len(starts), 1)
    theta, loss, done = _descend(
        np.vstack(starts), np.tile(values, repeat), np.tile(weights, repeat), time, free, raw
    )
    ages = np.arange(len(values))
    best = loss.reshape(len(starts), -1).argmin(axis=0) * len(ages) + ages
    theta = theta[best]
    theta[theta[:, DECAY] == 0] = 0.0, 0.0, 1.0
    return theta, done[best]


def _descend(
    theta: Floats, values: Floats, weights: Floats, time: Floats, free: tuple[int, ...], raw: bool
) -> tuple[Floats, Floats, Bools]:
    """Levenberg–Marquardt, with parameters that press on a bound held there."""

    def squares(trial: Floats, rows: np.ndarray) -> Floats:
        residuals, weighed = misfit(values[rows], log_curve(trial, time, free), weights[rows], raw)
        return (weighed * residuals**2).sum(axis=1)

    lower, upper = np.take(LOWER, free), np.take(UPPER, free)
    rows = np.arange(len(theta))
    loss, damping = squares(theta, rows), np.full(len(theta), 1e-2)
    done = np.zeros(len(theta), dtype=bool)
    for _ in range(_STEPS):
        trial = theta[rows]
        slopes = jacobian(trial, time, free)
        residuals, weighed = misfit(values[rows], log_curve(trial, time, free), weights[rows], raw)
        score = np.einsum("akt,at->ak", slopes, weighed * residuals)
        now = trial[:, free]
        moving = ~(((now <= lower) & (score < 0)) | ((now >= upper) & (score > 0)))
        slopes *= moving[:, :, None]
        system = (slopes * weighed[:, None]) @ slopes.transpose(0, 2, 1)
        diagonal = np.einsum("akk->ak", system)
        diagonal += damping[rows, None] * diagonal + 1e-12
        step = np.linalg.solve(system, (score * moving)[..., None])[..., 0]
        trial[:, free] = np.clip(now + step, lower, upper)
        reduction = loss[rows] - squares(trial, rows)
        better = reduction > 0
        theta[rows[better]] = trial[better]
        loss[rows[better]] -= reduction[better]
        settled = np.abs(reduction) <= 1e-7 * loss[rows] + 1e-20
        done[rows] = (settled & (damping[rows] < 1)) | (damping[rows] > 1e8)
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 4.0), 1e-9)
        rows = rows[~done[rows]]
        if not len(rows):
            break
    return theta, loss, done


def influence(
    theta: Floats, residuals: Floats, weights: Floats, time: Floats, free: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """How the estimates move with the log of the base table, and what each year adds to them.

    The shapes are age × free parameter, and age × free parameter × year. The latter is the change
    on leaving that year out. A parameter that the data hardly identifies is held by a ridge, which
    stands for a uniform prior between its bounds.
    """
    slopes = jacobian(theta, time, free)
    weighted = slopes * weights[:, None]
    variance = (weights * residuals**2).sum(axis=1) / weights.sum(axis=1) + 1e-10
    ridge = variance[:, None, None] * np.diag(12 / np.take(UPPER - LOWER, free) ** 2)
    moves = np.linalg.solve(weighted @ slopes.transpose(0, 2, 1) + ridge, weighted)
    leverage = np.minimum((moves * slopes).sum(axis=1), 0.9)
    return -moves.sum(axis=2), moves * (residuals / (1 - leverage))[:, None]
