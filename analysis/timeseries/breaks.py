"""Breaks in the linear trend of a series (Bai and Perron 2003; Jakstas 2014, section 4.4).

A break is named by the last year of the old trend. Gaps (NaN) are skipped, and time runs on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from analysis.core.arrays import Floats, Ints
from analysis.core.seeds import derive_seed
from analysis.data.population import Experience
from analysis.timeseries.finding import LEVEL, Finding
from analysis.timeseries.level import population_level
from analysis.timeseries.shocks.detection import detect_shocks

# A forecast needs 10 to 20 years to stand on (Jakstas 2014, section 4.4).
LEAST_YEARS_AFTER = 15
_LEAST_SEGMENT = 8
_LEAST_SHARE = 0.15
_MOST_BREAKS = 5
_CHOW_SIDE = 3
_WALKS = 1999


@dataclass(frozen=True)
class Partition:
    """The best division of a series into straight lines with this many breaks."""

    breaks: tuple[int, ...]
    rss: float
    bic: float


@dataclass(frozen=True)
class Chow(Finding):
    walk_p: float = float("nan")
    """The p-value if the series is a random walk with drift, in which `p` finds false breaks."""


def least_segment(count: int) -> int:
    """The shortest segment in a series of ``count`` values."""
    return max(_LEAST_SEGMENT, int(_LEAST_SHARE * count))


def partitions(series: Floats, years: Ints, least: int | None = None) -> list[Partition]:
    """For 0, 1, … breaks, with ``least`` values in each segment. Empty below three values."""
    seen = np.isfinite(series)
    values, times = series[seen], years[seen]
    count = len(values)
    if count < 3:
        return []
    least = min(least or least_segment(count), count)
    cost = _segment_costs(values, times, least)
    # An exact line has no error at all; rounding must not choose its breaks.
    floor = 1e-13 * count * values.var() + 1e-300
    best = cost[0]
    cuts: list[tuple[int, ...]] = [()] * (count + 1)
    found = []
    for breaks in range(min(_MOST_BREAKS, count // least - 1) + 1):
        if breaks:
            totals = best[:, None] + cost
            previous = totals.argmin(axis=0)
            best, cuts = totals.min(axis=0), [(*cuts[i], int(times[i - 1])) for i in previous]
        rss = max(float(best[count]), floor)
        bic = count * (np.log(2 * np.pi * rss / count) + 1) + 3 * (breaks + 1) * np.log(count)
        found.append(Partition(cuts[count], rss, float(bic)))
    return found


def break_years(series: Floats, years: Ints, least: int | None = None) -> tuple[int, ...]:
    """The breaks of the partition with the lowest BIC."""
    found = partitions(series, years, least)
    return min(found, key=lambda partition: partition.bic).breaks if found else ()


def trend_lines(series: Floats, years: Ints, breaks: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The fitted line in every year, and each segment's slope."""
    segments = np.searchsorted(breaks, years)
    lines, slopes = np.empty(len(years)), np.empty(len(breaks) + 1)
    for segment in range(len(slopes)):
        inside = segments == segment
        used = inside & np.isfinite(series)
        slopes[segment], level = np.polyfit(years[used] - years[0], series[used], 1)
        lines[inside] = level + slopes[segment] * (years[inside] - years[0])
    return lines, slopes


def chow_test(series: Floats, years: Ints, after: int, *, searched: bool = False) -> Chow:
    """One line against two, the second starting after the year ``after``.

    If the year was ``searched`` for, `walk_p` allows for the search too.
    """
    name, seen = f"Chow, after {after}", np.isfinite(series)
    values, times = series[seen], years[seen]
    count, cut = len(values), int(np.sum(times <= after))
    side = min(cut, count - cut)
    if side < _CHOW_SIDE:
        return Chow(name, np.nan, np.nan, f"Not tested: it needs {_CHOW_SIDE} years on each side.")
    statistic = float(_chow_statistics(values[None], times, np.array([cut]))[0, 0])
    p = float(fdtrc(2, count - 4, statistic))

    rng = np.random.default_rng(derive_seed(0, "chow"))
    steps = rng.standard_normal((_WALKS, count)) * np.sqrt(np.diff(times, prepend=times[0]))
    side = min(side, least_segment(count))
    cuts = np.arange(side, count - side + 1) if searched else np.array([cut])
    simulated = _chow_statistics(steps.cumsum(axis=1), times, cuts).max(axis=1)
    walk_p = (1 + np.sum(simulated >= statistic)) / (1 + _WALKS)
    if p >= LEVEL:
        verdict = "One line fits as well as two."
    elif walk_p < LEVEL:
        verdict = "A break, even against a random walk."
    else:
        verdict = "Two lines fit better, but a random walk can show as large a change of slope."
    return Chow(name, statistic, p, verdict, float(walk_p))


def found_break_tests(series: Floats, years: Ints, breaks: tuple[int, ...]) -> dict[int, Chow]:
    """Each break that a search found, tested on the years between the breaks on either side."""
    segments = np.searchsorted(breaks, years)
    return {
        year: chow_test(series[near], years[near], year, searched=True)
        for i, year in enumerate(breaks)
        for near in [(segments == i) | (segments == i + 1)]
    }


def level_without_shocks(data: Experience) -> Floats:
    """The population's level of mortality, with NaN in the pandemic and in years left out."""
    level, _ = population_level(data)
    shocks = [shock.year for shock in detect_shocks(data) if shock.kind == "pandemic"]
    return np.where(np.isin(data.years, shocks) | ~data.weights.any(axis=0), np.nan, level)


def start_after_break(data: Experience) -> int:
    """The year after the last break that leaves `LEAST_YEARS_AFTER` years; else the first year.

    It is the same for both sexes of a population.
    """
    level = level_without_shocks(data)
    usable = data.years[np.isfinite(level)]
    early = (b for b in break_years(level, data.years) if np.sum(usable > b) >= LEAST_YEARS_AFTER)
    return max(early, default=int(data.years[0]) - 1) + 1


def _sums(values: Floats, times: Ints) -> list[Floats]:
    """Running sums of 1, t, t², y, ty and y², after the overall line is taken out of y."""
    t = times - times.mean()
    y = values - values.mean(axis=-1, keepdims=True)
    y = y - (y @ t / (t @ t))[..., None] * t
    terms = (np.ones(len(t)), t, t * t, y, t * y, y * y)
    return [np.insert(np.cumsum(term, axis=-1), 0, 0.0, axis=-1) for term in terms]


def _rss(sums: list[Floats], start: Ints, stop: Ints) -> Floats:
    """Of a straight line through the values from ``start`` to before ``stop``."""
    n, t, tt, y, ty, yy = (total[..., stop] - total[..., start] for total in sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(yy - y * y / n - (ty - t * y / n) ** 2 / (tt - t * t / n), 0.0)


def _segment_costs(values: Floats, times: Ints, least: int) -> Floats:
    edges = np.arange(len(values) + 1)
    start, stop = edges[:, None], edges[None, :]
    return np.where(stop - start >= least, _rss(_sums(values, times), start, stop), np.inf)


def _chow_statistics(values: Floats, times: Ints, cuts: Ints) -> Floats:
    """F, series × cut."""
    sums, start, stop = _sums(values, times), np.array([0]), np.array([len(times)])
    slack = 1e-20 * (values**2).sum(axis=1, keepdims=True) + 1e-300
    two = _rss(sums, start, cuts) + _rss(sums, cuts, stop)
    return np.maximum(_rss(sums, start, stop) - two, 0) / 2 / ((two + slack) / (len(times) - 4))
