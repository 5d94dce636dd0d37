"""The tables as a formatted workbook. Only the calculator's sheets hold formulas."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from analysis.core.arrays import Floats
from analysis.lifetables.export import calculator
from analysis.lifetables.export.cells import FORMATS, fill, plain
from analysis.lifetables.export.content import CountryTable, rounded
from analysis.lifetables.quantities import Life

_NAME_LENGTH = 31
_FACTORS = "Annuity factors"
_KEYS = {"country": "text", "sex": "whole"}
_MEASURES = {"expectancy": "life expectancy", "annuity": "annuity"}


def write_workbook(countries: Sequence[CountryTable], path: Path, title: str) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        # A fixed date, because the same tables must give the same bytes.
        book.set_properties({"title": plain(title), "created": datetime(2000, 1, 1)})
        formats = {name: book.add_format(spec) for name, spec in FORMATS.items()}
        names = sheet_names(countries)
        for name, columns, frozen, rows in _sheets(countries, names):
            fill(book.add_worksheet(name), formats, columns, frozen, rows)
            if name == _FACTORS:
                front = book.add_worksheet(calculator.SHEET)
        tables = {names[c.slug, sex]: table for c in countries for sex, table in c.tables().items()}
        first = countries[0]
        calculator.Calculator(tables, first.valuation, first.year).write(book, front, formats)


def sheet_names(countries: Sequence[CountryTable]) -> dict[tuple[str, str], str]:
    """A name that Excel accepts for each country's slug and sex, distinct in any letter case."""
    names, taken = {}, set()
    room = _NAME_LENGTH - len(" female")
    for country in countries:
        words = " ".join(re.sub(r"[^\w .,()-]|[^\x00-\uffff]", " ", country.name).split())
        stem, count = words[:room].strip() or "Country", 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{words[: room - 5].strip() or 'Country'} {count}"
        taken.add(stem.casefold())
        names.update({(country.slug, sex): f"{stem} {sex}" for sex in country.tables()})
    return names


def _sheets(
    countries: Sequence[CountryTable], names: Mapping[Any, str]
) -> Iterator[tuple[str, Mapping[Any, str], int, Iterable[Sequence[Any]] | Floats]]:
    """Each sheet's name, its columns with their formats, how many are keys, and its rows."""
    columns = {"country": "text", "assumption": "text", "value": "long"}
    yield "Assumptions", columns, 0, (r for c in countries for r in _assumptions(c, names))
    columns = _KEYS | {"measure": "text"} | dict.fromkeys(("basis", "age", "year"), "whole")
    columns |= dict.fromkeys(("value", "low (5%)", "high (95%)"), "value")
    yield "Values", columns, 2, (row for country in countries for row in _values(country))
    columns = _KEYS | {"year": "whole", "age": "whole", "annuity": "value"}
    columns |= {"cohort life expectancy": "value", "terms of the annuity": "long"}
    yield _FACTORS, columns, 4, (row for country in countries for row in _factors(country))
    life = {"year": "whole", "age": "whole", "qx": "q", "lx": "lives", "ex": "value"}
    columns = _KEYS | life | dict.fromkeys(("qx_low", "qx_high", "qx_annuity", "qx_death"), "q")
    columns |= {"yearly improvement": "share", "over years": "whole"}
    yield "Base tables", columns, 4, (row for country in countries for row in _base(country))
    columns = _KEYS | {"birth year": "whole"} | life
    yield "Generation tables", columns, 5, (r for c in countries for r in _generations(c))
    for country in countries:
        for sex, table in country.tables().items():
            grid = {"age": "whole"} | dict.fromkeys(table.years.tolist(), "q")
            yield names[country.slug, sex], grid, 1, np.column_stack([table.ages, table.q])


def _assumptions(country: CountryTable, names: Mapping[Any, str]) -> Iterator[Sequence[Any]]:
    for key, value in country.assumptions.items():
        yield country.name, key, value
    sheets = "; ".join(names[country.slug, sex] for sex in country.tables())
    yield country.name, "Sheets of qx by age and year", sheets


def _values(country: CountryTable) -> Iterator[Sequence[Any]]:
    keys = ["sex", "kind", "basis", "age", "year", "value", "low", "high"]
    for sex, kind, *rest in country.headline[keys].to_numpy().tolist():
        yield country.name, sex, _MEASURES[kind], *rest


def _factors(country: CountryTable) -> Iterator[Sequence[Any]]:
    """At each age from which the table follows a life to its end."""
    for sex, table in country.tables().items():
        for age in (age for age in table.ages.tolist() if table.follows(age, country.year)):
            terms = country.valuation.model_copy(update={"age": age})
            course = Life(age, country.year, "cohort").course(table)
            values = rounded(np.array([course.annuity(terms.terms()), course.years_lived()]))
            yield country.name, sex, country.year, age, *values.tolist(), terms.describe()


def _base(country: CountryTable) -> Iterator[Sequence[Any]]:
    for sex, table in country.tables().items():
        life = rounded(table.period(country.year)[["year", "age", "qx", "lx", "ex"]].to_numpy())
        further = [[None] * len(life)] * 4
        if sex in country.sexes:
            columns = list(country.sexes[sex].columns(country.year).values())[1:5]
            further = [rounded(c[:, table.column(country.year)]).tolist() for c in columns]
        trend, span = rounded(table.mean_improvement(country.year)), table.trend_years(country.year)
        for row, *rest in zip(life.tolist(), *further, trend.tolist(), strict=True):
            yield country.name, sex, *row, *rest, span


def _generations(country: CountryTable) -> Iterator[Sequence[Any]]:
    for sex, table in country.tables().items():
        for born in country.generations():
            life = table.generation(born)[["year", "age", "qx", "lx", "ex"]]
            for row in rounded(life.to_numpy()).tolist():
                yield country.name, sex, born, *row
