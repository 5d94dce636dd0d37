"""A liability on each simulated path, and its interval with the fund's own process risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.data.members import SPOUSE_SEX
from analysis.lifetables.liabilities.pensions import Pensions, Tables, cohort_rates, youngest_ages
from analysis.lifetables.simulation import INTERVAL
from analysis.lifetables.table import MortalityTable


def relative_values(
    pensions: Pensions, central: Tables, paths: Mapping[str, Iterable[MortalityTable]]
) -> Floats:
    """The liability on each path over that on the ``central`` tables. ``paths`` come in stacks.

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

    total, alive = np.zeros(1), {}
    for sex, weights in single.items():
        if weights.any():
            stacks = (_survival(t, ages, pensions) for t in (central[sex], *paths[sex]))
            survival = np.concatenate(list(stacks))
            values = np.einsum("pta,ta->p", survival, weights)
            order = np.concatenate([[0], 1 + np.argsort(values[1:])])
            total, alive[sex] = total + values[order], survival[order].transpose(1, 0, 2)
    for (own, other), pairs in joint.items():
        total = total - np.einsum("tpa,tpa->p", alive[own] @ pairs, alive[other], dtype=float)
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


def _survival(table: MortalityTable, ages: Ints, pensions: Pensions) -> Floats:
    """path × years ahead × age."""
    rates = cohort_rates(table, ages, pensions.year, pensions.length)
    rates = rates.reshape(-1, *rates.shape[-2:]).transpose(0, 2, 1)
    hazard = np.zeros((len(rates), pensions.length + 1, len(ages)), np.float32)
    np.cumsum(rates, axis=1, dtype=np.float32, out=hazard[:, 1:])
    # The cap keeps single precision clear of its slow, subnormal numbers.
    return np.exp(-np.minimum(hazard, 35))
