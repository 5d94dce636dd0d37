"""Counts by single age, estimated from those of groups of ages. Each group keeps its total."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.errors import InputError, ModelError
from analysis.core.numerics.pclm import SMOOTHINGS, Ungrouped, pclm
from analysis.core.threads import one_thread
from analysis.core.validation import listed
from analysis.core.words import counted
from analysis.data.assemble.checks import GOMPERTZ_SLOPE
from analysis.data.assemble.collection import Collection
from analysis.data.parse.labels import OPEN, REMAINING_AGES, Ages
from analysis.data.population import SEXES, Caveat

Lives = Callable[[int, int], Floats]
"""The exposure at every age from 0, given a sex and a year. NaN where it is not known."""
COUNTS = {"deaths": "deaths", "exposure": "exposures", "population": "populations"}
"""The measures that can be ungrouped, as a sentence names them."""
LAST_AGE = 110
"""An open group is spread up to this age, which is then the open one."""
_LOWEST_SPLIT = 80
"""An open group that starts lower says too little of its ages, and stays as it is."""
_FEWEST_GROUPS = 4
_YEARS_TRIED = 5
_STANDARD_LIVES = 1e5
"""The lives in the fullest single age, to which those of any population are scaled in a fit."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Year:
    """The groups of one sex and year, rising and without overlap."""

    first: Ints
    last: Ints
    counts: Floats
    rows: Ints
    """Where each group is in the frame."""
    deaths: bool
    lives: Floats | None = None

    @property
    def ends(self) -> Ints:
        return np.where(self.last == OPEN, np.maximum(self.first, LAST_AGE), self.last)

    @property
    def ages(self) -> Ints:
        return np.arange(self.first[0], self.ends[-1] + 1)

    @property
    def members(self) -> Bools:
        return (self.first[:, None] <= self.ages) & (self.ages <= self.ends[:, None])

    @property
    def split(self) -> Bools:
        return (self.ends > self.first) & ((self.last != OPEN) | (self.first >= _LOWEST_SPLIT))


def ungrouped(
    frame: pd.DataFrame,
    measure: str,
    collection: Collection,
    notes: list[str],
    lives: Lives | None = None,
) -> pd.DataFrame:
    """The observations of one measure, with a row for each single age in place of a group's."""
    file = collection.files(measure)
    frame = _starts_as_groups(frame, measure, notes)
    if (frame["age"] == frame["last_age"]).all():
        return frame
    age, last, value = (frame[c].to_numpy() for c in ("age", "last_age", "value"))
    years: dict[tuple[int, int], _Year] = {}
    for (sex, year), rows in frame.groupby(["sex", "year"]).indices.items():
        found = _finest(rows, age[rows], last[rows], value[rows], measure, file, year)
        if found is not None:
            years[sex, year] = replace(found, lives=lives(sex, year) if lives else None)
    groups = {
        Ages(int(a), int(b))
        for one in years.values()
        for a, b in zip(one.first[one.split], one.last[one.split], strict=True)
    }
    if not groups:
        return frame
    if (most := max(len(one.first) for one in years.values())) < _FEWEST_GROUPS:
        raise InputError(
            f"the {COUNTS[measure]} are in {counted(most, 'group')} of ages, too few to ungroup",
            file=file,
            remedy=f"Give at least {_FEWEST_GROUPS} groups, best of five years each",
        )
    singles, smoothings, plain = _estimate(years)
    parts = [_rows(one, singles[key]) for key, one in years.items()]
    at, ages, lasts, values = map(np.concatenate, zip(*parts, strict=True))
    note = (
        f"The {COUNTS[measure]} in the age groups {listed(sorted(groups), 3)} are ungrouped by "
        f"the penalised composite link model (λ by BIC: {listed(smoothings)}). Each group keeps "
        "its total, and subtotals are left out."
    )
    if any(group.last == OPEN for group in groups):
        note += f" The open group is spread up to {LAST_AGE}+."
    if plain:
        how = "by Gompertz’s law" if measure == "deaths" else "evenly"
        note += f" In {plain:,} of {len(years):,} sexes and years no curve fits: they go {how}."
    notes.append(note)
    collection.warnings.append(_caveat(measure, groups))
    return frame.iloc[at].assign(age=ages, last_age=lasts, value=values).reset_index(drop=True)


def _caveat(measure: str, groups: set[Ages]) -> Caveat:
    text = f"The {COUNTS[measure]} by single age are estimated from groups of ages."
    if measure == "deaths":
        text += (
            " They are smoother than real counts, so tests of fit and backtests flatter every "
            "model, intervals for single ages can be too narrow, and single cohorts are not seen."
        )
    if top := min((group.first for group in groups if group.last == OPEN), default=None):
        text += f" From age {top} only their total is observed."
    ages = min(groups).first, max(min(group.last, LAST_AGE) for group in groups)
    return Caveat("doubt", text, ages=ages)


def _starts_as_groups(frame: pd.DataFrame, measure: str, notes: list[str]) -> pd.DataFrame:
    """Abridged tables label a group by its first age: 0, 1, 5, 10 and so on."""
    single = frame["age"] == frame["last_age"]
    starts = np.unique(frame.loc[single, "age"])
    steps = np.diff(starts)
    others = (~single & (frame["last_age"] != OPEN)).any()
    if others or len(steps) < 3 or (starts[starts > 1] % 5).any() or steps.max() > 10:
        return frame
    above = frame.loc[~single & (frame["age"] > starts[-1]), "age"]
    end = OPEN if starts[-1] >= _LOWEST_SPLIT else starts[-1] + steps[-1] - 1
    ends = np.append(starts[1:] - 1, above.min() - 1 if len(above) else end)
    notes.append(
        f"Each age of the {measure} is read as the start of a group; the last of them is "
        f"{Ages(int(starts[-1]), int(ends[-1]))}."
    )
    lasts = frame["age"].map(dict(zip(starts, ends, strict=True)))
    return frame.assign(last_age=lasts.where(single, frame["last_age"]).astype(np.int64))


def _finest(
    rows: Ints, age: Ints, last: Ints, value: Floats, measure: str, file: str, year: int
) -> _Year | None:
    """Of a wider group, what the narrower ones leave: 0–4 beside 0 gives 1–4."""
    closed = last[last != OPEN]
    age = np.where(age == REMAINING_AGES.first, closed.max(initial=-1) + 1, age)
    taken = np.zeros(OPEN + 1, dtype=bool)
    kept: list[tuple[int, int, float, int]] = []
    for i in np.argsort(last - age, kind="stable"):
        free = age[i] + np.flatnonzero(~taken[age[i] : last[i] + 1])
        if np.isnan(value[i]) or not len(free):
            continue
        rest = value[i]
        if len(free) <= last[i] - age[i]:
            within = [one for one in kept if one[1] >= age[i] and one[0] <= last[i]]
            rest -= sum(one[2] for one in within)
            crossing = any(one[0] < age[i] or one[1] > last[i] for one in within)
            if crossing or rest < -0.001 * value[i] - 1 or np.ptp(free) >= len(free):
                group = Ages(int(age[i]), int(last[i]))
                raise InputError(
                    f"the {COUNTS[measure]} at ages {group} in {year} overlap other groups, "
                    "and are not their total",
                    file=file,
                    remedy="Leave one of them out, as in `exclude: {age: LABEL}`",
                )
        taken[free] = True
        kept.append((free[0], free[-1], max(rest, 0.0), rows[i]))
    if not kept:
        return None
    first, ends, counts, at = map(np.array, zip(*sorted(kept), strict=True))
    return _Year(first=first, last=ends, counts=counts, rows=at, deaths=measure == "deaths")


def _estimate(
    years: dict[tuple[int, int], _Year],
) -> tuple[dict[tuple[int, int], Floats], list[str], int]:
    """The counts at each year's `ages`, each sex's λ, and how many years have no curve.

    A sex has one λ for all years, so that no change of smoothness passes for one of mortality.
    """
    singles: dict[tuple[int, int], Floats] = {}
    smoothings, plain = [], 0
    with one_thread():
        for sex, name in enumerate(SEXES):
            own = {key: one for key, one in years.items() if key[0] == sex}
            for key in [key for key in own if name == "total" and _is_sum(years, key[1])]:
                singles[key] = singles[0, key[1]] + singles[1, key[1]]
                del own[key]
            if not own:
                continue
            smoothing = _smoothing([one for one in own.values() if one.split.any()])
            smoothings.append(f"{name} {smoothing:g}")
            for key, one in own.items():
                fit = _fit(one, smoothing) if one.split.any() else None
                plain += fit is None and bool(one.counts[one.split].any())
                weights = one.members * (_plain(one) if fit is None else fit.counts)
                singles[key] = one.counts @ (weights / weights.sum(axis=1, keepdims=True))
    return singles, smoothings, plain


def _is_sum(years: dict[tuple[int, int], _Year], year: int) -> bool:
    women, men, total = (years.get((sex, year)) for sex in range(3))
    return (
        women is not None
        and men is not None
        and total is not None
        and all(np.array_equal([p.first, p.last], [total.first, total.last]) for p in (women, men))
        and np.allclose(women.counts + men.counts, total.counts, rtol=1e-9, atol=0.021)
    )


def _smoothing(years: Sequence[_Year]) -> float:
    """The λ with the least BIC, added over some years from the first to the last."""
    tried = np.unique(np.linspace(0, len(years) - 1, min(len(years), _YEARS_TRIED)).astype(int))

    def score(smoothing: float) -> tuple[int, float]:
        fits = [_fit(years[i], smoothing) for i in tried]
        return fits.count(None), sum(fit.bic for fit in fits if fit)

    return float(min(SMOOTHINGS, key=score))


def _exposure(year: _Year) -> Floats | None:
    """Positive at each of its ages, so that deaths have a place even where nobody is counted."""
    if year.lives is None or not (year.lives > 0).any():
        return None
    known = np.flatnonzero(np.isfinite(year.lives))
    lives = np.interp(year.ages, known, year.lives[known], right=0)
    return lives + 1e-12 * year.lives[known].max()


def _plain(year: _Year) -> Floats:
    """Weights that need no fit. Only an open group's lives must fall with age."""
    exposure, ages = _exposure(year), year.ages
    if exposure is not None:
        return exposure * np.exp(GOMPERTZ_SLOPE * ages)
    top = year.first[-1] if year.last[-1] == OPEN else OPEN
    return np.exp(-0.25 * np.maximum(ages - top, 0))


def _fit(year: _Year, smoothing: float) -> Ungrouped | None:
    """Positive weights for all its ages. Infants and empty groups at the ends do not bend them."""
    exposure, filled = _exposure(year), np.flatnonzero(year.counts > 0)
    used = year.ends > 0
    if exposure is None and len(filled):
        used &= (filled[0] <= np.arange(len(used))) & (np.arange(len(used)) <= filled[-1])
    if (year.counts[used] > 0).sum() < _FEWEST_GROUPS - 1:
        return None
    inside = np.flatnonzero(year.members[used].any(axis=0))
    ages = slice(inside[0], inside[-1] + 1)
    members, counts = year.members[used, ages], year.counts[used]
    if not year.deaths:  # lives are no Poisson counts, and their unit must not matter
        counts = counts * _STANDARD_LIVES / (counts / members.sum(axis=1)).max()
    closed = exposure is None and year.last[used][-1] == OPEN
    try:
        offset = None if exposure is None else exposure[ages]
        fit = pclm(counts, members, smoothing, exposure=offset, closed=closed)
    except ModelError:
        return None
    weights = np.ones(len(year.ages))
    weights[ages] = fit.counts
    return replace(fit, counts=weights)


def _rows(year: _Year, singles: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """The frame's row, first age, last age and count of each row that takes the groups' place."""
    group, at = np.nonzero(year.members)
    ages, values = year.ages[at], singles[at]
    lasts, kept = ages.copy(), slice(None)
    if year.last[-1] == OPEN:
        end = len(ages) - 1 if year.split[-1] else int(np.argmax(ages == year.first[-1]))
        values[end], lasts[end], kept = values[end:].sum(), OPEN, slice(end + 1)
    return year.rows[group[kept]], ages[kept], lasts[kept], values[kept]
