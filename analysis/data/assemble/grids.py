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
from analysis.data.parse.labels import OPEN, REMAINING_AGES, Ages
from analysis.data.population import SEXES, Span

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

    def closed_at(self, age: int | None, measure: str, notes: list[str]) -> Grid:
        """With one open group at `age`, or none. Groups that start lower cannot be split."""
        values, present = self.values.copy(), self.present.copy()
        ages = _AGES[None, :, None]
        open_at = self.open_at[:, None, :]
        lower = (open_at >= 0) & (open_at < (age if age is not None else OPEN))
        if (lower[:, 0] & np.isfinite(np.take_along_axis(values, open_at, 1))[:, 0]).any():
            groups = listed(f"{a}+" for a in np.unique(open_at[lower]))
            notes.append(f"The open groups {groups} of {measure} cannot be split, and are missing.")
        values[lower & (ages >= open_at)] = np.nan
        if age is not None and self.last_age >= age:
            top = np.where(np.isfinite(values), ages, -1).max(axis=1)
            complete = (self.open_at >= age) | (top >= max(age, _NEARLY_ALL_DEAD))
            added = np.where((ages >= age) & (ages <= top[:, None, :]), values, 0).sum(axis=1)
            values[:, age] = np.where(complete & (top >= age), added, np.nan)
            values[:, age + 1 :], present[:, age + 1 :] = np.nan, False
            if (complete & (top > age)).any():
                notes.append(f"Ages from {age} of {measure} are added into the open group {age}+.")
            if (~complete & (top >= age)).any():
                notes.append(f"{age}+ is missing where the last age of {measure} is not open.")
        return replace(self, values=values, present=present)


def to_grid(frame: pd.DataFrame, measure: str, collection: Collection, notes: list[str]) -> Grid:
    file = collection.files(measure)
    frame, pooled = _single_years(frame, file, notes)
    frame = _without_repeats(frame, measure, collection, notes)
    sex, age, last, year = (frame[c].to_numpy() for c in ("sex", "age", "last_age", "year"))
    value, first_year = frame["value"].to_numpy(), int(year.min())
    shape = (len(SEXES), len(_AGES), int(year.max()) - first_year + 1)
    values, present = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    single = age == last
    _check_groups(age, last, measure, file, notes)
    cells = (sex[single], age[single], year[single] - first_year)
    values[cells], present[cells] = value[single], True

    # The open group is the lowest that starts above the single ages; any other is a subtotal.
    top = np.where(np.isfinite(values), _AGES[None, :, None], -1).max(axis=1)
    open_at = np.full(top.shape, -1)
    subtotals = set()
    for i in sorted(np.flatnonzero(last == OPEN), key=lambda i: (np.isnan(value[i]), age[i])):
        s, t = sex[i], year[i] - first_year
        remaining = age[i] == REMAINING_AGES.first
        start = top[s, t] + 1 if remaining else age[i]
        if open_at[s, t] < 0 and top[s, t] < start <= MAX_AGE and not (remaining and start == 0):
            if np.isfinite(value[i]) or not (remaining or present[s, start:, t].any()):
                open_at[s, t], values[s, start, t], present[s, start, t] = start, value[i], True
        elif np.isfinite(value[i]):
            subtotals.add(Ages(int(age[i]), OPEN))
    if subtotals:
        notes.append(f"The subtotals {listed(sorted(subtotals))} of {measure} are left out.")
    return Grid(
        values=values, present=present, first_year=first_year, open_at=open_at, pooled=pooled
    )


def _single_years(
    frame: pd.DataFrame, file: str, notes: list[str]
) -> tuple[pd.DataFrame, Span | None]:
    spanned = frame["year"] != frame["last_year"]
    if not spanned.any():
        return frame, None
    spans = frame.loc[spanned, ["year", "last_year"]].drop_duplicates().to_numpy().tolist()
    names = listed(f"{first}–{last}" for first, last in spans)
    if spanned.all() and len(spans) == 1:
        first, last = spans[0]
        return frame.assign(year=(first + last) // 2), (first, last)
    singles = set(frame.loc[~spanned, "year"])
    if all(set(range(first, last + 1)) & singles for first, last in spans):
        notes.append(f"The subtotals for {names} are left out.")
        return frame[~spanned], None
    raise InputError(
        f"years are in groups ({names})",
        file=file,
        remedy="Use single years (from HMD, the 1x1 files), or keep one group with `filter`",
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
            "Remove one, or tell them apart with `filter`, `columns`, `sheet` or `sex`",
            int(second["row"]),
        )
    notes.append(f"Where the files of {measure} overlap they agree, and are counted once.")
    return frame.sort_values("value", kind="stable").drop_duplicates("cell")


def _check_groups(age: Ints, last: Ints, measure: str, file: str, notes: list[str]) -> None:
    singles = np.unique(age[age == last])
    grouped = (age != last) & (last != OPEN)
    groups = sorted(map(Ages._make, set(zip(age[grouped], last[grouped], strict=True))))
    lacking = [g for g in groups if not np.isin(np.arange(g.first, g.last + 1), singles).all()]
    steps = np.diff(singles)
    if len(steps) >= 3 and np.isin(steps[2:], (5, 10)).all() and steps[1] >= 4:
        cause = f"ages {listed(singles)} are the starts of groups"
    elif len(singles) == 0 or (lacking and len(singles) < _ENOUGH_SINGLE_AGES):
        named = lacking or sorted({Ages(int(first), OPEN) for first in age})
        cause = f"ages are in groups ({listed(named)})"
    else:
        if groups:
            notes.append(f"The age groups {listed(groups)} of {measure} are left out.")
        return
    raise InputError(
        f"{cause}, and single years of age are needed",
        file=file,
        remedy="Use a table by single age; from HMD, Deaths_1x1.txt and Exposures_1x1.txt",
    )
