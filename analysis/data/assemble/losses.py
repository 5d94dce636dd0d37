"""Warnings that count the observations which the files have and the result lacks."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.validation import listed
from analysis.core.words import counted, plural, runs
from analysis.data.population import Caveat, span

_NAMES = {
    "qx": "probabilities",
    "rate": "rates",
    "exposure": "exposures",
    "population": "populations",
}


def lost(values: Floats, years: Ints, measure: str, why: str, first_age: int = 0) -> list[Caveat]:
    """A warning if any of `values`, sex × age × year, is above nil. Three sexes have a total."""
    cells = values > 0
    if not cells.any():
        return []
    amounts = np.where(cells, values, 0)
    if len(values) == 3:
        amounts = np.maximum(amounts[0] + amounts[1], amounts[2])
    ages, years = first_age + np.flatnonzero(cells.any(axis=(0, 2))), years[cells.any(axis=(0, 1))]
    count, deaths = int(cells.sum()), float(amounts.sum()) if measure == "deaths" else 0
    what = f"{deaths:,.{0 if deaths >= 10 else 2}f}".removesuffix(".00")
    name = _NAMES.get(measure, measure) + (f" ({what} in all)" if deaths else "")
    text = (
        f"{counted(count, 'cell')} left out, at {plural('age', len(ages))} {listed(runs(ages))} "
        f"in {listed(runs(years))}: the {name} there {why}."
    )
    return [Caveat("lost", text, count, deaths, span(ages), span(years))]


def unmatched(
    pairs: Mapping[str, tuple[Floats, Floats]], years: Ints, measure: str
) -> list[Caveat]:
    """Deaths without a known exposure, and the reverse: whole years, whole ages, other cells."""
    sides = np.array(list(pairs.values())).swapaxes(0, 1)
    used = np.isfinite(sides).all(axis=0)
    in_year, at_age = used.any(axis=(0, 1), keepdims=True), used.any(axis=(0, 2), keepdims=True)
    return [
        caveat
        for values, name, lacking in zip(
            sides, (measure, "exposure"), ("exposure", _NAMES.get(measure, measure)), strict=True
        )
        for part in (~in_year, in_year & ~at_age, in_year & at_age & ~used)
        for caveat in lost(
            np.where(part, values, 0), years, name, f"have no {lacking} to go with them"
        )
    ]
