"""When forecasts are made in a backtest, and on which years they are scored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Bools, Ints
from analysis.data.population import Experience
from analysis.timeseries.shocks.detection import detect_shocks
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS, FIRST_YEAR
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights

GOOD_FIT_YEARS = 20
WIDEST_STEP = 5
LONGEST_HORIZON = 30
FINAL_YEARS = 5
"""The long backtest scores this many years at the end of each forecast, so that one hard winter
does not decide it."""
_MOST_LONG_ORIGINS = 3


@dataclass(frozen=True)
class Scoring:
    """Which years may be scored. It is the same for all models, whatever years they fit."""

    left_out: frozenset[int] = frozenset()
    pandemic: bool = False
    """Whether to spare forecasts made before the pandemic the `DISTURBED_YEARS`, whose excess
    would make every model look safe."""

    @classmethod
    def of(cls, data: Experience, sexes: Iterable[Experience], shocks: ShockSettings) -> Scoring:
        """The pandemic is looked for in all the ``sexes``: pooled, they need the same origins."""
        weights = shock_weights(data, shocks)
        return cls(
            left_out=frozenset(year for year, weight in weights.items() if weight == 0),
            pandemic=shocks.treatment == "estimate"
            and int(data.years[-1]) >= FIRST_YEAR
            and any(shock.kind == "pandemic" for one in sexes for shock in detect_shocks(one)),
        )

    def undisturbed(self, years: Ints) -> Ints:
        """The years before the pandemic, if the data end while it still disturbs them."""
        return (
            years[years < FIRST_YEAR] if self.pandemic and years[-1] in DISTURBED_YEARS else years
        )

    def schedule(self, origins: tuple[int, ...], horizon: int, years: Ints) -> Schedule:
        ahead = np.add.outer(origins, np.arange(1, horizon + 1))
        scored = (ahead <= years[-1]) & ~np.isin(ahead, list(self.left_out))
        if self.pandemic:
            scored &= ~(np.isin(ahead, DISTURBED_YEARS) & (ahead[:, :1] <= FIRST_YEAR))
        return Schedule(origins, ahead, scored)


@dataclass(frozen=True, eq=False)
class Schedule:
    origins: tuple[int, ...]
    years: Ints
    """The calendar year of each forecast, origin × years ahead."""
    scored: Bools
    """Origin × years ahead."""

    @property
    def horizon(self) -> int:
        return int(self.years.shape[1])


def long_schedule(years: Ints, scoring: Scoring, beyond: int) -> Schedule | None:
    """The longest horizon that leaves twenty years to fit; None unless that is ``beyond`` years."""
    years = scoring.undisturbed(years)
    usable = years[~np.isin(years, list(scoring.left_out))]
    if not len(usable):
        return None
    last = int(usable[-1])
    room = last - int(years[0]) + 1 - GOOD_FIT_YEARS
    horizon = min(room, LONGEST_HORIZON)
    if horizon <= beyond:
        return None
    count = min(_MOST_LONG_ORIGINS, (room - horizon) // WIDEST_STEP + 1)
    origins = tuple(last - horizon - WIDEST_STEP * back for back in reversed(range(count)))
    whole = scoring.schedule(origins, horizon, years)
    to_come = np.cumsum(whole.scored[:, ::-1], axis=1)[:, ::-1]
    return Schedule(origins, whole.years, whole.scored & (to_come <= FINAL_YEARS))
