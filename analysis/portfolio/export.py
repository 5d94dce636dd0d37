"""A portfolio's own table as CSV."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from analysis.core.arrays import long_form, to_probability
from analysis.lifetables.export.content import NUMBER
from analysis.portfolio.rating import RatedPortfolio


def portfolio_csv(ratings: Mapping[str, RatedPortfolio]) -> bytes:
    """sex, year, age, qx, the ends of its 90% interval, and the factor on the population's m."""
    frames = []
    for sex, one in ratings.items():
        table, bands = one.table, to_probability(one.simulations[one.chosen].bands[[0, -1]])
        rows = long_form(table.q, table.ages, table.years, "qx", sex=sex)
        factor = one.factors[one.chosen].at(rows["age"].to_numpy())
        rows = rows.assign(qx_low=bands[0].ravel(), qx_high=bands[1].ravel(), factor=factor)
        frames.append(rows.sort_values(["year", "age"]))
    return pd.concat(frames).to_csv(index=False, float_format=NUMBER, lineterminator="\n").encode()
