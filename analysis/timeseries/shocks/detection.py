"""Finding the years whose mortality stands far above the trend of the years before them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from analysis.core.arrays import Floats, Ints
from analysis.data.population import Experience
from analysis.data.quality.bands import NORMAL_MAD
from analysis.data.quality.departures import PANDEMIC as PANDEMIC
from analysis.timeseries.level import population_level

ShockKind = Literal["pandemic", "transitory", "open", "permanent"]

# The least excess on the log scale, and in standard deviations. The pandemic is known to have
# happened, so its years need less evidence than a year picked from all; once one of them shows
# it, the others need only a small excess.
_PANDEMIC_EXCESS, _PANDEMIC_SCORE, _PANDEMIC_REST = 0.03, 1.5, 0.02
_ONSET_EXCESS, _ONSET_SCORE = 0.07, 3.5
_RUN_SCORE = 2.5
_LINGERING_LEVEL = 0.05
# In times so unsettled that 3.5 standard deviations are more than this, 2.5 are enough.
_CRISIS_EXCESS = 0.25
_LONGEST_RUN = 6
_TREND_YEARS = 10
_LEAST_TREND_YEARS = 3
_LEVEL_YEARS = 3
_SCALE_YEARS = 41
LEAST_YEARS = 10


@dataclass(frozen=True)
class Shock:
    year: int
    excess: float
    """Deaths above the trend, as a share of the trend's."""
    score: float
    """The excess in standard deviations of an ordinary year's."""
    kind: ShockKind
    """`pandemic` in 2020–22. Otherwise mortality came back (`transitory`), had not six years later
    (`permanent`, given for the first year only), or the data ends too soon to tell (`open`)."""


def detect_shocks(data: Experience) -> tuple[Shock, ...]:
    """The shock years, in order, judged on this sex and its peers of the same population together.

    Only the data given is read, so a backtest learns nothing of later years. Weights are ignored.
    """
    years, level, poisson_error = _observed_level(data)
    shocks = _pandemic_shocks(years, level, poisson_error)
    rest = np.ones(len(years), dtype=bool)
    for shock in shocks:
        rest &= years != shock.year
    shocks += _other_shocks(years[rest], level[rest], poisson_error[rest])
    return tuple(sorted(shocks, key=lambda shock: shock.year))


def lingering_excess(data: Experience) -> Shock | None:
    """The last year's excess over the trend before the pandemic, if that year comes after 2022 and
    the excess is significant. Years without weight are not read."""
    years, level, poisson_error = _observed_level(data)
    read = np.isin(years, data.years[data.weights.any(axis=0)])
    years, level, poisson_error = years[read], level[read], poisson_error[read]
    earlier = min(int(np.sum(years < PANDEMIC[0])), _TREND_YEARS)
    if earlier < _TREND_YEARS // 2 or years[-1] != data.years[-1] or years[-1] <= PANDEMIC[-1]:
        return None
    excess, score = _against_earlier_trend(years, level, poisson_error)
    if score[-1] <= stdtrit(earlier - 2, 1 - _LINGERING_LEVEL):
        return None
    return _shock(years[-1], excess[-1], score[-1], "open")


def _observed_level(data: Experience) -> tuple[Ints, Floats, Floats]:
    """The years with deaths, their level of mortality, and its Poisson standard error."""
    level, deaths = population_level(data)
    seen = deaths > 0
    return data.years[seen], level[seen], deaths[seen] ** -0.5


def _pandemic_shocks(years: Ints, level: Floats, poisson_error: Floats) -> list[Shock]:
    during = (years >= PANDEMIC[0]) & (years <= PANDEMIC[-1])
    if not during.any():
        return []
    excess, score = _against_earlier_trend(years, level, poisson_error)
    if not (during & (excess > _PANDEMIC_EXCESS) & (score > _PANDEMIC_SCORE)).any():
        return []
    found = np.flatnonzero(during & (excess > _PANDEMIC_REST))
    return [_shock(years[i], excess[i], score[i], "pandemic") for i in found]


def _against_earlier_trend(
    years: Ints, level: Floats, poisson_error: Floats
) -> tuple[Floats, Floats]:
    """Excess and score over a line through the ten years before 2020, or the nearest there are."""
    base = np.flatnonzero(years < PANDEMIC[0])[-_TREND_YEARS:]
    if len(base) < _TREND_YEARS // 2:
        base = np.flatnonzero((years < PANDEMIC[0]) | (years > PANDEMIC[-1]))[:_TREND_YEARS]
    if len(base) < _LEAST_TREND_YEARS:
        return np.full(len(years), np.nan), np.full(len(years), np.nan)
    time = years - years[base].mean()
    squares = time[base] @ time[base]
    excess = level - level[base].mean() - time * (time[base] @ level[base]) / squares
    scatter = np.sqrt(excess[base] @ excess[base] / (len(base) - 2))
    error = np.maximum(scatter, poisson_error) * np.sqrt(1 + 1 / len(base) + time**2 / squares)
    return excess, excess / error


def _other_shocks(years: Ints, level: Floats, poisson_error: Floats) -> list[Shock]:
    """Against the median of the three ordinary years before, carried forward at the local drift."""
    count = len(years)
    if count < LEAST_YEARS:
        return []
    spans = np.diff(years)
    drift = _local_median((level[5:] - level[:-5]) / (years[5:] - years[:-5]), count)
    flat = level - np.concatenate([[0.0], np.cumsum(drift[1:] * spans)])
    excess = flat - _baselines(flat)
    floor = 1.2 * poisson_error  # The baseline has sampling error too.
    scale = np.maximum(_local_median(np.abs(excess), count) / NORMAL_MAD, floor)
    crisis = np.maximum(np.maximum(_RUN_SCORE * scale, _ONSET_SCORE * floor), _CRISIS_EXCESS)
    onset = np.maximum(np.minimum(_ONSET_SCORE * scale, crisis), _ONSET_EXCESS)
    # The first years are judged by later and more distant ones, where a curved trend misleads.
    onset[:_LEVEL_YEARS] *= 1.3

    shocks: list[Shock] = []
    done = 0
    while (ahead := np.flatnonzero(excess[done:] > onset[done:])).size:
        first = done + int(ahead[0])
        base = flat[first] - excess[first]
        above = flat[first : first + _LONGEST_RUN + 1] - base
        # A walk strays from its trend with time, so each further year needs more to count.
        stray = _RUN_SCORE * scale[first] * np.sqrt(1 + np.arange(len(above)) / 4)
        high = above > np.maximum(stray, _ONSET_EXCESS / 2)
        length = len(high) if high.all() else int(high.argmin())
        done = first + length
        kind: ShockKind = "open" if done == count else "transitory"
        if length > _LONGEST_RUN:
            kind, length = "permanent", 1
        else:
            flat[first:done] = base
            excess = flat - _baselines(flat)
        shocks += [
            _shock(years[first + i], above[i], above[i] / scale[first], kind) for i in range(length)
        ]
    return shocks


def _baselines(flat: Floats) -> Floats:
    """The median of the three years before; of the years after, where there are not three."""
    a, b, c = flat[:-2], flat[1:-1], flat[2:]
    medians = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return np.concatenate([medians[2 : _LEVEL_YEARS + 2], medians[:-1]])


def _local_median(values: Floats, count: int) -> Floats:
    """For each of ``count`` years, the median of the values of the four decades around it."""
    width = min(_SCALE_YEARS, len(values))
    windows = np.sort(values[np.arange(len(values) - width + 1)[:, None] + np.arange(width)])
    medians = (windows[:, (width - 1) // 2] + windows[:, width // 2]) / 2
    start = np.arange(count) - (count - len(medians)) // 2
    return medians[np.minimum(np.maximum(start, 0), len(medians) - 1)]


def _shock(year: int, log_excess: float, score: float, kind: ShockKind) -> Shock:
    return Shock(int(year), float(np.expm1(log_excess)), float(score), kind)
