"""The pandemic's excess mortality: how it fades, and data with an estimate of it taken out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, age_year_frame
from analysis.data.population import Experience

FIRST_YEAR = 2020
WAVES = (1.0, 1.0, 1.0, 0.5, 0.25)
"""How much new excess, of either sign, may arise in 2020 and the years after it, relatively. The
sizes shrink so that later years inform the trend by degrees, and not all at once."""
LAST_WAVE = FIRST_YEAR + len(WAVES) - 1
HALF_LIFE = 1.5
HALF_LIFE_SD = 0.5
"""Of the logarithm of a path's half-life."""
PERMANENT_SD = 0.25
"""Of the share of the fading excess that stays for good on a path. Its mean is zero: a negative
share is mortality below trend, as where the pandemic took the frail."""
DISTURBED_YEARS = range(FIRST_YEAR, LAST_WAVE + round(2 * HALF_LIFE) + 1)
"""Until a quarter of the excess is left. These years say little of a trend or of a forecast."""


@dataclass(frozen=True)
class Fading:
    half_life: float = HALF_LIFE
    permanent: float = 0.0
    """The share of the excess of the last wave that never fades."""

    def waves(self, years: Ints, last_wave: int) -> Floats:
        """Year × wave: what is left in each year of a unit of excess that arose in each year from
        2020 to ``last_wave``."""
        arose = np.arange(FIRST_YEAR, last_wave + 1)
        since = np.minimum(years, last_wave)[:, None] - arose
        carried = np.where(since >= 0, 0.5 ** (np.abs(since) / self.half_life), 0.0)
        later = 0.5 ** (np.maximum(years - last_wave, 0) / self.half_life)
        return carried * (self.permanent + (1 - self.permanent) * later)[:, None]


@dataclass(frozen=True, eq=False)
class Excess:
    """An estimate of the excess in log m."""

    ages: Ints
    past: Floats
    """Age × year, from 2020 to the last year of the data."""
    last_wave: int
    fading: Fading

    @property
    def years(self) -> Ints:
        return FIRST_YEAR + np.arange(self.past.shape[1])

    def on(self, ages: Ints, years: Ints) -> Floats:
        """The best estimate in any years, past or future, at some of its ages."""
        ahead = np.maximum(years - self.years[-1], 0)
        left = 0.5 ** (ahead / self.fading.half_life)
        known = self.past[:, np.clip(years - FIRST_YEAR, 0, len(self.years) - 1)]
        values = (known - np.outer(self._to_fade, 1 - left)) * (years >= FIRST_YEAR)
        return values[ages - self.ages[0]]

    def share_of_deaths(self, data: Experience, rates: Floats) -> float:
        """What the excess adds to the last year's deaths, given ``rates`` that include it."""
        deaths = np.nan_to_num(data.central_exposure[:, -1]) * rates[:, -1]
        logs = self.on(data.ages, data.years[-1:])[:, 0]
        if not deaths.any():
            deaths = rates[:, -1]
        return float(deaths.sum() / (deaths @ np.exp(-logs)) - 1)

    def errors(
        self, ages: Ints, horizon: int, paths: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each path's own half-life and permanent share, as a departure from the best estimate:
        a size for each age, times a curve for each path and year ahead."""
        curves = self._curves(horizon, *rng.standard_normal((paths, 2)).T)
        return self._to_fade[ages - self.ages[0]], curves

    def variance(self, horizon: int) -> Floats:
        """Of those departures, age × year, by Gauss–Hermite quadrature."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        curves = self._curves(horizon, *(grid.ravel() for grid in np.meshgrid(nodes, nodes)))
        weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
        return np.outer(self._to_fade**2, weights @ (curves - weights @ curves) ** 2)

    def _curves(self, horizon: int, speeds: Floats, shares: Floats) -> Floats:
        half_lives = np.arange(1, horizon + 1) / self.fading.half_life
        left = 0.5 ** np.outer(np.exp(HALF_LIFE_SD * speeds), half_lives)
        return left + PERMANENT_SD * shares[:, None] * (1 - left) - 0.5**half_lives

    @property
    def _to_fade(self) -> Floats:
        return self.past[:, -1] - self.fading.permanent * self.past[:, self.last_wave - FIRST_YEAR]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Underlying(Experience):
    """Data with the excess as an offset on the exposure, so that a model fits the mortality that
    underlies it. The deaths are those observed, and a forecast gets the excess back."""

    excess: Excess

    @property
    def rates(self) -> pd.DataFrame:
        """As they were observed."""
        return age_year_frame(with_excess(self.crude, self), self.ages, self.years)

    @classmethod
    def of(cls, data: Experience, excess: Excess) -> Underlying:
        added = data.central_exposure * np.expm1(excess.on(data.ages, data.years))
        net = replace(data, exposure=data.exposure + added)
        return cls(**vars(net), excess=excess)


def with_excess(rates: Floats, data: Experience) -> Floats:
    """Rates on the ages and years of ``data``, with any excess that was taken out put back."""
    if isinstance(data, Underlying):
        return rates * np.exp(data.excess.on(data.ages, data.years))
    return rates
