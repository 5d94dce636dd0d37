"""Which cells enter a likelihood, and how. Whatever departs from the data is put in a note."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Bools, Floats
from analysis.core.errors import ModelError
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.gapc.predictor import by_cell, cohort_sums


@dataclass(eq=False)
class WeightedCells:
    """Age × year arrays without NaN: a cell that is left out is zero in all three."""

    deaths: Floats
    exposure: Floats
    weights: Floats
    notes: list[str]


def usable_cells(
    data: Experience, *, initial: bool, clip: int, per_age: int, per_year: int, cohorts: bool
) -> WeightedCells:
    """The cells for a model with so many parameters ``per_age`` and ``per_year``."""
    exposure = data.initial_exposure if initial else data.central_exposure
    used, notes = data.weights > 0, []
    if initial and (impossible := used & (data.deaths > exposure)).any():
        used &= ~impossible
        notes.append(
            f"Cells with more deaths than lives at the start of the year are left out "
            f"({np.count_nonzero(impossible)}): a binomial model cannot hold them."
        )
    if clip:
        used &= by_cell(_unclipped(used, clip), len(used))
    deadly = data.deaths > 0
    used = _estimable(data, used, deadly if cohorts else None, per_age, per_year, notes)
    if used.all():
        cells = WeightedCells(data.deaths, exposure, data.weights, notes)
    else:
        deaths, exposure = np.where(used, data.deaths, 0.0), np.where(used, exposure, 0.0)
        cells = WeightedCells(deaths, exposure, data.weights * used, notes)
    deadly &= used
    if not deadly.all():
        # With fewer deadly cells than this, the likelihood may peak at an infinite parameter.
        support(cells, data, deadly.sum(axis=1) < 2 * per_age - 1, axis=1)
        support(cells, data, deadly.sum(axis=0) < 2 * per_year - 1, axis=0)
    return cells


def _unclipped(used: Bools, clip: int) -> Bools:
    seen = np.flatnonzero(cohort_sums(used))
    if len(seen) <= 2 * clip:
        raise ModelError(f"clip={clip} leaves none of the {len(seen)} cohorts")
    kept = np.zeros(sum(used.shape) - 1, dtype=bool)
    kept[seen[clip:-clip]] = True
    return kept


def _estimable(
    data: Experience,
    used: Bools,
    deadly: Bools | None,
    per_age: int,
    per_year: int,
    notes: list[str],
) -> Bools:
    """Without ages and years that have fewer cells than parameters, or cohorts without deaths."""
    before = used
    while not used.all() or deadly is not None:
        kept = used & (used.sum(axis=1) >= per_age)[:, None] & (used.sum(axis=0) >= per_year)
        if deadly is not None:
            kept &= by_cell(cohort_sums(kept & deadly) > 0, len(used))
        if np.array_equal(kept, used):
            break
        used = kept
    if used.all():
        return used

    ages, years = used.any(axis=1), used.any(axis=0)
    if np.count_nonzero(ages) < 2 or np.count_nonzero(years) < 3:
        raise ModelError("too few ages and years have enough cells to estimate their parameters")
    if per_age and not ages.all():
        notes.append(
            f"Ages {ranges(data.ages[~ages])} have too few cells to be estimated, "
            "and take their parameters from the other ages."
        )
    if (lost := ~years & data.weights.any(axis=0)).any():
        notes.append(f"Years {ranges(data.years[lost])} have too few cells, and are left out.")
    if deadly is not None:
        lost = (cohort_sums(before) > 0) & (cohort_sums(used) == 0)
        if lost.any():
            born = data.years[0] - data.ages[-1] + np.flatnonzero(lost)
            notes.append(f"Cohorts {ranges(born)} have no usable death, and are left out.")
    return used


def support(cells: WeightedCells, data: Experience, thin: Bools, axis: int) -> None:
    """Spread half a death over each ``thin`` age (axis 1) or year (axis 0), by exposure."""
    total = cells.exposure.sum(axis=axis, keepdims=True)
    thin = thin.reshape(total.shape) & (total > 0)
    if not thin.any():
        return
    rate = np.where(thin, 0.5 / (total + 1), 0.0)
    cells.deaths = cells.deaths + rate * np.maximum(cells.exposure - cells.deaths, 0)
    what, labels = ("Ages", data.ages) if axis else ("Years", data.years)
    cells.notes.append(
        f"{what} {ranges(labels[thin.ravel()])} have too few deaths for a finite estimate. "
        "The fit spreads up to half a death over each; its criteria use the deaths observed."
    )
