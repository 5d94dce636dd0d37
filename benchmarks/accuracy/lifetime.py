"""Protocol 2: period life expectancy at 65, up to thirty years ahead."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import analysis
from analysis.core.arrays import Floats
from analysis.core.seeds import derive_seed
from analysis.data.population import Experience
from analysis.lifetables.closure import CERTAIN
from benchmarks.accuracy.common import (
    AGE,
    LAST_AGE,
    LAST_SCORED,
    Figure,
    observed_rates,
    rms,
    years_lived,
)

FIRST_AGE = 60
FEWEST_YEARS, MOST_YEARS = 20, 45
ORIGINS = (1960, 1965, 1970, 1975, 1980, 1985, 1989, 1994, 1999, 2004, 2009)
SLOWDOWN = (2009, 2011, 2013)
TARGETS = {10: (0.15, 0.55), 20: (0.25, 0.92), 30: (0.40, 1.20)}
"""By years ahead: the size of the bias, and the RMSE."""


def run(
    model: analysis.Model, populations: Iterable[tuple[str, Experience]], paths: int = 400
) -> pd.DataFrame:
    """A row for each population, origin and year scored. The error is forecast less observed."""
    rows = []
    for name, whole in populations:
        data = whole.select(ages=(FIRST_AGE, LAST_AGE))
        first, last = int(data.years[0]), min(int(data.years[-1]), LAST_SCORED)
        for origin in sorted({*ORIGINS, *SLOWDOWN}):
            steps = {ahead for ahead in TARGETS if origin in ORIGINS and origin + ahead <= last}
            if origin in SLOWDOWN and last == LAST_SCORED:
                steps.add(last - origin)
            if not steps or origin - first + 1 < FEWEST_YEARS:
                continue
            seed = derive_seed(1, name, origin)
            fit = model.fit(data.select(years=(max(first, origin - MOST_YEARS + 1), origin)))
            forecast = fit.forecast(max(steps), 0 if model.deterministic else paths, seed)
            rng = np.random.default_rng(derive_seed(seed, "deaths"))
            for ahead in sorted(steps):
                cells = slice(AGE - FIRST_AGE, None), origin + ahead - first
                exposure = np.nan_to_num(data.central_exposure[cells])
                observed = years_lived(observed_rates(data.deaths[cells], exposure))
                central = years_lived(forecast.central.to_numpy()[cells[0], ahead - 1])
                simulated = np.minimum(forecast.paths[:, cells[0], ahead - 1], CERTAIN)
                deaths = rng.poisson(simulated * exposure)
                covered = _covers(years_lived(observed_rates(deaths, exposure)), observed)
                rows.append((name, origin, ahead, central - observed, covered))
    return pd.DataFrame(rows, columns=["population", "origin", "ahead", "error", "covered"])


def figures(rows: pd.DataFrame) -> Iterator[Figure]:
    for ahead, (bias, rmse) in TARGETS.items():
        own = rows[(rows["ahead"] == ahead) & rows["origin"].isin(ORIGINS)]
        yield Figure(f"{ahead} years: bias", own["error"].mean(), -bias, bias)
        yield Figure(f"{ahead} years: RMSE", rms(own["error"]), high=rmse)
        yield Figure(f"{ahead} years: coverage", own["covered"].mean(), 0.86, 0.96)
    own = rows[rows["origin"].isin(SLOWDOWN) & (rows["origin"] + rows["ahead"] == LAST_SCORED)]
    yield Figure("slowdown: bias", own["error"].mean(), -0.2, 0.2)
    yield Figure("slowdown: RMSE", rms(own["error"]), high=0.35)


def _covers(simulated: Floats, observed: Floats) -> float:
    if not len(simulated):
        return np.nan
    low, high = np.quantile(simulated, [0.05, 0.95])
    return float(low <= observed <= high)
