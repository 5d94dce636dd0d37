"""The populations, the targets, and the life expectancy that the protocols share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import analysis
from analysis.core.arrays import Floats
from analysis.data.population import Experience, Population

COUNTRIES = (
    *("AUT", "BEL", "CHE", "DEUTW", "DNK", "ESP", "EST", "FIN", "FRATNP", "GBRTENW"),
    *("IRL", "ISL", "LTU", "LUX", "LVA", "NLD", "NOR", "SWE", "USA"),
)
LAST_SCORED = 2019
"""No model foresees a pandemic."""
AGE, LAST_AGE = 65, 99


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    low: float = -np.inf
    high: float = np.inf

    @property
    def met(self) -> bool:
        """A figure that the data or the model cannot give misses nothing."""
        return not (self.value < self.low or self.value > self.high)

    @property
    def target(self) -> str:
        if np.isinf(self.low):
            return "" if np.isinf(self.high) else f"≤ {self.high:g}"
        return f"≥ {self.low:g}" if np.isinf(self.high) else f"{self.low:g} to {self.high:g}"


@cache
def _read(folder: Path) -> Population:
    return analysis.read(folder)


def populations(folder: Path, codes: Sequence[str]) -> Iterator[tuple[str, Experience]]:
    for code in codes:
        population = _read(folder / code)
        for sex in ("female", "male"):
            if sex in population.sexes:
                yield f"{code} {sex}", population.select(sex)


def years_lived(rates: Floats) -> Floats:
    """Expected within as many years as the last axis has rates m."""
    rates = np.maximum(rates, 1e-12)
    return (np.exp(rates - rates.cumsum(axis=-1)) * -np.expm1(-rates) / rates).sum(axis=-1)


def observed_rates(deaths: Floats, exposure: Floats) -> Floats:
    """At an age that nobody reached, the rate is taken as 1."""
    return np.divide(deaths, exposure, out=np.ones(deaths.shape), where=exposure > 0)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
