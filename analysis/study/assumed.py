"""What a country's table assumes, in the words of the decision, the workbook and the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.core.words import by_sex, listing, number, spans
from analysis.lifetables.interest import describe_interest, percent
from analysis.lifetables.sensitivity import METHOD_NAMES
from analysis.lifetables.valued import ValuedTable
from analysis.models.base import Fit
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.ensemble.model import Ensemble
from analysis.models.ensemble.versions import TAPER_END
from analysis.models.standards.apci import Apci
from analysis.models.standards.rpec import Rpec
from analysis.study.costs.results import CLOSURE, INTEREST, LONG_TERM, MODEL, PANDEMIC, PERIOD
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.results import ModelResult
from analysis.study.shock_years import ShockYears
from analysis.timeseries.shocks.pandemic import FIRST_YEAR

_SHOWN_AGES = np.array([65, 85])


@dataclass(frozen=True)
class Assumption:
    name: str
    text: str
    """Plain sentences."""
    evidence: str = ""
    """What the country's own data say of it."""

    def __str__(self) -> str:
        return f"{self.text} {self.evidence}".strip()


def assumptions(
    country: Country, method: Method, model: ModelResult, valued: ValuedTable
) -> tuple[Assumption, ...]:
    """``valued`` is the table of any sex."""
    fits = {sex: result.fit for sex, result in model.sexes.items()}
    version = f", version {model.model.version}" if isinstance(model.model, Ensemble) else ""
    closure = method.closure
    return (
        _long_term(model, fits),
        _pandemic(country, method, model, fits),
        _period(fits),
        Assumption(MODEL, f"The forecast is that of {model.name}{version}."),
        Assumption(
            CLOSURE,
            f"Above age {valued.closure.last_kept}, death rates follow the "
            f"{METHOD_NAMES[closure.method]} curve, and nobody outlives {closure.closing_age}.",
        ),
        Assumption(
            INTEREST,
            f"The pensions are valued at {describe_interest(method.valuation.interest)}. "
            "The table itself does not depend on this.",
        ),
    )


def _alike(findings: Mapping[str, str]) -> str:
    """Names the sexes only where they differ."""
    return by_sex(findings) if len(set(findings.values())) > 1 else next(iter(findings.values()))


def _long_term(result: ModelResult, fits: Mapping[str, Fit]) -> Assumption:
    model, opening = result.model, "In the long term, death rates fall by"
    if isinstance(model, Apci):
        return Assumption(
            LONG_TERM,
            f"{opening} {percent(model.long_term_rate)} a year up to age {model.taper[0]}, "
            f"tapering to zero at {model.taper[1]}.",
        )
    if isinstance(model, Rpec):
        by_age = zip(_SHOWN_AGES, model.long_term_rates(_SHOWN_AGES), strict=True)
        sizes = listing(f"{percent(round(rate, 4))} a year at {age}" for age, rate in by_age)
        return Assumption(LONG_TERM, f"{opening} {sizes}.")
    if not isinstance(model, Ensemble):
        return Assumption(LONG_TERM, "None is set: improvement follows from the model alone.")
    rates = {s: fit.mixture.long_term for s, fit in fits.items() if isinstance(fit, EnsembleFit)}
    size = _alike({sex: f"{percent(round(one.rate, 4))} a year" for sex, one in rates.items()})
    first, constants = next(iter(rates.values())), model.constants
    standard = f"a standard rate of {percent(constants.standard_rate)}"
    if first.given:
        evidence = "The study sets this rate."
    elif not first.weight:
        evidence = f"This is {standard}, since the data are too few to give their own."
    else:
        own = _alike({sex: number(one.own, ".1%") for sex, one in rates.items()})
        evidence = f"It blends {standard} with the {own} seen in {spans(first.years)}."
        if any(one.own < 0 for one in rates.values()):
            evidence += " A negative rate counts as zero."
        if first.rate == constants.highest_rate:
            evidence += " The result is capped."
    return Assumption(
        LONG_TERM,
        f"{opening} {size} at ages 20 to {constants.level_to}, tapering to zero at {TAPER_END}.",
        evidence,
    )


def _pandemic(
    country: Country, method: Method, model: ModelResult, fits: Mapping[str, Fit]
) -> Assumption:
    shocks = ShockYears(country.experience(country.sexes[0]), method)
    handling = shocks.own.get(model.label, shocks.usual)
    said = handling.sentences("The model", shocks.last)
    if shocks.last < FIRST_YEAR:
        said.insert(0, "The data end before the pandemic, and the table makes no allowance for it.")
    elif model.label not in shocks.own and (
        method.setup(method.entries()[model.label])[1] != method.shocks
    ):
        said = ["The model treats the pandemic’s years itself, as the notes in its chapter say."]
    shares = {
        sex: number(fit.excess.share_of_deaths(fit.data, fit.fitted), "+.1%")
        for sex, fit in fits.items()
        if isinstance(fit, EnsembleFit) and fit.excess
    }
    return Assumption(
        PANDEMIC,
        " ".join(said) or "The pandemic’s years count in full, like any others.",
        f"In {shocks.last} it is put at {by_sex(shares)}." if shares else "",
    )


def fitted_years(fits: Mapping[str, Fit]) -> str:
    """The years whose deaths count, which may be fewer than the study has."""
    return _alike({sex: spans(_counted(fit)) for sex, fit in fits.items()})


def _counted(fit: Fit) -> list[int]:
    years: list[int] = fit.data.years[fit.data.weights.any(axis=0)].tolist()
    return years[-max(_periods(fit)) :] if isinstance(fit, EnsembleFit) else years


def _periods(fit: EnsembleFit) -> list[int]:
    return sorted({part.period for part in fit.mixture.parts})


def _period(fits: Mapping[str, Fit]) -> Assumption:
    fit, blend = next(iter(fits.values())), ""
    if isinstance(fit, EnsembleFit) and len(periods := _periods(fit)) > 1:
        blend = f"It blends fits to the last {listing(periods)} of those years."
    return Assumption(PERIOD, f"The model is fitted to the deaths of {fitted_years(fits)}.", blend)
