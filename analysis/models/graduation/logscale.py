"""What least-squares fits of log rates share: their input, and the bounds on their output."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.words import ranges
from analysis.data.population import Experience

LOWEST_RATE = 1e-12
HIGHEST_PROBABILITY = 0.999


@dataclass(frozen=True)
class PositiveRates:
    """Rates that have a logarithm. Cells without weight hold 1."""

    rates: Floats
    weights: Floats
    notes: list[str]


def positive_rates(data: Experience, name: str, rates: Floats | None = None) -> PositiveRates:
    """The crude rates, or graduated ``rates``, with half a death wherever they are zero."""
    rates = data.crude if rates is None else rates
    weights = np.where(np.isfinite(rates) & np.isfinite(data.crude), data.weights, 0.0)
    used = weights > 0
    if (seen := used.sum(axis=1)).min() < 2:
        raise ModelError(
            f"{name} needs two observed years at every age, and {name_ages(data.ages[seen < 2])} "
            "fewer. Select other ages."
        )
    empty = used & (rates == 0)
    share = empty.sum() / used.sum()
    if share > 0.5:
        raise ModelError(
            f"{name} fits log rates, and {share:.0%} of the cells have no death. "
            "Select ages with more deaths, or use a likelihood model such as Poisson Lee–Carter "
            "(`lc-poisson`)."
        )
    notes = []
    if empty.any():
        notes.append(
            f"{empty.sum():,} of {used.sum():,} cells have no death, and so no log rate. The fit "
            "counts half a death in each, which overstates the smallest rates."
        )
    filled = np.divide(0.5, data.central_exposure, out=np.where(used, rates, 1.0), where=empty)
    return PositiveRates(filled, weights, notes)


def name_ages(ages: Ints, verbs: tuple[str, str] = ("has", "have")) -> str:
    """A sentence's start, such as "ages 3, 93–95 have"."""
    listed = ranges(ages)
    return f"age {listed} {verbs[0]}" if len(ages) == 1 else f"ages {listed} {verbs[1]}"


def rates_from_log_q(log_q: Floats) -> Floats:
    """m from a log q that may have left the range of a probability. Overwrites its argument."""
    np.clip(log_q, np.log(LOWEST_RATE), np.log(HIGHEST_PROBABILITY), out=log_q)
    np.negative(np.exp(log_q, out=log_q), out=log_q)
    return np.negative(np.log1p(log_q, out=log_q), out=log_q)


def bound_notes(rates: Floats, years: Ints) -> tuple[str, ...]:
    """Says so if age × year rates have reached a bound."""
    highest = -np.log1p(-HIGHEST_PROBABILITY)
    reached = ((rates <= LOWEST_RATE * 1.001) | (rates >= highest / 1.001)).any(axis=0)
    if not reached.any():
        return ()
    return (
        f"In {reached.sum()} years, the first being {years[reached][0]}, the formula takes some "
        f"probabilities beyond {LOWEST_RATE:g} or {HIGHEST_PROBABILITY}. They are held at that "
        "bound, and the model is not credible there.",
    )
