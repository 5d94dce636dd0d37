"""A country's reference tables, resolved as far as its valuation needs them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from analysis.core.errors import InputError
from analysis.core.validation import blaming
from analysis.data.population import Span
from analysis.data.reference import ReferenceTable, read_reference
from analysis.study.file import Study, is_recorded


def load_references(
    study: Study, country: str, years: Span, search: Sequence[Path]
) -> dict[str, ReferenceTable]:
    """Projected until a newborn of the valuation year reaches the closing age, and on to a round
    year, so that a new data year does not make it another table."""
    until = max(study.valuation.year or 0, years[1] + 1) + study.closure.closing_age
    until += -until % 100
    checked = not any(is_recorded(folder.resolve()) for folder in search)
    tables = {}
    for name, entry in study.countries[country].references.items():
        table = tables[name] = read_reference(entry, search, name, until=until, checked=checked)
        if table.base_year is not None and table.base_year < years[0]:
            with blaming("countries", country, "references", name, "base_year"):
                raise InputError(
                    f"the study's improvements begin in {years[0]}, after the base year",
                    remedy=f"Begin `years` in {table.base_year} or earlier",
                )
    return tables
