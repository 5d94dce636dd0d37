"""The level of mortality in each year, without a model: a standardised mortality ratio."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.data.population import Experience


def deaths_and_standard(
    data: Experience, columns: Ints | slice = slice(None)
) -> tuple[Floats, Floats]:
    """Deaths, and those expected at the pooled rates of the years ``columns``; 0 in gaps."""
    deaths, exposure = data.deaths, data.central_exposure
    if not data.observed.all():
        deaths = np.where(data.observed, deaths, 0.0)
        exposure = np.where(data.observed, exposure, 0.0)
    lived = exposure[:, columns].sum(axis=1)
    rates = deaths[:, columns].sum(axis=1) / np.where(lived > 0, lived, 1.0)
    return deaths, exposure * rates[:, None]


def mortality_level(groups: Sequence[Experience]) -> tuple[Floats, Floats]:
    """Each year's log ratio of deaths to standard deaths (NaN without deaths), and its deaths."""
    parts = [deaths_and_standard(group) for group in groups]
    deaths = np.sum([part[0].sum(axis=0) for part in parts], axis=0)
    standard = np.sum([part[1].sum(axis=0) for part in parts], axis=0)
    ratio = np.divide(deaths, standard, out=np.full(len(deaths), np.nan), where=deaths > 0)
    return np.log(ratio), deaths


def population_level(data: Experience) -> tuple[Floats, Floats]:
    """`mortality_level` of this sex and its peers of the same population together."""
    return mortality_level([data, *(peer for peer in data.peers if peer.name == data.name)])
