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
from analysis.data.population import SEXES
from analysis.evaluation.recommendation import BASELINE, ENSEMBLE
from analysis.lifetables.closure import plan_closure
from analysis.lifetables.measures import last_year_needed
from analysis.lifetables.table import MortalityTable
from analysis.models.base import check_sufficient
from analysis.portfolio.piggyback import LEAST_AGES
from analysis.portfolio.rating import PIGGY
from analysis.study.country import Country
from analysis.study.file import Study
from analysis.study.fitting import model_ages, model_data, table_horizon
from analysis.study.method import ModelEntry
from analysis.study.portfolios import portfolio_tally
from analysis.timeseries.shocks.treatment import shock_weights


def check_country(study: Study, country: Country) -> None:
    """Raise InputError, with the key that the user set as its place."""
    _check_valuation(study, country)
    place = study.place_of(country.name, "ages")
    if country.ages[0] > study.closure.replace_above:
        place = ("closure", "replace_above")
    with _refusing(place, "Change `ages` or `closure`"):
        plan_closure(np.arange(country.ages[0], country.ages[1] + 1), study.closure)
    if label := study.recommendation.label:
        _check_recommended(study, country, study.entries()[label])
    else:
        _check_contest(study, country)
    for name in country.portfolios:
        _check_portfolio(study, country, name)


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
    def place(key: str, otherwise: tuple[str, ...]) -> tuple[Any, ...]:
        return ("models", study.models.index(entry), key) if getattr(entry, key) else otherwise

    opening = f"{entry.key} cannot be recommended for {country.name}: "
    first, last = model_ages(entry, country)
    ages = place("ages", study.place_of(country.name, "ages"))
    with _refusing(ages, "Widen the ages, or change `recommendation`", opening):
        if first > last:
            raise ModelError("its ages and those of the study do not meet")
        plan_closure(np.arange(first, last + 1), study.closure)
        if last - first + 1 < entry.build().min_ages:
            raise ModelError(f"it needs at least {entry.build().min_ages} ages")
    for sex in country.sexes:
        data, as_fitted = model_data(entry, country, sex, study)
        fitted = as_fitted(data)
        keys, remedy = place("window", study.place_of(country.name, "years")), "Fit more years"
        weights = shock_weights(country.experience(sex), study.shocks)
        if shocks := [year for year in fitted.years if weights.get(year) == 0]:
            remedy += f", or change `shocks`, which leaves out {ranges(shocks)}"
            if study.shocks.model_fields_set and not entry.window:
                keys = ("shocks",)
        with _refusing(keys, remedy, f"{opening}for {people(sex)}, "):
            check_sufficient(entry.build(), fitted)


def _check_contest(study: Study, country: Country) -> None:
    """The rule `best` needs a single model, and a backtest to judge it by."""
    opening, remedy = "the rule `best` needs a backtest, but ", "Change `recommendation`"
    listed = isinstance(study.backtest.origins, tuple)
    keys = ("backtest", "origins") if listed else ("recommendation", "rule")
    with _refusing(keys, f"{remedy}, `backtest` or `years`", opening):
        study.backtest.schedule(np.arange(country.years[0], country.years[1] + 1))
    if all(entry.name in (BASELINE, ENSEMBLE) for entry in study.models):
        with blaming("models"):
            cause = "the rule `best` chooses among single models, but the study has none"
            raise InputError(cause, remedy=f"{remedy}, or add one such as lc-poisson")


def _check_portfolio(study: Study, country: Country, name: str) -> None:
    """Which deaths count depends on the table's ages and years alone, so any rates will do."""
    portfolio = country.portfolios[name]
    if portfolio.settings.method != PIGGY:
        return
    ages = np.arange(country.ages[0], study.closure.closing_age + 1)
    years = np.arange(
        country.years[0], country.years[1] + table_horizon(study, country.years[1]) + 1
    )
    table = MortalityTable(np.ones((len(ages), len(years))), ages, years)
    for sex in portfolio.sexes_among(country.sexes):
        actual, expected = portfolio_tally(portfolio, country, study, sex, table).by_age
        if expected.any() and np.count_nonzero(actual) < LEAST_AGES:
            with blaming("countries", country.name, "portfolios", name, "method"):
                raise InputError(
                    f"the piggy-back line needs deaths at {LEAST_AGES} or more ages, "
                    f"but {people(sex)} have them at {np.count_nonzero(actual)}",
                    remedy="Leave out `method`",
                )
