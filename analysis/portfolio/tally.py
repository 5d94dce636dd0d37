"""A portfolio's deaths beside those that the population's table expects."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Bools, Floats, Ints
from analysis.data.population import Experience, Span
from analysis.lifetables.table import MortalityTable

_OLD_AGE = 70
_CLEARLY = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Tally:
    """Arrays are age × year, and zero in the cells that do not count."""

    ages: Ints
    years: Ints
    actual: Floats
    expected: Floats
    exposure: Floats
    pooled: Span | None = None
    set_aside: tuple[tuple[str, float], ...] = ()
    """Why some cells do not count, and the deaths in them."""

    @property
    def by_age(self) -> tuple[Floats, Floats]:
        """Actual and expected deaths of all years together."""
        return self.actual.sum(axis=1), self.expected.sum(axis=1)

    @property
    def exposed_ages(self) -> Ints:
        return self.ages[self.expected.any(axis=1)]

    @property
    def exposed_years(self) -> Ints:
        return self.years[self.expected.any(axis=0)]

    def falls_from(self) -> int | None:
        """The first five-year band above 70 whose death rate is clearly below the one before.

        In a portfolio that usually means deaths which were never reported.
        """
        bands = self.ages // 5
        deaths, lived = (np.bincount(bands, x.sum(axis=1)) for x in (self.actual, self.exposure))
        for band in range(_OLD_AGE // 5, len(deaths)):
            both = deaths[band - 1] + deaths[band]
            if both and lived[band] and lived[band - 1]:
                share = lived[band] / (lived[band - 1] + lived[band])
                if both * share - deaths[band] > _CLEARLY * np.sqrt(both * share * (1 - share)):
                    return 5 * band
        return None

    def only(self, years: Bools) -> Tally:
        cut = {name: getattr(self, name) * years for name in ("actual", "expected", "exposure")}
        return replace(self, **cut)


def tally(
    portfolio: Experience,
    population: MortalityTable,
    *,
    pooled: Span | None = None,
    ages: Span | None = None,
    years: Span | None = None,
    excluded: Collection[int] = (),
) -> Tally:
    """``population`` has past and future years. Pooled years expect the mean of their rates."""
    x, t = np.meshgrid(portfolio.ages, portfolio.years, indexing="ij")
    first, last = (t, t) if pooled is None else (np.full(t.shape, year) for year in pooled)
    reasons = {
        "outside the ages or years that the study chose": _outside(x, ages) | _outside(t, years),
        "without exposure": ~(portfolio.observed & (portfolio.central_exposure > 0)),
        "in the open age group": x == portfolio.open_age,
        "at ages that the table lacks": (x < population.ages[0]) | (x >= population.ages[-1]),
        "in years that the population’s model lacks": (first < population.years[0])
        | (last > population.years[-1]),
        "in years left out as shocks": np.isin(t, list(excluded)) & (pooled is None),
    }
    counted, set_aside = np.ones(x.shape, dtype=bool), []
    for reason, cells in reasons.items():
        if lost := float(np.nansum(portfolio.deaths[counted & cells])):
            set_aside.append((reason, lost))
        counted &= ~cells
    rows = x[counted] - population.ages[0]
    steps = range(1 if pooled is None else pooled[1] - pooled[0] + 1)
    rates = np.zeros(x.shape)
    rates[counted] = np.mean(
        [population.rates[rows, first[counted] + step - population.years[0]] for step in steps], 0
    )
    exposure = np.where(counted, portfolio.central_exposure, 0)
    return Tally(
        ages=portfolio.ages,
        years=portfolio.years,
        actual=np.where(counted, portfolio.deaths, 0),
        expected=exposure * rates,
        exposure=exposure,
        pooled=pooled,
        set_aside=tuple(set_aside),
    )


def _outside(values: Ints, within: Span | None) -> Bools:
    if within is None:
        return np.zeros(values.shape, dtype=bool)
    return (values < within[0]) | (values > within[1])
