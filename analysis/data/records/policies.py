"""From a table of records to checked dates, deaths, sexes and amounts."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.data.parse.labels import as_text, fold, parse_sexes
from analysis.data.parse.numbers import read_numbers
from analysis.data.population import SEXES
from analysis.data.records.columns import SEARCHED_ROWS, RecordTable
from analysis.data.records.dates import NEVER, is_date, read_dates
from analysis.data.records.settings import RecordSettings
from analysis.data.records.vocabulary import BLANKS, FLAGS, role_of, status_of
from analysis.data.source import Layout

_STATUSES = ("blank", "alive", "left", "dead")
_BLANK, _ALIVE, _LEFT, _DEAD = range(4)
_CURRENCY = re.compile(r"^(?:[€$£]|CHF|EUR|kr\.?)\s*|\s*(?:[€$£]|CHF|EUR|kr\.?)$")
_MEANINGS = {
    "birth": "the dates of birth",
    "entry": "the dates of entry",
    "exit": "the dates of exit",
    "status": "the statuses or the dates of death",
    "amount": "the amounts",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Policies:
    """One element a record. Dates are days since 1970, and an open exit is `NEVER`."""

    birth: Ints
    entry: Ints
    exit: Ints
    died: Bools
    sex: Ints
    """An index into `SEXES`."""
    amount: Floats


def read_policies(
    table: RecordTable, layout: Layout, settings: RecordSettings, notes: list[str]
) -> Policies:
    table = _with_flag_as_status(table, settings)
    weighted = settings.weight == "amounts"
    birth, entry = (
        read_dates(table, _required(table, role), settings.date_order, notes)
        for role in ("birth", "entry")
    )
    table.refuse(birth == NEVER, "the date of birth is missing")
    table.refuse(entry == NEVER, "the date of entry is missing")
    table.refuse(entry < birth, "the entry is before the birth")
    exit_, died = _exits(table, settings, notes)
    table.refuse((exit_ < entry) & died, "the death is before the entry")
    table.refuse(exit_ < entry, "the exit is before the entry")
    policies = Policies(
        birth=birth,
        entry=entry,
        exit=exit_,
        died=died,
        sex=_sexes(table, layout),
        amount=_amounts(table, layout, notes) if weighted else np.ones(len(birth)),
    )
    used = (
        f"{role} in {' and '.join(repr(table.headers[i]) for i in found)}"
        for role, found in table.roles.items()
        if weighted or role != "amount"
    )
    notes.insert(0, f"{len(birth):,} policy records; {', '.join(used)}")
    return policies


def _required(table: RecordTable, role: str) -> int:
    index = table.index(role)
    if index is None:
        raise table.sheet.error(
            f"no header names {_MEANINGS[role]} (headers: {listed(table.headers, 12)})",
            f"Name the column with `records: {{columns: {{{role}: HEADER}}}}`",
        )
    return index


def _with_flag_as_status(table: RecordTable, settings: RecordSettings) -> RecordTable:
    """Under a header such as "Died" there can be dates, or yes and no."""
    known = {*FLAGS, *map(fold, settings.status_codes)}
    roles = dict(table.roles)
    for index in table.roles.get("death", []):
        cells = table.column(index).distinct
        dated = len(cells) > SEARCHED_ROWS or any(map(is_date, cells))
        if not dated and any(
            fold(cell) in known or status_of(cell) for cell in cells if cell != ""
        ):
            roles["death"] = [i for i in roles["death"] if i != index]
            if "status" not in settings.columns:
                roles["status"] = [*roles.get("status", []), index]
    return replace(table, roles={role: found for role, found in roles.items() if found})


def _exits(table: RecordTable, settings: RecordSettings, notes: list[str]) -> tuple[Ints, Bools]:
    """The day on which each record ends, and whether by death."""
    at_exit, at_death = table.index("exit"), table.index("death")
    if at_death is None:
        _required(table, "status")
        _required(table, "exit")
    elif at_exit is None and "exit" not in settings.columns:
        _check_no_exits(table)
    exit_, death = (
        np.full(len(table.rows), NEVER)
        if index is None
        else read_dates(table, index, settings.date_order, notes)
        for index in (at_exit, at_death)
    )
    died = (death != NEVER) & (death <= exit_)
    if (index := table.index("status")) is not None:
        status = _statuses(table, index, settings, notes)
        dead, undated = status == _DEAD, (exit_ == NEVER) & (death == NEVER)
        table.refuse(dead & undated, "the status is a death, but there is no date for it")
        table.refuse((status == _LEFT) & (exit_ == NEVER), "the status is an exit without a date")
        table.refuse(died & np.isin(status, (_ALIVE, _LEFT)), "the status denies the date of death")
        table.refuse(
            dead & (death != NEVER) & ~died,
            "the status is a death, but the date of death is after the exit",
        )
        if at_death is None:
            table.refuse(
                (status == _BLANK) & ~undated,
                "there is an exit, but no status that says whether it is a death",
                "Fill it in, or set `records: {status_codes: {'': alive}}`",
            )
        died |= dead
    if later := int(((death != NEVER) & ~died).sum()):
        notes.append(f"{later:,} deaths after the exit do not count")
    return np.minimum(exit_, death), died


def _check_no_exits(table: RecordTable) -> None:
    """To miss a column of exits would keep everyone who left exposed to the end."""
    used = {index for found in table.roles.values() for index in found}
    for index in sorted(set(range(len(table.headers))) - used):
        if any(map(is_date, table.column(index).distinct[:20])):
            raise table.sheet.error(
                f"no header names the dates of exit, but {table.headers[index]!r} holds dates",
                "Name the column with `records: {columns: {exit: HEADER}}`, "
                "or write `exit: null` there if death is the only way out",
            )


def _statuses(table: RecordTable, index: int, settings: RecordSettings, notes: list[str]) -> Ints:
    from_header = FLAGS if role_of(table.headers[index]) == "death" else {}
    given = {fold(code): meaning for code, meaning in settings.status_codes.items()}
    column = table.column(index)
    meanings = []
    for cell in column.distinct:
        text = fold(cell)
        blank = "" if text in BLANKS else text
        meaning = given.get(text) or given.get(blank) or from_header.get(text) or status_of(cell)
        meanings.append(meaning or (None if blank else "blank"))
    labelled = list(zip(map(as_text, column.distinct), meanings, strict=True))
    if unknown := [label for label, meaning in labelled if meaning is None]:
        raise table.error(
            column.first(meanings.index(None)),
            f"it is not known whether {listed(map(repr, unknown))} in {column.name} means a death",
            "Say `dead` or `alive` for each, as in `records: {status_codes: {D: dead, L: alive}}`",
        )
    if deaths := sorted(label for label, meaning in labelled if meaning == "dead"):
        notes.append(f"a death is the status {listed(deaths)}")
    return column.spread([_STATUSES.index(meaning or "") for meaning in meanings], np.int64)


def _sexes(table: RecordTable, layout: Layout) -> Ints:
    index = table.index("sex")
    if index is None:
        return np.full(len(table.rows), SEXES.index(layout.sex or "total"))
    column = table.column(index)
    meanings = parse_sexes(column.distinct, layout.sex_codes, column.name)
    allowed = SEXES if set(meanings.values()) == {"total"} else SEXES[:2]
    for code, cell in enumerate(column.distinct):
        if meanings[cell] not in allowed:
            raise table.error(
                column.first(code),
                f"{as_text(cell)!r:.40} in {column.name} is neither female nor male",
                "Say what the labels mean, as in `sex_codes: {1: male, 2: female}`, "
                "or leave the records out with `filter`",
            )
    return column.spread([SEXES.index(meanings[cell] or "") for cell in column.distinct], np.int64)


def _amounts(table: RecordTable, layout: Layout, notes: list[str]) -> Floats:
    index = _required(table, "amount")
    if not table.rows:
        return np.zeros(0)

    def blame(record: int, _: int, cause: str, remedy: str) -> InputError:
        remedy = remedy if "`" in remedy else "Correct it"
        return table.error(record, f"in {table.headers[index]}, {cause}", remedy)

    cells = table.cells(index)
    mark = re.escape(layout.decimal or ".,")
    plain = re.compile(rf"[0-9]{{1,15}}(?:[{mark}][0-9][0-9]?)?")
    if table.sheet.separator and all(map(plain.fullmatch, cells)):  # the usual case, and quick
        amounts = np.array([float(cell.replace(",", ".")) for cell in cells])
    else:
        bare = [_CURRENCY.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
        block = np.array(bare, dtype=object)[:, None]
        amounts = read_numbers(block, layout, table.sheet.separator, blame, notes)[:, 0]
    table.refuse(np.isnan(amounts), "the amount is missing", "Fill it in, or weight by lives")
    if nil := int((amounts == 0).sum()):
        notes.append(f"{nil:,} records have the amount 0, and so no weight")
    return amounts
