"""What in deaths and exposures deserves a look before a model is trusted. Nothing is changed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammainc

from analysis.core.arrays import Bools, Floats
from analysis.core.words import listing, plural, ranges, runs
from analysis.data.population import Experience
from analysis.data.quality.bands import NORMAL_MAD
from analysis.data.quality.departures import Departure, departures
from analysis.data.quality.neighbours import outliers_and_cohorts
from analysis.data.quality.wording import described

_OLD_AGE = 80
_BAND = 5
_HIGHEST_RATE = 1.0
_RARE = 1e-5
_FALL_SCORE = 4.0
_GROWTH = 0.05
_LEAST_LIVES = 100
_JUMP = 0.1
_EXPOSURE_SCORE = 4.0
_MOST_DESCRIBED = 3
_DEPARTURES = {"low": "Low years", "high": "High years", "step": "Lasting steps"}


@dataclass(frozen=True)
class Flag:
    """One place that a check points at: a cell, a year or a cohort."""

    age: int | None = None
    year: int | None = None
    cohort: int | None = None
    ratio: float | None = None
    """What was observed over what the check expects."""


@dataclass(frozen=True)
class DataCheck:
    name: str
    flags: tuple[Flag, ...]
    verdict: str
    serious: bool
    """Whether the flags suggest an error in the data, rather than their natural limits."""


def quality_report(data: Experience) -> tuple[DataCheck, ...]:
    """Every check, whether it found anything or not."""
    found = departures(data)
    by_year = (
        _departures(name, [one for one in found if one.kind == kind], serious=kind != "high")
        for kind, name in _DEPARTURES.items()
    )
    return (*by_year, *cell_checks(data))


def cell_checks(data: Experience) -> tuple[DataCheck, ...]:
    """The checks other than those for `departures`."""
    jumps, part_years = _exposure_jumps(data)
    outliers, cohorts = outliers_and_cohorts(data)
    missing = ~(np.isfinite(data.deaths) & np.isfinite(data.exposure))
    return (
        _cells(data, "Gaps", missing, "missing, and left out of every fit"),
        _cells(data, "Empty cells", ~missing & ~data.observed, "without anyone at risk"),
        _cells(data, "Zeros", data.observed & (data.deaths == 0), "without deaths"),
        _cells(
            data,
            "Outliers",
            np.isfinite(outliers),
            "far from the neighbouring ages and years",
            outliers,
        ),
        _cohorts(cohorts),
        _high_rates(data),
        _falling_rates(data),
        _growing_cohorts(data, part_years),
        jumps,
        part_years,
        _repeated_years(data),
    )


def _departures(name: str, found: list[Departure], *, serious: bool) -> DataCheck:
    flags = tuple(
        Flag(one.ages[0] if one.ages else None, one.year, None, one.ratio) for one in found
    )
    if not found:
        return DataCheck(name, (), "None.", serious=False)
    largest = sorted(found, key=lambda one: -one.share)
    shown = sorted(largest[:_MOST_DESCRIBED], key=lambda one: one.year)
    rest = [one.year for one in largest[_MOST_DESCRIBED:]]
    more = f" Also in {_where('year', rest)}." if rest else ""
    return DataCheck(name, flags, f"Rates are {listing(map(described, shown))}.{more}", serious)


def _cells(
    data: Experience, name: str, found: Bools, what: str, ratios: Floats | None = None
) -> DataCheck:
    rows, columns = np.nonzero(found)
    flags = tuple(
        Flag(int(data.ages[i]), int(data.years[j]), None, None if ratios is None else ratios[i, j])
        for i, j in zip(rows, columns, strict=True)
    )
    if not flags:
        return DataCheck(name, (), "None.", serious=False)
    if len(flags) <= 3:
        where = ", ".join(f"age {flag.age} in {flag.year}" for flag in flags)
    else:
        where = f"{_where('age', data.ages[rows].tolist())}, in "
        where += _where("year", data.years[columns].tolist())
    cells = "1 cell" if len(flags) == 1 else f"{len(flags):,} cells"
    return DataCheck(name, flags, f"{cells} {what}: {where}.", serious=ratios is not None)


def _where(noun: str, values: list[int]) -> str:
    distinct = set(values)
    if len(runs(distinct)) > 4:
        return f"{len(distinct)} {noun}s from {min(distinct)} to {max(distinct)}"
    return f"{plural(noun, len(distinct))} {ranges(distinct)}"


def _cohorts(ratios: dict[int, float]) -> DataCheck:
    flags = tuple(Flag(cohort=cohort, ratio=ratio) for cohort, ratio in ratios.items())
    worst = max((abs(ratio - 1) for ratio in ratios.values()), default=0.0)
    verdict = (
        f"Born in {ranges(ratios)}: rates differ from neighbouring cohorts’ by up to "
        f"{worst:.0%}. Uneven births within a year, or rounded ages, have this effect."
    )
    return DataCheck("Suspect cohorts", flags, verdict if flags else "None.", serious=bool(flags))


def _years(
    data: Experience, name: str, found: Bools, ratios: Floats | None, what: str
) -> DataCheck:
    flags = tuple(
        Flag(year=int(data.years[j]), ratio=None if ratios is None else float(ratios[j]))
        for j in np.flatnonzero(found)
    )
    verdict = f"{what} in {_where('year', data.years[found].tolist())}." if flags else "None."
    return DataCheck(name, flags, verdict, serious=bool(flags))


def _high_rates(data: Experience) -> DataCheck:
    """More deaths than Poisson noise can explain at a death rate of 1."""
    found = data.observed & (data.deaths > _HIGHEST_RATE * data.central_exposure)
    limit = _HIGHEST_RATE * np.maximum(data.central_exposure[found], 0)
    found[found.copy()] = gammainc(data.deaths[found], limit) < _RARE
    what = "with more deaths than the exposure can account for"
    return _cells(data, "Implausibly high rates", found, what, data.crude / _HIGHEST_RATE)


def _falling_rates(data: Experience) -> DataCheck:
    """An old age band with clearly lower rates than the one below: its exposure is overstated."""
    starts = np.flatnonzero((data.ages >= _OLD_AGE) & (data.ages % _BAND == 0))
    found, ratios = np.zeros(len(data.years), dtype=bool), None
    if len(starts) > 1:
        deaths, lived = (
            np.add.reduceat(np.where(data.observed, values, 0.0), starts)
            for values in (data.deaths, data.central_exposure)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            share, both = lived[1:] / (lived[1:] + lived[:-1]), deaths[1:] + deaths[:-1]
            score = (deaths[1:] - both * share) / np.sqrt(both * share * (1 - share))
            steps = (deaths[1:] / lived[1:]) / (deaths[:-1] / lived[:-1])
        falls = score < -_FALL_SCORE
        found, ratios = falls.any(axis=0), np.where(falls, steps, np.inf).min(axis=0)
    what = f"Rates fall with age above {_OLD_AGE}, a sign of overstated exposures or ages,"
    return _years(data, "Old-age rates that fall", found, ratios, what)


def _growing_cohorts(data: Experience, part_years: DataCheck) -> DataCheck:
    """At old ages migration cannot outweigh deaths. A year after a part year is skipped."""
    ratios = np.full(data.exposure.shape, np.nan)
    before, after = data.exposure[:-1, :-1], data.exposure[1:, 1:]
    np.divide(after, before, out=ratios[1:, 1:], where=(before > 0) & (after >= _LEAST_LIVES))
    old = (data.ages > _OLD_AGE) & (data.ages != data.open_age)
    found = old[:, None] & (ratios > 1 + _GROWTH)
    found[1:, 1:] &= after - before > _EXPOSURE_SCORE * np.sqrt(np.abs(before))
    found[:, 1:] &= ~np.isin(data.years[:-1], [flag.year or 0 for flag in part_years.flags])
    what = "with more lives than their cohort had a year before"
    return _cells(data, "Old cohorts that grow", found, what, ratios)


def _exposure_jumps(data: Experience) -> tuple[DataCheck, DataCheck]:
    """Cohorts that together gain or lose a tenth in a year, beyond their deaths and usual growth.

    Too little exposure in the first or last year is a part year, and no error.
    """
    top = len(data.ages) - (data.open_age is not None)
    lived, deaths = data.central_exposure[:top], data.deaths[:top]
    expected = lived[:-1, :-1] - (deaths[:-1, :-1] + deaths[1:, 1:]) / 2
    known = data.observed[: top - 1, :-1] & data.observed[1:top, 1:]
    was, now = (np.where(known, part, 0.0).sum(axis=0) for part in (expected, lived[1:, 1:]))
    ratios, found = np.ones(len(data.years)), np.zeros(len(data.years), dtype=bool)
    if (judged := was >= _LEAST_LIVES).any():
        growth = now[judged] / was[judged]
        change = growth - (np.median(growth) if len(growth) > 3 else 1.0)
        scatter = np.median(np.abs(change)) / NORMAL_MAD if len(growth) > 3 else 0.0
        error = np.maximum(scatter, was[judged] ** -0.5)
        ratios[1:][judged] = growth
        found[1:][judged] = np.abs(change) > np.maximum(_JUMP, _EXPOSURE_SCORE * error)
    part = np.zeros(len(data.years), dtype=bool)
    if found[1:2].any() and ratios[1] > 1:
        part[0], found[1], ratios[0] = True, False, 1 / ratios[1]
    if found[-1] and ratios[-1] < 1:
        part[-1], found[-1] = True, False
    what = f"Exposure changes by more than {_JUMP:.0%}, beyond deaths, ageing and its usual growth,"
    return (
        _years(data, "Jumps in exposure", found, ratios, what),
        replace(
            _years(data, "Part years", part, ratios, "Exposure is that of a part year"),
            serious=False,
        ),
    )


def _repeated_years(data: Experience) -> DataCheck:
    deaths = np.nan_to_num(data.deaths)
    found = np.zeros(len(data.years), dtype=bool)
    found[1:] = (deaths[:, 1:] == deaths[:, :-1]).all(axis=0)
    found &= np.count_nonzero(deaths, axis=0) >= 10
    what = "Deaths at every age repeat those of the year before"
    return _years(data, "Repeated years", found, None, what)
