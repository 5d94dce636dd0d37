"""A liability on each simulated path, and its interval with the fund's own process risk."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.data.members import SPOUSE_SEX
from analysis.lifetables.liabilities.pensions import Pensions, Tables, youngest_ages
from analysis.lifetables.simulation import INTERVAL
from analysis.lifetables.table import MortalityTable

_MOST_HAZARD = 35
"""It keeps single precision clear of its slow, subnormal numbers."""

Survivors = list[NDArray[np.float32]]
"""For each turn of the year from the valuation on, the share of each age that is still alive:
age × path. An age is left out once it has passed the table's end."""


def survivors(stacks: Iterable[MortalityTable], ages: Ints, year: int) -> Survivors:
    """Of lives of these consecutive ``ages`` in ``year``. The last year's rates hold on."""
    parts = [list(_survivors(stack, ages, year)) for stack in stacks]
    return [np.hstack(turn) for turn in zip(*parts, strict=True)]


def relative_values(
    pensions: Pensions, central: Tables, paths: Callable[[str, Ints], Survivors]
) -> Floats:
    """The liability on each path over that on the ``central`` tables. ``paths`` gives the
    `survivors` of a sex and ages.

    The ratio is taken with all payments spread over whole ages and years. The sexes are forecast
    apart but improve together, so their paths are paired by rank: the longest lives of women with
    the longest of men.
    """
    first = int(min(youngest_ages(pensions.points).values()))
    ages = np.arange(first, max(pensions.last_age, first) + 2)
    shape = (pensions.length + 1, len(ages))
    single = {sex: np.zeros(shape) for sex in central}
    joint: dict[tuple[str, str], Floats] = {}
    for block, factors in pensions.discounted():
        own, other = (s if s in central else "total" for s in (block.sex, SPOUSE_SEX[block.sex]))
        member = _shares(block.ages, ages)
        single[own] += _by_year(block.own * factors, block.offsets, shape[0]).T @ member
        if block.spouse_ages is not None:
            spouse = _shares(block.spouse_ages, ages)
            amounts = _by_year(block.spouse * factors, block.offsets, shape[0]).T
            single[other] += amounts @ spouse
            pairs = joint.setdefault((own, other), np.zeros((*shape, len(ages)), np.float32))
            for at in np.flatnonzero(member.any(axis=0)):
                pairs[:, at] += (amounts * member[:, at]) @ spouse

    total, alive, order = np.zeros(1), {}, {}
    for sex, weights in single.items():
        if weights.any():
            best = survivors([central[sex]], ages, pensions.year)
            alive[sex] = [np.hstack(turn) for turn in zip(best, paths(sex, ages), strict=True)]
            values = np.sum([weights[t, : len(x)] @ x for t, x in enumerate(alive[sex])], axis=0)
            order[sex] = np.concatenate([[0], 1 + np.argsort(values[1:])])
            total = total + values[order[sex]]
    for (own, other), pairs in joint.items():
        partner, both = order[other][np.argsort(order[own])], np.zeros(len(total))
        for weights, x, y in zip(pairs, alive[own], alive[other], strict=False):
            paid = weights[: len(x), : len(y)].T @ x
            both += np.einsum("ap,ap->p", paid, y.take(partner, axis=1), dtype=float)
        total = total - both[order[own]]
    return total[1:] / total[0]


def interval_with_noise(draws: Floats, deviation: float) -> tuple[float, float]:
    """The 90% interval of the draws plus a normal error of this standard deviation."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    deviation = max(deviation, 1e-9 * float(draws.max()))
    ends = draws.min() - 3 * deviation, draws.max() + 3 * deviation
    low, high = (
        brentq(lambda x, level: ndtr((x - draws) / deviation).mean() - level, *ends, args=(level,))
        for level in INTERVAL
    )
    return max(float(low), 0.0), float(high)


def _shares(exact: Floats, ages: Ints) -> Floats:
    """Each life spread over the two nearest whole ages, life × age."""
    return np.maximum(1 - np.abs(np.minimum(exact, ages[-1])[:, None] - ages), 0)


def _by_year(amounts: Floats, offsets: Floats, length: int) -> Floats:
    """Each payment spread over the turns of the year before and after it, point × turn."""
    spread, years = np.zeros((len(amounts), length)), amounts.shape[-1]
    spread[:, :years] += (amounts * (1 - offsets)).sum(axis=1)
    spread[:, 1 : years + 1] += (amounts * offsets).sum(axis=1)
    return spread


def _survivors(table: MortalityTable, ages: Ints, year: int) -> Iterator[NDArray[np.float32]]:
    if ages[0] < table.ages[0]:
        raise ModelError(f"it has no rates below age {table.ages[0]}")
    rates = np.moveaxis(table.rates.reshape(-1, *table.rates.shape[-2:]), 0, -1)
    hazard = np.zeros((len(ages), rates.shape[-1]), np.float32)
    row, column = ages[0] - table.ages[0], table.column(year)
    while len(hazard):
        yield np.exp(-np.minimum(hazard, _MOST_HAZARD))
        met = rates[row:-1, min(column, len(table.years) - 1)][: len(hazard)]
        hazard = hazard[: len(met)] + met.astype(np.float32)
        row, column = row + 1, column + 1
