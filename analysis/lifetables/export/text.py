"""The tables as CSV: one row for each country, sex, year and age."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.core.arrays import Floats
from analysis.lifetables.export.content import NUMBER, UNISEX, CountryTable
from analysis.lifetables.table import MortalityTable

_KEYS = "country,sex,year,age"
_FURTHER = "qx_low,qx_high,qx_annuity,qx_death,improvement_factor"
HEADINGS = f"{_KEYS},qx,{_FURTHER},birth_year,source,model\n"
"""The first line of the recommended table."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(countries: Sequence[CountryTable], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(HEADINGS)
        for country in countries:
            for sex, part in country.sexes.items():
                columns = list(part.columns(country.year).values())
                ends = [f",{source},{_cell(country.model)}" for source in part.sources()]
                start = f"{_cell(country.name)},{sex}"
                file.write(csv_rows(start, part.table, columns, ends))


def write_unisex_csv(countries: Sequence[CountryTable], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_KEYS},qx,improvement_factor,birth_year\n")
        for country in countries:
            if (table := country.unisex) is not None:
                columns = [table.q, table.improvement_factors(country.year)]
                start = f"{_cell(country.name)},{UNISEX}"
                file.write(csv_rows(start, table, columns))


def write_improvements_csv(countries: Sequence[CountryTable], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_KEYS},improvement\n")
        for country in countries:
            for sex, part in country.sexes.items():
                columns = [part.improvements()]
                start = f"{_cell(country.name)},{sex}"
                file.write(csv_rows(start, part.table, columns, born=False))


def write_base_tables_csv(countries: Sequence[CountryTable], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_KEYS},qx,birth_year,table\n")
        for country in countries:
            for sex, part in country.sexes.items():
                for name, table in part.bases.items():
                    ends = [f",{_cell(name)}"] * len(table.ages)
                    start = f"{_cell(country.name)},{sex}"
                    file.write(csv_rows(start, table, [table.q], ends))


def csv_rows(
    start: str,
    table: MortalityTable,
    columns: list[Floats],
    ends: list[str] | None = None,
    *,
    born: bool = True,
) -> str:
    """A line for each year and age, with ``ends`` by age. Pandas is slow on so many rows."""
    cells = np.stack(columns).T
    layout = "\n".join([",".join([NUMBER] * len(columns))] * table.rates.size)
    numbers = iter((layout % tuple(cells.ravel().tolist())).replace("nan", "").split("\n"))
    rows = list(zip(table.ages.tolist(), ends or [""] * len(table.ages), strict=True))
    return "".join(
        f"{start},{year},{age},{next(numbers)}{f',{year - age}' if born else ''}{end}\n"
        for year in table.years.tolist()
        for age, end in rows
    )


def inert(text: str) -> str:
    """Text with an apostrophe before whatever a spreadsheet would evaluate."""
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    # Where the list separator is a semicolon, a spreadsheet would begin a new cell there.
    for sign in _FORMULA_STARTS:
        text = text.replace(f";{sign}", f";'{sign}")
    return text


def _cell(text: str) -> str:
    """Users' text on one line, inert, and quoted where it must be."""
    text = inert(" ".join(text.split()))
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text
