"""Years whose death rates leave those around them: a year too low or too high, or a lasting step.

docs/quality.md has the method, and the false alarms that were measured.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from analysis.core.arrays import Bools, Floats
from analysis.data.population import Experience, Span
from analysis.data.quality.bands import Bands, Contrast, nearest

PANDEMIC = (2020, 2021, 2022)
FALSE_ALARM = 0.005
"""One-sided, for each of four families of tests: all ages or a band, the last year or any."""
_LEAST_CHANGE, _LEAST_STEP = 0.05, 0.07
_LEAST_SHARE = 0.02
_UNUSUAL_SCORE = 2.5
_ROUNDS = 5
_MANY_DEATHS = 10
# Below these shares of its expected deaths a year cannot be complete. Wars and crises move the
# rates of the young by far more than those of pensioners, and the oldest ages are poorly counted.
_STEADY_AGES = range(60, 90)
_STEADY_FLOOR, _FLOOR = 0.82, 0.3
_FIRST_STEADY_FLOOR, _FIRST_FLOOR = 0.78, 0.05
"""At the start of the data, where the years that follow may be a crisis."""
_REFUSAL_MARGIN = 2.0
_PANDEMIC_RISE = dict.fromkeys(PANDEMIC, 1.6) | dict.fromkeys(range(2023, 2026), 1.25)
"""A rise up to this ratio is left to the tests of the pandemic's excess."""


@dataclass(frozen=True, kw_only=True)
class Departure:
    kind: Literal["low", "high", "step"]
    sex: str
    year: int
    """Of a step, the first year at the new level."""
    ages: Span | None
    """None for all ages."""
    ratio: float
    """Death rates over those that the years around imply."""
    error: float
    """The standard error of the ratio's logarithm."""
    score: float
    """The departure in standard errors."""
    deaths: float
    share: float
    """The deaths missing or in excess, as a share of those expected at all ages."""
    place: Literal["start", "within", "end"] = "within"
    """`end` if no ordinary year follows it, and `start` if none comes before."""
    incomplete: bool = False
    """Whether the deaths are too few for any real year."""
    in_exposure: bool = False
    """Whether a step lies mostly in the exposure, and not in the deaths."""


def departures(data: Experience) -> tuple[Departure, ...]:
    """In order of year, each at the ages where it is clearest. Years without weight are skipped."""
    judged = data.weights.sum(axis=0) > 0
    ordinary = judged & ~np.isin(data.years, PANDEMIC) & ~_without_deaths(data)
    if not ordinary.any():
        return ()
    bands = Bands(data, ordinary)
    limits = _limits(len(bands.ages), judged)
    trusted = ordinary
    # An odd year spoils what its neighbours are judged by, so it is set aside and they are retried.
    for _ in range(_ROUNDS):
        found, earlier, later = _against_both_sides(bands, trusted)
        beyond = _beyond(bands, found, limits, _LEAST_CHANGE)
        raised = (found.score[0] > _UNUSUAL_SCORE) & (found.change[0] > _LEAST_CHANGE)
        odd = trusted & (beyond.any(axis=0) | raised)
        if not odd.any():
            break
        # Of two years that differ, the first is the standard until a third decides.
        if (odd & earlier).any():
            odd &= earlier
        trusted = trusted & ~odd
    single = _years(data, bands, found, beyond, limits, (earlier, later))
    return tuple(sorted([*single, *_steps(data, bands, trusted)], key=lambda one: one.year))


def _without_deaths(data: Experience) -> Bools:
    """Years without any death, where their exposure should bring many."""
    used = data.weights > 0
    deaths, lived = (np.where(used, part, 0.0).sum(axis=0) for part in (data.deaths, data.exposure))
    return (deaths == 0) & (lived * deaths.sum() > _MANY_DEATHS * lived.sum())


def _limits(bands: int, judged: Bools) -> Floats:
    """The score that counts, band × year: `FALSE_ALARM` is shared among the tests of a family."""
    tests = np.outer([1, *[bands - 1] * (bands - 1)], np.full(len(judged), judged.sum()))
    tests[:, np.flatnonzero(judged)[-1]] //= judged.sum()
    return -ndtri(FALSE_ALARM / tests)


def _against_both_sides(bands: Bands, trusted: Bools) -> tuple[Contrast, Bools, Bools]:
    """The lesser departure from the years before and from those after, and which have either."""
    itself, sides = np.eye(len(trusted)), [nearest(trusted, side) for side in (-1, 1)]
    before, after = (bands.contrast(itself, side) for side in sides)
    first = before.known & (~after.known | (np.abs(before.score) < np.abs(after.score)))
    change = np.where(first, before.change, after.change) * (before.change * after.change >= 0)
    error = np.where(first, before.error, after.error)
    deaths = np.where(first, before.deaths, after.deaths)
    found = Contrast(change, error, deaths, before.known | after.known)
    return found, sides[0].sum(axis=0) > 0, sides[1].sum(axis=0) > 0


def _shares(bands: Bands, found: Contrast) -> Floats:
    """The deaths missing or in excess in each band, as a share of those expected at all ages."""
    lived = bands.lived.sum(axis=1)
    standard = bands.members @ (bands.lived * (bands.deaths.sum(axis=1) / (lived + 1e-9))[:, None])
    return np.abs(np.expm1(found.change)) * standard / (standard[0] + 1e-9)


def _beyond(bands: Bands, found: Contrast, limits: Floats, least: float) -> Bools:
    """Significant, and large enough to matter."""
    matters = (_shares(bands, found) > _LEAST_SHARE) | (found.change < np.log(_FLOOR))
    return (np.abs(found.score) > limits) & (np.abs(found.change) > least) & matters


def _years(
    data: Experience,
    bands: Bands,
    found: Contrast,
    beyond: Bools,
    limits: Floats,
    sides: tuple[Bools, Bools],
) -> Iterator[Departure]:
    earlier, later = sides
    old = np.array([low in _STEADY_AGES for low, _ in bands.ages])
    floors = np.where(
        old[:, None],
        np.where(earlier, _STEADY_FLOOR, _FIRST_STEADY_FLOOR),
        np.where(earlier, _FLOOR, _FIRST_FLOOR),
    )
    floors[0, earlier & ~later] = _STEADY_FLOOR
    impossible = beyond & (found.change < np.log(floors))
    impossible &= found.score < -limits - _REFUSAL_MARGIN
    for j in np.flatnonzero(beyond.any(axis=0)).tolist():
        low = beyond[:, j] & (found.change[:, j] < 0)
        if not low.any() and found.change[0, j] < np.log(_PANDEMIC_RISE.get(data.years[j], 1e-9)):
            continue
        yield Departure(
            kind="low" if low.any() else "high",
            place="start" if not earlier[j] else "within" if later[j] else "end",
            incomplete=bool(impossible[:, j].any()),
            **_at(data, bands, found, _clearest(found, low if low.any() else beyond[:, j], j), j),
        )


def _steps(data: Experience, bands: Bands, trusted: Bools) -> Iterator[Departure]:
    """The years from each one on against those before it, where the change comes at once."""
    before, after = nearest(trusted, -1), nearest(trusted, 1, own=True)
    tested = trusted & (before.sum(axis=0) > 1) & (after.sum(axis=0) > 1)
    if not tested.any():
        return
    previous = nearest(trusted, -1, 1)
    found, jump = bands.contrast(after, before), bands.contrast(np.eye(len(trusted)), previous)
    limits = _limits(len(bands.ages), trusted).max(axis=1, keepdims=True)
    beyond = _beyond(bands, found, limits, _LEAST_STEP) & tested
    beyond &= jump.change * np.sign(found.change) > np.abs(found.change) / 2
    # A rise over the pandemic is its excess, which has a test of its own.
    over = (data.years > PANDEMIC[-1]) & (data.years @ previous < PANDEMIC[0])
    beyond &= ~(over & (found.change > 0))
    while beyond.any():
        j = int((np.abs(found.score) * beyond).max(axis=0).argmax())
        band = _clearest(found, beyond[:, j], j)
        lived = bands.members[band] @ bands.lived
        growth = np.log((lived[j] + 1e-9) / (lived @ previous[:, j] + 1e-9))
        in_exposure = bool(-growth / found.change[band, j] > 0.5)
        yield Departure(kind="step", in_exposure=in_exposure, **_at(data, bands, found, band, j))
        beyond[:, before[:, j] + after[:, j] > 0] = False


def _clearest(found: Contrast, among: Bools, j: int) -> int:
    """All ages, unless a band departs clearly further than the rest can explain."""
    sizes = np.abs(found.score[:, j]) * among
    best = int(sizes.argmax())
    apart = abs(found.change[best, j] - found.change[0, j]) > 2 * found.error[best, j]
    alike = found.deaths[0, j] == 0 or not apart
    return 0 if among[0] and alike else best


def _at(data: Experience, bands: Bands, found: Contrast, band: int, j: int) -> dict[str, Any]:
    return {
        "sex": data.sex,
        "year": int(data.years[j]),
        "ages": bands.ages[band] if band else None,
        "ratio": float(np.exp(found.change[band, j])) if found.deaths[band, j] else 0.0,
        "error": float(found.error[band, j]),
        "score": float(found.score[band, j]),
        "deaths": float(found.deaths[band, j]),
        "share": float(_shares(bands, found)[band, j]),
    }
