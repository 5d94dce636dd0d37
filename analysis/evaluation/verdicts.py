"""What the backtests say of one model's life expectancies and annuity values, in plain text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from analysis.core.cautions import Caution
from analysis.core.words import listing, sentence
from analysis.evaluation.league import League
from analysis.evaluation.values import MEASURES, ValueScores

_UNSAFE_ANNUITY = -0.005
_UNSAFE_YEARS = -0.1
_HIDDEN_ERROR = 0.01
"""By how much the annuity's mean absolute error exceeds its bias before the bias misleads."""
_COVERAGE_SHORTFALL = 0.15
_LONG_COVERAGE = 0.5
"""As a share of the level. The long backtest has too few outcomes to judge more finely."""
_WITH_ARTICLE = ("Netherlands", "United States")


def countries_in_prose(names: Sequence[str]) -> str:
    return listing(f"the {name}" if name in _WITH_ARTICLE else name for name in names)


def tuning_caveat(home: Sequence[str]) -> str:
    return (
        f"The ensemble’s constants were chosen with the past of {countries_in_prose(home)} in "
        "view, so its backtest here is not an independent test, and may flatter it."
    )


def value_evidence(label: str, league: League) -> str:
    """Bias and coverage at the longest horizon, and then in the backtest that ranks the models."""
    if label not in league.tests:
        return ""
    said: list[str] = []
    for scores in league.value_scores(label):
        row, (age, last) = scores.table.loc[label], scores.ages
        if said:
            said.append(f"At {scores.reach}, life expectancy was {_biases(row)}.")
        else:
            said.append(
                f"In forecasts {scores.reach}, its period life expectancy at {age} (on ages up to "
                f"{last}) was on average {_biases(row)}.{_offsetting(row)}"
            )
        if league.has_intervals(label):
            said.append(f"Its {league.level:.0%} intervals held {_held(row)}.")
        if len(said) <= 2:
            said.append(scores.basis)
    if not said:
        said.append("Its life expectancies and annuity values could not be backtested.")
    if why := league.not_long.get(label):
        said.append(sentence(f"It has no longer backtest: {why}"))
    if not league.has_intervals(label):
        said.append("It has no process risk, and so no intervals to test.")
    return " ".join(said)


def value_warnings(label: str, who: str, league: League) -> Iterator[Caution]:
    """Of a bias on the unsafe side, and of intervals that held far too little."""
    tested = [(scores, scores.table.loc[label]) for scores in league.value_scores(label)]
    for scores, row in tested:
        if row["annuity bias"] <= _UNSAFE_ANNUITY or row["expectancy bias"] <= _UNSAFE_YEARS:
            yield Caution(
                f"{who} erred on the unsafe side in the backtest: {scores.reach}, its period life "
                f"expectancy at {scores.ages[0]} was on average {_biases(row)}. That is on the "
                f"rates of the years forecast, and rests on {scores.independence}."
                f"{_offsetting(row)}",
                abs(float(row["annuity bias"])),
            )
            break
    short = [
        f"{_held(row)} {scores.reach}"
        for scores, row in tested
        if min(row[f"{measure} coverage"] for measure in MEASURES) < _least(scores, league)
    ]
    if (rates := league.table.at[label, "coverage"]) < league.level - _COVERAGE_SHORTFALL:
        short.append(f"{rates:.0%} of the observed death rates")
    if short:
        yield Caution(
            f"{who} had intervals too narrow in the backtest: those meant to hold "
            f"{league.level:.0%} held {'; '.join(short)}."
        )


def _least(scores: ValueScores, league: League) -> float:
    if scores is league.long:
        return league.level * _LONG_COVERAGE
    return league.level - _COVERAGE_SHORTFALL


def _biases(row: pd.Series) -> str:
    def off(bias: float, spec: str, unit: str = "") -> str:
        if format(abs(bias), spec) == format(0, spec):
            return "right"
        return f"{abs(bias):{spec}}{unit} too {'low' if bias < 0 else 'high'}"

    life, annuity = off(row["expectancy bias"], ".2f", " years"), off(row["annuity bias"], ".1%")
    return f"{life}, and the annuity value {annuity}"


def _offsetting(row: pd.Series) -> str:
    """A small bias can be the mean of large errors, as when the sexes err in opposite ways."""
    if row["annuity error"] - abs(row["annuity bias"]) < _HIDDEN_ERROR:
        return ""
    return (
        " Errors in both directions offset each other: regardless of sign, the annuity value was "
        f"off by {row['annuity error']:.1%} on average."
    )


def _held(row: pd.Series) -> str:
    life, annuity = (f"{row[f'{measure} coverage']:.0%}" for measure in MEASURES)
    if life == annuity:
        return f"{life} of the observed life expectancies and annuity values"
    return f"{life} of the observed life expectancies and {annuity} of the annuity values"
