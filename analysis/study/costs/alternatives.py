"""The central forecasts under other assumptions. This is all that needs a fit, and none of it
depends on the terms of the valuation."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.errors import InputError, ModelError
from analysis.core.settings import MAX_HORIZON
from analysis.core.words import by_sex, listing, sentence
from analysis.evaluation.failure import as_model_error
from analysis.evaluation.league import League
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.interest import percent
from analysis.lifetables.liabilities.pensions import Tables
from analysis.lifetables.sensitivity import METHOD_NAMES, closure_variants
from analysis.lifetables.simulation import Completion
from analysis.lifetables.table import MortalityTable
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.ensemble.model import Ensemble
from analysis.models.standards.ag.model import Ag
from analysis.models.standards.apci import Apci
from analysis.models.standards.rpec import Rpec
from analysis.study.comparison import choose
from analysis.study.costs.results import (
    AS_STUDIED,
    CLOSURE,
    LONG_TERM,
    MODEL,
    PANDEMIC,
    PERIOD,
    Pair,
)
from analysis.study.costs.scenarios import Changes, scenario_of
from analysis.study.country import Country
from analysis.study.fitting import best_estimate, table_horizon
from analysis.study.method import Method, ModelEntry
from analysis.study.models import run_model
from analysis.study.results import ModelResult, StudyFit
from analysis.study.shock_years import own_fading
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, Fading

STEP = 0.005
"""The change of the long-term rate, and of interest."""
_AT_ONCE = 0.1
_OWN_PANDEMIC = ("pandemic", "half_life", "eta", "permanent")


@dataclass(eq=False, kw_only=True)
class Alternatives:
    best: Tables
    assumed: dict[str, str] = field(default_factory=dict)
    """What the study assumes, in a few words, by assumption."""
    tables: dict[str, dict[str, Tables]] = field(default_factory=dict)
    """By assumption, and by the name of the alternative."""
    unpriced: set[str] = field(default_factory=set)
    """The labels of the other plausible models that do not count in the price of the model."""
    scenarios: dict[str, Tables] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """Sentences on what is not priced, and why."""
    combined: dict[Pair, Tables] = field(default_factory=dict)
    """Each long-term rate with each treatment of the pandemic, the study's own among them."""
    no_choice: list[str] = field(default_factory=list)
    """Why one of those two has no alternative."""


def alternatives(
    country: Country,
    method: Method,
    models: Mapping[str, ModelResult],
    choice: Recommendation,
    scenarios: Mapping[str, Changes],
    last_year: int,
) -> Alternatives:
    """Around the recommended model, with rates up to ``last_year`` at least."""
    maker = _Maker(country, method, models[choice.model], last_year)
    found = Alternatives(best=maker.tables(maker.fits))
    excess, treatments = maker.pandemic()
    offers = {
        LONG_TERM: maker.long_term(),
        PANDEMIC: (excess, {name: one.refitted for name, one in treatments.items()}),
        PERIOD: maker.period(),
        MODEL: maker.rivals(models),
        CLOSURE: maker.closures(),
    }
    for assumption, (assumed, cases) in offers.items():
        if not cases:
            found.notes += [assumed] if assumed else []
            continue
        found.assumed[assumption] = assumed
        for name, make in cases.items():
            try:
                tables = make()
            except (ModelError, InputError) as error:
                found.notes.append(sentence(f"{assumption}: “{name}” is not priced, since {error}"))
            else:
                found.tables.setdefault(assumption, {})[name] = tables
    _combine(found, treatments)
    found.no_choice = [
        _no_choice(name, offers[name]) for name in (LONG_TERM, PANDEMIC) if name not in found.tables
    ]
    if outdone := _outdone(found.tables.get(MODEL, {}), choice.league):
        found.unpriced = set(outdone)
        found.notes.append(
            f"The price of the model leaves out {listing([models[key].name for key in outdone])}, "
            "which the backtest does not show to be as good as assuming no improvement."
        )
    for name, changes in scenarios.items():
        try:
            found.scenarios[name] = maker.scenario(changes)
        except (ModelError, InputError) as error:
            found.notes.append(sentence(f"The scenario “{name}” gives no table: {error}"))
    return found


def _combine(found: Alternatives, treatments: Mapping[str, _Maker]) -> None:
    """Only the pairs in which both differ from the study's need a fit of their own."""
    rates, treated = (found.tables.get(name, {}) for name in (LONG_TERM, PANDEMIC))
    found.combined = {AS_STUDIED: found.best} | {(name, ""): one for name, one in rates.items()}
    for treatment, tables in treated.items():
        found.combined["", treatment] = tables
        for rate, make in treatments[treatment].long_term()[1].items():
            if rate in rates:
                with suppress(ModelError, InputError):
                    found.combined[rate, treatment] = make()


def _no_choice(assumption: str, offer: _Cases) -> str:
    reason, cases = offer
    if cases:
        return f"{assumption}: the model gives no table under the alternatives."
    return reason or f"The data end before {FIRST_YEAR}, so there is no pandemic excess to treat."


def _outdone(rivals: Collection[str], league: League) -> list[str]:
    """Those with a larger RMSE in the backtest than the baseline's, or without one; but none where
    that would leave no rival."""
    if BASELINE not in league.table.index:
        return []
    rmse = league.table["rmse"]
    outdone = [label for label in rivals if not rmse.get(label, np.inf) <= rmse[BASELINE]]
    return outdone if len(outdone) < len(rivals) else []


_Cases = tuple[str, dict[str, Callable[[], Tables]]]
"""What the study assumes and how to make each alternative; or why there is none."""


class _Maker:
    def __init__(self, country: Country, method: Method, model: ModelResult, last: int) -> None:
        self.country, self.method, self.model = country, method, model
        self.last = max(last, country.years[1] + table_horizon(method, country.years[1]))
        self.entry = method.entries()[model.label]
        self.fits = {sex: result.forecast for sex, result in model.sexes.items()}
        self.excess_ended = False

    def tables(
        self,
        fits: Mapping[str, StudyFit],
        closure: ClosureSettings | None = None,
        country: Country | None = None,
    ) -> Tables:
        country, tables = country or self.country, {}
        for sex, fit in fits.items():
            forecast = fit(min(self.last - country.years[1], MAX_HORIZON), 0)
            tables[sex] = self._whole(forecast.central, sex, closure)
        return tables

    def _whole(
        self, central: pd.DataFrame, sex: str, closure: ClosureSettings | None
    ) -> MortalityTable:
        ages, years = central.index.to_numpy(), central.columns.to_numpy()
        data = self.country.experience(sex)
        complete = Completion.to_ages_of(data, ages, closure or self.method.closure)
        return complete(central.to_numpy(), ages, years)

    @as_model_error()
    def refit(
        self,
        entry: Callable[[str], ModelEntry],
        method: Method | None = None,
        country: Country | None = None,
    ) -> Tables:
        method, country, tables = method or self.method, country or self.country, {}
        last = country.years[1]
        for sex in country.sexes:
            horizon = min(self.last - last, MAX_HORIZON)
            rates, converged = best_estimate(
                entry(sex), country, sex, method, horizon, excess_ended=self.excess_ended
            )
            if not converged and all(one.fit.converged for one in self.fits.values()):
                raise ModelError("its fit does not converge")
            tables[sex] = self._whole(rates.loc[:, last + 1 :], sex, method.closure)
        return tables

    def refitted(self) -> Tables:
        return self.refit(lambda _: self.entry)

    def _with(self, options: Callable[[str], dict[str, Any]]) -> Callable[[], Tables]:
        return lambda: self.refit(lambda sex: self.entry.model_copy(update=options(sex)))

    def _rate(self, sex: str) -> float:
        fit = self.fits[sex].fit
        assert isinstance(fit, EnsembleFit)
        return fit.mixture.long_term.rate

    def long_term(self) -> _Cases:
        model = self.model.model
        if isinstance(model, Ensemble):
            rates = {sex: percent(round(self._rate(sex), 4)) for sex in self.fits}
            same = len(set(rates.values())) == 1
            assumed = f"{next(iter(rates.values())) if same else by_sex(rates)} a year"
        elif isinstance(model, Apci):
            assumed = f"{percent(model.long_term_rate)} a year"
        elif isinstance(model, Rpec):
            assumed = f"{percent(round(model.long_term_rates(np.array([65]))[0], 4))} a year at 65"
        else:
            return (
                f"The recommended model, {self.model.name}, has no long-term rate to set: its "
                "improvement follows from the fitting period.",
                {},
            )

        def options(sex: str, step: float) -> dict[str, Any]:
            if isinstance(model, Ensemble):
                return {"long_run": self._rate(sex) + step}
            if isinstance(model, Apci):
                return {"long_term_rate": model.long_term_rate + step}
            ages = np.arange(self.country.ages[1] + 30)
            rates = model.long_term_rates(ages)
            moved = rates + step * (rates / rates.max() if rates.max() > 0 else 1)
            return {"long_term_rate": dict(zip(ages.tolist(), moved.tolist(), strict=True))}

        return assumed, {
            "Half a point lower": self._with(lambda sex: options(sex, -STEP)),
            "Half a point higher": self._with(lambda sex: options(sex, STEP)),
        }

    def pandemic(self) -> tuple[str, dict[str, _Maker]]:
        """As `_Cases`, with a maker under each other treatment."""
        model, shocks = self.model.model, self.method.shocks
        if self.country.years[1] < FIRST_YEAR:
            return "", {}
        treatment, fading = shocks.treatment, shocks.fading
        if isinstance(model, Ensemble):
            if not model.constants.estimates_excess:
                return f"Version {model.version} of the ensemble has no pandemic excess.", {}
            treatment = model.pandemic or treatment
            fading = Fading(model.half_life or fading.half_life, model.permanent or 0.0)
        stated = fading
        if isinstance(model, Ag):
            treatment, stated = model.pandemic or treatment, own_fading(model) or fading
        lasting = f", but {stated.permanent:.0%} stays" if stated.permanent else ""
        unit = "year" if stated.half_life == 1 else "years"
        assumed = {
            "estimate": f"Halves in {stated.half_life:g} {unit}{lasting}",
            "exclude": "Its years are left out",
            "keep": "Its years count in full",
        }[treatment]
        given = self.entry.model_dump(exclude_unset=True)
        entry = ModelEntry(**{key: given[key] for key in given if key not in _OWN_PANDEMIC})

        # The AG's trend ends in 2019. Any other model, refitted with an excess that ends at once,
        # would take the latest years' excess for its trend, so its estimate is taken out instead.
        own_term, treatments = isinstance(model, Ag), {}
        for name, other, ended in (
            ("Permanent", Fading(fading.half_life, 1.0), False),
            ("None from now on", Fading(_AT_ONCE) if own_term else fading, True),
        ):
            maker = treatments[name] = copy(self)
            maker.entry, maker.excess_ended = entry, ended
            maker.method = self.method.model_copy(
                update={"shocks": shocks.under("estimate", other)}
            )
        return assumed, treatments

    def period(self) -> _Cases:
        model = self.model.model
        fitted = {sex: len(one.fit.data.years) for sex, one in self.fits.items()}
        length, whole = max(fitted.values()), self.country.years[1] - self.country.years[0] + 1
        if isinstance(model, Ensemble):
            periods = sorted({min(period, length) for period in model.periods})
            ends = [periods[0], periods[-1]] if len(periods) > 1 else [max(periods[0] // 2, 5)]

            def alone(years: int) -> Callable[[], Tables]:
                # The long-term rate has its own price, so it stays.
                return self._with(lambda sex: {"periods": (years,), "long_run": self._rate(sex)})

            cases = {f"Last {years} years alone": alone(years) for years in ends}
            return f"Last {listing(periods)} years", cases

        def window(years: int) -> Callable[[], Tables]:
            return self._with(lambda _: {"window": years})

        lengths = [max(length // 2, 2), *([whole] if self.entry.window and whole > length else [])]
        assumed = f"Last {listing(sorted(set(fitted.values())), 'or')} years"
        return assumed, {f"Last {years} years": window(years) for years in lengths}

    def rivals(self, models: Mapping[str, ModelResult]) -> _Cases:
        def stored(result: ModelResult) -> Callable[[], Tables]:
            if all(one.central.columns[-1] >= self.last for one in result.sexes.values()):
                return lambda: {
                    sex: self._whole(one.central, sex, None) for sex, one in result.sexes.items()
                }
            return lambda: self.tables({sex: one.forecast for sex, one in result.sexes.items()})

        cases = {
            label: stored(result)
            for label, result in models.items()
            if label != self.model.label
            and result.model.name != BASELINE
            and result.failure is None
            and result.candidate().converged
            and not result.candidate().breaches
        }
        none = "The choice of model is not priced: the study has no other plausible forecast model."
        return self.model.label if cases else none, cases

    def closures(self) -> _Cases:
        closure, (first, last) = self.method.closure, self.model.ages
        variants = list(closure_variants(closure, np.arange(first, last + 1)).items())[1:]
        horizon = min(self.last - self.country.years[1], MAX_HORIZON)
        centrals = {sex: fit(horizon, 0).central for sex, fit in self.fits.items()}

        def closed(variant: ClosureSettings) -> Callable[[], Tables]:
            return lambda: {s: self._whole(m, s, variant) for s, m in centrals.items()}

        assumed = f"{METHOD_NAMES[closure.method]} to age {closure.closing_age}"
        return assumed, {name: closed(variant) for name, variant in variants}

    def scenario(self, changes: Changes) -> Tables:
        country, method = scenario_of(self.country, self.method, changes)
        label = method.recommendation.label
        if set(changes) <= ({"valuation", "closure"} if label else {"valuation"}):
            return self.tables(self.fits, method.closure)
        if label:
            return self.refit(lambda _: method.entries()[label], method, country)
        entries = method.entries().items()
        models = {key: run_model(entry, country, method, outline=True) for key, entry in entries}
        chosen = models[choose(models, country, method).model]
        fits = {sex: result.forecast for sex, result in chosen.sexes.items()}
        return self.tables(fits, method.closure, country)
