"""From a table of records to checked dates, deaths, sexes and amounts."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.errors import InputError
from analysis.core.words import counted
from analysis.data.parse.labels import as_text, fold, parse_sexes
from analysis.data.parse.numbers import read_numbers
from analysis.data.population import SEXES, Caveat
from analysis.data.records.columns import SEARCHED_ROWS, RecordTable
from analysis.data.records.dates import DateReader, is_day_number
from analysis.data.records.exits import read_exits
from analysis.data.records.settings import RecordSettings
from analysis.data.records.spellings import NEVER, is_date
from analysis.data.records.starts import check_known, read_births
from analysis.data.records.vocabulary import FLAGS, status_of
from analysis.data.source import Layout

CURRENCY = re.compile(r"^(?:[€$£]|CHF|EUR|kr\.?)\s*|\s*(?:[€$£]|CHF|EUR|kr\.?)$")
_SAMPLE = 20_000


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
    others: dict[str, Ints]
    """The columns of dates that have no role, by header, for the records of `sample`."""
    sample: slice


def read_policies(
    table: RecordTable,
    layout: Layout,
    settings: RecordSettings,
    notes: list[str],
    caveats: list[Caveat],
) -> Policies:
    table = _with_retirement(_with_flag_as_status(table, settings), settings, caveats)
    weighted = settings.weight == "amounts"
    dates = DateReader(table, settings, notes)
    dates.survey(table.required("entry"), table.index("birth"))
    entries = dates.read(table.required("entry"), "entry")
    check_known(dates, entries, "entry")
    entry = entries.days
    birth = read_births(dates, entry, caveats)
    remedy = "Correct the record"
    if entries.short.any():
        remedy += ", or the centuries with `records.two_digit_years`"
    table.refuse(entry < birth, "the entry is before the birth", remedy)
    exit_, died = read_exits(dates, entry, caveats)
    table.refuse((exit_ < entry) & died, "the death is before the entry", remedy)
    table.refuse(exit_ < entry, "the exit is before the entry", remedy)
    sample = slice(None, None, len(entry) // _SAMPLE + 1)
    few = replace(dates, table=replace(table, rows=table.rows[sample], lines=table.lines[sample]))
    others = {table.headers[index]: few.peek(index) for index in table.unused()}
    policies = Policies(
        birth=birth,
        entry=entry,
        exit=exit_,
        died=died,
        sex=read_sexes(table, layout),
        amount=_amounts(table, layout, notes) if weighted else np.ones(len(birth)),
        others={header: days for header, days in others.items() if days is not None},
        sample=sample,
    )
    _check_nil_amounts(table, policies, caveats)
    unread = {"amount": not weighted, "entry_age": "birth" in table.roles}
    used = (
        f"{role} in {' and '.join(repr(table.headers[i]) for i in found)}"
        for role, found in table.roles.items()
        if not unread.get(role)
    )
    notes.insert(0, f"{len(birth):,} policy records; {', '.join(used)}")
    return policies


def _with_retirement(
    table: RecordTable, settings: RecordSettings, caveats: list[Caveat]
) -> RecordTable:
    """Records of pensioners hold nobody who died before retiring, whenever they joined."""
    roles = dict(table.roles)
    retirement, table = roles.pop("retirement", []), replace(table, roles=roles)
    if len(retirement) != 1 or "entry" in settings.columns:
        return table
    retired = replace(table, roles=roles | {"entry": retirement})
    if "entry" not in roles:
        return retired
    dates = DateReader(table, settings)
    dates.survey(table.required("entry"), table.index("birth"))
    pension, joined = dates.peek(retirement[0]), dates.peek(table.required("entry"))
    if pension is None or joined is None or (pension == NEVER).any() or (pension < joined).any():
        return table
    exit_, died = read_exits(replace(dates, table=retired), pension, [])
    if not died.any() or (exit_ < pension).any() or (pension == joined).all():
        return table
    later, earlier = (table.headers[i] for i in (retirement[0], table.required("entry")))
    text = (
        f"Nobody in {table.sheet.label} died or left before {later!r}, so exposure counts from "
        f"then and not from {earlier!r}. Name the entry in `records.columns` to confirm that."
    )
    caveats.append(Caveat("doubt", text))
    return retired


def _with_flag_as_status(table: RecordTable, settings: RecordSettings) -> RecordTable:
    """Under a header such as "Died" there can be dates, or yes and no."""
    known = {*FLAGS, *map(fold, settings.status_codes)}
    roles = dict(table.roles)
    for index in table.roles.get("death", []):
        cells = table.column(index).distinct
        dated = len(cells) > SEARCHED_ROWS or any(is_date(c) or is_day_number(c) for c in cells)
        if not dated and any(
            fold(cell) in known or status_of(cell) for cell in cells if cell != ""
        ):
            roles["death"] = [i for i in roles["death"] if i != index]
            if "status" not in settings.columns:
                roles["status"] = [*roles.get("status", []), index]
    return replace(table, roles={role: found for role, found in roles.items() if found})


def read_sexes(table: RecordTable, layout: Layout) -> Ints:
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
                "or leave the records out with `exclude`",
            )
    return column.spread([SEXES.index(meanings[cell] or "") for cell in column.distinct], np.int64)


def _amounts(table: RecordTable, layout: Layout, notes: list[str]) -> Floats:
    index = table.required("amount")
    if not table.rows:
        return np.zeros(0)

    def blame(record: int, _: int, cause: str, remedy: str) -> InputError:
        remedy = remedy if "`" in remedy and "`labels" not in remedy else "Correct it"
        return table.error(record, f"in {table.headers[index]}, {cause}", remedy)

    cells = table.cells(index)
    mark = re.escape(layout.decimal or ".,")
    plain = re.compile(rf"[0-9]{{1,15}}(?:[{mark}][0-9][0-9]?)?")
    if table.sheet.separator and all(map(plain.fullmatch, cells)):  # the usual case, and quick
        amounts = np.array([float(cell.replace(",", ".")) for cell in cells])
    else:
        bare = [CURRENCY.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
        block = np.array(bare, dtype=object)[:, None]
        amounts = read_numbers(block, layout, table.sheet.separator, blame, notes)[:, 0]
    table.refuse(np.isnan(amounts), "the amount is missing", "Fill it in, or weight by lives")
    return amounts


def _check_nil_amounts(table: RecordTable, policies: Policies, caveats: list[Caveat]) -> None:
    """Many systems keep the amount now in payment, which is nil once a pensioner has died."""
    nil, died = policies.amount == 0, policies.died
    if not nil.any():
        return
    deaths, usual = int((nil & died).sum()), nil[~died].sum() / max((~died).sum(), 1)
    if deaths > (0.05 + 2 * usual) * died.sum() or 0 < deaths == died.sum():
        raise table.error(
            int((nil & died).argmax()),
            f"amounts are nil for the dead: {deaths:,} of {died.sum():,} deaths would have no "
            f"weight, against {usual:.0%} of the other records",
            "Give each the amount last in payment, or set `records: {weight: lives}`",
        )
    text = (
        f"{table.sheet.label} has {counted(int(nil.sum()), 'record')} with the amount 0, and so "
        f"without weight, {deaths:,} of them deaths."
    )
    caveats.append(Caveat("lost", text, cells=int(nil.sum()), deaths=deaths))
