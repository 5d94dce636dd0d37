"""What the new data say: how they revise the old, and how the old forecast fared against them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.book.changes.side import CountrySide
from analysis.data.population import Experience, Population, Span, span
from analysis.study.country import Country

_REVISION_COLUMNS = ("sex", "year", "age", "old_deaths", "deaths", "old_exposure", "exposure")
_OUTTURN_COLUMNS = ("sex", "year", "first_age", "last_age", "deaths", "expected", "low", "high")
SAME = 1e-9


def overlap(*spans: Span) -> Span | None:
    first, last = max(s[0] for s in spans), min(s[1] for s in spans)
    return (first, last) if first <= last else None


def revisions(old: Country, new: Country) -> pd.DataFrame:
    """Every cell that both studies fit, with its deaths and central exposure in each."""
    ages, years = overlap(old.ages, new.ages), overlap(old.years, new.years)
    frames = []
    for sex in (sex for sex in new.sexes if sex in old.sexes and ages and years):
        then, now = (country.population.select(sex, ages, years) for country in (old, new))
        frames.append(
            now.to_frame().assign(
                exposure=now.central_exposure.T.ravel(),
                old_deaths=then.deaths.T.ravel(),
                old_exposure=then.central_exposure.T.ravel(),
            )
        )
    cells = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(dtype=float)
    cells = cells.reindex(columns=_REVISION_COLUMNS)
    before, after = cells[["old_deaths", "old_exposure"]], cells[["deaths", "exposure"]]
    same = np.isclose(before, after, rtol=SAME, atol=0, equal_nan=True)
    return cells.assign(revised=~same.all(axis=1))


def outturn(old: CountrySide, new: Country, from_age: int) -> pd.DataFrame:
    """Deaths in each new year from ``from_age`` on, and those that the old table expects of the
    same exposure: centrally, and with every rate at an end of its 90% interval."""
    return pd.DataFrame(_outturn_rows(old, new, from_age), columns=_OUTTURN_COLUMNS)


def _outturn_rows(old: CountrySide, new: Country, from_age: int) -> Iterator[tuple[object, ...]]:
    for sex in (sex for sex in new.sexes if sex in old.tables):
        table, (low, high) = old.tables[sex], old.bounds[sex]
        ages = overlap(old.ages, new.ages, (from_age, new.ages[1]), span(table.ages))
        years = overlap(new.years, span(table.years[: low.shape[1]]))
        if not (ages and years):
            continue
        data = new.population.select(sex, ages, years)
        rows = data.ages - table.ages[0]
        for at, year in enumerate(data.years.tolist()):
            if (seen := data.observed[:, at]).any():
                exposure = data.central_exposure[seen, at]
                rates = (m[rows[seen], table.column(year)] for m in (table.rates, low, high))
                yield sex, year, *ages, data.deaths[seen, at].sum(), *(exposure @ m for m in rates)


def updated(old: Country, new: Country, last_year: int) -> Country:
    """The old study's ages and first year up to ``last_year``, with new numbers where there are."""
    years = old.years[0], last_year

    def patched(then: Population, now: Population | None) -> Population:
        experiences = {
            sex: _patched(one, _sex(now, sex), years) for sex, one in then.experiences.items()
        }
        return replace(then, experiences=experiences)

    return replace(
        old,
        years=years,
        population=patched(old.population, new.population),
        peers={name: patched(peer, new.peers.get(name)) for name, peer in old.peers.items()},
    )


def _sex(population: Population | None, sex: str) -> Experience | None:
    if population is None:
        return None
    summed = sex == "total" and {"female", "male"} <= set(population.sexes)
    return population.select(sex) if summed or sex in population.sexes else None


def _patched(then: Experience, now: Experience | None, years: Span) -> Experience:
    grid = np.arange(years[0], years[1] + 1)
    deaths, exposure = np.full((2, len(then.ages), len(grid)), np.nan)
    for layer in (then, now) if now is not None else (then,):
        # An open age group is comparable only with the same group.
        top = layer.ages[-1] - (layer.open_age not in (None, then.open_age))
        ages, shared = (
            overlap(span(then.ages), (layer.ages[0], top)),
            overlap(years, span(layer.years)),
        )
        if ages and shared:
            part = layer.select(ages=ages, years=shared)
            cells = np.ix_(part.ages - then.ages[0], part.years - grid[0])
            central = then.exposure_type == "central"
            deaths[cells] = part.deaths
            exposure[cells] = part.central_exposure if central else part.initial_exposure
    return replace(then, years=grid, deaths=deaths, exposure=exposure)
