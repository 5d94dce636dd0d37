"""An edition's ``tables/`` folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.export.text import (
    write_base_tables_csv,
    write_csv,
    write_improvements_csv,
    write_unisex_csv,
)
from analysis.lifetables.export.workbook import write_workbook
from analysis.lifetables.export.xtbml import scale_name, scale_xtbml, xtbml, xtbml_name

CSV = "recommended.csv"
UNISEX_CSV = "unisex.csv"
IMPROVEMENTS_CSV = "improvements.csv"
BASE_TABLES_CSV = "base-tables.csv"
LIABILITIES_CSV = "liabilities.csv"
WORKBOOK = "recommended.xlsx"
XTBML = "xtbml"
PORTFOLIOS = "portfolios"
ENTRIES = (
    CSV,
    UNISEX_CSV,
    IMPROVEMENTS_CSV,
    BASE_TABLES_CSV,
    WORKBOOK,
    XTBML,
    PORTFOLIOS,
    LIABILITIES_CSV,
)
"""All that the folder can hold."""


def write_exports(countries: Sequence[CountryTable], folder: Path, title: str = "") -> None:
    """Write all countries in every format. The same tables give the same bytes."""
    (folder / XTBML).mkdir(parents=True, exist_ok=True)
    write_csv(countries, folder / CSV)
    if any(country.unisex is not None for country in countries):
        write_unisex_csv(countries, folder / UNISEX_CSV)
    write_improvements_csv(countries, folder / IMPROVEMENTS_CSV)
    if any(part.bases for country in countries for part in country.sexes.values()):
        write_base_tables_csv(countries, folder / BASE_TABLES_CSV)
    write_workbook(countries, folder / WORKBOOK, title)
    for country in countries:
        for sex in country.sexes:
            (folder / XTBML / scale_name(country, sex)).write_bytes(scale_xtbml(country, sex))
        for sex in country.tables():
            for year in (None, country.year):
                path = folder / XTBML / xtbml_name(country, sex, year)
                path.write_bytes(xtbml(country, sex, year))
