"""The tables as a formatted workbook. It holds values only: no cell is a formula."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis.lifetables.export.content import CountryTable, rounded
from analysis.lifetables.table import MortalityTable

_NAME_LENGTH = 31
_FORMATS = {
    "text": {"valign": "top"},
    "long": {"valign": "top", "text_wrap": True},
    "whole": {"num_format": "0"},
    "lives": {"num_format": "#,##0.0"},
    "value": {"num_format": "0.000"},
    "q": {"num_format": "0.000000"},
    "share": {"num_format": "0.00%"},
    "head": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#004488", "text_wrap": True},
}
_WIDTHS = {"text": 26, "long": 110, "whole": 8}
_KEYS = {"country": "text", "sex": "whole"}
_MEASURES = {"expectancy": "life expectancy", "annuity": "annuity"}


def write_workbook(countries: Sequence[CountryTable], path: Path, title: str) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        # A fixed date, because the same tables must give the same bytes.
        book.set_properties({"title": _plain(title), "created": datetime(2000, 1, 1)})
        formats = {name: book.add_format(spec) for name, spec in _FORMATS.items()}
        for name, columns, frozen, rows in _sheets(countries):
            _fill(book.add_worksheet(name), formats, columns, frozen, rows)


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
    countries: Sequence[CountryTable],
) -> Iterator[tuple[str, Mapping[Any, str], int, Iterable[Sequence[Any]]]]:
    """Each sheet's name, its columns with their formats, how many are keys, and its rows."""
    names = sheet_names(countries)
    columns = {"country": "text", "assumption": "text", "value": "long"}
    yield "Assumptions", columns, 0, (r for c in countries for r in _assumptions(c, names))
    columns = _KEYS | {"measure": "text"} | dict.fromkeys(("basis", "age", "year"), "whole")
    columns |= dict.fromkeys(("value", "low (5%)", "high (95%)"), "value")
    yield "Values", columns, 2, (row for country in countries for row in _values(country))
    life = {"year": "whole", "age": "whole", "qx": "q", "lx": "lives", "ex": "value"}
    columns = _KEYS | life | dict.fromkeys(("qx_low", "qx_high", "qx_annuity", "qx_death"), "q")
    columns |= {"yearly improvement": "share", "over years": "whole"}
    yield "Base tables", columns, 4, (row for country in countries for row in _base(country))
    columns = _KEYS | {"birth year": "whole"} | life
    yield "Generation tables", columns, 5, (r for c in countries for r in _generations(c))
    for country in countries:
        for sex, table in country.tables().items():
            grid = {"age": "whole"} | dict.fromkeys(table.years.tolist(), "q")
            yield names[country.slug, sex], grid, 1, _grid(table)


def _assumptions(country: CountryTable, names: Mapping[Any, str]) -> Iterator[Sequence[Any]]:
    for key, value in country.assumptions.items():
        yield country.name, key, value
    sheets = "; ".join(names[country.slug, sex] for sex in country.tables())
    yield country.name, "Sheets of qx by age and year", sheets


def _values(country: CountryTable) -> Iterator[Sequence[Any]]:
    keys = ["sex", "kind", "basis", "age", "year", "value", "low", "high"]
    for sex, kind, *rest in country.headline[keys].to_numpy().tolist():
        yield country.name, sex, _MEASURES[kind], *rest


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


def _grid(table: MortalityTable) -> Iterator[Sequence[Any]]:
    for age, row in zip(table.ages.tolist(), rounded(table.q).tolist(), strict=True):
        yield age, *row


def _fill(
    sheet: Any,
    formats: Mapping[str, Any],
    columns: Mapping[Any, str],
    frozen: int,
    rows: Iterable[Sequence[Any]],
) -> None:
    for at, kind in enumerate(columns.values()):
        sheet.set_column(at, at, _WIDTHS.get(kind, 13))
    sheet.freeze_panes(1, frozen)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    _write_row(sheet, 0, list(columns), [formats["head"]] * len(columns))
    styles = [formats[kind] for kind in columns.values()]
    last = 0
    for last, row in enumerate(rows, start=1):
        _write_row(sheet, last, row, styles)
    if "country" in columns:
        sheet.autofilter(0, 0, last, len(columns) - 1)
    # XlsxWriter keeps a file open for each sheet, and reopens a closed one when it saves. Without
    # this, a large study would exceed the system's limit of open files.
    getattr(sheet, "_opt_close", lambda: None)()


def _write_row(sheet: Any, row: int, values: Sequence[Any], styles: Sequence[Any]) -> None:
    for column, (value, style) in enumerate(zip(values, styles, strict=True)):
        if isinstance(value, str):
            sheet.write_string(row, column, _plain(value), style)
        elif value is not None and value == value:
            sheet.write_number(row, column, value, style)


def _plain(text: str) -> str:
    """XlsxWriter copies a string of the form ``<r>…</r>`` into the file as markup."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return f"{text} " if text.endswith("</r>") else text
