"""All that speaks against a country's table, in one list with the largest in money first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.core.cautions import RULE, Caution, ranked
from analysis.core.words import by_sex, counted, listing, number, people
from analysis.data.population import Caveat
from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.portfolio.piggyback import PiggyBack
from analysis.portfolio.rating import FACTORS, LEAST_DEATHS, POPULATION, RatedPortfolio
from analysis.study.country import Country
from analysis.study.data_warnings import data_warnings
from analysis.study.method import Method

_SIGNIFICANT = 2.58
_MATERIAL_TREND = 0.003
_MATERIAL_GAP = 0.02


def annuity_change(
    valuation: ValuationSettings, year: int, table: MortalityTable, factor: float
) -> float:
    """By what share the study's annuity moves if every q is multiplied by ``factor``."""
    before, after = (
        float(one.annuity(year=year, **valuation.terms()))
        for one in (table, table.shocked(factor - 1))
    )
    return abs(after / before - 1)


def data_cautions(
    country: Country, method: Method, tables: Mapping[str, MortalityTable]
) -> Iterator[Caution]:
    """The treatment of the pandemic is none of them: it is an assumption."""
    year = method.valuation.first_year(country.years[1])
    change = partial(annuity_change, method.valuation, year)
    for concern in data_warnings(country, method):
        if concern.kind != "treatment":
            concerned = [table for sex, table in tables.items() if concern.sex in (None, sex)]
            size = max(change(table, 1 / (1 + concern.size)) for table in concerned)
            yield Caution(concern.text, size if concern.size else None, concern.kind == "doubt")


def portfolio_cautions(
    name: str, ratings: Mapping[str, RatedPortfolio], country: Country, method: Method
) -> tuple[Caution, ...]:
    """Sizes are shares of the annuity on the portfolio's own table."""
    year = method.valuation.first_year(country.years[1])
    rated = rating_cautions(ratings, partial(annuity_change, method.valuation, year))
    return ranked([*rated, *map(_of_reader, country.portfolios[name].population.warnings)])


def _of_reader(caveat: Caveat) -> Caution:
    """Lost cells are missing from the fit, which biases nothing; a doubt may concern every cell."""
    return Caution(caveat.text, grave=caveat.kind == "doubt")


def of_portfolio(name: str, cautions: Iterable[Caution]) -> list[Caution]:
    """As the country's list has them."""
    return [replace(one, text=f"On the portfolio “{name}”: {one.text}") for one in cautions]


def rating_cautions(
    ratings: Mapping[str, RatedPortfolio],
    change: Callable[[MortalityTable, float], float],
) -> Iterator[Caution]:
    """``change`` is `annuity_change` on the terms of the valuation."""
    yield from _thin(ratings)
    yield from _outdone(ratings)
    trends, lags = {}, []
    for sex, one in ratings.items():
        line = one.trend
        if line and abs(line.coefficients[1]) > max(_SIGNIFICANT * line.errors[1], _MATERIAL_TREND):
            slope = line.coefficients[1]
            trends[sex] = f"{number(np.expm1(slope), '+.1%')} a year"
            # The gap between the average and the trend's last year: no trend is extrapolated.
            lag = one.tally.exposed_years[-1] - line.centre
            lags.append(change(one.table, float(np.exp(slope * lag))))
    if trends:
        yield Caution(
            f"Mortality relative to the population has changed by {by_sex(trends)}. The "
            "portfolio’s table holds the average gap fixed, and so lags behind that trend.",
            max(lags),
        )
    falls = {
        sex: f"from age {age}" for sex, one in ratings.items() if (age := one.tally.falls_from())
    }
    if falls:
        yield Caution(
            f"Death rates fall with age {by_sex(falls)}, which suggests unreported deaths, and "
            "the table overstates survival if so. End the portfolio’s ages before that.",
            grave=True,
        )
    totals = {
        sex: (one.tally.actual.sum(), one.expected(one.chosen).sum())
        for sex, one in ratings.items()
        if one.chosen != POPULATION
    }
    unfollowed = {
        sex: float(actual / own)
        for sex, (actual, own) in totals.items()
        if abs(actual - own) > max(_SIGNIFICANT * np.sqrt(own), _MATERIAL_GAP * own)
    }
    if unfollowed:
        shares = by_sex({sex: f"{ratio:.0%}" for sex, ratio in unfollowed.items()})
        yield Caution(
            "The prior keeps the portfolio’s table away from its experience. Actual deaths, as a "
            f"share of those that this table expects, were {shares}.",
            max(change(ratings[sex].table, ratio) for sex, ratio in unfollowed.items()),
        )
    misfits = [
        people(sex)
        for sex, one in ratings.items()
        if isinstance(used := one.factors[one.chosen], PiggyBack) and not used.fits
    ]
    if misfits:
        yield Caution(
            f"The piggy-back line, which the study asks for, does not fit the deaths of "
            f"{listing(misfits)}. The Poisson–gamma factors follow them more closely.",
            grave=True,
        )


def _thin(ratings: Mapping[str, RatedPortfolio]) -> Iterator[Caution]:
    few = {
        sex: one
        for sex, one in ratings.items()
        if one.chosen != POPULATION and one.tally.actual.sum() < LEAST_DEATHS
    }
    if few:
        deaths = {sex: counted(round(one.tally.actual.sum()), "death") for sex, one in few.items()}
        moves = {sex: one.annuity_against(POPULATION) for sex, one in few.items()}
        yield Caution(
            f"The experience factors rest on only {by_sex(deaths)}, yet they change the annuity "
            f"value by {by_sex({sex: number(move, '+.1%') for sex, move in moves.items()})}. With "
            f"fewer than {LEAST_DEATHS} deaths, much of that can be Poisson noise. Consider the "
            "population’s table, unless there is other evidence that these lives differ.",
            max(map(abs, moves.values())),
        )


def _outdone(ratings: Mapping[str, RatedPortfolio]) -> Iterator[Caution]:
    for sex, one in ratings.items():
        if better := one.outdone_by:
            change = 1 / (1 + one.annuity_against(better)) - 1
            yield Caution(
                f"For {people(sex)}, the table takes {FACTORS[one.chosen]}, although the years "
                f"held out were predicted clearly better by {FACTORS[better]}. That would change "
                f"the annuity value by {number(change, '+.1%')}.",
                abs(change),
            )


def with_cautions(table: CountryTable, cautions: Iterable[Caution]) -> CountryTable:
    """With these as the warnings among its assumptions, which every export prints."""
    lines = [f"({position}) {one}" for position, one in enumerate(ranked(cautions), 1)]
    text = " ".join([*lines, RULE]) if lines else "none"
    return replace(table, assumptions={**table.assumptions, "Warnings": text})
