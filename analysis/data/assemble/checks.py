"""Whether deaths and exposures can be what they claim to be."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.data.assemble.losses import lost
from analysis.data.parse.observations import looks_like_rates
from analysis.data.population import Caveat, Experience, Population

GOMPERTZ_SLOPE = 0.095
_FEW_DEATHS = 10
_FEW_LIVES = 100
_ODD_LEVEL, _IMPOSSIBLE_LEVEL = 7, 200
_ODD_SEX_RATIO = 1.1
_SPIKE, _MANY_LIVES = 5, 1000


def check_population(
    population: Population, file: str, doubts: list[str], losses: list[Caveat]
) -> list[str]:
    """Refuse what cannot be right, add what is unlikely to `doubts`, and describe the result."""
    parts = [population.experiences[sex] for sex in population.sexes]
    for part in parts:
        _check_kinds(part, file)
        _check_level(part, file, doubts)
    if {"female", "male"} <= set(population.sexes):
        _doubt_sexes(population.experiences["female"], population.experiences["male"], doubts)
    unexposed = np.array([_unexposed_deaths(part, file) for part in parts])
    why = "have no exposure, among very few lives"
    losses += lost(unexposed, population.years, "deaths", why, int(population.ages[0]))
    for part in parts:
        _check_excess(part, file)
        _doubt_spikes(part, doubts)
        _doubt_life_table(part, doubts)
    missing = sum(int(np.isnan(part.deaths + part.exposure).sum()) for part in parts)
    first = parts[0]
    summed = [part for part in parts if part.sex != "total"]
    summed = summed if len(summed) == 2 else parts[-1:]
    notes = [
        f"Read {', '.join(population.sexes)}: ages {first.ages[0]}–{first.ages[-1]}"
        f"{'+' if first.open_age is not None else ''}, years {first.years[0]}–{first.years[-1]}, "
        f"{sum(np.nansum(part.deaths) for part in summed):,.0f} deaths, "
        f"{first.exposure_type} exposure."
    ]
    if missing:
        notes.append(f"{missing:,} cells are missing, and get no weight in a fit.")
    over = sum((p.observed & (p.deaths > p.initial_exposure)).sum(axis=1) for p in parts)
    if np.any(over):
        notes.append(
            f"{np.sum(over):,} cells, at ages from {first.ages[np.flatnonzero(over)[0]]}, have "
            "more deaths than lives at the start of the year."
        )
    return notes


def _check_kinds(part: Experience, file: str) -> None:
    both = (part.deaths > 0) & (part.exposure > 0)
    if not both.any():
        return
    deaths, exposure = part.deaths[both], part.exposure[both]
    young = np.broadcast_to(part.ages[:, None] < 100, both.shape)[both]
    if young.any() and (deaths >= exposure)[young].mean() > 0.5 and deaths.sum() > 5 * _FEW_DEATHS:
        same = (deaths == exposure).all()
        raise InputError(
            "deaths and exposures are the same numbers"
            if same
            else f"deaths exceed exposures in most {part.sex} cells: they seem swapped",
            file=file,
            remedy="Check the files' names, `holds` and `columns`, and the unit of the exposures",
        )
    if looks_like_rates(deaths) and np.median(exposure) > _FEW_LIVES:
        raise InputError(
            "nearly all deaths are below 1, so they are rates and not counts",
            file=file,
            remedy="Give counts, or name the column as rates: `columns: {rate: HEADER}`",
        )


def usual_force(ages: Floats | Ints) -> Floats:
    """A round Gompertz law, which any human population is near."""
    return 0.015 * np.exp(GOMPERTZ_SLOPE * (ages - 65))


def _check_level(part: Experience, file: str, doubts: list[str]) -> None:
    cells = part.observed & ((part.ages >= 50) & (part.ages < 90))[:, None]
    typical = np.broadcast_to(usual_force(part.ages[:, None]), cells.shape)
    actual, expected = part.deaths[cells].sum(), (typical * part.exposure)[cells].sum()
    if max(actual, expected) < 1000:
        return
    ratio = (actual + 1) / (expected + 1)
    if max(ratio, 1 / ratio) > _ODD_LEVEL:
        cause = f"{part.sex} mortality at ages 50–89 is {ratio:.2g} times the usual human level"
        remedy = "Check for counts in thousands, rates given as counts, `per` and `decimal`"
        if max(ratio, 1 / ratio) > _IMPOSSIBLE_LEVEL:
            raise InputError(cause, file=file, remedy=remedy)
        doubts.append(f"{cause.capitalize()}. {remedy}.")


def _doubt_sexes(women: Experience, men: Experience, doubts: list[str]) -> None:
    """Women outlive men nearly everywhere. The ratio of their rates is Mantel and Haenszel's."""
    cells = women.observed & men.observed & ((women.ages >= 50) & (women.ages < 90))[:, None]
    share = women.exposure[cells] / (women.exposure + men.exposure)[cells]
    hers, his = women.deaths[cells] @ (1 - share), men.deaths[cells] @ share
    if min(hers, his) >= 1000 and hers > _ODD_SEX_RATIO * his:
        doubts.append(
            f"At ages 50–89 women die at {hers / his:.2f} times the rate of men, so the sexes may "
            "be swapped. Check their labels, `sex` and `sex_codes`."
        )


def _doubt_spikes(part: Experience, doubts: list[str]) -> None:
    """An exposure far from those of both neighbouring ages is a slip, or a code such as 999999."""
    own, sides = part.exposure[1:-1], np.array([part.exposure[:-2], part.exposure[2:]])
    low, high = sides.min(axis=0), sides.max(axis=0)
    odd = (low > _MANY_LIVES) & (own > 0) & ((own > _SPIKE * high) | (own < low / _SPIKE))
    for i, j in np.argwhere(odd)[:1]:
        more = f", and {odd.sum() - 1:,} more are as odd" if odd.sum() > 1 else ""
        doubts.append(
            f"The {part.sex} exposure at age {part.ages[i + 1]} in {part.years[j]} is "
            f"{own[i, j]:,.0f}, between {sides[0, i, j]:,.0f} and {sides[1, i, j]:,.0f} at the "
            f"neighbouring ages{more}. Correct it, or leave it empty if it is not known."
        )


def _doubt_life_table(part: Experience, doubts: list[str]) -> None:
    """In a life table, and in no population, each age has the lives of the last less its deaths."""
    deaths, fall = (part.deaths[:-1] + part.deaths[1:]) / 2, -np.diff(part.central_exposure, axis=0)
    cells = (deaths > 200) & np.isfinite(fall)
    if cells.sum() >= 20 and (np.abs(fall - deaths)[cells] < 2 + deaths[cells] / 500).mean() > 0.9:
        doubts.append(
            "The exposure falls from age to age by just the deaths, so these seem to be the "
            "columns of a life table, and no observed counts. Use the file as a reference table."
        )


def _unexposed_deaths(part: Experience, file: str) -> Floats:
    """Deaths without exposure where lives are so few that rounding or timing explains it."""
    unexposed = (part.deaths > 0) & (part.exposure == 0)
    padded = np.pad(np.nan_to_num(part.exposure), ((1, 1), (0, 0)))
    crowded = np.maximum(padded[:-2], padded[2:]) > _FEW_LIVES
    for i, j in np.argwhere(unexposed & (crowded | (part.deaths > _FEW_DEATHS)))[:1]:
        raise InputError(
            f"there are {part.deaths[i, j]:g} deaths without exposure",
            file=file,
            place=f"{part.sex}, age {part.ages[i]} in {part.years[j]}",
            remedy="Correct the exposure, or leave it empty if it is not known",
        )
    return np.where(unexposed, part.deaths, 0)


def _check_excess(part: Experience, file: str) -> None:
    """A rate far above 1 on many deaths is a slip in that cell, or columns swapped in its row."""
    excess = part.observed & (part.deaths > 10 * part.exposure + 5 * _FEW_DEATHS)
    for i, j in np.argwhere(excess)[:1]:
        raise InputError(
            f"there are {part.deaths[i, j]:.10g} deaths on exposure {part.exposure[i, j]:.10g}",
            file=file,
            place=f"{part.sex}, age {part.ages[i]} in {part.years[j]}",
            remedy="Correct the cell: the two may be swapped, or a decimal mark misplaced",
        )
