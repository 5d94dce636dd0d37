"""When each record ends, and whether by death."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Bools, Ints
from analysis.core.validation import listed
from analysis.core.words import counted
from analysis.data.parse.labels import as_text, fold
from analysis.data.population import Caveat
from analysis.data.records.columns import RecordTable
from analysis.data.records.dates import DateReader
from analysis.data.records.settings import RecordSettings
from analysis.data.records.spellings import NEVER, date_of, is_date
from analysis.data.records.starts import OLD_STAND_INS, SHORT_STAND_INS
from analysis.data.records.vocabulary import BLANKS, FLAGS, role_of, status_of

_STATUSES = ("blank", "alive", "left", "dead")
_BLANK, _ALIVE, _LEFT, _DEAD = range(4)
_DAY_ZERO = [0, -3653]
"""1 January of 1970 and of 1960."""
_QUARTER = 92


def read_exits(dates: DateReader, entry: Ints, caveats: list[Caveat]) -> tuple[Ints, Bools]:
    table, settings = dates.table, dates.settings
    at_exit, at_death, at_status = map(table.index, ("exit", "death", "status"))
    if at_death is None:
        table.required("status")
        table.required("exit")
    elif at_exit is None and "exit" not in settings.columns:
        _check_no_exits(dates, entry)
    exit_, death = (
        np.full(len(entry), NEVER) if index is None else _ends(dates, index, role, entry)
        for index, role in ((at_exit, "exit"), (at_death, "death"))
    )
    status = np.full(len(entry), _BLANK)
    if at_status is not None:
        status = _statuses(table, at_status, settings, dates.notes)
    dead, living = status == _DEAD, np.isin(status, (_ALIVE, _LEFT))
    grace = 1 if settings.grace_days is None else settings.grace_days
    after = (death != NEVER) & (death > exit_)
    graced = after & (death <= exit_ + grace) & ~living
    if graced.any():
        dates.notes.append(
            f"{counted(int(graced.sum()), 'death')} within {counted(grace, 'day')} after the exit, "
            "counted on the day of death"
        )
    exit_, after = np.where(graced, death, exit_), after & ~graced
    died, undated = (death != NEVER) & ~after, (exit_ == NEVER) & (death == NEVER)
    table.refuse(dead & undated, "the status is a death, but there is no date for it")
    table.refuse((status == _LEFT) & (exit_ == NEVER), "the status is an exit without a date")
    table.refuse(died & living, "the status denies the date of death")
    if (dead & after).any():
        gap = (death - exit_)[dead & after].max()
        table.refuse(
            dead & after,
            "the status is a death, but the date of death is after the exit",
            f"Correct it, or count such deaths with `records: {{grace_days: {gap}}}`",
        )
    if at_death is None:
        table.refuse(
            (status == _BLANK) & ~undated,
            "there is an exit, but no status that says whether it is a death",
            "Fill it in, or set `records: {status_codes: {'': alive}}`",
        )
    died |= dead
    if later := int(after.sum()):
        if settings.grace_days is None:
            gaps = np.where(after & ~living, death - exit_, NEVER)
            _check_later_deaths(table, gaps, int(died.sum()), int((~died & (exit_ < NEVER)).sum()))
        text = f"{table.sheet.label} has {counted(later, 'death')} after the exit, not counted."
        caveats.append(Caveat("lost", text, cells=later, deaths=later))
    return np.minimum(exit_, death), died


def _ends(dates: DateReader, index: int, role: str, entry: Ints) -> Ints:
    """A date that programs write for none is none if it comes before an entry."""
    table, column = dates.table, dates.read(index, role)
    days = column.days
    if dates.settings.stand_ins is not None:
        return days
    suspects = [*OLD_STAND_INS, *_DAY_ZERO, *(SHORT_STAND_INS if column.short.any() else ())]
    for day in np.intersect1d(days[days < entry], suspects).tolist():
        found = days == day
        if role == "death" and (column.days == NEVER).any() and "status" not in table.roles:
            table.refuse(
                found,
                f"{date_of(day)} in {column.name} can mean no death, or one on an unknown day",
                f"Give the day, or for no death set `records: {{stand_ins: [{date_of(day)}]}}`",
            )
        dates.notes.append(
            f"{date_of(day)} in {column.name} stands for no date in "
            + counted(int(found.sum()), "record")
        )
        days = np.where(found, NEVER, days)
    return days


def _check_later_deaths(table: RecordTable, gaps: Ints, deaths: int, leavers: int) -> None:
    """Those who leave alive do not die within weeks, nor outnumber the deaths in force."""
    soon, later = gaps <= _QUARTER, gaps < NEVER
    if soon.sum() > max(1, leavers / 10):
        most = gaps[soon].max()
        table.refuse(
            soon,
            f"the death is at most {most} days after the exit",
            "If a pension ends at its last payment before the death, count these deaths with "
            f"`records: {{grace_days: {most}}}`. If they left alive, set it to 0",
        )
    if later.sum() > max(10, 3 * deaths):
        table.refuse(
            later,
            f"only {deaths:,} deaths would count, because the death is after the exit",
            "If deaths are recorded after the exit too, set `records: {columns: {exit: null}}`. "
            "To leave them out, set `records: {grace_days: 0}`",
        )


def _check_no_exits(dates: DateReader, entry: Ints) -> None:
    """To miss a column of exits would keep everyone who left exposed to the end."""
    table = dates.table
    for index in table.unused():
        dated, days = any(map(is_date, table.column(index).distinct[:20])), dates.peek(index)
        if days is not None:
            later = (days > entry)[days < NEVER]
            dated = bool(later.any() if dated else later.mean() > 0.9)
        if dated:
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
