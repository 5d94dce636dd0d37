"""All that a study learns of one model: its paths and backtest, and then their values."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.numerics.quantiles import quantiles
from analysis.core.words import people
from analysis.evaluation import plausibility
from analysis.evaluation.backtest import Backtest, backtest
from analysis.evaluation.failure import as_model_error
from analysis.lifetables.lifelines import Lifelines
from analysis.lifetables.simulation import INTERVAL
from analysis.lifetables.valued import BAND_LEVELS, band_columns
from analysis.models.base import Fit
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.forecast import Forecast
from analysis.study.country import Country
from analysis.study.fitting import (
    bootstrapped,
    call_stored,
    fit_entry,
    model_ages,
    model_data,
    scoring,
    table_horizon,
)
from analysis.study.method import Method, ModelEntry
from analysis.study.results import ModelResult, SexResult, StudyFit

FAN_YEARS = 30
_MOST_SOURCE_PATHS = 500


def run_models(labels: Iterable[str], country: Country, method: Method) -> list[ModelResult]:
    entries = method.entries()
    return [run_model(entries[label], country, method) for label in labels]


def run_model(entry: ModelEntry, country: Country, method: Method) -> ModelResult:
    """Never raises for a model's own failure: the result holds the reason."""
    ages = model_ages(entry, country)
    result = partial(ModelResult, label=entry.key, model=method.setup(entry)[0], ages=ages)
    sexes = {}
    for sex in country.sexes:
        try:
            sexes[sex] = _sex_result(entry, country, sex, method)
        except ModelError as error:
            whose = f"for {people(sex)}, " if ages[0] <= ages[1] else ""
            return result(failure=f"{whose}{error}")
    forecasts = {sex: (one.fit, one.central) for sex, one in sexes.items()}
    return result(sexes=sexes, checks=plausibility_checks(forecasts, method))


def plausibility_checks(
    forecasts: Mapping[str, tuple[Fit, pd.DataFrame]], method: Method
) -> tuple[plausibility.PlausibilityCheck, ...]:
    """Of each sex's fit and its central forecast, graded on the study's terms. Fits nothing."""
    return plausibility.check_plausibility(
        {sex: central for sex, (_, central) in forecasts.items()},
        method.closure,
        method.valuation,
        materiality=method.recommendation.materiality,
        uncrossed={
            sex: fit.uncrossing(central.shape[1])
            for sex, (fit, central) in forecasts.items()
            if isinstance(fit, EnsembleFit)
        },
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Unvalued:
    """A `SexResult` before the annuity's terms enter."""

    forecast: StudyFit
    central: pd.DataFrame
    backtest: Backtest
    fan: pd.DataFrame
    notes: tuple[str, ...]
    process_risk: bool
    lifelines: Lifelines | None
    sources: dict[str, Lifelines]


def _sex_result(entry: ModelEntry, country: Country, sex: str, method: Method) -> SexResult:
    found, valuation = call_stored(_unvalued, entry, country, sex, method), method.valuation
    values, sources = {}, {}
    if found.lifelines:
        values = found.lifelines.expectancies() | {"annuity": found.lifelines.annuity(valuation)}
    if found.sources:
        sources = {source: lines.annuity(valuation) for source, lines in found.sources.items()}
        sources["all"] = values["annuity"]
    rows = [(source, *value.quantiles(INTERVAL)) for source, value in sources.items()]
    return SexResult(
        forecast=found.forecast,
        central=found.central,
        backtest=found.backtest.valued(valuation.interest),
        values=values,
        fan=found.fan,
        sources=pd.DataFrame(rows, columns=["source", "low", "high"]),
        notes=found.notes,
        process_risk=found.process_risk,
    )


@as_model_error()
def _unvalued(entry: ModelEntry, country: Country, sex: str, method: Method) -> _Unvalued:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortbookWarning)
        study_fit = bootstrapped(fit_entry(entry, country, sex, method), entry, method)
        last = country.years[1]
        far = study_fit(max(plausibility.HORIZON, table_horizon(method, last)), 0)
        horizon = method.valuation.horizon(last, method.closure.closing_age)
        # Paths differ with their horizon, and the table's intervals must be the same everywhere.
        may_be_recommended = method.recommendation.label in (None, entry.key)
        near = study_fit(
            table_horizon(method, last) if may_be_recommended else horizon, method.paths
        )
    notes = [*study_fit.fit.notes, *far.notes, *near.notes]
    notes += [str(w.message) for w in caught if issubclass(w.category, MortbookWarning)]
    fan = _Fan(near, method.valuation.age)
    chunks = map(fan.noted, near.chunks())
    try:
        lifelines = _lifelines(near, chunks, method)
        sources = _sources(study_fit, method, horizon)
    except ModelError as error:
        lifelines, sources = None, {}
        notes.append(f"It gives no life expectancy or annuity: {error}.")
        deque(chunks, maxlen=0)  # The fan needs the rest of the paths.
    data, as_fitted = model_data(entry, country, sex, method)
    tested = backtest(
        method.setup(entry)[0],
        data,
        method.backtest,
        study_fit.seed,
        options=study_fit.options,
        prepare=as_fitted,
        scoring=scoring(country, sex, method),
        valuation=method.valuation,
        long=True,
        valued=False,
    )
    return _Unvalued(
        forecast=study_fit,
        central=far.central,
        backtest=tested,
        fan=fan.frame(),
        notes=tuple(dict.fromkeys(notes)),
        process_risk=near.process_risk,
        lifelines=lifelines,
        sources=sources,
    )


def _lifelines(forecast: Forecast, chunks: Iterable[Floats], method: Method) -> Lifelines:
    first = int(forecast.years[0])
    column = method.valuation.first_year(first - 1) - first
    tables = chain([forecast.central.to_numpy()[None]], chunks)
    return Lifelines.of(tables, forecast.ages, method.valuation.age, column, method.closure)


def _sources(study_fit: StudyFit, method: Method, horizon: int) -> dict[str, Lifelines]:
    """Under each source of uncertainty alone. Without a bootstrap, one of them is missing."""
    if not study_fit.bootstraps:
        return {}
    alone = partial(study_fit, horizon, min(method.paths, _MOST_SOURCE_PATHS))
    forecasts = {
        "index": alone(study_fit.fit, uncertainty=("index",)),
        "drift": alone(study_fit.fit, uncertainty=("drift",)),
        **{kind: alone(refits, uncertainty=()) for kind, refits in study_fit.bootstraps.items()},
    }
    return {source: _lifelines(one, one.chunks(), method) for source, one in forecasts.items()}


class _Fan:
    """The bands of m at two ages, gathered from the paths as they pass."""

    def __init__(self, forecast: Forecast, age: int) -> None:
        first, last = forecast.ages[0], forecast.ages[-1]
        self._forecast, self._ages = forecast, np.unique(np.clip([age, age + 20], first, last))
        self._cells = self._ages - first, slice(FAN_YEARS)
        self._paths: list[Floats] = []

    def noted(self, chunk: Floats) -> Floats:
        self._paths.append(chunk[:, *self._cells])
        return chunk

    def frame(self) -> pd.DataFrame:
        years = self._forecast.years[:FAN_YEARS]
        bands = quantiles(np.concatenate(self._paths), BAND_LEVELS).reshape(len(BAND_LEVELS), -1)
        return pd.DataFrame(
            {
                "age": np.repeat(self._ages, len(years)),
                "year": np.tile(years, len(self._ages)),
                "central": self._forecast.central.to_numpy()[self._cells].ravel(),
                **band_columns(bands),
            }
        )
