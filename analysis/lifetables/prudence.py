"""First-order rates (Binder, 2014, chapter 10), and the longevity stress."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from analysis.core.arrays import Floats, to_probability
from analysis.core.errors import InputError, ModelError
from analysis.lifetables.table import MortalityTable

Cover = Literal["annuity", "death"]
"""Annuities lose by too few deaths, so their rates are loaded down; death cover is loaded up."""

STRESS_LEVEL = 0.995
STANDARD_SHOCK = -0.2
"""Solvency II's longevity shock: Delegated Regulation (EU) 2015/35, article 138."""


def one_age_loading(q: Floats, lives: Floats, confidence: float) -> Floats:
    """The margin on q that holds at each age by itself, in the normal approximation.

    See Binder (2014), equation 10.4.
    """
    q, lives = _checked(q, lives, confidence)
    variance = np.divide(q * (1 - q), lives, out=np.full(q.shape, np.nan), where=lives > 0)
    return NormalDist().inv_cdf(confidence) * np.sqrt(variance)


def portfolio_loading(q: Floats, lives: Floats, confidence: float) -> Floats:
    """Margins on q that hold for the portfolio's total deaths, and are equally safe at each age.

    This is Binder (2014), equation 10.7, with its ratio outside the square root, where the
    derivation puts it: Σ lives × margin is z standard deviations of total deaths. NaN at ages
    without lives.
    """
    q, lives = _checked(q, lives, confidence)
    spreads = np.sqrt(lives * q * (1 - q))
    pooling = np.linalg.norm(spreads) / spreads.sum() if spreads.any() else 1.0
    return one_age_loading(q, lives, confidence) * pooling


def first_order(q: Floats, margin: Floats, cover: Cover) -> Floats:
    """q with its margin, within [0, 1] (Binder, 2014, equation 10.6)."""
    return np.clip(q + _direction(cover) * margin, 0, 1)


@dataclass(frozen=True)
class OneYearRisk:
    """A portfolio's deaths in one year (Binder, 2014, sections 10.1 and 10.2)."""

    expected: float
    process: float
    """Process risk: their standard deviation if the rates were known."""
    parameter: float
    """The standard deviation of their expectation over the simulated rates."""

    @property
    def total(self) -> float:
        return float(np.hypot(self.process, self.parameter))


def one_year_risk(rates: Floats, lives: Floats, draws: Floats | None = None) -> OneYearRisk:
    """``rates`` is that year's m by age, and ``draws`` its simulated values, path × age."""
    q = to_probability(rates)
    simulated = draws is not None and len(draws) > 1
    parameter = np.std(to_probability(np.asarray(draws)) @ lives, ddof=1) if simulated else 0.0
    return OneYearRisk(float(lives @ q), float(np.sqrt(lives @ (q * (1 - q)))), float(parameter))


def prudent_deaths(
    rates: Floats, lives: Floats, confidence: float, cover: Cover, draws: Floats | None = None
) -> int:
    """The deaths that are reached (annuity), or not exceeded (death), with this confidence.

    On each path, total deaths are taken as binomial with their exact mean and variance. Unlike the
    normal approximation, this keeps their skew, and so its confidence in small portfolios.
    """
    from scipy.special import betainc

    _checked(to_probability(rates), lives, confidence)
    q = to_probability(rates[None] if draws is None or not len(draws) else draws)
    mean = q @ lives
    if not (mean > 0).all():
        raise ModelError("no death is expected in the portfolio")
    p = np.minimum(q**2 @ lives / mean, 1.0)
    n = mean / p

    def at_most(deaths: int) -> float:
        below = betainc(np.maximum(n - deaths, 1e-9), deaths + 1, 1 - p)
        return float(np.where(deaths < n, below, 1.0).mean())

    level = confidence if _direction(cover) > 0 else 1 - confidence
    low, high = -1, int(np.ceil(lives.sum()))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if at_most(middle) >= level else (middle, high)
    return high


def loading_factor(
    rates: Floats, lives: Floats, confidence: float, cover: Cover, draws: Floats | None = None
) -> float:
    """The one factor on every rate m at which the portfolio expects its `prudent_deaths`.

    Margins by age exceed q itself wherever deaths are few; a factor gives a table at every age.
    """
    from scipy.optimize import brentq

    deaths = prudent_deaths(rates, lives, confidence, cover, draws)
    if deaths <= 0 or deaths >= lives.sum() - 1e-6:
        raise ModelError(
            f"the portfolio expects {lives @ to_probability(rates):.2g} deaths a year, too few "
            "lives for a first-order table at this confidence"
        )
    # A hair to the safe side, so that rounding cannot tip a whole number of deaths over it.
    target = deaths * (1 + 1e-9 * _direction(cover))

    def excess(log_factor: float) -> float:
        return float(lives @ to_probability(rates * np.exp(log_factor)) - target)

    if excess(30) <= 0:
        raise ModelError("no factor on the death rates reaches this confidence: too few lives")
    factor = np.exp(brentq(excess, -30, 30, xtol=1e-14))
    return float(max(factor, 1) if cover == "death" else min(factor, 1))


def stationary_lives(
    table: MortalityTable, year: int, ages: tuple[int, int], total: float
) -> Floats:
    """``total`` lives over the table's ages, within ``ages`` as the year's survivors spread."""
    inside = slice(table.row(ages[0]), table.row(min(ages[1], int(table.ages[-1]))) + 1)
    rates = table.rates[inside, table.column(year)]
    lives = np.zeros(len(table.ages))
    lives[inside] = np.exp(-np.concatenate([[0], np.cumsum(rates[:-1])]))
    return lives * (total / lives.sum())


def equivalent_shock(
    value_of: Callable[[MortalityTable], Floats], table: MortalityTable, value: float
) -> float:
    """The flat change of every q under which an annuity has this ``value``; NaN if none has."""
    from scipy.optimize import brentq

    def shortfall(change: float) -> float:
        return value - float(value_of(table.shocked(change)))

    return brentq(shortfall, -1, 1) if shortfall(-1) < 0 < shortfall(1) else np.nan


def _direction(cover: Cover) -> int:
    if cover not in ("annuity", "death"):
        raise InputError(f"`cover` is {cover!r}", remedy="Give 'annuity' or 'death'")
    return 1 if cover == "death" else -1


def _checked(q: Floats, lives: Floats, confidence: float) -> tuple[Floats, Floats]:
    if not 0.5 <= confidence < 1:
        raise InputError(f"`confidence` is {confidence}", remedy="Give 0.99 for 99%")
    q, lives = np.broadcast_arrays(np.asarray(q, dtype=float), np.asarray(lives, dtype=float))
    if not ((q >= 0) & (q <= 1) & (lives >= 0)).all():
        raise InputError("a loading needs probabilities from 0 to 1, and no negative lives")
    return q, lives
