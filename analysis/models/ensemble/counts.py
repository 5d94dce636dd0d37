"""What every part of the ensemble reads from the data."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats
from analysis.data.population import Experience
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS


def other_sex(data: Experience) -> Experience | None:
    pair = {"female", "male"}
    return next((peer for peer in data.peers if {peer.sex, data.sex} == pair), None)


def weighted_counts(data: Experience) -> tuple[Floats, Floats]:
    """Deaths and central exposure times their weights: zero in a gap."""
    used = (data.weights > 0) & (data.central_exposure > 0)
    return (
        np.where(used, data.deaths, 0) * data.weights,
        np.where(used, data.central_exposure, 0) * data.weights,
    )


def undisturbed(data: Experience) -> Experience:
    """Without weight in the years of the pandemic and its aftermath."""
    return data.with_year_weights({year: 0 for year in DISTURBED_YEARS if year in data.years})


def latest(data: Experience, length: int) -> Experience:
    """From the first of the last ``length`` years with weight, or else whole."""
    counted = data.years[data.weights.any(axis=0)][-length:]
    return data.select(years=(int(counted[0]), int(data.years[-1]))) if len(counted) else data
