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


def margin(
    table: MortalityTable,
    draws: Floats,
    valuation: ValuationSettings,
    year: int,
    cover: prudence.Cover,
) -> Margin:
    """``draws`` are the simulated rates of ``year``, path × age."""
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
    return Margin(
        cover=cover, ages=(first, last), lives=lives, risk=risk, factor=factor, reason=reason
    )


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
            "factor": table.scaled(loading.factor).q[:, column],
        }
    )
    return frame[lives >= lives.max() / 100].reset_index(drop=True)
