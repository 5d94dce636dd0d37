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
AG_GROUP = (
    "AUT",
    "BEL",
    "CHE",
    "DEUTNP",
    "DNK",
    "FIN",
    "FRATNP",
    "GBR_NP",
    "IRL",
    "ISL",
    "LUX",
    "NLD",
    "NOR",
    "SWE",
)
_OVERLAPS = {"DEUTW": "DEUTNP", "GBRTENW": "GBR_NP"}
_GROUP_FROM = 1960
"""Luxembourg's first year."""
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


def in_the_ag_group(folder: Path, codes: Sequence[str]) -> Iterator[tuple[str, Experience]]:
    """`populations` from 1960, with the AG's European countries as their peers."""
    group = {code: _read(folder / code) for code in AG_GROUP}
    group["DEUTNP"] = group["DEUTNP"].preceded_by(_read(folder / "DEUTW"))
    for name, data in populations(folder, codes):
        own = name.split()[0]
        peers = [one for code, one in group.items() if code != _OVERLAPS.get(own, own)]
        years = max(_GROUP_FROM, int(data.years[0])), min(LAST_SCORED, int(data.years[-1]))
        yield name, data.select(years=years).with_peers(peer.select(data.sex) for peer in peers)


def years_lived(rates: Floats) -> Floats:
    """Expected within as many years as the last axis has rates m."""
    rates = np.maximum(rates, 1e-12)
    return (np.exp(rates - rates.cumsum(axis=-1)) * -np.expm1(-rates) / rates).sum(axis=-1)


def observed_rates(deaths: Floats, exposure: Floats) -> Floats:
    """At an age that nobody reached, the rate is taken as 1."""
    return np.divide(deaths, exposure, out=np.ones(deaths.shape), where=exposure > 0)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
