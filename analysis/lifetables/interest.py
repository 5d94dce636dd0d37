"""Discounting at a flat rate or along a yield curve."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import InputError

Interest = float | Mapping[int, float]
"""A yearly effective rate, or such spot rates by term in years."""

RATE_RANGE = (-0.1, 0.5)


def discount(interest: Interest, times: Floats) -> Floats:
    """Present values of 1."""
    return (1 + spot_rates(interest, times)) ** -times


def spot_rates(interest: Interest, times: Floats) -> Floats:
    """They are linear between a curve's terms, and level outside."""
    curve = interest if isinstance(interest, Mapping) else {0: interest}
    if not curve or not all(rate > -1 for rate in curve.values()):
        raise InputError(f"`interest` is {interest!r}", remedy="Give 0.02 for 2%")
    terms = sorted(curve)
    return np.interp(times, terms, [curve[term] for term in terms])


def shifted(interest: Interest, change: float) -> Interest:
    """The rate, or the whole curve, moved by ``change``."""
    if isinstance(interest, Mapping):
        return {term: rate + change for term, rate in interest.items()}
    return interest + change


def percent(fraction: float) -> str:
    """0.0225 as ``2.25%``, with the digits that it has."""
    return f"{round(100 * fraction, 6) + 0.0:g}%".replace("-", "−")


def describe_interest(interest: Interest) -> str:
    """Words that follow "at": ``2% interest``."""
    if not isinstance(interest, Mapping):
        return f"{percent(interest)} interest"
    first, last = min(interest), max(interest)
    return (
        f"spot rates from {percent(interest[first])} (year {first}) "
        f"to {percent(interest[last])} (year {last})"
    )
