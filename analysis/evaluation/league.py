"""Models ranked on the same cells, and whether the differences between them are more than noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr

from analysis.evaluation.backtest import Backtest
from analysis.evaluation.scores import scores, value_errors
from analysis.lifetables.valuation import ValuationSettings

SIGNIFICANCE = 0.05
BLOCKS = 4
LARGE_LEAD = 0.1
"""An RMSE larger by more than this share is never put down to noise."""
_LEAST_BLOCKS = 3

Lead = Literal["untested", "noise", "unsteady", "clear"]
LEADS: dict[str, str] = {
    "untested": "There are too few test years to tell the difference from noise.",
    "noise": "The difference is within noise.",
    "unsteady": "The difference is large, but not steady over the test years.",
    "clear": "The difference is more than noise.",
}


@dataclass(frozen=True, eq=False)
class League:
    """The models that could be backtested, with the sexes pooled."""

    table: pd.DataFrame
    """By label, lowest ``rmse`` first: the `SCORES`; the mean absolute and mean errors
    ``expectancy error``, ``expectancy bias``, ``annuity error`` and ``annuity bias``; and against
    the leader, the ``p`` of `difference_p` and the `Lead` as ``lead``."""
    ages: tuple[int, int] | None
    """The ages that all ranked models cover, on which they are scored; None without any model."""
    tests: Mapping[str, Mapping[str, Backtest]]
    """By label and sex, cut to those ages."""
    unranked: Mapping[str, str]
    """The other models, each with the reason."""

    def lead(self, first: str, second: str) -> Lead:
        """What the difference between two models' RMSEs amounts to."""
        pair = (list(self.tests[label].values()) for label in (first, second))
        return _lead(difference_p(*pair), *self.table["rmse"][[first, second]])


def league(
    backtests: Mapping[str, Mapping[str, Backtest]], valuation: ValuationSettings | None = None
) -> League:
    """Rank models by their backtests, given by label and sex and made with the same settings."""
    sexes = list(dict.fromkeys(sex for tests in backtests.values() for sex in tests))
    reasons = {label: _why_unranked(tests, sexes) for label, tests in backtests.items()}
    unranked = {label: reason for label, reason in reasons.items() if reason}
    sound = {label: tests for label, tests in backtests.items() if label not in unranked}
    ages = None
    for label in sorted(sound, key=lambda label: -len(sound[label][sexes[0]].ages)):
        own = sound[label][sexes[0]].ages
        low, high = ages or (own[0], own[-1])
        low, high = int(max(low, own[0])), int(min(high, own[-1]))
        if low < high or ages is None:
            ages = low, high
        else:
            unranked[label] = "it shares too few ages with the other models"
    if ages is None:
        return League(pd.DataFrame(), None, {}, unranked)
    tests = {
        label: {sex: sound[label][sex].on_ages(ages) for sex in sexes}
        for label in sound
        if label not in unranked
    }
    pooled = {label: list(by_sex.values()) for label, by_sex in tests.items()}
    rows = {label: _row(own, valuation or ValuationSettings()) for label, own in pooled.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("rmse", kind="stable")
    table["p"] = [difference_p(pooled[label], pooled[table.index[0]]) for label in table.index]
    least = table["rmse"].iloc[0]
    table["lead"] = [_lead(p, own, least) for p, own in zip(table["p"], table["rmse"], strict=True)]
    return League(table.rename_axis("model"), ages, tests, unranked)


def difference_p(first: Sequence[Backtest], second: Sequence[Backtest]) -> float:
    """The two-sided p-value of "both forecast equally well"; NaN with under three test years.

    Errors of neighbouring ages and years, and of both sexes, go together, so cells are no sample.
    The test years are cut into consecutive blocks instead, and the logs of the ratios of the two
    models' squared errors in them get a t test.
    """
    years = np.unique(
        np.concatenate([test.years[np.isfinite(test.observed).any(axis=1)] for test in first])
    )
    if len(years) < _LEAST_BLOCKS:
        return np.nan

    def loss(tests: Sequence[Backtest], block: np.ndarray) -> float:
        squares = (np.nansum((test.central - test.observed) ** 2, axis=1) for test in tests)
        inside = (np.isin(test.years, block) for test in tests)
        return 1e-300 + sum(s[kept].sum() for s, kept in zip(squares, inside, strict=True))

    blocks = np.array_split(years, min(BLOCKS, len(years)))
    ratios = np.log([loss(first, block) / loss(second, block) for block in blocks])
    t = ratios.mean() / max(ratios.std(ddof=1) / np.sqrt(len(ratios)), 1e-9)
    return float(2 * stdtr(len(ratios) - 1, -abs(t)))


def _lead(p: float, *errors: float) -> Lead:
    """A test on so few blocks misses even a large lead, if that varies from block to block."""
    if np.isnan(p):
        return "untested"
    if p < SIGNIFICANCE:
        return "clear"
    return "unsteady" if max(errors) > (1 + LARGE_LEAD) * min(errors) else "noise"


def _why_unranked(tests: Mapping[str, Backtest], sexes: Sequence[str]) -> str | None:
    if not tests or any(sex not in tests for sex in sexes):
        return "it was not tested on every sex"
    return next((test.failure for test in tests.values() if test.failure), None)


def _row(tests: Sequence[Backtest], valuation: ValuationSettings) -> dict[str, float]:
    row = scores(tests)
    errors = value_errors(tests, valuation)
    for name in ("expectancy", "annuity"):
        row[f"{name} error"], row[f"{name} bias"] = errors[name].abs().mean(), errors[name].mean()
    return row
