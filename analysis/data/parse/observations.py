"""One sheet, whatever its layout, as a list of numbers with their measure, year, age and sex."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.data.files.sheets import Sheet
from analysis.data.parse.codes import DATES, MEASURES, UNNAMED
from analysis.data.parse.columns import Columns, classify
from analysis.data.parse.context import TableContext, read_context
from analysis.data.parse.headings import RATES, HeadingMeaning
from analysis.data.parse.labels import (
    UNKNOWN_AGE,
    Years,
    fold,
    parse_year,
)
from analysis.data.parse.numbers import read_numbers
from analysis.data.parse.parts import add_parts, of_triangles, without_margins
from analysis.data.parse.rows import Rows
from analysis.data.parse.sections import NothingToRead, OnlyTotals, SheetTable
from analysis.data.parse.selection import select_rows, without_columns
from analysis.data.population import SEXES, Caveat
from analysis.data.source import File

NO_YEAR = Years(0, 0)
_SEXES = (*SEXES, "unknown")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@dataclass(frozen=True, kw_only=True)
class Observations:
    sheet: Sheet
    options: File
    frames: dict[str, pd.DataFrame]
    """For each measure the columns of CELL, `value` and `row`. Sex and date are indices."""
    context: TableContext
    place: tuple[str, str] | None
    """How the sheet names its country or region, and the name."""
    initial: bool
    """The header calls the exposure initial."""
    headers: list[str]
    values: dict[str, HeadingMeaning]
    """The columns of numbers, by their place: "column 3"."""
    year_header: str | None
    """Of the column of years, if there is one."""
    parts: list[str]
    """What `filter` keeps of columns that split the lives or the deaths."""
    used: set[str | tuple[str, str]]
    """The keys of `columns` and `filter`, and the keys and labels of `exclude`, that were found."""
    notes: list[str]
    warnings: list[Caveat]


def observe(
    table: SheetTable, options: File, *, needs_year: bool, sex_by_name: bool
) -> Observations:
    sheet = table.sheet
    table, excluded = without_columns(table, options)
    columns = classify(table, options)
    if "age" not in columns.keys and not _has_age(table, columns):
        raise NothingToRead(
            f"no column is recognised as the age among: {listed(_headers(table), 12)}",
            file=sheet.label,
            remedy="Name it in `columns`, as in `columns: {age: A}`",
        )
    rows = select_rows(table, columns, options)
    context = read_context(rows, sex_by_name=sex_by_name)
    kept, at = np.flatnonzero(rows.kept), list(columns.values)

    def blame(i: int, j: int, cause: str, remedy: str) -> InputError:
        place = f"{sheet.place(int(table.rows[kept[i]]))}, column {table.name(at[j]):.60}"
        return InputError(cause, file=sheet.label, place=place, remedy=remedy)

    cells = table.cells[np.ix_(kept, np.array(at))]
    if labels := rows.get("age"):  # whatever a dash means there, nothing is counted
        unknown = labels.where(lambda age: age == UNKNOWN_AGE, labels.meanings)[kept]
        cells[unknown] = np.where(cells[unknown] == "-", "", cells[unknown])
    values = read_numbers(cells, options, sheet.separator, blame, rows.notes)
    fields = _Fields(rows, list(columns.values.values()), kept)
    measure, scale = _measures(fields, context, options, values)
    years = _years(fields, context, options, needs_year)
    ages = fields.spread("age", "ages", None, lambda label: label)
    data = {
        "sex": _sexes(fields, context, options),
        **dict(zip(("year", "last_year", "territory", "date"), years, strict=True)),
        "age": ages[0],
        "last_age": ages[1],
        "value": values * scale[0] / scale[1],
        "row": table.rows[kept][:, None],
        "measure": measure,
    }
    flat = {name: np.broadcast_to(field, values.shape).ravel() for name, field in data.items()}
    frame = pd.DataFrame(flat, copy=False)
    warnings: list[Caveat] = []
    frame = without_margins(frame, rows, warnings)
    frame = add_parts(of_triangles(frame, rows, warnings), rows, kept)
    frames = {
        MEASURES[code]: frame[frame["measure"] == code] for code in np.unique(frame["measure"])
    }
    if columns.rivals and not needs_year and "deaths" not in frames:
        read, rivals = (
            listed(map(table.unique_name, own)) for own in (columns.values, columns.rivals)
        )
        text = f"{sheet.label}: of several columns of rates, {read} is read, and not {rivals}."
        warnings.append(Caveat("doubt", f"{text} `columns` chooses among them."))
    if not frames:
        raise OnlyTotals(
            "there are only totals and rows of unknown age or sex",
            file=sheet.label,
            remedy="Export the table by single age and year",
        )
    return Observations(
        sheet=sheet,
        options=options,
        frames=frames,
        context=context,
        place=_place(rows, context),
        initial=any(m.initial for m in columns.values.values() if m.measure == "exposure"),
        headers=_headers(table),
        values={table.number(j): meaning for j, meaning in columns.values.items()},
        year_header=dated.name if (dated := rows.get("year")) else None,
        parts=rows.parts,
        used={*columns.named, *rows.filtered, *rows.excluded, *excluded},
        warnings=warnings,
        notes=[*context.notes, _describe(table, columns, list(frames)), *rows.notes],
    )


def _headers(table: SheetTable) -> list[str]:
    return [table.name(j) for j, cells in enumerate(table.headers) if cells]


def _has_age(table: SheetTable, columns: Columns) -> bool:
    from_title = any(re.match("age|alter", fold(t[0])) and len(t) == 2 for t in table.titles)
    return from_title or any(meaning.ages for meaning in columns.values.values())


@dataclass
class _Fields:
    """Spreads what rows, columns or the whole sheet say over the block of numbers."""

    rows: Rows
    meanings: list[HeadingMeaning]
    kept: Ints

    def has(self, role: str, attribute: str) -> bool:
        return bool(self.rows.get(role)) or any(getattr(m, attribute) for m in self.meanings)

    def spread(
        self, role: str, attribute: str, default: Any, encode: Callable[[Any], Sequence[float]]
    ) -> Any:
        """An array field × row × column, in which rows or columns have length one."""
        if labels := self.rows.get(role):
            if any(getattr(meaning, attribute) for meaning in self.meanings):
                cause = f"both {labels.name} and the headers of the numbers give the {role}"
                raise self.rows.table.sheet.error(cause, "Remove one, or set `columns`")
            used, codes = np.unique(labels.codes[self.kept], return_inverse=True)
            return np.array([encode(labels.meanings[code]) for code in used])[codes].T[:, :, None]
        found = [getattr(meaning, attribute) or default for meaning in self.meanings]
        if None in found:
            raise self.rows.table.sheet.error(f"the {role} is missing", "Name it in `columns`")
        return np.array([encode(label) for label in found]).T[:, None, :]


def _measures(
    fields: _Fields, context: TableContext, options: File, values: Floats
) -> tuple[Ints, Floats]:
    """The measure of each number, and the multiplier and divisor that bring it to units."""
    whole = context.meaning
    default = options.holds or whole.measure or UNNAMED
    known = values[np.isfinite(values)]
    if not options.holds and default not in RATES and looks_like_rates(known):
        default = UNNAMED

    uniform = not fields.rows.get("measure") and len({m.measure for m in fields.meanings}) == 1

    def encode(meaning: HeadingMeaning) -> tuple[float, float, float]:
        measure = (options.holds if uniform else None) or meaning.measure or default
        if measure in (*RATES, UNNAMED):
            per = options.per or meaning.per or (1000 if meaning.thousands else whole.per) or 1
            scale = (1.0, float(per))
        else:
            titled = whole.thousands and (uniform or whole.measure in (measure, None))
            scale = (1000.0 if meaning.thousands or titled else 1.0, meaning.per_year)
        note = f"{measure} is multiplied by {scale[0] / scale[1]:g}"
        if scale != (1, 1) and note not in fields.rows.notes:
            fields.rows.notes.append(note)
        return (MEASURES.index(measure), *scale)

    if fields.rows.get("measure"):
        coded = fields.spread("measure", "measure", None, encode)
    else:
        coded = np.array([encode(meaning) for meaning in fields.meanings]).T[:, None, :]
    return coded[0].astype(np.int64), coded[1:]


def looks_like_rates(values: Floats) -> bool:
    """Nearly all positive values are below one, which no table of counts shows."""
    positive = values[values > 0]
    return len(positive) > 0 and (positive < 1).mean() >= 0.9


def _years(fields: _Fields, context: TableContext, options: File, needed: bool) -> Ints:
    table = fields.rows.table
    default = None
    if not fields.has("year", "years"):
        if options.year is not None:
            span = options.year if isinstance(options.year, tuple) else (options.year,) * 2
            default = Years(*span)
        elif context.years and (needed or table.sheet.name):
            default = context.years
            years = "–".join(map(str, sorted({default.first, default.last})))
            fields.rows.notes.append(f"its name gives the year as {years}")
        elif needed:
            mentioned = re.findall(r"\d{4}", " ".join(t for title in table.titles for t in title))
            year = next(filter(parse_year, mentioned), "2020")
            raise table.sheet.error(
                "no column or header gives the year",
                f"Give it, as in `year: {year}` or `year: [first, last]` for pooled years, "
                "or name its column in `columns`",
            )
    elif options.year is not None:
        raise table.sheet.error(
            "`year` is set, but the file has years of its own",
            "Remove `year`, or set it only for the file that lacks them",
        )
    coded = fields.spread(
        "year",
        "years",
        default or NO_YEAR,
        lambda y: (y.first, y.last, y.territory, DATES.index(y.date)),
    )
    dates = [meaning.date for meaning in fields.meanings]
    said = np.array([[DATES.index(date) for date in dates]])
    if labels := fields.rows.get("measure"):
        by_row = np.array([DATES.index(m.date) for m in labels.meanings])[labels.codes[fields.kept]]
        said = np.where(said > 0, said, by_row[:, None])
    date = np.where(said > 0, said, coded[3])
    date = np.where(date > 0, date, DATES.index(context.meaning.date))
    return np.array(np.broadcast_arrays(*coded[:3], date))


def _sexes(fields: _Fields, context: TableContext, options: File) -> Ints:
    default = "total"
    # "Sum of deaths" on a sheet of men is no total of the sexes.
    summed = all(meaning.measure and meaning.sex == "total" for meaning in fields.meanings)
    if summed and (options.sex or context.meaning.sex):
        fields = replace(fields, meanings=[replace(m, sex=None) for m in fields.meanings])
    if not fields.has("sex", "sex"):
        default = options.sex or context.meaning.sex or "total"
        fields.rows.notes.append(f"the table names no sex, and is read as {default}")
    coded: Ints = fields.spread("sex", "sex", default, lambda sex: [_SEXES.index(sex)])[0]
    if options.sex and set(np.unique(coded)) != {_SEXES.index(options.sex)}:
        raise fields.rows.table.sheet.error(
            f"`sex` is {options.sex}, but the file has sexes of its own",
            "Remove `sex`, or set it only for the file that lacks them",
        )
    return coded


def _place(rows: Rows, context: TableContext) -> tuple[str, str] | None:
    labels = rows.get("place")
    if labels is None:
        return ("HMD", context.country) if context.country else None
    name = " + ".join(sorted(labels.seen(rows.kept)))
    rows.notes.append(f"{labels.name} is {name}")
    return fold(labels.name), name


def _describe(table: SheetTable, columns: Columns, measures: list[str]) -> str:
    sheet = table.sheet
    form = f"{sheet.encoding} with {_SEPARATORS[sheet.separator]}; " if sheet.separator else ""
    keys = [f"{role} in {table.name(j)!r}" for role, j in columns.keys.items() if role != "place"]
    numbers = listed(map(repr, map(table.name, columns.values)), 4)
    unused = f"; not used: {listed(map(table.name, columns.others))}" if columns.others else ""
    order = [meaning.measure for meaning in columns.values.values()] + [*measures]
    held = " and ".join(sorted(measures, key=order.index)).replace(UNNAMED, "numbers")
    return f"{form}{', '.join([*keys, f'{held} in {numbers}'])}{unused}"
