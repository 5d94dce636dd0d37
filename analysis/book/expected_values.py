"""A study's own results for the values that it expects, from what its chapters stored."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.book.chapter import Chapter
from analysis.book.job import EXPECTED
from analysis.core.arrays import Floats
from analysis.core.errors import InputError, ModelError
from analysis.core.validation import suggest
from analysis.evaluation.diagnostics.goodness import log_fit, overdispersion_tests
from analysis.evaluation.fitting_length import MEASURES
from analysis.evaluation.scores import equal_combinations
from analysis.lifetables.measures import last_year_needed
from analysis.lifetables.simulation import Completion
from analysis.models.forecast import ForecastSettings
from analysis.study.country import Country
from analysis.study.expected import BACKTEST_RESULTS, LENGTH_RESULTS, SIGNIFICANT, Expected
from analysis.study.families import FAMILIES, VALUES
from analysis.study.method import Method
from analysis.study.results import ModelResult, SexResult
from analysis.timeseries.breaks import chow_test, partitions
from analysis.timeseries.finding import LEVEL, Finding
from analysis.timeseries.index.fitting import fit_index

_CHAPTERS = ("data", "comparison", "table", "portfolio", VALUES, *FAMILIES)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Stored:
    """The results of one country."""

    country: Country
    method: Method
    model: Callable[[str], ModelResult]
    load: Callable[[str, str], Any]
    """What the chapter of the given kind stored under a key, or None."""

    def outcome(self, label: str, sex: str) -> SexResult:
        result = self.model(label)
        if result.failure:
            raise ModelError(f"{label} failed: {result.failure}")
        return result.sexes[sex]


def compare_in(chapter: Chapter) -> pd.DataFrame:
    """`compare`, on the study's `expected` and the results of the chapters before this one."""

    def stored(country: Country) -> Stored:
        return Stored(
            country,
            chapter.method,
            chapter.models(country).__getitem__,
            lambda kind, key: chapter.load(f"{country.slug}-{kind}", key, None),
        )

    entries = [Expected(**entry) for entry in json.loads(chapter.read(EXPECTED))]
    return compare(entries, [stored(country) for country in chapter.countries])


def compare(entries: Sequence[Expected], results: Sequence[Stored]) -> pd.DataFrame:
    """A row for each entry and sex.

    ``verdict`` is ``agrees``, ``differs``, ``not judged`` where there is no tolerance, or
    ``not computed``, for which ``reason`` says why. ``allowed`` is the tolerance as a difference.
    """
    by_name = {stored.country.name: stored for stored in results}
    rows = []
    for position, entry in enumerate(entries):
        country = entry.country_among([stored.country for stored in results])
        for sex, published in entry.values(country).items():
            allowed, computed, reason = entry.allowance(published), np.nan, ""
            try:
                found = _compute(entry, by_name[country.name], sex)
                computed = found.statistic if isinstance(found, Finding) else float(found)
                if not np.isfinite(computed):
                    raise ModelError(getattr(found, "verdict", "the result is not a number"))
            except (ModelError, InputError) as error:
                verdict, reason = "not computed", str(error)
            else:
                verdict = "not judged"
                if allowed is not None:
                    agrees = abs(computed - published) <= allowed + _ROUNDING * abs(published)
                    verdict = "agrees" if agrees else "differs"
                elif entry.tolerance == SIGNIFICANT and isinstance(found, Finding):
                    verdict = "agrees" if found.p < LEVEL else "differs"
            rows.append(
                {
                    "entry": position,
                    "what": entry.what,
                    "country": country.name,
                    "sex": sex,
                    "published": published,
                    "computed": computed,
                    "tolerance": _written(entry.tolerance),
                    "allowed": np.nan if allowed is None else allowed,
                    "verdict": verdict,
                    "reason": reason,
                    "explanation": entry.explanation or "",
                }
            )
    return pd.DataFrame(rows)


def _written(tolerance: float | str | None) -> str:
    return f"{tolerance:g}" if isinstance(tolerance, float) else tolerance or ""


def _compute(entry: Expected, stored: Stored, sex: str) -> float | Finding:
    if entry.result == "exhibit":
        return _from_exhibit(entry, stored, sex)
    if entry.result in LENGTH_RESULTS:
        return _from_lengths(entry, stored, sex)
    if entry.result in BACKTEST_RESULTS:
        return _from_backtests(entry, stored, sex)
    outcome = stored.outcome(entry.labels[0], sex)
    if entry.age is not None:
        return _from_table(entry, outcome, stored.method)
    if entry.result in ("drift", "chow", "break-year"):
        return _from_index(entry, outcome)
    if entry.result in ("t1", "t2", "t3"):
        return overdispersion_tests(outcome.fit)[int(entry.result[1]) - 1]
    fit = outcome.fit
    if entry.result in ("rss", "r2"):
        logs = log_fit(np.where(fit.weights > 0, fit.data.crude, np.nan), fit.fitted)
        return logs.rss if entry.result == "rss" else logs.r_squared
    return float(getattr(fit, entry.result))


def _from_table(entry: Expected, outcome: SexResult, method: Method) -> float:
    """On the fitted years joined to the forecast, and closed as the study says."""
    assert entry.age is not None and entry.year is not None
    age, fit = entry.age, outcome.fit
    first, last = entry.year if isinstance(entry.year, tuple) else (entry.year, entry.year)
    follows = entry.basis == "cohort" and entry.result != "probability"
    end = last_year_needed(age, last, method.closure.closing_age) if follows else last
    horizon = max(end - int(fit.data.years[-1]), 1)
    forecast = outcome.forecast(horizon, 0 if entry.quantile is None else method.paths)
    years = np.concatenate([fit.data.years, forecast.years])

    def measure(future: Floats) -> Floats:
        past = np.broadcast_to(fit.rates.to_numpy(), (*future.shape[:-1], len(fit.data.years)))
        rates = np.concatenate([past, future], axis=-1)
        table = Completion(method.closure)(rates, fit.data.ages, years)
        values = []
        for year in range(first, last + 1):
            life: dict[str, Any] = {"age": age, "year": year, "basis": entry.basis}
            if entry.result == "probability":
                values.append(table.q[..., table.row(int(age)), table.column(year)])
            elif entry.result == "annuity":
                values.append(table.annuity(**method.valuation.terms() | life))
            else:
                values.append(table.life_expectancy(**life, curtate=entry.curtate))
        return np.mean(values, axis=0)

    if entry.quantile is None:
        return float(measure(forecast.central.to_numpy()))
    draws = np.concatenate([measure(chunk) for chunk in forecast.chunks()])
    return float(np.quantile(draws, entry.quantile))


def _from_index(entry: Expected, outcome: SexResult) -> float | Finding:
    fit = outcome.fit
    if fit.indices is None:
        raise ModelError(f"{entry.model} has no period index")
    values, years = fit.indices.to_numpy(), fit.data.years
    if entry.result == "drift":
        settings = ForecastSettings(**outcome.forecast.options)
        return float(fit_index(values, settings, fit.weights.max(axis=0)).drift[0])
    if entry.result == "chow":
        assert isinstance(entry.year, int)
        return chow_test(values[:, 0], years, entry.year)
    found = partitions(values[:, 0], years)
    if len(found) < 2:
        raise ModelError(f"the index of {entry.model} is too short to have a break")
    return found[1].breaks[0]


def _from_backtests(entry: Expected, stored: Stored, sex: str) -> float:
    """On the ages that all the entry's models cover."""
    tests = {label: stored.outcome(label, sex).backtest for label in entry.labels}
    for label, test in tests.items():
        if test.failure:
            raise ModelError(f"{label} has no backtest: {test.failure}")
    ages = max(t.ages[0] for t in tests.values()), min(t.ages[-1] for t in tests.values())
    if ages[0] > ages[1]:
        raise ModelError("the models have no age in common")
    means = equal_combinations({label: [test.on_ages(ages)] for label, test in tests.items()})
    column = entry.result.removeprefix("forecast-")
    return float(means.loc[means["models"].map(len).idxmax(), column])


def _from_lengths(entry: Expected, stored: Stored, sex: str) -> float:
    searches = stored.load("comparison", "fitting_length")
    if searches is None:
        raise ModelError("the search for the best fitting length could not be made")
    search = searches[sex]
    if entry.result == "best-length":
        return float(search.best())
    if entry.result == "length-observed":
        series, key = search.observed, entry.year
    else:
        series = search.latest if entry.result == "length-forecast" else search.errors[MEASURES[0]]
        lengths: Any = entry.length
        key = lengths[sex] if isinstance(lengths, dict) else lengths or search.best()
    if key not in series.index:
        raise ModelError(f"the search has no result for {key}")
    return float(series[key])


def _from_exhibit(entry: Expected, stored: Stored, sex: str) -> float:
    frames = (stored.load(kind, f"exhibit-{entry.exhibit}") for kind in _CHAPTERS)
    frame = next((frame for frame in frames if frame is not None), None)
    if frame is None:
        raise InputError(f"the chapters on {stored.country.name} have no exhibit {entry.exhibit}")
    frame = frame.rename(columns=str)
    where = ({"sex": sex} if sex else {}) | entry.where
    for column in (str(entry.column), *where):
        if column not in frame:
            raise InputError(
                f"{entry.exhibit} has no column {column!r}",
                remedy=suggest(column, list(frame.columns)),
            )
    for column, wanted in where.items():
        frame = frame[frame[column] == wanted]
    if len(frame) != 1:
        raise InputError(f"`where` picks {len(frame)} rows of {entry.exhibit}, not one")
    return float(pd.to_numeric(frame[entry.column], errors="coerce").iloc[0])
