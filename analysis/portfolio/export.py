"""A portfolio's own table as CSV."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from analysis.core.arrays import to_probability
from analysis.lifetables.export.text import csv_rows
from analysis.portfolio.rating import RatedPortfolio


def portfolio_csv(ratings: Mapping[str, RatedPortfolio]) -> bytes:
    """sex, year, age, qx, the ends of its 90% interval, and the factor on the population's m."""
    parts = ["sex,year,age,qx,qx_low,qx_high,factor\n"]
    for sex, one in ratings.items():
        table, (low, high) = one.table, to_probability(one.simulations[one.chosen].bands[[0, -1]])
        factors = np.broadcast_to(one.factors[one.chosen].at(table.ages)[:, None], low.shape)
        parts.append(csv_rows(sex, table, [table.q, low, high, factors], born=False))
    return "".join(parts).encode()
