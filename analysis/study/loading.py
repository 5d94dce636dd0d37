"""Read a country's files, and settle its ages, years and sexes against what they hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.core.errors import InputError
from analysis.core.validation import blaming
from analysis.data.population import Population, Span, span
from analysis.data.reader import read_source
from analysis.portfolio.load import load_portfolio
from analysis.study.costs.membership import load_members
from analysis.study.country import Country, Portfolio
from analysis.study.file import PeerSettings, Study
from analysis.study.references import load_references

DEFAULT_YEARS = 50
DEFAULT_TOP_AGE = 95
LEAST_YEARS = 5


def load_country(study: Study, name: str, slug: str, search: Sequence[Path]) -> Country:
    """An InputError without a file is about the study file."""
    settings = study.countries[name]
    population = read_source(settings, search, name)
    if settings.description:
        population = replace(population, sources=(settings.description, *population.sources))
    with blaming(*study.place_of(name, "years")):
        years = _years(settings.years or study.years, population)
    with blaming(*study.place_of(name, "ages")):
        ages = _ages(settings.ages or study.ages, population)
    both = ("female", "male")
    sexes = study.sexes or (both if set(both) <= set(population.sexes) else population.sexes[:1])
    with blaming(*study.place_of(name, "sexes")):
        for sex in sexes:
            _check_sex(population, sex, ages, years)
    portfolios = {
        label: Portfolio(entry, load_portfolio(entry, search, label))
        for label, entry in settings.portfolios.items()
    }
    for label, portfolio in portfolios.items():
        if not portfolio.sexes_among(sexes):
            theirs = ", ".join(portfolio.population.sexes)
            raise InputError(
                f"the portfolio {label} has none of the study's sexes, but {theirs}",
                remedy=f"Give the portfolio's `sex`, or add {theirs} to `sexes`",
            )
    country = Country(
        name=name,
        slug=slug,
        population=_cut(population, years),
        ages=ages,
        years=years,
        sexes=sexes,
        portfolios=portfolios,
        references=load_references(study, name, years, search),
        in_use=settings.in_use,
    )
    if settings.members is None:
        return country
    return replace(country, members=load_members(settings.members, country, study, search))


def load_peer(settings: PeerSettings, name: str, search: Sequence[Path]) -> Population:
    population = read_source(settings, search, name)
    with blaming("peers", name, "years"):
        wanted = settings.years or (observed_years(population)[0], "latest")
        population = _cut(population, _years(wanted, population, least=1))
    if settings.earlier:
        with blaming("peers", name, "earlier"):
            population = population.preceded_by(read_source(settings.earlier, search, name))
    if settings.description:
        population = replace(population, sources=(settings.description, *population.sources))
    return population


def with_peers(country: Country, peers: Sequence[Population]) -> Country:
    """Each peer on the country's years. Those after its own last are missing."""
    first, last = country.years
    for peer in peers:
        try:
            for sex in country.sexes:
                peer.select(sex, country.ages, (first, min(last, first + LEAST_YEARS - 1)))
            if peer.open_age == country.ages[1]:
                raise InputError(f"its age {peer.open_age} is an open group")
        except InputError as error:
            raise InputError(
                f"{country.name} cannot be fitted together with {peer.name}: {error.cause}",
                remedy=f"Give both the same `ages`, and `years` from {first}; a peer may end first",
            ) from None
    return replace(country, peers={peer.name: peer.on_years(country.years) for peer in peers})


def observed_years(population: Population) -> Span:
    seen = np.any([one.observed.any(axis=0) for one in population.experiences.values()], axis=0)
    if not seen.any():
        raise InputError("no cell has both deaths and exposure", remedy="Check the data files")
    return span(population.years[seen])


def _years(
    wanted: tuple[int, int | str] | None, population: Population, least: int = LEAST_YEARS
) -> Span:
    first, last = observed_years(population)
    start, end = wanted or (max(first, last - DEFAULT_YEARS + 1), last)
    end = last if isinstance(end, str) else end
    if not first <= start <= end <= last:
        raise InputError(
            f"the years {start}–{end} are asked for, but the data of {population.name} "
            f"cover {first}–{last}",
            remedy="Set `years` within them; the last may be `latest`",
        )
    if end - start + 1 < least:
        raise InputError(
            f"a forecast needs at least {LEAST_YEARS} years of data, not {start}–{end}",
            remedy="Widen `years`. Data of a few years can be one of a country's `portfolios`",
        )
    return start, end


def _ages(wanted: Span | None, population: Population) -> Span:
    first, last = span(population.ages)
    last -= population.open_age is not None
    start, end = wanted or (first, max(first, min(last, DEFAULT_TOP_AGE)))
    if not first <= start <= end <= last:
        group = "" if population.open_age is None else f" and the open group {last + 1}+"
        raise InputError(
            f"the ages {start}–{end} are asked for, but the data of {population.name} have the "
            f"single ages {first}–{last}{group}",
            remedy="Set `ages` within them; the closure carries the table to the oldest ages",
        )
    return start, end


def _check_sex(population: Population, sex: str, ages: Span, years: Span) -> None:
    try:
        data = population.select(sex, ages, years)
    except InputError as error:
        remedy = f"Set `sexes` to [{', '.join(population.sexes)}]"
        raise InputError(error.cause, remedy=remedy) from None
    if not data.deaths[data.observed].any():
        raise InputError(
            f"there is no {sex} death at ages {ages[0]}–{ages[1]} in {years[0]}–{years[1]}",
            remedy="Check the data files, `ages` and `years`",
        )


def _cut(population: Population, years: Span) -> Population:
    experiences = {sex: one.select(years=years) for sex, one in population.experiences.items()}
    return replace(population, experiences=experiences)
