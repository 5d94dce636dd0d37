"""A country's members as the study values them, and what they ask of its table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.errors import InputError, ModelError
from analysis.core.settings import MAX_HORIZON
from analysis.core.validation import blaming, suggest
from analysis.core.words import sentence
from analysis.data.members import Members, MemberSettings, model_points, read_members
from analysis.lifetables.liabilities.pensions import youngest_ages
from analysis.lifetables.liabilities.pooling import LEAST_LIVES, Pooled, pool
from analysis.lifetables.liabilities.references import whole_reference
from analysis.lifetables.measures import last_year_needed
from analysis.lifetables.table import MortalityTable
from analysis.study.country import Country
from analysis.study.method import Method

STANDARD = "the standard model points"
_DEFERRED_AGES = (30, 45)
_PENSIONERS_OLDER_BY = (0, 10, 20)


def load_members(
    settings: MemberSettings, country: Country, method: Method, search: Sequence[Path]
) -> Members:
    """Persons go no further than this, unless there are too few to pool."""
    with blaming("valuation", "year"):
        year = method.valuation.first_year(country.years[1])
    rows, notes = read_members(settings, search, year, country.ages[0])
    pooled = Pooled(rows, False, None) if settings.model_points else pool(rows, country.ages[0])
    if pooled.error is not None:
        cells = "cells" if pooled.private else f"cells of {LEAST_LIVES} or more lives"
        notes.append(
            f"The rows are pooled in {cells}, and valued as {len(pooled.points):,} model points. "
            f"On a test table that changes the liability by at most {pooled.error:.3%}."
        )
    if pooled.private:
        notes.append(
            "The members are too few or too unlike to be pooled both accurately and without "
            "singling anybody out. The edition therefore holds no model points, and its "
            "liabilities can be recomputed only with the members’ file."
        )
    with blaming("countries", country.name, "members"):
        _check_sexes(pooled.points, settings.portfolio, country)
    if "total" in country.sexes and not set(youngest_ages(rows)) <= set(country.sexes):
        notes.append("The table of both sexes together stands in for a sex that has none.")
    return Members(
        points=pooled.points,
        name=settings.name,
        portfolio=settings.portfolio,
        private=pooled.private or settings.confidential,
        description=settings.description and sentence(settings.description),
        notes=tuple(notes),
    )


def _check_sexes(points: pd.DataFrame, portfolio: str | None, country: Country) -> None:
    for sex in youngest_ages(points):
        if sex not in country.sexes and "total" not in country.sexes:
            cause = f"some members or spouses are {sex}, but the study has no such table"
            raise InputError(cause, remedy=f"Add {sex} to `sexes`")
    if portfolio is None:
        return
    with blaming("countries", country.name, "members", "portfolio"):
        if portfolio not in country.portfolios:
            remedy = suggest(portfolio, country.portfolios) if country.portfolios else "Remove it"
            raise InputError(f"{country.name} has no portfolio {portfolio!r}", remedy=remedy)
        rated = country.portfolios[portfolio].sexes_among(country.sexes)
        for sex in points["sex"].unique():
            if (sex if sex in country.sexes else "total") not in rated:
                cause = f"some members are {sex}, but the portfolio has no such table"
                raise InputError(cause, remedy="Add their experience to it, or remove this key")


def members_of(country: Country, method: Method) -> Members:
    """The study's, or else pensions of 1 at a few ages, deferred to the valuation age."""
    if country.members:
        return country.members
    age = method.valuation.age
    ages = [young for young in _DEFERRED_AGES if country.ages[0] <= young < age]
    ages += [age + step for step in _PENSIONERS_OLDER_BY if age + step <= 100]
    starts = age + method.valuation.deferral
    rows = [(sex, one, 1.0, starts) for sex in country.sexes for one in ages]
    frame = pd.DataFrame(rows, columns=["sex", "age", "pension", "starts"])
    return Members(points=model_points(frame), name=STANDARD)


def last_year_of(members: Members, country: Country, method: Method) -> int:
    """The last year whose rates a member or spouse can meet."""
    youngest = min(youngest_ages(members.points).values())
    year = method.valuation.first_year(country.years[1])
    return last_year_needed(youngest, year, method.closure.closing_age)


def horizon_for(country: Country, method: Method) -> int:
    """The study's `horizon`, or what the country's members need. That is rounded up to tens, so
    that it does not tell the age of the youngest."""
    if country.members is None:
        return method.horizon
    needed = last_year_of(country.members, country, method) - country.years[1]
    if needed > MAX_HORIZON:
        with blaming("valuation", "year"):
            cause = f"the members need {needed} years of forecast, and {MAX_HORIZON} is the most"
            raise InputError(cause, remedy="Give an earlier year")
    return method.horizon if needed <= method.horizon else 10 * math.ceil(needed / 10)


def check_in_use(country: Country, method: Method) -> None:
    """The table in use must value every sex of the study."""
    if country.in_use is None:
        return
    ages = np.arange(country.ages[0], method.closure.closing_age + 1)
    years = np.array([method.valuation.first_year(country.years[1])])
    ours = MortalityTable(np.ones((len(ages), 1)), ages, years)
    for sex in country.sexes:
        with blaming("countries", country.name, "references", country.in_use, "in_use"):
            try:
                whole_reference(country.references[country.in_use].frame, sex, ours, method.closure)
            except ModelError as error:
                cause = f"nothing can be valued on the table in use: {error}"
                raise InputError(cause, remedy="Complete the table, or remove this key") from None
