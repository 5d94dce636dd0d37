"""Protocol 3: what one more year of data does, from 2019 on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import analysis
from analysis.data.population import Experience
from analysis.models.ensemble.excess import net_of_excess
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights
from benchmarks.accuracy.common import AGE, LAST_AGE, Figure, observed_rates, rms, years_lived

FIRST_AGE = 50
YEARS = 45
FIRST_END, NEEDED_END = 2019, 2023
VALUED = 2025
FORESIGHT_FROM = (2022, 2023)


def run(model: analysis.Model, populations: Iterable[tuple[str, Experience]]) -> pd.DataFrame:
    """A row for each population and last year, with the pandemic treated as a study would."""
    model, shocks = model.under_shocks(ShockSettings())
    rows = []
    for name, whole in populations:
        first, last = int(whole.years[0]), int(whole.years[-1])
        previous = np.nan
        for end in range(FIRST_END, min(last + 1, VALUED)) if last >= NEEDED_END else ():
            data = whole.select(
                ages=(FIRST_AGE, LAST_AGE), years=(max(first, end - YEARS + 1), end)
            )
            weighted = data.with_year_weights(shock_weights(data, shocks))
            fit = model.fit(net_of_excess(weighted, shocks, data, data.peers))
            central = fit.forecast(VALUED + LAST_AGE - AGE - end, 0).central.loc[AGE:]
            cohort = float(years_lived(central.loc[:, VALUED:].to_numpy().diagonal()))
            error = np.nan
            if end < last:
                after = whole.select(ages=(AGE, LAST_AGE), years=(end + 1, end + 1))
                observed = observed_rates(after.deaths, after.central_exposure)[:, 0]
                error = years_lived(central[end + 1].to_numpy()) - years_lived(observed)
            rows.append((name, end, cohort, cohort - previous, error))
            previous = cohort
    return pd.DataFrame(rows, columns=["population", "end", "cohort", "move", "error"])


def figures(rows: pd.DataFrame) -> Iterator[Figure]:
    moves = rows["move"].abs()
    yield Figure("mean move in the worst year", moves.groupby(rows["end"]).mean().max(), high=0.22)
    yield Figure("largest move", moves.max(), high=0.6)
    errors = rows.loc[rows["end"].isin(FORESIGHT_FROM), "error"].dropna()
    yield Figure("foresight", rms(errors), high=0.26)
