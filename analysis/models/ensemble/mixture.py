"""The members of the ensemble, fitted to one sex, and their weighted mean."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.settings import MAX_AGE
from analysis.data.population import Experience, span
from analysis.models.ensemble import prior
from analysis.models.ensemble.counts import weighted_counts
from analysis.models.ensemble.long_term import LongTermRate, long_term_rate
from analysis.models.ensemble.member import LogRates, Member
from analysis.models.ensemble.sharing import shared
from analysis.models.ensemble.versions import Constants
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, Excess, Fading

JOIN_AGES = 10
LEAST_OWN_AGES = 15
SOFTENING = 10.0
PILOT_ROUNDS = 8
PILOT_TOLERANCE = 0.1
PILOT_STEP = 2
PILOT_CEILING = 5


@dataclass(frozen=True)
class MemberKind:
    """A model of which the ensemble has one member for each fitting period."""

    name: str
    weight: float
    shapes: Callable[[Ints], Floats]
    cohorts: bool
    ages: tuple[int, int] = (0, MAX_AGE)


COHORT = MemberKind("age–period–cohort", 2, prior.smooth_shapes, cohorts=True)
KINDS = (
    COHORT,
    MemberKind("age–period", 1, prior.smooth_shapes, cohorts=False),
    MemberKind("old-age curve", 1, prior.curve_shapes, cohorts=True, ages=(50, 100)),
)


@dataclass(frozen=True)
class PlacedMember:
    """A member in its place among the ages."""

    kind: MemberKind
    period: int
    member: Member
    rows: slice
    presence: Floats
    """For every age: 1 where it counts in full, fading to 0 at the ends of its own ages."""

    @property
    def label(self) -> str:
        return f"{self.kind.name}, {self.period} years"


@dataclass(frozen=True)
class _Counts:
    """All that the members read of the data."""

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    """Both times their weights."""
    year_weights: Floats

    @classmethod
    def of(cls, data: Experience, columns: slice) -> _Counts:
        deaths, exposure = (cells[:, columns].copy() for cells in weighted_counts(data))
        if not deaths.any():
            first, last = span(data.years[columns])
            raise ModelError(f"there is no death in {first}–{last}")
        by_year = data.weights[:, columns].max(axis=0)
        return cls(data.ages, data.years[columns], deaths, exposure, by_year / by_year.max())


class Mixture:
    def __init__(
        self,
        data: Experience,
        periods: Sequence[int],
        constants: Constants,
        *,
        long_run: float | None = None,
        fading: Fading | None = None,
    ) -> None:
        self.data, self.constants, self._fading = data, constants, fading
        counted = np.flatnonzero(data.weights.any(axis=0))
        if not len(counted):
            raise ModelError(f"no year of {data.years[0]}–{data.years[-1]} has any weight")
        lengths = sorted({min(period, len(counted)) for period in periods}, reverse=True)
        self._start = int(counted[-lengths[0]])
        self.long_term = (
            long_term_rate(data, max(periods), constants)
            if long_run is None
            else LongTermRate(long_run, given=True)
        )
        self.parts = _members(
            _Counts.of(data, slice(self._start, None)),
            {length: int(counted[-length]) - self._start for length in lengths},
            self.long_term.rate,
            constants,
            fading,
        )
        shares = np.array([part.kind.weight * part.presence for part in self.parts])
        self.weights = shares / shares.sum(axis=0)
        """Member × age, summing to 1 at every age."""

    @property
    def anchor(self) -> Member:
        """The fullest member, whose errors stand for those of all: cohorts, the longest period."""
        return self.parts[0].member

    def forecasts(self, horizon: int) -> tuple[Floats, Floats]:
        """The blend of log m, and how far each member, faded at its ends, would move it."""
        members, blend = self._centrals(horizon)
        members -= blend
        members *= np.array([part.presence for part in self.parts])[:, :, None]
        return blend, members

    def blend(self, horizon: int) -> Floats:
        """The first of `forecasts`."""
        return self._centrals(horizon)[1]

    def _centrals(self, horizon: int) -> tuple[Floats, Floats]:
        members = np.zeros((len(self.parts), len(self.data.ages), horizon))
        for own, part in zip(members, self.parts, strict=True):
            own[part.rows] = part.member.central(horizon)
        return members, (self.weights[:, :, None] * members).sum(axis=0)

    @property
    def probabilities(self) -> Floats:
        """The probability that a path follows each member."""
        weights = np.array([part.kind.weight for part in self.parts])
        return weights / weights.sum()

    def excess(self) -> Excess | None:
        """The blend of the members' estimates; None if the data have no year of the pandemic."""
        timeline = self.anchor.cells.timeline
        fading, last_wave = timeline.fading, timeline.last_wave
        if fading is None or last_wave is None:
            return None
        sizes = np.zeros((len(self.data.ages), last_wave - FIRST_YEAR + 1))
        for part, weights in zip(self.parts, self.weights, strict=True):
            sizes[part.rows] += weights[part.rows, None] * part.member.wave_sizes()
        waves = fading.waves(np.arange(FIRST_YEAR, timeline.last_year + 1), last_wave)
        return Excess(self.data.ages, sizes @ waves.T, last_wave, fading)

    def rate_errors(self, horizon: int) -> tuple[Floats, Floats]:
        """The effect on log m of one standard deviation of error in the long-term rate: a size for
        each age, times a curve in the years ahead. It builds up as the recent rates converge."""
        reached = 1 - self.constants.common.memory ** np.arange(1, horizon + 1)
        return self.constants.rate_error * self.constants.taper(self.data.ages), reached.cumsum()

    def with_estimates_of(self, refit: Mixture) -> Mixture:
        """A copy that shares all its large arrays with this one."""
        light = copy(self)
        light.long_term = refit.long_term
        light.parts = [
            replace(part, member=part.member.with_estimates_of(other.member))
            for part, other in zip(self.parts, refit.parts, strict=True)
        ]
        return light

    def last_fitted(self) -> Floats:
        """`fitted` in the last year, which every member saw."""
        total = np.zeros(len(self.data.ages))
        for part, weights in zip(self.parts, self.weights, strict=True):
            total[part.rows] += weights[part.rows] * part.member.fitted[:, -1]
        return total

    def fitted(self) -> Floats:
        """Log m in all years: the mean of the members that saw a year, and before the longest
        period a graduation of the same kind, which has no bearing on the forecast."""
        total, weight = np.zeros((2, *self.data.deaths.shape))
        for part, weights in zip(self.parts, self.weights, strict=True):
            cells = part.rows, slice(-part.member.n_years, None)
            total[cells] += weights[part.rows, None] * part.member.fitted
            weight[cells] += weights[part.rows, None]
        fitted = total / np.where(weight > 0, weight, 1)
        data, length = self.data, self.anchor.n_years
        for end in range(self._start, 0, -length):
            first = max(0, end - length)
            block = slice(first, first + length)
            if data.deaths[:, block][data.weights[:, block] > 0].any():
                counts = _Counts.of(data, block)
                logs = _linearised(counts, self.long_term.rate, self.constants, self._fading)
                earlier = Member(logs, self.anchor.shapes, cohorts=True)
                fitted[:, first:end] = earlier.fitted[:, : end - first]
            else:
                fitted[:, first:end] = fitted[:, end, None]
        return fitted


@shared
def _members(
    counts: _Counts,
    starts: dict[int, int],
    long_run: float,
    constants: Constants,
    fading: Fading | None,
) -> list[PlacedMember]:
    """``starts`` has the first column of each fitting period, the longest first."""
    cells = _linearised(counts, long_run, constants, fading)
    parts: list[PlacedMember] = []
    for kind in KINDS:
        rows, presence = _place(kind, counts.ages)
        for length, start in starts.items():
            own = cells.part(rows, slice(start, None))
            if kind is COHORT or own.precision.any(axis=1).sum() >= _least_ages(kind):
                member = Member(own, kind.shapes(own.ages), cohorts=kind.cohorts, errors=not parts)
                parts.append(PlacedMember(kind, length, member, rows, presence))
    return parts


def _linearised(
    data: _Counts, long_run: float, constants: Constants, fading: Fading | None
) -> LogRates:
    """Poisson counts as Gaussian observations of log m, linearised about a pilot fit.

    Zero deaths need no treatment. Large counts enter by their logarithm, small ones linearly.
    """
    deaths, exposure, year_weights = data.deaths, data.exposure, data.year_weights
    known = deaths.any(axis=1)
    pooled = np.log(deaths[known].sum(axis=1) / exposure[known].sum(axis=1))
    pilot = np.interp(data.ages, data.ages[known], pooled)[:, None] + np.zeros(deaths.shape)
    rate = long_run * constants.taper(data.ages)

    def about(pilot: Floats) -> LogRates:
        expected = exposure * np.exp(np.minimum(pilot, PILOT_CEILING))
        soft = expected + SOFTENING
        ratio = np.log((deaths + SOFTENING) / soft) * soft / np.maximum(expected, 1e-300)
        precision = expected / (1 + expected * prior.CELL_NOISE**2)
        # The last term undoes the mean of a noisy count's logarithm lying below that of its mean.
        values = pilot + ratio + 0.5 / soft
        return LogRates(
            data.ages, data.years, values, precision, year_weights, rate, constants, fading
        )

    shapes = prior.smooth_shapes(data.ages)
    for _ in range(PILOT_ROUNDS):
        cells = about(pilot)
        step = np.clip(Member(cells, shapes, cohorts=False).fitted - pilot, -PILOT_STEP, PILOT_STEP)
        pilot = pilot + step
        if np.abs(step[cells.precision > 0]).max() < PILOT_TOLERANCE:
            break
    return about(pilot).adapted()


def _least_ages(kind: MemberKind) -> int:
    return 1 if kind.ages == COHORT.ages else LEAST_OWN_AGES


def _place(kind: MemberKind, ages: Ints) -> tuple[slice, Floats]:
    """A member fades out only at an end beyond which there are further ages."""
    low, high = kind.ages
    rows = slice(int(np.searchsorted(ages, low)), int(np.searchsorted(ages, high, side="right")))
    inside = np.minimum(
        ages - low if ages[0] < low else JOIN_AGES, high - ages if ages[-1] > high else JOIN_AGES
    )
    return rows, prior.smooth_step(inside / JOIN_AGES * np.ones(len(ages)))
