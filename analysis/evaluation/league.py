"""Models ranked on the same cells, and whether the differences between them are more than noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr

from analysis.evaluation.backtest import Backtest, on_common_cells
from analysis.evaluation.scores import scores
from analysis.evaluation.values import VALUE_SCORES, ValueScores, ValueTest, value_scores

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
    """By label, lowest ``rmse`` first: the `SCORES`; the `VALUE_SCORES`; and against the leader,
    the ``p`` of `difference_p` and the `Lead` as ``lead``."""
    ages: tuple[int, int] | None
    """The ages that all ranked models cover, on which they are scored; None without any model."""
    tests: Mapping[str, Mapping[str, Backtest]]
    """By label and sex, cut to those ages and to the cells that all score."""
    unranked: Mapping[str, str]
    """The other models, each with the reason."""
    all_ages: Mapping[str, Mapping[str, Backtest]] = field(default_factory=dict)
    """As ``tests``, but on each model's own ages."""
    values: ValueScores | None = None
    long: ValueScores | None = None
    """Of the long backtest, which has no say in the ranking."""
    not_long: Mapping[str, str] = field(default_factory=dict)
    """The ranked models that failed in the long backtest, each with the reason."""

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has the scores without the cells behind them: those are megabytes, and only the
        chapter that ranks the models reads them."""
        tests = {
            label: {sex: test.without_cells() for sex, test in by_sex.items()}
            for label, by_sex in self.tests.items()
        }
        return vars(self) | {"tests": tests, "all_ages": {}}

    @property
    def level(self) -> float:
        """The probability of the intervals whose coverage is measured."""
        return next(test.level for tests in self.tests.values() for test in tests.values())

    def has_intervals(self, label: str) -> bool:
        return all(test.process_risk for test in self.tests[label].values())

    def value_scores(self, label: str) -> list[ValueScores]:
        """Those in which the model has a row, the longest backtest first."""
        return [one for one in (self.long, self.values) if one and label in one.table.index]

    def lead(self, first: str, second: str) -> Lead:
        """What the difference between two models' RMSEs amounts to."""
        assert self.all_ages, "a league from a pickle has no cells"
        pair = (list(self.tests[label].values()) for label in (first, second))
        return _lead(difference_p(*pair), *self.table["rmse"][[first, second]])


def league(backtests: Mapping[str, Mapping[str, Backtest]]) -> League:
    """Rank models by their backtests, given by label and sex and made with the same settings."""
    sexes = list(dict.fromkeys(sex for tests in backtests.values() for sex in tests))
    reasons = {label: _why_unranked(tests, sexes) for label, tests in backtests.items()}
    unranked = {label: reason for label, reason in reasons.items() if reason}
    sound = {label: tests for label, tests in backtests.items() if label not in unranked}
    ages, years = None, None
    for label in sorted(sound, key=lambda label: -len(sound[label][sexes[0]].ages)):
        own = sound[label][sexes[0]].ages
        schedule = [sound[label][sex].years.tolist() for sex in sexes]
        if schedule != (years := years or schedule):
            unranked[label] = "it was tested from other origins, or over another horizon"
            continue
        low, high = ages or (own[0], own[-1])
        low, high = int(max(low, own[0])), int(min(high, own[-1]))
        if low < high or ages is None:
            ages = low, high
        else:
            unranked[label] = "it shares too few ages with the other models"
    if ages is None:
        return League(pd.DataFrame(), None, {}, unranked)
    ranked = [label for label in sound if label not in unranked]
    whole: dict[str, dict[str, Backtest]] = {label: {} for label in ranked}
    for sex in sexes:
        common = on_common_cells([sound[label][sex] for label in ranked])
        for label, test in zip(ranked, common, strict=True):
            whole[label][sex] = test
    tests = {label: {sex: whole[label][sex].on_ages(ages) for sex in sexes} for label in ranked}
    pooled = {label: list(by_sex.values()) for label, by_sex in tests.items()}
    rows = {label: scores(own) for label, own in pooled.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("rmse", kind="stable")
    values = _scored({label: [test.values for test in own] for label, own in pooled.items()})
    long = _scored({label: [test.long for test in own] for label, own in pooled.items()})
    table[list(VALUE_SCORES)] = values.table if values else np.nan
    failures = ((label, test.long_failure) for label, own in pooled.items() for test in own)
    not_long = {label: why for label, why in failures if why}
    table["p"] = [difference_p(pooled[label], pooled[table.index[0]]) for label in table.index]
    least = table["rmse"].iloc[0]
    table["lead"] = [_lead(p, own, least) for p, own in zip(table["p"], table["rmse"], strict=True)]
    return League(table.rename_axis("model"), ages, tests, unranked, whole, values, long, not_long)


def difference_p(first: Sequence[Backtest], second: Sequence[Backtest]) -> float:
    """The two-sided p-value of "both forecast equally well"; NaN with under three test years.

    Errors of neighbouring ages and years, and of both sexes, go together, so cells are no sample.
    The test years are cut into consecutive blocks instead, and the logs of the ratios of the two
    models' squared errors in them get a t test.
    """
    years = np.unique(np.concatenate([test.scored_years for test in first]))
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


def _scored(tests: Mapping[str, Sequence[ValueTest | None]]) -> ValueScores | None:
    """Of the models that have a test for every sex."""
    return value_scores(
        {label: list(filter(None, own)) for label, own in tests.items() if all(own)}
    )
