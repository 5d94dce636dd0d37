"""All that a study learns of one model: its paths and backtest, and then their values."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.numerics.quantiles import quantiles
from analysis.core.words import people
from analysis.evaluation import plausibility
from analysis.evaluation.backtest import TOKEN_PATHS, Backtest, backtest
from analysis.evaluation.failure import as_model_error
from analysis.lifetables.lifelines import Lifelines
from analysis.lifetables.simulation import INTERVAL
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import BAND_LEVELS, band_columns
from analysis.models.base import Fit
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.forecast import Forecast
from analysis.study.comparison import choose
from analysis.study.country import Country
from analysis.study.fitting import (
    bootstrapped,
    call_stored,
    check_bootstrap,
    fit_entry,
    model_ages,
    model_data,
    scoring,
    table_horizon,
)
from analysis.study.method import Method, ModelEntry
from analysis.study.results import FittedModel, ModelResult, SexResult, StudyFit, UnvaluedSex

FAN_YEARS = 30
_MOST_SOURCE_PATHS = 500


def run_models(labels: Iterable[str], country: Country, method: Method) -> list[ModelResult]:
    entries = method.entries()
    return [run_model(entries[label], country, method) for label in labels]


def fit_models(
    labels: Iterable[str], country: Country, method: Method
) -> list[FittedModel[UnvaluedSex]]:
    """The slow part of `run_models`. Of `valuation` it reads only the `PATH_TERMS`."""
    entries = method.entries()
    return [_fit_model(entries[label], country, method, _in_full) for label in labels]


def decisive_models(country: Country, method: Method) -> dict[str, ModelResult]:
    """What the tables need: the recommended model in full, and the others in outline."""
    entries, label = method.entries(), method.recommendation.label
    results = {
        key: run_model(entry, country, method, outline=key != label)
        for key, entry in entries.items()
    }
    if label is None:
        label = choose(results, country, method).model
        results[label] = run_model(entries[label], country, method)
    return results


def run_model(
    entry: ModelEntry, country: Country, method: Method, *, outline: bool = False
) -> ModelResult:
    """Never raises for a model's own failure: the result holds the reason.

    An ``outline`` is enough to rank a model and to price it as a rival: its fit, central forecast,
    checks, central annuity and the backtest of its central forecasts. It has no interval.
    """
    return value_model(
        _fit_model(entry, country, method, _outline if outline else _in_full), method
    )


def _fit_model(
    entry: ModelEntry, country: Country, method: Method, work: Callable[..., UnvaluedSex]
) -> FittedModel[UnvaluedSex]:
    ages, sexes, failure = model_ages(entry, country), {}, None
    for sex in country.sexes:
        try:
            sexes[sex] = call_stored(work, entry, country, sex, method)
        except ModelError as error:
            whose = f"for {people(sex)}, " if ages[0] <= ages[1] else ""
            sexes, failure = {}, f"{whose}{error}"
            break
    model = method.setup(entry)[0]
    return FittedModel(label=entry.key, model=model, ages=ages, sexes=sexes, failure=failure)


def value_model(fitted: FittedModel[UnvaluedSex], method: Method) -> ModelResult:
    """Its annuities, the errors of its backtest in them, and its checks. Fits nothing."""
    sexes = {sex: _valued(one, method.valuation) for sex, one in fitted.sexes.items()}
    forecasts = {sex: (one.fit, one.central) for sex, one in sexes.items()}
    checks = plausibility_checks(forecasts, method) if sexes else ()
    fields: dict[str, Any] = vars(fitted) | {"sexes": sexes}
    return ModelResult(**fields, checks=checks)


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


def _valued(found: UnvaluedSex, valuation: ValuationSettings) -> SexResult:
    values, sources = {}, {}
    if found.lifelines:
        values = {**found.expectancies, "annuity": found.lifelines.annuity(valuation)}
    if found.by_source:
        sources = {source: lines.annuity(valuation) for source, lines in found.by_source.items()}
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
def _in_full(entry: ModelEntry, country: Country, sex: str, method: Method) -> UnvaluedSex:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortbookWarning)
        study_fit = bootstrapped(fit_entry(entry, country, sex, method), entry, method)
        paths = TOKEN_PATHS if study_fit.deterministic else method.paths
        far, near = _forecasts(study_fit, entry, country, method, paths)
        # A fit may put these off until they are read, and each notebook would then work them out.
        _ = study_fit.fit.fitted, study_fit.fit.n_params
    notes = [*study_fit.fit.notes, *far.notes, *near.notes]
    notes += [str(w.message) for w in caught if issubclass(w.category, MortbookWarning)]
    fan = _Fan(near, method.valuation.age)
    chunks = map(fan.noted, _chunks(near, method))
    try:
        lifelines = _lifelines(near, chunks, method)
        sources = _sources(study_fit, country, method)
    except ModelError as error:
        lifelines, sources = None, {}
        notes.append(f"It gives no life expectancy or annuity: {error}.")
        deque(chunks, maxlen=0)  # The fan needs the rest of the paths.
    return UnvaluedSex(
        forecast=study_fit,
        central=far.central,
        backtest=_backtest(study_fit, entry, country, sex, method, intervals=True),
        process_risk=near.process_risk,
        fan=fan.frame(),
        notes=tuple(dict.fromkeys(notes)),
        lifelines=lifelines.without_period() if lifelines else None,
        expectancies=lifelines.expectancies() if lifelines else {},
        by_source={name: lines.without_period() for name, lines in sources.items()},
    )


@as_model_error()
def _outline(entry: ModelEntry, country: Country, sex: str, method: Method) -> UnvaluedSex:
    """It fails where `_in_full` does, so that both leave the same models to choose from."""
    with warnings.catch_warnings(action="ignore", category=MortbookWarning):
        study_fit = fit_entry(entry, country, sex, method)
        check_bootstrap(study_fit, entry, method)
        far, near = _forecasts(study_fit, entry, country, method, TOKEN_PATHS)
    lifelines = None
    with suppress(ModelError):
        lifelines = _lifelines(near, (), method)
    return UnvaluedSex(
        forecast=study_fit,
        central=far.central,
        backtest=_backtest(study_fit, entry, country, sex, method, intervals=False),
        process_risk=near.process_risk,
        lifelines=lifelines,
    )


def _forecasts(
    study_fit: StudyFit, entry: ModelEntry, country: Country, method: Method, paths: int
) -> tuple[Forecast, Forecast]:
    """The central one for the checks, and a shorter one with paths for the values."""
    last = country.years[1]
    horizon = table_horizon(method, last)
    far = study_fit(max(plausibility.HORIZON, horizon), 0)
    # Paths differ with their horizon, and the table's intervals must be the same everywhere.
    if method.recommendation.label not in (None, entry.key):
        horizon = method.valuation.horizon(last, method.closure.closing_age)
    return far, study_fit(horizon, paths)


def _backtest(
    study_fit: StudyFit,
    entry: ModelEntry,
    country: Country,
    sex: str,
    method: Method,
    *,
    intervals: bool,
) -> Backtest:
    data, as_fitted = model_data(entry, country, sex, method)
    return backtest(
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
        intervals=intervals,
    )


def _chunks(forecast: Forecast, method: Method) -> Iterator[Floats]:
    """The paths, without the young ages that neither the values nor the fan depend on."""
    return forecast.chunks_from(_first_age(forecast, method))


def _first_age(forecast: Forecast, method: Method) -> int:
    return Lifelines.first_age(forecast.ages, method.valuation.age, method.closure)


def _lifelines(forecast: Forecast, chunks: Iterable[Floats], method: Method) -> Lifelines:
    first, kept = int(forecast.years[0]), forecast.ages >= _first_age(forecast, method)
    column = method.valuation.first_year(first - 1) - first
    tables = chain([forecast.central.to_numpy()[None, kept]], chunks)
    return Lifelines.of(tables, forecast.ages[kept], method.valuation.age, column, method.closure)


def _sources(study_fit: StudyFit, country: Country, method: Method) -> dict[str, Lifelines]:
    """Under each source of uncertainty alone. Without a bootstrap, one of them is missing."""
    if not study_fit.bootstraps:
        return {}
    horizon = method.valuation.horizon(country.years[1], method.closure.closing_age)
    alone = partial(study_fit, horizon, min(method.paths, _MOST_SOURCE_PATHS))
    forecasts = {
        "index": alone(study_fit.fit, uncertainty=("index",)),
        "drift": alone(study_fit.fit, uncertainty=("drift",)),
        **{kind: alone(refits, uncertainty=()) for kind, refits in study_fit.bootstraps.items()},
    }
    return {name: _lifelines(one, _chunks(one, method), method) for name, one in forecasts.items()}


class _Fan:
    """The bands of m at two ages, gathered from the paths as they pass."""

    def __init__(self, forecast: Forecast, age: int) -> None:
        first, last = forecast.ages[0], forecast.ages[-1]
        self._forecast, self._ages = forecast, np.unique(np.clip([age, age + 20], first, last))
        # Rows count back from the last age, since the paths may lack the first ones.
        self._cells = self._ages - last - 1, slice(FAN_YEARS)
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
