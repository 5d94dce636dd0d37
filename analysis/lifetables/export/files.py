"""An edition's ``tables/`` folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.export.text import write_csv, write_unisex_csv
from analysis.lifetables.export.workbook import write_workbook
from analysis.lifetables.export.xtbml import xtbml, xtbml_name

CSV = "recommended.csv"
UNISEX_CSV = "unisex.csv"
WORKBOOK = "recommended.xlsx"
XTBML = "xtbml"
PORTFOLIOS = "portfolios"
ENTRIES = (CSV, UNISEX_CSV, WORKBOOK, XTBML, PORTFOLIOS)
"""All that the folder can hold."""


def write_exports(countries: Sequence[CountryTable], folder: Path, title: str = "") -> None:
    """Write all countries in every format. The same tables give the same bytes."""
    (folder / XTBML).mkdir(parents=True, exist_ok=True)
    write_csv(countries, folder / CSV)
    if any(country.unisex is not None for country in countries):
        write_unisex_csv(countries, folder / UNISEX_CSV)
    write_workbook(countries, folder / WORKBOOK, title)
    for country in countries:
        for sex in country.tables():
            for year in (None, country.year):
                path = folder / XTBML / xtbml_name(country, sex, year)
                path.write_bytes(xtbml(country, sex, year))
