"""The numbers of one measure on a grid of sex, single age and year."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.errors import InputError
from analysis.core.settings import MAX_AGE
from analysis.core.validation import listed
from analysis.data.assemble.collection import Collection
from analysis.data.assemble.losses import lost
from analysis.data.assemble.ungroup import COUNTS, ungrouped
from analysis.data.assemble.years import single_years
from analysis.data.parse.labels import OPEN, REMAINING_AGES, Ages, quoted
from analysis.data.population import SEXES, Caveat, Span

_AGES = np.arange(MAX_AGE + 1)
_NEARLY_ALL_DEAD = 105
_ENOUGH_SINGLE_AGES = 20


@dataclass(frozen=True, kw_only=True)
class Grid:
    values: Floats
    """Sex × every age from 0 × year."""
    present: Bools
    """The cells that the files have, with or without a value."""
    first_year: int
    open_at: Ints
    """Sex × year: the age that stands for all above it too, or -1."""
    pooled: Span | None

    @property
    def years(self) -> Ints:
        return self.first_year + np.arange(self.values.shape[2])

    @property
    def last_age(self) -> int:
        return int(np.flatnonzero(self.present.any(axis=(0, 2)))[-1])

    @property
    def open_age(self) -> int | None:
        highest = int(self.open_at.max())
        known = np.isfinite(self.values[:, highest + 1 :]).any()
        return None if highest < 0 or known else highest

    def by_age(self, sex: int, year: int) -> Floats:
        return self.during(np.array([year])).values[sex, :, 0]

    def during(self, years: Ints) -> Grid:
        """The same on other years, with those that it lacks missing."""
        at = years - self.first_year
        inside = (at >= 0) & (at < self.values.shape[2])
        at = np.where(inside, at, 0)
        return replace(
            self,
            values=np.where(inside, self.values[:, :, at], np.nan),
            present=inside & self.present[:, :, at],
            open_at=np.where(inside, self.open_at[:, at], -1),
            first_year=int(years[0]),
        )

    def closed_at(
        self, age: int | None, measure: str, notes: list[str], warnings: list[Caveat]
    ) -> Grid:
        """With one open group at `age`, or none. Groups that start lower cannot be split."""
        values, present = self.values.copy(), self.present.copy()
        ages = _AGES[None, :, None]
        open_at = self.open_at[:, None, :]
        lower = (open_at >= 0) & (open_at < (age if age is not None else OPEN))
        unsplit = lower & (ages >= open_at)
        groups = listed(f"{a}+" for a in np.unique(open_at[lower]))
        why = f"are in the open groups {groups}, which cannot be split"
        warnings += lost(np.where(unsplit, values, 0), self.years, measure, why)
        values[unsplit] = np.nan
        if age is not None and self.last_age >= age:
            top = np.where(np.isfinite(values), ages, -1).max(axis=1)
            complete = (self.open_at >= age) | (top >= max(age, _NEARLY_ALL_DEAD))
            added = np.where((ages >= age) & (ages <= top[:, None, :]), values, 0).sum(axis=1)
            short = np.where(~complete[:, None, :] & (ages >= age), values, 0)
            why = f"are only a part of the open group {age}+, as their last age is not open"
            warnings += lost(short, self.years, measure, why)
            values[:, age] = np.where(complete & (top >= age), added, np.nan)
            values[:, age + 1 :], present[:, age + 1 :] = np.nan, False
            if (complete & (top > age)).any():
                notes.append(f"Ages from {age} of {measure} are added into the open group {age}+.")
        return replace(self, values=values, present=present)


def to_grid(
    frame: pd.DataFrame,
    measure: str,
    collection: Collection,
    notes: list[str],
    lives: Grid | None = None,
) -> Grid:
    """`lives` is the exposure, on which groups of deaths are ungrouped."""
    frame, pooled = single_years(frame, measure, collection, notes)
    frame = _without_repeats(frame, measure, collection, notes)
    if collection.ungroup and measure in COUNTS:
        frame = ungrouped(frame, measure, collection, notes, lives.by_age if lives else None)
    sex, age, last, year = (frame[c].to_numpy() for c in ("sex", "age", "last_age", "year"))
    value, first_year = frame["value"].to_numpy(), int(year.min())
    shape = (len(SEXES), len(_AGES), int(year.max()) - first_year + 1)
    values, present = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    single = age == last
    check_groups(frame, measure, collection)
    cells = (sex[single], age[single], year[single] - first_year)
    values[cells], present[cells] = value[single], True

    _report_groups(frame, values, first_year, measure, collection, notes)

    # The open group is the lowest that starts above the single ages; any other is a subtotal.
    top = np.where(np.isfinite(values), _AGES[None, :, None], -1).max(axis=1)
    open_at = np.full(top.shape, -1)
    subtotals, strays = set(), np.zeros(shape)
    for i in sorted(np.flatnonzero(last == OPEN), key=lambda i: (np.isnan(value[i]), age[i])):
        s, t = sex[i], year[i] - first_year
        remaining = age[i] == REMAINING_AGES.first
        start = top[s, t] + 1 if remaining else age[i]
        if open_at[s, t] < 0 and top[s, t] < start <= MAX_AGE and not (remaining and start == 0):
            if np.isfinite(value[i]) or not (remaining or present[s, start:, t].any()):
                open_at[s, t], values[s, start, t], present[s, start, t] = start, value[i], True
        elif (
            value[i] > 0
            and not remaining
            and not np.isfinite(values[s, start, t])
            and not 0 <= open_at[s, t] < start
        ):
            strays[s, start, t] = value[i]
        elif np.isfinite(value[i]):
            subtotals.add(Ages(int(age[i]), OPEN))
    why = "are open groups that start below other, single ages"
    collection.warnings.extend(lost(strays, first_year + np.arange(shape[2]), measure, why))
    if subtotals:
        notes.append(f"The subtotals {listed(sorted(subtotals))} of {measure} are left out.")
    return Grid(
        values=values, present=present, first_year=first_year, open_at=open_at, pooled=pooled
    )


def _without_repeats(
    frame: pd.DataFrame, measure: str, collection: Collection, notes: list[str]
) -> pd.DataFrame:
    """Refuse a cell that is given twice, unless two sheets merely agree on it."""
    cell = ((frame["year"] * 4 + frame["sex"]) * 1024 + frame["age"]) * 1024 + frame["last_age"]
    if cell.is_unique:
        return frame
    frame = frame.assign(cell=cell)
    clash = frame.duplicated(["cell", "table"])
    if not clash.any():
        distinct = frame.dropna().drop_duplicates(["cell", "value"])
        clash = distinct.duplicated("cell").reindex(frame.index, fill_value=False)
    if clash.any():
        second = frame[clash].iloc[0]
        first = frame[frame["cell"] == second["cell"]].iloc[0]
        here, there = (collection.tables[int(row["table"])].sheet for row in (second, first))
        other = there.place(int(first["row"])) + ("" if here is there else f" of {there.label}")
        ages = Ages(int(second["age"]), int(second["last_age"]))
        year = f" in {int(second['year'])}" if second["year"] else ""
        raise here.error(
            f"duplicate {measure} for {SEXES[int(second['sex'])]}, age {ages}{year}: "
            f"{second['value']:.10g} here and {first['value']:.10g} on {other}",
            _way_apart(frame, int(first["table"]), int(second["table"]), measure, collection),
            int(second["row"]),
        )
    notes.append(f"Where the files of {measure} overlap they agree, and are counted once.")
    return frame.sort_values("value", kind="stable").drop_duplicates("cell")


def _way_apart(
    frame: pd.DataFrame, first: int, second: int, measure: str, collection: Collection
) -> str:
    one, other = collection.tables[first], collection.tables[second]
    if one is other or one.sheet.file != other.sheet.file:
        return "Remove one, or tell them apart with `filter`, `columns`, `sheet`, `sex` or `year`"
    if one.sheet.name == other.sheet.name:
        role = "qx" if collection.reference else measure
        pairs = (
            f"{meaning.sex if len(one.values) > 1 else role}: {column}"
            for column, meaning in one.values.items()
        )
        return f"Choose one of the tables side by side, as in `columns: {{{', '.join(pairs)}}}`"
    seen: set[int] = set()
    names = []
    for i, table in enumerate(collection.tables):
        cells = set(frame.loc[frame["table"] == i, "cell"])
        if table.sheet.file == one.sheet.file and not cells & seen:
            names.append(quoted(table.sheet.name))
            seen |= cells
    return (
        f"Choose the sheets of one population, as in `sheet: [{', '.join(dict.fromkeys(names))}]`"
    )


def age_groups(frame: pd.DataFrame) -> str | None:
    """What shows that these numbers are by groups of ages, if they are."""
    age, last = frame["age"].to_numpy(), frame["last_age"].to_numpy()
    singles = np.unique(age[age == last])
    grouped = (age != last) & (last != OPEN)
    groups = sorted(map(Ages._make, set(zip(age[grouped], last[grouped], strict=True))))
    lacking = [g for g in groups if not np.isin(np.arange(g.first, g.last + 1), singles).all()]
    steps = np.diff(singles)
    if len(steps) >= 3 and np.isin(steps[2:], (5, 10)).all() and steps[1] >= 4:
        return f"ages {listed(singles)} are the starts of groups"
    if len(singles) == 0 or (lacking and len(singles) < _ENOUGH_SINGLE_AGES):
        return (
            f"ages are in groups ({listed(lacking or sorted({Ages(int(a), OPEN) for a in age}))})"
        )
    return None


def check_groups(frame: pd.DataFrame, measure: str, collection: Collection) -> None:
    if cause := age_groups(frame):
        single = "a table by single age; from HMD, Deaths_1x1.txt and Exposures_1x1.txt"
        remedy = f"Set `ungroup: true` to estimate them, or use {single}"
        if collection.reference:
            remedy = "Use a table by single age"
        elif measure not in COUNTS:
            remedy = "Give counts of deaths in place of the rates, and set `ungroup: true`"
        elif collection.ungroup:
            remedy = "Write each group with its first and last age, as in 60-64"
        cause = f"{cause}, and single years of age are needed"
        raise InputError(cause, file=collection.files(measure), remedy=remedy)


def _report_groups(
    frame: pd.DataFrame,
    values: Floats,
    first_year: int,
    measure: str,
    collection: Collection,
    notes: list[str],
) -> None:
    """A group beside single ages is their subtotal, or else it is lost."""
    groups = frame[(frame["age"] != frame["last_age"]) & (frame["last_age"] != OPEN)]
    if groups.empty:
        return
    sex, age, last, year = (groups[c].to_numpy() for c in ("sex", "age", "last_age", "year"))
    known = np.pad(np.isfinite(values).cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    whole = (
        known[sex, last + 1, year - first_year] - known[sex, age, year - first_year] > last - age
    )
    names = (
        listed(sorted(map(Ages._make, set(zip(age[own], last[own], strict=True)))))
        for own in (whole, ~whole)
    )
    subtotals, others = names
    if subtotals:
        notes.append(f"The subtotals {subtotals} of {measure} are left out.")
    if others and collection.reference:
        notes.append(f"The age groups {others} of {measure} are left out.")
    alone = np.zeros(values.shape)
    np.add.at(
        alone,
        (sex[~whole], age[~whole], year[~whole] - first_year),
        groups["value"].to_numpy()[~whole],
    )
    years = first_year + np.arange(values.shape[2])
    collection.warnings.extend(
        replace(caveat, ages=(int(age[~whole].min()), int(last[~whole].max())))
        for caveat in lost(alone, years, measure, f"are in the age groups {others}")
    )
