"""What the solver maximises, as a function of the predictor in every cell.

Each objective returns its value up to a constant, its gradient in each cell, and its information
with the sign reversed. Cells without weight contribute nothing to any of them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analysis.core.arrays import Floats

Score = tuple[float, Floats, Floats]
Objective = Callable[[Floats], Score]


def poisson(deaths: Floats, exposure: Floats, weights: Floats) -> Objective:
    """Poisson deaths, with log m as the predictor."""
    deaths, exposure = weights * deaths, weights * exposure

    def score(eta: Floats) -> Score:
        expected = np.exp(eta)
        expected *= exposure
        return np.vdot(deaths, eta) - expected.sum(), deaths - expected, expected

    return score


def poisson_logit(deaths: Floats, exposure: Floats, weights: Floats) -> Objective:
    """Poisson deaths, with logit q as the predictor."""
    deaths, exposure = weights * deaths, weights * exposure

    def score(eta: Floats) -> Score:
        odds = np.exp(eta)
        m, q = np.log1p(odds), odds / (1 + odds)
        value = np.vdot(deaths, np.log(m)) - np.vdot(exposure, m)
        gradient = (deaths / m - exposure) * q
        return float(value), gradient, deaths * (q / m) ** 2 - gradient * (1 - q)

    return score


def binomial(deaths: Floats, lives: Floats, weights: Floats) -> Objective:
    """Binomial deaths, with logit q as the predictor."""
    deaths, lives = weights * deaths, weights * lives

    def score(eta: Floats) -> Score:
        odds = np.exp(eta)
        survival = 1 / (1 + odds)
        expected = lives * odds * survival
        value = np.vdot(deaths, eta) - np.vdot(lives, np.log1p(odds))
        return float(value), deaths - expected, expected * survival

    return score


def negative_binomial(
    deaths: Floats, exposure: Floats, weights: Floats, shape: Floats
) -> Objective:
    """Poisson–gamma deaths with a known ``shape`` at each age, and log m as the predictor."""
    size = shape[:, None]
    deaths, trials, exposure = weights * deaths, weights * (deaths + size), exposure / size

    def score(eta: Floats) -> Score:
        odds = exposure * np.exp(eta)
        rest = 1 / (1 + odds)
        pull = trials * odds * rest
        value = np.vdot(deaths, eta) - np.vdot(trials, np.log1p(odds))
        return float(value), deaths - pull, pull * rest

    return score


def least_squares(target: Floats, weights: Floats) -> Objective:
    def score(eta: Floats) -> Score:
        gradient = weights * (target - eta)
        return -float(np.vdot(gradient, target - eta)) / 2, gradient, weights

    return score
