"""Whatever would stop a study short of its table, found without fitting a model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from analysis.core.errors import InputError, ModelError
from analysis.core.settings import MAX_HORIZON
from analysis.core.validation import blaming
from analysis.core.words import people, ranges
from analysis.data.population import SEXES, Experience
from analysis.evaluation.backtest import scored_cells
from analysis.evaluation.recommendation import BASELINE, ENSEMBLE
from analysis.lifetables.closure import plan_closure
from analysis.lifetables.measures import last_year_needed
from analysis.lifetables.table import MortalityTable
from analysis.models import catalogue
from analysis.models.base import check_sufficient
from analysis.models.gapc.specification import LinkedModel
from analysis.portfolio.piggyback import LEAST_AGES
from analysis.portfolio.rating import PIGGY
from analysis.portfolio.tally import Tally
from analysis.study.country import Country
from analysis.study.data_warnings import check_complete
from analysis.study.families import family_of
from analysis.study.file import Study
from analysis.study.fitting import model_ages, model_data, prepare, scoring, table_horizon
from analysis.study.method import ModelEntry
from analysis.study.portfolios import DISPERSION_MODEL, portfolio_tally
from analysis.timeseries.shocks.treatment import shock_weights

_INDEXED_FAMILIES = ("lee-carter", "cbd", "cohort", "coherent")
"""Every model of these projects its period indices as `forecast.index` says."""
_ARIMA_KEYS = {"index", "order", "drift_window"}


def check_country(study: Study, country: Country) -> None:
    """Raise InputError, with the key that the user set as its place."""
    entries = check_table(study, country)
    for name in country.portfolios:
        _check_portfolio(study, country, name, entries)


def check_table(study: Study, country: Country) -> list[ModelEntry]:
    """The same for the population's table alone. Gives the models that may be recommended."""
    _check_valuation(study, country)
    check_complete(country, study, study.place_of(country.name, "years"))
    place = study.place_of(country.name, "ages")
    if country.ages[0] > study.closure.replace_above:
        place = ("closure", "replace_above")
    with _refusing(place, "Change `ages` or `closure`"):
        plan_closure(np.arange(country.ages[0], country.ages[1] + 1), study.closure)
    if label := study.recommendation.label:
        entries = [study.entries()[label]]
        _check_recommended(study, country, entries[0])
    else:
        entries = _check_contest(study, country)
    return entries


@contextmanager
def _refusing(keys: tuple[Any, ...], remedy: str, opening: str = "") -> Iterator[None]:
    """Report a ModelError as bad input at these keys."""
    with blaming(*keys):
        try:
            yield
        except ModelError as error:
            raise InputError(f"{opening}{error}", remedy=remedy) from None


def _check_valuation(study: Study, country: Country) -> None:
    valuation, last, closing_age = study.valuation, country.years[1], study.closure.closing_age
    with blaming("valuation", "year"):
        year = valuation.first_year(last)
    schedules = [life for sex in SEXES for life in valuation.schedule(sex).items()]
    youngest = {
        "age": valuation.age,
        "cover_ages": min(valuation.cover_ages or [closing_age]),
        "retirement_ages": min((age for _, age in schedules), default=closing_age),
    }
    for key, age in youngest.items():
        if age < country.ages[0]:
            given = key in valuation.model_fields_set
            with blaming(*(("valuation", key) if given else study.place_of(country.name, "ages"))):
                raise InputError(
                    f"`valuation.{key}` asks for age {age:g}, "
                    f"but the ages of {country.name} begin at {country.ages[0]}",
                    remedy=f"Raise `valuation.{key}`, or widen `ages`",
                )
    if valuation.cover_ages and valuation.cover_ages[0] > closing_age:
        with blaming("valuation", "cover_ages"):
            raise InputError(f"the table ends at age {closing_age}", remedy="Give lower ages")
    for key, lives in (("year", [(year, float(valuation.age))]), ("retirement_ages", schedules)):
        for when, age in lives:
            end = last_year_needed(age, when, closing_age)
            if end > last + MAX_HORIZON:
                with blaming("valuation", key):
                    raise InputError(
                        f"a life aged {age:g} in {when} needs rates up to {end}, but a forecast "
                        f"from data to {last} reaches {last + MAX_HORIZON} at most",
                        remedy=f"Give a year up to {when - (end - last - MAX_HORIZON)}",
                    )


def _check_recommended(study: Study, country: Country, entry: ModelEntry) -> None:
    opening = f"{entry.key} cannot be recommended for {country.name}: "
    first, last = model_ages(entry, country)
    ages = _own(study, entry, "ages") or study.place_of(country.name, "ages")
    with _refusing(ages, "Widen the ages, or change `recommendation`", opening):
        if first > last:
            raise ModelError("its ages and those of the study do not meet")
        plan_closure(np.arange(first, last + 1), study.closure)
        if last - first + 1 < entry.build().min_ages:
            raise ModelError(f"it needs at least {entry.build().min_ages} ages")
    for sex in country.sexes:
        data, as_fitted = model_data(entry, country, sex, study, net=False)
        fitted = as_fitted(data)
        keys = _own(study, entry, "window") or study.place_of(country.name, "years")
        left_out = ""
        weights = shock_weights(country.experience(sex), study.setup(entry)[1])
        if shocks := [year for year in fitted.years if weights.get(year) == 0]:
            left_out = f", or change `shocks`, which leaves out {ranges(shocks)}"
            if study.shocks.model_fields_set and not entry.window:
                keys = ("shocks",)
        with _refusing(keys, f"Fit more years{left_out}", f"{opening}for {people(sex)}, "):
            check_sufficient(entry.build(), fitted)
        with _refusing(_own(study, entry, "clip") or keys, "Lower `clip`", opening):
            _check_clip(entry, fitted)
        own = entry.forecast.model_fields_set if entry.forecast else set()
        keys = _own(study, entry, "forecast") if own & _ARIMA_KEYS else ("forecast",)
        with _refusing(keys, f"Change `forecast`, or fit more years{left_out}", opening):
            _check_arima(study, entry, fitted)


def _own(study: Study, entry: ModelEntry, key: str) -> tuple[Any, ...]:
    """Where the model's entry sets ``key``; empty if it does not."""
    listed = "models" in study.model_fields_set and getattr(entry, key, None)
    return ("models", study.models.index(entry), key) if listed else ()


def _check_clip(entry: ModelEntry, data: Experience) -> None:
    model = entry.build()
    rows, columns = np.nonzero(data.weights)
    cohorts = len(np.unique(columns - rows))
    if isinstance(model, LinkedModel) and cohorts <= 2 * model.clip:
        raise ModelError(f"clip={model.clip} leaves none of the {cohorts} cohorts")


def _check_arima(study: Study, entry: ModelEntry, data: Experience) -> None:
    """ARIMA needs a year for each difference and each coefficient, and two to spare."""
    options = study.forecast_options(entry)
    if options.get("index") != "arima" or family_of(entry.name) not in _INDEXED_FAMILIES:
        return
    p, d, q = options.get("order") or (0, 1, 0)
    needed = p + d + q + (d < 2) + 2
    years = np.any([one.weights.any(axis=0) for one in (data, *data.peers)], axis=0).sum()
    years = min(years, options.get("drift_window") or years)
    if years < needed:
        raise ModelError(f"ARIMA({p},{d},{q}) needs at least {needed} years, not {years}")


def _check_contest(study: Study, country: Country) -> list[ModelEntry]:
    """The single models among which the rule `best` can choose, of which there must be one."""
    opening, remedy = "the rule `best` needs a backtest, but ", "Change `recommendation`"
    listed = isinstance(study.backtest.origins, tuple)
    keys: tuple[str, ...] = ("backtest", "origins") if listed else ("recommendation", "rule")
    with _refusing(keys, f"{remedy}, `backtest` or `years`", opening):
        study.backtest.schedule(np.arange(country.years[0], country.years[1] + 1))
    singles = [e for e in study.entries().values() if e.name not in (BASELINE, ENSEMBLE)]
    if not singles:
        with blaming("models"):
            cause = "the rule `best` chooses among single models, but the study has none"
            raise InputError(cause, remedy=f"{remedy}, or add one such as lc-poisson")
    if study.backtest.window:
        keys = ("backtest",) if listed else ("backtest", "window")
    eligible, refusals = [], []
    for entry in singles:
        try:
            _check_recommended(study, country, entry)
            with _refusing(keys, f"{remedy}, `backtest` or `years`", opening):
                _check_backtest(study, country, entry)
            eligible.append(entry)
        except InputError as error:
            refusals.append(error)
    if not eligible:
        raise refusals[0]
    return eligible


def _check_backtest(study: Study, country: Country, entry: ModelEntry) -> None:
    for sex in country.sexes:
        data, as_fitted = model_data(entry, country, sex, study, net=False)
        plan = study.backtest.plan(data.years, scoring(country, sex, study))
        for origin in plan.origins:
            years = study.backtest.years_seen(data.years, origin)
            past = as_fitted(data.select(years=years))
            try:
                check_sufficient(entry.build(), past)
                _check_clip(entry, past)
                _check_arima(study, entry, past)
            except ModelError as error:
                raise ModelError(f"on the years {years[0]}–{origin}, {error}") from None
        if not scored_cells(data, plan).any():
            raise ModelError("every year after its origins is missing or left out by `shocks`")


def _check_portfolio(study: Study, country: Country, name: str, entries: list[ModelEntry]) -> None:
    """``entries`` are the models that may give the table."""
    portfolio, place = country.portfolios[name], ("countries", country.name, "portfolios", name)
    for sex in portfolio.sexes_among(country.sexes):
        if portfolio.settings.prior == "population":
            opening = "the population’s dispersion cannot be estimated: "
            with _refusing((*place, "prior"), "Leave out `prior`", opening):
                data = prepare(study, country.experience(sex))
                check_sufficient(catalogue.model(DISPERSION_MODEL), data)
        if portfolio.settings.method != PIGGY:
            continue
        tallies = [_tally(study, country, name, sex, entry).by_age for entry in entries]
        most = max(np.count_nonzero(actual) for actual, _ in tallies)
        if most < LEAST_AGES and all(expected.any() for _, expected in tallies):
            with blaming(*place, "method"):
                raise InputError(
                    f"the piggy-back line needs deaths at {LEAST_AGES} or more ages, "
                    f"but {people(sex)} have them at {most}",
                    remedy="Leave out `method`",
                )


def _tally(study: Study, country: Country, name: str, sex: str, entry: ModelEntry) -> Tally:
    """Which deaths count depends on the table's ages and years alone, so any rates will do."""
    data, as_fitted = model_data(entry, country, sex, study, net=False)
    last = country.years[1] + table_horizon(study, country.years[1])
    ages = np.arange(country.ages[0], study.closure.closing_age + 1)
    years = np.arange(as_fitted(data).years[0], last + 1)
    table = MortalityTable(np.ones((len(ages), len(years))), ages, years)
    return portfolio_tally(country.portfolios[name], country, study, sex, table)
