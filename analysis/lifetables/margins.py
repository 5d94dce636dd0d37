"""The first-order loadings of the portfolio that a study describes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.lifetables import prudence
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

COVERS: tuple[prudence.Cover, ...] = ("annuity", "death")
_MOST_TREND = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class Margin:
    """The loading of one kind of cover, for the study's portfolio in the year of valuation."""

    cover: prudence.Cover
    ages: tuple[int, int]
    lives: Floats
    risk: prudence.OneYearRisk
    factor: float
    """On every rate m, for process and parameter risk together; NaN where ``reason`` says why."""
    reason: str = ""
    trend: float = 0.0
    """The further yearly change of every m, for the risk in the trend."""

    def loaded(self, table: MortalityTable) -> MortalityTable:
        return table.with_margin(self.factor, self.trend)


def margin(
    table: MortalityTable,
    draws: Floats,
    valuation: ValuationSettings,
    year: int,
    cover: prudence.Cover,
    annuities: Floats,
) -> Margin:
    """``draws`` are the simulated rates of ``year``, path × age, and ``annuities`` the study's
    annuity on each path."""
    first, last = valuation.age, int(table.ages[-1])
    if cover == "death" and valuation.cover_ages is not None:
        first, last = valuation.cover_ages[0], min(last, valuation.cover_ages[1])
    lives = prudence.stationary_lives(table, year, (first, last), valuation.lives)
    rates = table.rates[:, table.column(year)]
    try:
        factor = prudence.loading_factor(rates, lives, valuation.confidence, cover, draws)
        reason = ""
    except ModelError as error:
        factor, reason = np.nan, str(error)
    risk = prudence.one_year_risk(rates, lives, draws)
    trend = _trend(table, annuities, valuation, year, cover)
    return Margin(
        cover=cover,
        ages=(first, last),
        lives=lives,
        risk=risk,
        factor=factor,
        reason=reason,
        trend=trend,
    )


def _trend(
    table: MortalityTable,
    annuities: Floats,
    valuation: ValuationSettings,
    year: int,
    cover: prudence.Cover,
) -> float:
    """The trend that takes the annuity to its quantile; 0 where the best estimate is past that."""
    from scipy.optimize import brentq

    if (level := valuation.trend_confidence) is None or not len(annuities):
        return 0.0
    side = -1 if cover == "annuity" else 1
    target = np.quantile(annuities, level if cover == "annuity" else 1 - level)

    def surplus(size: float) -> float:
        value = table.with_margin(1, side * size).annuity(year=year, **valuation.terms())
        return float(side * (target - value))

    return side * brentq(surplus, 0, _MOST_TREND) if surplus(0) < 0 < surplus(_MOST_TREND) else 0.0


def first_order_by_age(
    table: MortalityTable, loading: Margin, confidence: float, year: int
) -> pd.DataFrame:
    """The year's q at all but the portfolio's thinnest ages, beside three first-order rates."""
    column = table.column(year)
    q, lives = table.q[:, column], loading.lives
    margins = {
        "one_age": prudence.one_age_loading(q, lives, confidence),
        "portfolio": prudence.portfolio_loading(q, lives, confidence),
    }
    frame = pd.DataFrame(
        {
            "cover": loading.cover,
            "age": table.ages,
            "lives": lives,
            "qx": q,
            **{key: prudence.first_order(q, size, loading.cover) for key, size in margins.items()},
            "factor": loading.loaded(table).q[:, column],
        }
    )
    return frame[lives >= lives.max() / 100].reset_index(drop=True)
