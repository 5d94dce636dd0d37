"""One model of a study on one country: the data that it sees, and its fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import TypeVar

import numpy as np
import pandas as pd

from analysis.core.arrays import age_year_frame
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.seeds import derive_seed
from analysis.core.settings import MAX_HORIZON
from analysis.core.store import stored
from analysis.data.population import Experience, Span, span
from analysis.evaluation.backtest import Prepare
from analysis.evaluation.failure import as_model_error
from analysis.evaluation.schedule import Scoring
from analysis.models.bootstrap.refits import Bootstrap
from analysis.models.ensemble.excess import net_of_excess
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.ensemble.sharing import sharing_members
from analysis.models.unread import unread
from analysis.study.country import Country
from analysis.study.method import Method, ModelEntry
from analysis.study.results import StudyFit
from analysis.timeseries.breaks import start_after_break
from analysis.timeseries.shocks.pandemic import Underlying
from analysis.timeseries.shocks.treatment import ShockSettings, excess_factors, shock_weights

R = TypeVar("R")
_MOST_STORED_PATHS = 20_000
_FITTED = ("name", "slug", "population", "ages", "years", "sexes", "peers")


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


def check_bootstrap(study_fit: StudyFit, entry: ModelEntry, method: Method) -> None:
    """Raise what `bootstrapped` would. That takes more than half the refits to fail, so it is
    enough to see the first half succeed."""
    settings = method.bootstrap
    half = settings.model_copy(update={"replicates": (settings.replicates + 1) // 2})
    with suppress(ModelError):
        first = bootstrapped(study_fit, entry, method.model_copy(update={"bootstrap": half}))
        if not any(refits.n_failed for refits in first.bootstraps.values()):
            return
    bootstrapped(study_fit, entry, method)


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
    return Scoring.of(
        country.experience(sex), map(country.experience, country.sexes), method.shocks
    )


def best_estimate(
    entry: ModelEntry,
    country: Country,
    sex: str,
    method: Method,
    horizon: int,
    *,
    excess_ended: bool = False,
) -> tuple[pd.DataFrame, bool]:
    """m before closure, age × the last year and ``horizon`` more; and whether the fit converged.

    For refits of which nothing else is needed. It gives no warnings. With ``excess_ended``,
    the forecast is without the estimated excess of the pandemic.
    """
    return call_stored(_best_estimate, entry, country, sex, method, horizon, excess_ended)


def call_stored(
    function: Callable[..., R],
    entry: ModelEntry,
    country: Country,
    sex: str,
    method: Method,
    *more: object,
) -> R:
    """Through the store, and without what has no bearing on a model's fit and paths.

    The store knows nothing of a plugin's code, and has no room for very many paths.
    """
    attempt: Callable[..., R | ModelError] = _or_failure(function)
    if not method.plugins and method.paths <= _MOST_STORED_PATHS:
        attempt = stored(attempt)
    bare = Country(**{key: getattr(country, key) for key in _FITTED})
    with sharing_members():
        found = attempt(entry, bare, sex, method.for_model(entry), *more)
    if isinstance(found, ModelError):
        raise found
    return found


def _or_failure(function: Callable[..., R]) -> Callable[..., R | ModelError]:
    """A failure as a result, so that it is stored too, and the model not tried again."""

    @wraps(function)
    def attempt(*args: object) -> R | ModelError:
        try:
            return function(*args)
        except ModelError as error:
            return ModelError(str(error))

    return attempt


@as_model_error()
def _best_estimate(
    entry: ModelEntry, country: Country, sex: str, method: Method, horizon: int, excess_ended: bool
) -> tuple[pd.DataFrame, bool]:
    with warnings.catch_warnings(action="ignore", category=MortbookWarning), unread("notes"):
        study_fit = fit_entry(entry, country, sex, method)
        fit, central = study_fit.fit, study_fit(horizon, 0).central
    rates, years = central.to_numpy(), central.columns.to_numpy()
    holder = fit if isinstance(fit, EnsembleFit) else fit.data
    if excess_ended and isinstance(holder, EnsembleFit | Underlying) and holder.excess:
        rates = rates / np.exp(holder.excess.on(fit.data.ages, years))
    rates, years = np.column_stack([fit.last_fitted(), rates]), np.append(fit.data.years[-1], years)
    return age_year_frame(rates, fit.data.ages, years), fit.converged
