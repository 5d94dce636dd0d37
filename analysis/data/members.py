"""A fund's members, by person or by model point, from a file."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from analysis.core.arrays import Floats
from analysis.core.errors import InputError
from analysis.core.settings import Settings
from analysis.core.validation import listed
from analysis.data.files.search import locate
from analysis.data.files.sheets import Sheet, read_sheets
from analysis.data.parse.labels import as_text, fold, tokens
from analysis.data.parse.numbers import read_numbers
from analysis.data.population import SEXES
from analysis.data.records.columns import SEARCHED_ROWS, RecordTable, filtered, read_table
from analysis.data.records.dates import NEVER, DateReader
from analysis.data.records.policies import CURRENCY, read_sexes
from analysis.data.records.settings import DateOrder, RecordSettings
from analysis.data.records.vocabulary import role_of
from analysis.data.source import Encoding, Label, Layout, OneOrMore, Sex, as_list

Role = Literal[
    "sex", "age", "birth", "pension", "count", "starts", "increase", "spouse_share", "spouse_age",
    "variation",
]  # fmt: skip
COLUMNS = tuple(role for role in get_args(Role) if role != "birth")
SPOUSE_SEX = {"female": "male", "male": "female", "total": "total"}
SPOUSE_GAP = {"female": 3.0, "male": -3.0, "total": 0.0}
"""The years by which a member's spouse is older, where the file gives no age."""
OLDEST = 120
LIMITS = {
    "age": (OLDEST, "Give the age in years"),
    "starts": (100, "Give the age at which the pension begins, not the year"),
    "increase": (0.15, "Give 0.02 or 2% for two percent a year"),
    "spouse_share": (1, "Give 0.6 or 60% for sixty percent of the member's pension"),
    "spouse_age": (OLDEST, "Give the age in years"),
    "variation": (100, "Give the pensions' standard deviation over their mean"),
}
_YOUNGEST_SPOUSE = 15
_FILL = "Fill it in, or remove the row if it is a total or a note"
_OPTIONAL = [name.replace("_", "") for name in COLUMNS[3:]]
_HEADERS = {name.replace("_", ""): name for name in COLUMNS} | {
    **dict.fromkeys(("alter", "leeftijd", "edad", "alder", "ika"), "age"),
    **dict.fromkeys(("anzahl", "aantal", "antal", "antall", "lives"), "count"),
    **dict.fromkeys(("birthyear", "yearofbirth"), "birth"),
}
_PART_YEAR = re.compile(r"month|monat|mtl|mensu|\bmois\b|\bmes\b|maand|ma+n[ae]d|week|quarter")
_USUAL = {"sex": "sex", "birth": "birth", "amount": "pension"}


class MemberSettings(Settings):
    """A fund's pensioners and deferred members. See liabilities.md for the file."""

    data: OneOrMore
    """A file, or a list of files, with a row for each person or model point."""
    name: str = Field(default="the members", min_length=1, max_length=200)
    """What a sentence of the book calls them."""
    description: str = Field(default="", max_length=2000)
    """Who they are and the currency of their pensions, in a sentence or two for the book."""
    portfolio: str | None = None
    """Value them on the table of this one of the country's `portfolios`."""
    model_points: bool = False
    """No row is a real person, whatever its `count`: value and record the rows as they are."""
    confidential: bool = False
    """Keep even the pooled model points out of the edition's `inputs/`."""
    date_order: DateOrder | None = None
    """`day-first` or `month-first`, where dates of birth such as 01/02/1960 leave it open."""
    columns: dict[Role, Label] = Field(default_factory=dict)
    """Headers that are not recognised, by what they hold: `{pension: AMT}`."""
    filter: dict[Label, OneOrMore] = Field(default_factory=dict)
    """The rows to keep, by header and label."""
    sheet: Label | None = None
    """The sheets of a workbook to read; all by default."""
    sex: Sex | None = None
    """The sex of a file that names none."""
    sex_codes: dict[Label, Sex] = Field(default_factory=dict)
    """Labels of the sexes that are not recognised."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers leave it open."""
    encoding: Encoding | None = None
    """The encoding of a text file, where it is not recognised."""

    def files(self) -> list[str]:
        return as_list(self.data)


@dataclass(frozen=True, eq=False, kw_only=True)
class Members:
    """A membership as it is valued."""

    points: pd.DataFrame
    """`COLUMNS`, none of them empty. ``pension`` is that of each of ``count`` lives, and
    ``variation`` the coefficient of variation of their pensions."""
    name: str
    description: str = ""
    portfolio: str | None = None
    private: bool = False
    """Whether no edition may hold the points: they may be persons, or are confidential."""
    notes: tuple[str, ...] = ()


def model_points(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of sex, age and pension, with the defaults of the other `COLUMNS` filled in."""
    rows = rows.reindex(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[1:], float))
    rows = rows.fillna({"count": 1.0, "increase": 0.0, "spouse_share": 0.0, "variation": 0.0})
    rows["starts"] = np.fmax(rows["starts"], rows["age"])
    usual = (rows["age"] + rows["sex"].map(SPOUSE_GAP)).clip(0, OLDEST)
    rows["spouse_age"] = rows["spouse_age"].where(rows["spouse_share"] > 0).fillna(usual)
    return rows.reset_index(drop=True)


def read_members(
    settings: MemberSettings, search: Sequence[Path], year: int, first_age: int = 0
) -> tuple[pd.DataFrame, list[str]]:
    """`model_points` on 1 January of ``year``, a row for each of the files', and how they were
    read. No life may be younger than ``first_age``. The notes say nothing of any one person."""
    names = settings.files()
    frames, notes = [], []
    for name in names:
        path = locate(name, search)
        for sheet in read_sheets(path, sheet=settings.sheet, encoding=settings.encoding):
            remarks: list[str] = []
            frames.append(
                _rows(_table(sheet, settings, remarks), settings, year, first_age, remarks)
            )
            notes.append(f"{sheet.label}: {'; '.join(remarks)}.")
    rows = pd.concat(frames, ignore_index=True)
    if not (rows["pension"] * rows["count"]).any():
        remedy = "Check the file and `filter`" if settings.filter else "Check the file"
        raise InputError("no member has a pension", file=listed(names), remedy=remedy)
    return rows, notes


def _key(header: object) -> str:
    return "".join(tokens(fold(re.sub(r"[(\[].*", "", as_text(header)))))


def _roles(row: Sequence[object], settings: MemberSettings) -> dict[str, list[str]]:
    """The headers that may hold each role. The study's word settles it, then the role's name."""
    given = {fold(header): str(role) for role, header in settings.columns.items()}
    roles: dict[str, list[str]] = {}
    for header in (as_text(cell) for cell in row if isinstance(cell, str) and cell):
        usual = _HEADERS.get(_key(header)) or _USUAL.get(role_of(header) or "")
        if role := given.get(fold(header)) or (None if usual in settings.columns else usual):
            roles.setdefault(role, []).append(header)
    return roles


def _table(sheet: Sheet, settings: MemberSettings, notes: list[str]) -> RecordTable:
    candidates = [_roles(row, settings) for row in sheet.rows[:SEARCHED_ROWS]]
    at = max(range(len(candidates)), key=lambda i: len(candidates[i]))
    roles, headers = candidates[at], [as_text(cell) for cell in sheet.rows[at] if cell != ""]
    named = {role: found[0] for role, found in roles.items()}
    named |= {str(role): header for role, header in settings.columns.items()}
    for needed in (["pension"], ["age", "birth"], [] if settings.sex else ["sex"]):
        if needed and not named.keys() & needed:
            raise sheet.error(
                f"no header names the {' or '.join(needed)} (headers: {listed(headers, 12)})",
                f"Name the column with `columns: {{{needed[0]}: HEADER}}`, or choose the `sheet`",
            )
    for role, found in roles.items():
        if len(found) > 1:
            remedy = f"Choose with `columns: {{{role}: HEADER}}`"
            raise sheet.error(f"the {role} can be in any of {listed(found)}", remedy, at)
    if "pension" not in settings.columns and _PART_YEAR.search(fold(named["pension"])):
        remedy = "Give the amounts a year. If they are, name the column under `columns`"
        raise sheet.error(f"{named['pension']!r} does not seem to be a year's pension", remedy, at)
    if named.keys() >= {"age", "birth"}:
        del named["birth" if "age" in settings.columns else "age"]
    table = read_table(sheet, at, named, notes, footnotes=False)
    table.roles.update({role: [] for role in table.roles if role not in named})
    used = {fold(header) for header in (*named.values(), *settings.filter)}
    unused = [header for header in headers if fold(header) not in used]
    for header in unused:
        close = difflib.get_close_matches(_key(header), _OPTIONAL, n=1, cutoff=0.85)
        if close and (role := _HEADERS[close[0]]) not in named:
            remedy = f"Set `columns: {{{role}: {header}}}`, or rename the column if it is not"
            raise sheet.error(f"{header!r} may be the column `{role}`", remedy, at)
    read = (
        role if fold(header) == role else f"{role} in {header!r}" for role, header in named.items()
    )
    notes.append(", ".join(read))
    if unused:
        notes.append(f"not used: {listed(map(repr, unused), 30)}")
    table, met = filtered(table, Layout(filter=settings.filter), notes)
    for key, labels in settings.filter.items():
        for label in as_list(labels):
            if (key, fold(label)) not in met:
                cause = f"`filter` asks for {label!r} in {key}, but no row has it"
                raise sheet.error(cause, "Correct `filter`")
    if not table.rows:
        raise sheet.error("there are no members under the header", "Export the file again")
    return table


def _rows(
    table: RecordTable, settings: MemberSettings, year: int, first_age: int, notes: list[str]
) -> pd.DataFrame:
    layout = Layout(dash="missing", **settings.model_dump(include={"sex", "sex_codes", "decimal"}))
    rows = _numbers(table, layout, notes)
    rows["sex"] = np.array(SEXES)[read_sexes(table, layout)]
    if (index := table.index("birth")) is not None:
        rows["age"] = year - _births(table, index, settings.date_order, notes)
        table.refuse(rows["age"].to_numpy() < 0, f"the birth is after 1 January {year}")
    for role in ("age", "pension", "count"):
        if role in rows:
            table.refuse(rows[role].isna().to_numpy(), f"the {role} is missing", _FILL)
    for role, (most, remedy) in LIMITS.items():
        if role in rows:
            table.refuse(rows[role].to_numpy() > most, f"`{role}` is above {most}", remedy)
    given = rows.reindex(columns=COLUMNS)
    if given["spouse_age"].notna().any() and "spouse_share" not in rows:
        cause = "there are spouses' ages, but no header names the `spouse_share`"
        raise table.sheet.error(cause, "Add the column, or name it under `columns`")
    rows = model_points(rows)
    married = rows["spouse_share"].to_numpy() > 0
    table.refuse(
        married & (given["spouse_age"].to_numpy() < _YOUNGEST_SPOUSE),
        f"`spouse_age` is below {_YOUNGEST_SPOUSE}",
        "Give the spouse's age, not the difference in age; or leave the cell empty",
    )
    youngest = np.minimum(rows["age"], rows["spouse_age"].where(married, np.inf)).to_numpy()
    table.refuse(
        youngest < first_age,
        f"a member or spouse is younger than the table's first age, {first_age}",
        "Widen the study's `ages`",
    )
    for rare, what in (
        (married & given["spouse_age"].isna(), "spouses without an age get the default"),
        (~married & given["spouse_age"].notna(), "spouses with an age but no share get nothing"),
        (rows["pension"] * rows["count"] == 0, "rows with a pension or count of 0 add nothing"),
    ):
        if rare.any():
            notes.append(what)
    notes.insert(0, f"{len(rows):,} rows")
    return rows


def _numbers(table: RecordTable, layout: Layout, notes: list[str]) -> pd.DataFrame:
    found = {role: index for role in COLUMNS[1:] if (index := table.index(role)) is not None}
    cells = {role: table.cells(index) for role, index in found.items()}
    if CURRENCY.search(f"{cells['pension'][0]}") or CURRENCY.search(f"{cells['pension'][-1]}"):
        cells["pension"][:] = [
            CURRENCY.sub("", cell) if isinstance(cell, str) else cell for cell in cells["pension"]
        ]

    def blame(record: int, column: int, cause: str, remedy: str) -> InputError:
        header = table.headers[list(found.values())[column]]
        return table.error(
            record, f"in {header}, {cause}", remedy if "`" in remedy else "Correct it"
        )

    block = np.column_stack(list(cells.values()))
    values = read_numbers(block, layout, table.sheet.separator, blame, notes)
    return pd.DataFrame(values, columns=list(found))


def _births(table: RecordTable, index: int, order: DateOrder | None, notes: list[str]) -> Floats:
    """As years with a fraction."""
    try:
        births = DateReader(table, RecordSettings(date_order=order), notes).read(index, "birth")
    except InputError as error:
        if re.search("records|exclude", error.remedy or ""):  # keys that members do not have
            ordered = "date_order" in str(error.remedy)
            error.remedy = "Write it as 1960-12-31" + (", or set `date_order`" if ordered else "")
        raise
    if births.vague.any():
        notes.append("a year or month of birth is taken at its middle")
    days = births.days
    table.refuse(days == NEVER, "the date of birth is missing", _FILL)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    return np.asarray(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), float)
