"""Fit, forecast, value and backtest one model of a study on one country."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.seeds import derive_seed
from analysis.core.settings import MAX_HORIZON
from analysis.core.words import people
from analysis.data.population import Experience, Span, span
from analysis.evaluation import plausibility
from analysis.evaluation.backtest import Prepare, backtest
from analysis.evaluation.failure import as_model_error
from analysis.evaluation.schedule import Scoring
from analysis.lifetables.simulation import INTERVAL, Completion, Measure, SimulatedValue, simulate
from analysis.lifetables.valued import BAND_LEVELS, band_columns
from analysis.models.bootstrap.refits import Bootstrap
from analysis.models.ensemble.excess import net_of_excess
from analysis.models.forecast import Forecast
from analysis.study.country import Country
from analysis.study.method import Method, ModelEntry
from analysis.study.results import ModelResult, SexResult, StudyFit
from analysis.timeseries.breaks import start_after_break
from analysis.timeseries.shocks.detection import detect_shocks
from analysis.timeseries.shocks.pandemic import FIRST_YEAR
from analysis.timeseries.shocks.treatment import ShockSettings, excess_factors, shock_weights

FAN_YEARS = 30
_MOST_SOURCE_PATHS = 500


def prepare(
    method: Method,
    data: Experience,
    window: int | None = None,
    judged: Experience | None = None,
    shocks: ShockSettings | None = None,
) -> Experience:
    """The years that a fit sees, and their weights. A backtest does this anew at each origin.

    Shocks and breaks are looked for in ``judged``, of the same years; by default in the data.
    ``shocks`` are those of `Method.setup`, where they are not the study's.
    """
    judged = judged or data
    first, last = span(data.years)
    if method.breaks.start_after:
        first = start_after_break(judged.with_year_weights(shock_weights(judged, method.shocks)))
    if window:
        first = max(first, last - window + 1)
    weights = shock_weights(judged, shocks or method.shocks)
    return data.with_year_weights(weights).select(years=(first, last))


def table_horizon(method: Method, last_year: int) -> int:
    """The years of the recommended table."""
    return max(method.horizon, method.valuation.horizon(last_year, method.closure.closing_age))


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
    centrals = {sex: one.central for sex, one in sexes.items()}
    return result(sexes=sexes, checks=plausibility.check_plausibility(centrals, method.closure))


def fit_entry(entry: ModelEntry, country: Country, sex: str, method: Method) -> StudyFit:
    """The study's fit of one model to one sex, without its bootstrap."""
    data, as_fitted = model_data(entry, country, sex, method)
    model, shocks = method.setup(entry)
    study_fit = StudyFit(
        fit=model.fit(as_fitted(data)),
        seed=derive_seed(method.seed, country.name, sex, entry.key),
        options=method.forecast_options(entry),
    )
    if shocks.fade is not None:
        whole = country.experience(sex)
        factors = excess_factors(whole, shocks, MAX_HORIZON)
        study_fit.excess = factors[np.isin(whole.ages, data.ages)]
    return study_fit


def bootstrapped(study_fit: StudyFit, entry: ModelEntry, method: Method) -> StudyFit:
    """The same with its refits, if the study bootstraps this model."""
    settings, fit = method.bootstrap, study_fit.fit
    if not settings.covers(entry.key):
        return study_fit
    refits: dict[str, Bootstrap] = {
        kind: fit.bootstrap(settings.replicates, derive_seed(study_fit.seed, kind), kind=kind)
        for kind in settings.kinds
    }
    return replace(study_fit, bootstraps=refits)


def model_ages(entry: ModelEntry, country: Country) -> Span:
    """Backwards where the model's ages and the country's do not meet."""
    wanted = entry.ages or entry.build().suited_ages
    return max(wanted[0], country.ages[0]), min(wanted[1], country.ages[1])


def model_data(
    entry: ModelEntry, country: Country, sex: str, method: Method, *, net: bool = True
) -> tuple[Experience, Prepare]:
    """The model's ages, and what turns their years up to any origin into the data of a fit.

    Those are ``net`` of the pandemic's excess, which takes a fit to estimate.
    """
    ages = model_ages(entry, country)
    if ages[0] > ages[1]:
        raise ModelError("its ages and those of the study do not meet")
    model, shocks = method.setup(entry)
    own, whole = country.experience(sex), country.experience(sex, coherent=model.uses_peers)

    def as_fitted(data: Experience) -> Experience:
        # Shocks and breaks are judged on all the study's ages and on the country alone, so that
        # every model sees the same years.
        judged = own.select(years=span(data.years))
        weighted = prepare(method, data, entry.window_for(sex), judged, shocks)
        if not net:
            return weighted
        related = whole.select(years=span(data.years)).peers
        return net_of_excess(weighted, shocks, judged, related if model.uses_peers else ())

    return whole.select(ages=ages), as_fitted


def scoring(country: Country, sex: str, method: Method) -> Scoring:
    """The years on which the study scores backtests, whatever a model makes of them in its fit."""
    weights = shock_weights(country.experience(sex), method.shocks)
    # The sexes are pooled, so they must have the same origins.
    shocks = (shock for one in country.sexes for shock in detect_shocks(country.experience(one)))
    return Scoring(
        left_out=frozenset(year for year, weight in weights.items() if weight == 0),
        pandemic=method.shocks.treatment == "estimate"
        and country.years[1] >= FIRST_YEAR
        and any(shock.kind == "pandemic" for shock in shocks),
    )


@as_model_error()
def _sex_result(entry: ModelEntry, country: Country, sex: str, method: Method) -> SexResult:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortbookWarning)
        study_fit = bootstrapped(fit_entry(entry, country, sex, method), entry, method)
        fit, seed = study_fit.fit, study_fit.seed
        last = country.years[1]
        far = study_fit(max(plausibility.HORIZON, table_horizon(method, last)), 0)
        horizon = method.valuation.horizon(last, method.closure.closing_age)
        # Paths differ with their horizon, and the table's intervals must be the same everywhere.
        reach = table_horizon(method, last) if _may_be_recommended(entry, method) else horizon
        near = study_fit(reach, method.paths)
    notes = [*fit.notes, *far.notes, *near.notes]
    notes += [str(w.message) for w in caught if issubclass(w.category, MortbookWarning)]
    try:
        values = _values(near, method)
        sources = list(_sources(study_fit, method, horizon, values["annuity"]))
    except ModelError as error:
        values, sources = {}, []
        notes.append(f"It gives no life expectancy or annuity: {error}.")
    data, as_fitted = model_data(entry, country, sex, method)
    tested = backtest(
        method.setup(entry)[0],
        data,
        method.backtest,
        seed,
        options=study_fit.options,
        prepare=as_fitted,
        scoring=scoring(country, sex, method),
        valuation=method.valuation,
        long=True,
    )
    return SexResult(
        forecast=study_fit,
        central=far.central,
        backtest=tested,
        values=values,
        fan=_fan(near, method.valuation.age),
        sources=pd.DataFrame(sources, columns=["source", "low", "high"]),
        notes=tuple(dict.fromkeys(notes)),
        process_risk=near.process_risk,
    )


def _may_be_recommended(entry: ModelEntry, method: Method) -> bool:
    return method.recommendation.label in (None, entry.key)


def headline_measures(method: Method, last_year: int) -> dict[str, Measure]:
    """Period and cohort life expectancy and the annuity, at the study's age and year."""
    valuation = method.valuation
    age, year = valuation.age, valuation.first_year(last_year)
    return {
        "period": lambda table: table.life_expectancy(age=age, year=year, basis="period"),
        "cohort": lambda table: table.life_expectancy(age=age, year=year, basis="cohort"),
        "annuity": lambda table: valuation.annuity(table.rates, table.ages, table.years, year=year),
    }


def _values(forecast: Forecast, method: Method) -> dict[str, SimulatedValue]:
    if forecast.ages[0] > method.valuation.age:
        raise ModelError(f"its ages begin above {method.valuation.age}")
    measures = headline_measures(method, int(forecast.years[0]) - 1)
    return simulate(forecast, Completion(method.closure), measures).estimates


def _sources(
    study_fit: StudyFit, method: Method, horizon: int, whole: SimulatedValue
) -> Iterator[tuple[str | float, ...]]:
    """Only for a model that is bootstrapped: the others lack one of the sources."""
    if not study_fit.bootstraps:
        return
    paths = min(method.paths, _MOST_SOURCE_PATHS)
    alone = partial(study_fit, horizon, paths)
    forecasts = {
        "index": alone(study_fit.fit, uncertainty=("index",)),
        "drift": alone(study_fit.fit, uncertainty=("drift",)),
        **{kind: alone(refits, uncertainty=()) for kind, refits in study_fit.bootstraps.items()},
    }
    for source, forecast in forecasts.items():
        yield (source, *_values(forecast, method)["annuity"].quantiles(INTERVAL))
    yield ("all", *whole.quantiles(INTERVAL))


def _fan(forecast: Forecast, age: int) -> pd.DataFrame:
    first, last = forecast.ages[0], forecast.ages[-1]
    ages = np.unique(np.clip([age, age + 20], first, last))
    rows, years = ages - first, forecast.years[:FAN_YEARS]
    paths = np.concatenate([chunk[:, rows, :FAN_YEARS] for chunk in forecast.chunks()])
    bands = np.quantile(paths, BAND_LEVELS, axis=0).reshape(len(BAND_LEVELS), -1)
    return pd.DataFrame(
        {
            "age": np.repeat(ages, len(years)),
            "year": np.tile(years, len(ages)),
            "central": forecast.central.to_numpy()[rows, :FAN_YEARS].ravel(),
            **band_columns(bands),
        }
    )
