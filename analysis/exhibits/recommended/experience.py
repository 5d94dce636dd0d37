"""The latest years' actual deaths against those that the recommended model expects."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.numerics.deviance import poisson_interval
from analysis.core.words import by_sex, interval, listing, people, spans
from analysis.data.population import Experience
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.lifetables.simulation import INTERVAL
from analysis.lifetables.valued import ValuedTable

_YEARS = 5
_BAND_STARTS = (20, 40, 50, 60, 70, 80, 90)
_FAMILY_LEVEL = 0.05
_ALL = "All"


def recent(tables: Mapping[str, ValuedTable], observed: Mapping[str, Experience]) -> Table:
    """``observed`` carries the weights of the fit, whose last five years are shown."""
    data = pd.concat([_bands(tables[sex], observed[sex]) for sex in tables], ignore_index=True)
    data["ratio"] = data["actual"] / data["expected"]
    data["low"], data["high"] = (
        poisson_interval(data["actual"], INTERVAL) / data["expected"].to_numpy()
    )
    data["last_ratio"] = data["last_actual"] / data["last_expected"].where(lambda e: e > 0)
    shown = {
        "Sex": data["sex"].map(heading).mask(data["sex"].duplicated(), ""),
        "Ages": data["ages"],
        "Actual": data["actual"],
        "Expected": data["expected"],
        "A/E": data["ratio"],
        "90% interval": [interval(row.low, row.high, ".1%") for row in data.itertuples()],
        "A/E, last year": data["last_ratio"],
    }
    return Table(
        key="actual-expected",
        title=f"Actual and expected deaths in {listing(data['years'].unique(), 'or')}",
        caption="These are the last years that count in the fit. Expected deaths are on the "
        "model’s fitted rates, closed as the table is, so this tests where the table starts and "
        "not its forecast. A ratio (A/E) below 100% means that the model has too many deaths, "
        "which is unsafe for pensions. The interval is that of Poisson noise.",
        data=data,
        shown=pd.DataFrame(shown),
        formats={"Actual": ",.0f", "Expected": ",.0f", "A/E": ".1%", "A/E, last year": ".1%"},
    )


def verdict(table: Table) -> str:
    total, bands = (table.data[(table.data["ages"] == _ALL) == whole] for whole in (True, False))
    shares = by_sex({str(row.sex): f"{row.ratio:.1%}" for row in total.itertuples()})
    tail = _FAMILY_LEVEL / 2 / len(bands)
    low, high = poisson_interval(bands["actual"], (tail, 1 - tail))
    off = bands[~bands["expected"].between(low, high)]
    places = listing(
        f"{people(str(row.sex))} aged {row.ages} ({row.ratio:.1%})" for row in off.itertuples()
    )
    found = (
        f"The difference is more than Poisson noise for {places}"
        if places
        else "No age band differs by more than Poisson noise"
    )
    return (
        f"Actual deaths, as a share of those expected, were {shares}. {found}, at the "
        f"{_FAMILY_LEVEL:.0%} level for all bands together."
    )


def _bands(valued: ValuedTable, data: Experience) -> pd.DataFrame:
    past = valued.past
    assert past is not None
    years = np.intersect1d(data.years[data.weights.any(axis=0)], past.years)[-_YEARS:]
    ages = np.intersect1d(data.ages[data.ages != data.open_age], past.ages[:-1])
    cells = np.ix_(ages - data.ages[0], years - data.years[0])
    rates = past.rates[np.ix_(ages - past.ages[0], years - past.years[0])]
    actual, expected = (
        np.where(data.observed[cells], deaths, 0)
        for deaths in (data.deaths[cells], data.central_exposure[cells] * rates)
    )
    sums = {"actual": actual.sum(axis=1), "expected": expected.sum(axis=1)}
    last = {"last_actual": actual[:, -1], "last_expected": expected[:, -1]}
    rows = pd.DataFrame(sums | last, index=ages)[sums["expected"] > 0]
    groups = rows.groupby(np.searchsorted(_BAND_STARTS, rows.index, side="right"))
    bands = {spans(range(g.index[0], g.index[-1] + 1)): g.sum() for _, g in groups}
    frame = pd.DataFrame(bands | {_ALL: rows.sum()}).T.rename_axis("ages").reset_index()
    return frame.assign(sex=valued.sex, years=spans(years))[["sex", "years", *frame]]
