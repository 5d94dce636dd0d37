"""Policy records added up to deaths and central exposure. Nothing about one person is returned."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import DataWarning, InputError
from analysis.core.validation import listed, suggest
from analysis.core.words import counted
from analysis.data.files.sheets import Sheet
from analysis.data.parse.labels import as_text, fold
from analysis.data.parse.sheet import relabelled
from analysis.data.population import SEXES, Caveat, Experience, Population
from analysis.data.records.checks import (
    check_deaths,
    check_identifiers,
    check_repeats,
    check_waiting,
)
from analysis.data.records.columns import (
    SEARCHED_ROWS,
    Named,
    RecordTable,
    filtered,
    find_header,
    read_table,
)
from analysis.data.records.lexis import Spells, age_on, split, year_of
from analysis.data.records.policies import Policies, read_policies
from analysis.data.records.settings import RecordSettings
from analysis.data.records.spellings import NEVER, day_number, is_date
from analysis.data.source import File, as_list

Opened = Sequence[tuple[File, Sequence[Sheet]]]
"""Each entry of a study's `data`, with its sheets."""
OLDEST_AGE = 122
_EMPTY_CELL = (65, 2000)


def holds_records(opened: Opened) -> bool:
    return any(find_header(sheet, {}) is not None for _, sheets in opened for sheet in sheets)


def read_records(opened: Opened, settings: RecordSettings, name: str) -> Population:
    caveats: list[Caveat] = []
    population = _read(opened, settings, name, caveats)
    for caveat in caveats:
        warnings.warn(f"{name}: {caveat}", DataWarning, stacklevel=3)
    return replace(population, warnings=tuple(caveats))


def _read(opened: Opened, settings: RecordSettings, name: str, caveats: list[Caveat]) -> Population:
    notes: list[str] = []
    found = _tables(opened, settings, notes)
    check_identifiers([table for _, table, _ in found])
    if "id" not in settings.columns:
        check_repeats([table for _, table, _ in found if "id" not in table.roles], caveats)
    parts, sexes = [], []
    for entry, table, remarks in found:
        if "id" not in table.roles and "id" not in settings.columns:
            remarks.append(
                "no identifier was found, so only rows alike in every cell are seen as repeats "
                "(name one with `records: {columns: {id: HEADER}}`)"
            )
        policies = read_policies(table, entry, settings, remarks, caveats)
        parts.append(_observed(policies, table, settings, caveats))
        check_waiting(policies, parts[-1], table.sheet.label, caveats)
        sexes.append(policies.sex)
        notes.append(f"{table.sheet.label}: {'; '.join(remarks)}.")
    file = listed(dict.fromkeys(table.sheet.file for _, table, _ in found), 4)
    sex = np.concatenate(sexes)
    present = [SEXES[i] for i in np.unique(sex)]
    if "total" in present and len(present) > 1:
        remedy = "Give `sex` for each file that names none"
        raise InputError("some records have a sex and others none", file=file, remedy=remedy)
    spells = Spells(
        **{key: np.concatenate([vars(p)[key] for p in parts]) for key in vars(parts[0])}
    )
    exposed = spells.stop > spells.start
    spells, sex = spells.only(exposed), sex[exposed]
    if settings.start or settings.end:
        start, end = settings.start or "each entry", settings.end or "each exit"
        notes.append(f"The observation runs from {start} to {end}.")
    if not (spells.weight > 0).any():
        return no_experience(name, notes, present)
    check_deaths(spells, settings, file, caveats)

    years = np.arange(year_of(spells.start).min(), year_of(spells.last_day).max() + 1)
    grids = {
        label: _totals(spells.only(sex == SEXES.index(label)), years, label, settings, notes)
        for label in present
    }
    lived = np.flatnonzero(np.any([exposure for _, exposure in grids.values()], axis=(0, 2)))
    ages = np.arange(lived[0], lived[-1] + 1)
    notes.append(
        f"Read {', '.join(present)}: ages {ages[0]}–{ages[-1]}, years {years[0]}–{years[-1]}, "
        f"{spells.died.sum():,} deaths, central exposure counted to the day."
    )
    experiences = {
        label: Experience(
            ages=ages,
            years=years,
            deaths=deaths[ages],
            exposure=exposure[ages],
            sex=label,
            name=name,
        )
        for label, (deaths, exposure) in grids.items()
    }
    return Population(experiences=experiences, name=name, notes=tuple(notes))


def no_experience(name: str, notes: Sequence[str], sexes: Sequence[str] = ()) -> Population:
    """A grid cannot be empty, so this has one cell, without exposure."""
    ages, years = (np.array([value]) for value in _EMPTY_CELL)
    deaths, exposure = np.zeros((2, 1, 1))
    experiences = {
        sex: Experience(
            ages=ages, years=years, deaths=deaths, exposure=exposure, sex=sex, name=name
        )
        for sex in sexes or SEXES[:2]
    }
    return Population(experiences=experiences, name=name, notes=(*notes, "There is no exposure."))


def _tables(
    opened: Opened, settings: RecordSettings, notes: list[str]
) -> list[tuple[File, RecordTable, list[str]]]:
    """Each sheet's records after `filter`, with what there is to say of them."""
    found, whole = [], []
    met: set[tuple[str, str]] = set()
    mapped: set[str] = set()
    for entry, originals in opened:
        named, pairs = _named(entry, settings), [relabelled(sheet, entry) for sheet in originals]
        sheets = [sheet for sheet, _ in pairs]
        mapped.update(*(keys for _, keys in pairs))
        headers = [find_header(sheet, named) for sheet in sheets]
        for sheet, at in zip(sheets, headers, strict=True):
            if at is None:
                if set(headers) == {None} or _has_dated_rows(sheet):
                    raise _no_header(sheet)
                notes.append(f"{sheet.label} is not used: it has no policy records.")
                continue
            remarks: list[str] = []
            whole.append(read_table(sheet, at, named, remarks))
            table, labels = filtered(whole[-1], entry, remarks)
            found.append((entry, table, remarks))
            met |= labels
    for (entry, _, _), table in zip(found, whole, strict=True):
        for option in ("filter", "exclude") if table.rows else ():
            for key, given in getattr(entry, option).items():
                for label in (x for x in as_list(given) if (key, fold(x)) not in met):
                    seen = map(as_text, table.column(table.named(key, option)).distinct[:1000])
                    cause = f"`{option}` names {label!r} in {key}, but no record has it"
                    raise table.sheet.error(cause, suggest(label, seen))
        for key in sorted(set(entry.labels) - mapped):
            cause = f"`labels` has an entry for {key!r}, but no cell fits it"
            raise table.sheet.error(cause, "Correct it, or remove it")
    return found


def _named(entry: File, settings: RecordSettings) -> Named:
    unsuited = [key for key in ("year", "per", "holds", "financial_year") if getattr(entry, key)]
    unsuited += [f"columns.{role}" for role in entry.columns if role != "sex"]
    if unsuited:
        cause = f"`{unsuited[0]}` does not apply to policy records"
        raise InputError(cause, file=entry.file, remedy="Remove it; their keys are under `records`")
    return {
        str(role): header for role, header in [*entry.columns.items(), *settings.columns.items()]
    }


def _has_dated_rows(sheet: Sheet) -> bool:
    return any(sum(map(is_date, row[:50])) > 1 for row in sheet.rows[:SEARCHED_ROWS])


def _no_header(sheet: Sheet) -> InputError:
    first = next((row for row in sheet.rows if any(row)), [])
    shown = " | ".join(map(as_text, first[:12]))
    return sheet.error(
        f"no header names the dates of birth, entry and exit; the first row is: {shown:.150}",
        "Name them with `records: {columns: {birth: HEADER, entry: HEADER, exit: HEADER}}`, "
        "or choose among sheets with `sheet`",
    )


def _observed(
    policies: Policies, table: RecordTable, settings: RecordSettings, caveats: list[Caveat]
) -> Spells:
    """Each record's part of the observation period, which may be none.

    The day of entry counts and the day of exit does not, but half of the day of death does, so
    that every death has exposure in its own cell. Survivors live through the period's last day.
    """
    if settings.end is None:
        table.refuse(
            policies.exit == NEVER,
            "there is no exit, and the end of the observation is not known",
            "Give the last day up to which deaths are recorded, as in `records: {end: 2024-12-31}`",
        )
    first = day_number(settings.start) if settings.start else -NEVER
    last = day_number(settings.end) if settings.end else NEVER
    died = policies.died & (policies.exit >= first) & (policies.exit <= last)
    stop = np.where(policies.exit >= last, last + 1, policies.exit)
    spells = Spells(
        birth=policies.birth,
        start=np.maximum(policies.entry, first),
        stop=np.where(died, policies.exit + 0.5, stop),
        died=died,
        weight=policies.amount,
    )
    exposed = spells.stop > spells.start
    table.refuse(
        exposed & (age_on(spells.birth, spells.last_day) > OLDEST_AGE),
        f"the life gets older than {OLDEST_AGE}",
        "Correct the dates; a death may not have been recorded",
    )
    outside, idle = int((policies.died & ~died).sum()), int((~exposed).sum())
    if outside or idle:
        lost = [f"{counted(outside, 'death')} outside the observation period"] if outside else []
        lost += [f"{counted(idle, 'record')} without a day of observation"] if idle else []
        text = f"{table.sheet.label} has {' and '.join(lost)}, not counted."
        cells = int((~exposed | (policies.died & ~died)).sum())
        caveats.append(Caveat("lost", text, cells=cells, deaths=outside))
    return spells


def _totals(
    spells: Spells, years: Ints, sex: str, settings: RecordSettings, notes: list[str]
) -> tuple[Floats, Floats]:
    """Deaths weighted by amounts a have about c = Σa²e / Σae times the variance of a count with
    their mean. Divided by c, as is the exposure e, they get the credibility that they deserve."""
    deaths, exposure, lived = split(spells, years)
    if settings.weight == "lives" or not exposure.any():
        return deaths, exposure
    relative = spells.weight / spells.weight.max()
    scale = spells.weight.max() * (relative**2 * lived).sum() / (relative * lived).sum()
    notes.append(
        f"The {sex} deaths and exposure are weighted by amounts, and both divided by Σa²e/Σae "
        f"(amounts a, exposures e) to have about Poisson variance: {spells.died.sum():,} deaths "
        f"stand as {deaths.sum() / scale:,.1f}."
    )
    return deaths / scale, exposure / scale
