"""Plausibility checks: what a table must satisfy in every year of its projection."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, to_probability
from analysis.core.errors import ModelError
from analysis.lifetables.closure import ClosureSettings, close

HORIZON = 100
"""The years that a projection should have for the checks to be meaningful."""
RISING_FROM = 40
SMOOTH_FROM = 5
ORDERED_FROM = 20
_DIP = 0.05
_KINK = 0.2
_IMPROVEMENT = 0.05
_STRETCH = 25
_WORSENING = 0.25
_CROSSING = 0.05
_TIE = 1e-7

RULES = {
    "range": "every probability of death lies above 0 and at most at 1",
    "rising": f"from age {RISING_FROM}, none lies more than {_DIP:.0%} below an earlier age’s",
    "smooth": f"from age {SMOOTH_FROM}, none is more than {_KINK:.0%} off the mean of its two "
    "neighbouring ages",
    "improvement": f"none falls by more than {_IMPROVEMENT:.0%} a year over {_STRETCH} years",
    "worsening": f"none ever lies more than {_WORSENING:.0%} above its value in the first year",
    "sexes": f"from age {ORDERED_FROM}, men’s never lies more than {_CROSSING:.0%} below women’s",
}


@dataclass(frozen=True)
class PlausibilityCheck:
    """The result of one of the `RULES` on one table."""

    name: str
    sex: str | None
    """None for the check that compares the sexes."""
    passed: bool
    reason: str = ""
    """Where it fails worst, in words."""

    def __str__(self) -> str:
        who = {"female": "for women, ", "male": "for men, "}.get(self.sex or "", "")
        return who + (self.reason or RULES[self.name])


def check_plausibility(
    central: Mapping[str, pd.DataFrame], closure: ClosureSettings | None = None
) -> tuple[PlausibilityCheck, ...]:
    """All checks on a model's central forecasts: m, age × year, by sex, before closure.

    Tables are judged as they would be used, closed; one that ends too young to be closed is judged
    on the ages that it has. The sexes are compared where both are given.
    """
    checks, tables = [], {}
    for sex, frame in central.items():
        rates, ages, years = frame.to_numpy(float), frame.index.to_numpy(), frame.columns.to_numpy()
        unsound = np.argwhere(~(np.isfinite(rates) & (rates > 0)))
        if len(unsound):
            row, column = unsound[0]
            reason = f"the rate at age {ages[row]} in {years[column]} is {rates[row, column]:g}"
            checks.append(PlausibilityCheck("range", sex, False, reason))
            continue
        rates, ages = _closed(rates, ages, closure)
        table = tables[sex] = _Table(np.log(to_probability(rates)), ages, years)
        checks.append(PlausibilityCheck("range", sex, True))
        breaches = table.dip(), table.kink(), table.improvement(), table.worsening()
        names = ("rising", "smooth", "improvement", "worsening")
        checks += [
            PlausibilityCheck(name, sex, not why, why)
            for name, why in zip(names, breaches, strict=True)
        ]
    if "female" in tables and "male" in tables:
        reason = tables["male"].crossing(tables["female"])
        checks.append(PlausibilityCheck("sexes", None, not reason, reason))
    return tuple(checks)


def _closed(rates: Floats, ages: Ints, closure: ClosureSettings | None) -> tuple[Floats, Ints]:
    """Without the closing age itself, whose q is 1 by definition."""
    try:
        closed, closed_ages = close(rates, ages, closure)
    except ModelError:
        return rates, ages
    return closed[:-1], closed_ages[:-1]


@dataclass(frozen=True)
class _Table:
    """Each check gives its worst breach in words, or nothing."""

    log_q: Floats
    ages: Ints
    years: Ints

    def dip(self) -> str:
        adult = self.ages >= RISING_FROM
        log_q = self.log_q[adult]
        below = -np.expm1(log_q - np.maximum.accumulate(log_q, axis=0))
        words = "q at age {age} in {year} is {size:.0%} below that of a younger age"
        return self._worst(below, self.ages[adult], _DIP, words)

    def kink(self) -> str:
        judged = self.ages[1:-1] >= SMOOTH_FROM
        off = np.expm1(np.minimum(np.abs(np.diff(self.log_q, 2, axis=0)) / 2, 50))
        words = "q at age {age} in {year} is {size:.0%} off the mean of its neighbours"
        return self._worst(off[judged], self.ages[1:-1][judged], _KINK, words)

    def improvement(self) -> str:
        span = min(_STRETCH, len(self.years) - 1)
        if not span:
            return ""
        improvement = -np.expm1((self.log_q[:, span:] - self.log_q[:, :-span]) / span)
        words = f"q at age {{age}} falls by {{size:.1%}} a year in the {span} years from {{year}}"
        return self._worst(improvement, self.ages, _IMPROVEMENT, words)

    def worsening(self) -> str:
        rise = np.expm1(np.minimum(self.log_q - self.log_q[:, :1], 50))
        words = f"q at age {{age}} rises by {{size:,.0%}} between {self.years[0]} and {{year}}"
        return self._worst(rise, self.ages, _WORSENING, words)

    def crossing(self, women: _Table) -> str:
        adult = self.ages >= ORDERED_FROM
        below = -np.expm1(np.minimum(self.log_q - women.log_q, 50))[adult]
        words = "men’s q at age {age} in {year} is {size:.0%} below women’s"
        return self._worst(below, self.ages[adult], _CROSSING, words)

    def _worst(self, sizes: Floats, ages: Ints, limit: float, words: str) -> str:
        if sizes.max(initial=0) <= limit:
            return ""
        # Sizes often tie but for rounding, which must not choose the age and year that are named.
        worst = np.isclose(sizes, sizes.max(), rtol=_TIE, atol=0)
        row, column = np.unravel_index(worst.argmax(), sizes.shape)
        return words.format(age=ages[row], year=self.years[column], size=sizes[row, column])
