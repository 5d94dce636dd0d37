"""Plausibility checks: what a table must satisfy in every year, and what a breach is worth."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, to_probability
from analysis.core.errors import ModelError
from analysis.core.words import listing, number, people, plural
from analysis.lifetables.closure import CERTAIN, ClosureSettings, close
from analysis.lifetables.table import rate_of
from analysis.lifetables.valuation import ValuationSettings

HORIZON = 100
"""The years that a projection should have for the checks to be meaningful."""
MATERIALITY = 0.005
LIVES = range(20, 91, 5)
"""The ages of the lives whose annuities size a breach, besides the valuation age."""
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
class AnnuityChange:
    """The largest change in an annuity value that a change of the table makes, and whose it is."""

    change: float
    age: int

    @property
    def negligible(self) -> bool:
        return abs(self.change) < 0.00005

    def __str__(self) -> str:
        if self.negligible:
            return "no annuity value by as much as 0.01%"
        return f"annuity values by up to {number(abs(self.change), '.2%')} (at age {self.age})"


@dataclass(frozen=True)
class PlausibilityCheck:
    """The result of one of the `RULES` on one table."""

    name: str
    sex: str | None
    """None for the check that compares the sexes."""
    passed: bool
    """Whether it has no material breach."""
    reason: str = ""
    """Its worst breach in words, material or not."""
    price: AnnuityChange | None = None
    """Of mending the breach. One that cannot be valued has none, and is material."""
    imposed: AnnuityChange | None = None
    """Of the move, if any was needed, by which the model makes its table meet the rule."""

    @property
    def grade(self) -> str:
        if self.reason:
            return "immaterial" if self.passed else "material"
        return "imposed" if self.imposed else "met"

    def __str__(self) -> str:
        who = f"for {people(self.sex)}, " if self.sex in ("female", "male") else ""
        cost = f"; mending this changes {self.price}" if self.price else ""
        return who + (self.reason or RULES[self.name]) + cost


def check_plausibility(
    central: Mapping[str, pd.DataFrame],
    closure: ClosureSettings | None = None,
    valuation: ValuationSettings | None = None,
    *,
    materiality: float = MATERIALITY,
    uncrossed: Mapping[str, Floats] | None = None,
) -> tuple[PlausibilityCheck, ...]:
    """All checks on a model's central forecasts: m, age × year, by sex, before closure.

    Tables are judged as they would be used, closed; one that ends too young to be closed is judged
    on the ages that it has. The sexes are compared where both are given. ``uncrossed`` is what the
    model added to each sex's log m to keep them in order.
    """
    valuation = valuation or ValuationSettings()
    checks, tables = [], {}

    def judged(name: str, sex: str | None, table: _Table, breach: _Breach) -> PlausibilityCheck:
        reason, mended = breach
        price = table.price(mended, valuation) if reason else None
        passed = not reason or (price is not None and abs(price.change) < materiality)
        return PlausibilityCheck(name, sex, passed, reason, price)

    for sex, frame in central.items():
        rates, ages, years = frame.to_numpy(float), frame.index.to_numpy(), frame.columns.to_numpy()
        unsound = np.argwhere(~(np.isfinite(rates) & (rates > 0)))
        if len(unsound):
            row, column = unsound[0]
            reason = f"the rate at age {ages[row]} in {years[column]} is {rates[row, column]:g}"
            checks.append(PlausibilityCheck("range", sex, False, reason))
            continue
        table = tables[sex] = _Table.of(frame, closure)
        checks += [
            PlausibilityCheck("range", sex, True),
            judged("rising", sex, table, table.dip()),
            judged("smooth", sex, table, table.kink()),
            judged("improvement", sex, table, table.improvement()),
            judged("worsening", sex, table, table.worsening()),
        ]
    if "female" in tables and "male" in tables:
        check = judged("sexes", None, tables["male"], tables["male"].crossing(tables["female"]))
        moves = (
            _Table.of(central[sex] / np.exp(move), closure).price(tables[sex].log_q, valuation)
            for sex, move in (uncrossed or {}).items()
        )
        imposed = max(filter(None, moves), key=lambda price: abs(price.change), default=None)
        checks.append(replace(check, imposed=imposed))
    return tuple(checks)


def material(checks: Iterable[PlausibilityCheck]) -> list[PlausibilityCheck]:
    """The checks that fail a model, the dearest first."""
    return sorted((check for check in checks if not check.passed), key=dearest_first)


def dearest_first(check: PlausibilityCheck) -> float:
    return -abs(check.price.change) if check.price else -np.inf


def outcome(checks: Sequence[PlausibilityCheck]) -> str:
    """One table's checks in sentences. A rule that the model imposes is not counted as met."""
    if not checks:
        return ""
    grades = {name: {c.grade for c in checks if c.name == name} for name in RULES}
    met = [name for name, found in grades.items() if found == {"met"}]
    total = sum(bool(found - {"imposed"}) for found in grades.values())
    which = " on which it is tested" if {"imposed"} in grades.values() else ""
    count = f"all {total}" if len(met) == total else f"{len(met)} of the {total}"
    said = [f"Its table meets {count} plausibility checks{which}."]
    for grade, verb in (("material", "fails"), ("immaterial", "has an immaterial breach of")):
        if found := sorted((c for c in checks if c.grade == grade), key=dearest_first):
            names = list(dict.fromkeys(f"“{check.name}”" for check in found))
            worst = f"at worst, {found[0]}" if len(found) > 1 else found[0]
            said.append(f"It {verb} the {plural('check', len(names))} {listing(names)}: {worst}.")
    said += [
        "The order of the sexes is imposed, not tested: wherever men’s rates would fall below "
        f"women’s, the model moves both. Here that changes {check.imposed}."
        for check in checks
        if check.imposed
    ]
    return " ".join(said)


_Breach = tuple[str, Floats]
"""The worst breach in words, or nothing; and log q with every cell in breach put right."""


@dataclass(frozen=True)
class _Table:
    log_q: Floats
    """Without the closing age itself, whose q is 1 by definition."""
    ages: Ints
    years: Ints
    closed: bool

    @classmethod
    def of(cls, frame: pd.DataFrame, closure: ClosureSettings | None) -> _Table:
        rates, ages, years = frame.to_numpy(float), frame.index.to_numpy(), frame.columns.to_numpy()
        try:
            rates, ages = close(rates, ages, closure)
        except ModelError:
            return cls(np.log(to_probability(rates)), ages, years, closed=False)
        return cls(np.log(to_probability(rates[:-1])), ages[:-1], years, closed=True)

    def dip(self) -> _Breach:
        adult = (self.ages >= RISING_FROM)[:, None]
        highest = np.maximum.accumulate(np.where(adult, self.log_q, -np.inf), axis=0)
        below = -np.expm1(np.where(adult, self.log_q - highest, 0))
        words = "q at age {age} in {year} is {size:.0%} below that of a younger age"
        return self._worst(below, _DIP, words), np.where(below > _DIP, highest, self.log_q)

    def kink(self) -> _Breach:
        between = self.log_q.copy()
        between[1:-1] = (self.log_q[:-2] + self.log_q[2:]) / 2
        off = np.expm1(np.minimum(np.abs(self.log_q - between), 50))
        off[self.ages < SMOOTH_FROM] = 0
        words = "q at age {age} in {year} is {size:.0%} off the mean of its neighbours"
        # A spike puts its neighbours in breach too, and moving them would hand it on.
        padded = np.pad(off, ((1, 1), (0, 0)))
        spike = (off > _KINK) & (off >= np.maximum(padded[:-2], padded[2:]))
        return self._worst(off, _KINK, words), np.where(spike, between, self.log_q)

    def improvement(self) -> _Breach:
        span = min(_STRETCH, len(self.years) - 1)
        if not span:
            return "", self.log_q
        improvement = -np.expm1((self.log_q[:, span:] - self.log_q[:, :-span]) / span)
        words = f"q at age {{age}} falls by {{size:.1%}} a year in the {span} years from {{year}}"
        steps = np.diff(self.log_q, axis=1, prepend=self.log_q[:, :1])
        slower = self.log_q[:, :1] + np.maximum(steps, np.log1p(-_IMPROVEMENT)).cumsum(axis=1)
        mended = np.where(improvement.max(axis=1, keepdims=True) > _IMPROVEMENT, slower, self.log_q)
        return self._worst(improvement, _IMPROVEMENT, words), mended

    def worsening(self) -> _Breach:
        first = self.log_q[:, :1]
        rise = np.expm1(np.minimum(self.log_q - first, 50))
        words = f"q at age {{age}} rises by {{size:,.0%}} between {self.years[0]} and {{year}}"
        return self._worst(rise, _WORSENING, words), np.where(rise > _WORSENING, first, self.log_q)

    def crossing(self, women: _Table) -> _Breach:
        below = -np.expm1(np.minimum(self.log_q - women.log_q, 50))
        below[self.ages < ORDERED_FROM] = 0
        words = "men’s q at age {age} in {year} is {size:.0%} below women’s"
        mended = np.where(below > _CROSSING, women.log_q, self.log_q)
        return self._worst(below, _CROSSING, words), mended

    def price(self, other: Floats, valuation: ValuationSettings) -> AnnuityChange | None:
        """Of taking the log q ``other``, for pensions from the study's age or at once if older.

        A life younger than the table is valued from the year in which it reaches the first age.
        """
        if not self.closed:
            return None
        rates = rate_of(np.exp(np.minimum([self.log_q, other], 0)))
        rates = np.pad(rates, ((0, 0), (0, 1), (0, 0)), constant_values=CERTAIN)
        ages, first_year = np.append(self.ages, self.ages[-1] + 1), valuation.year or self.years[0]

        def worth(age: int) -> Floats:
            entry = max(age, int(ages[0]))
            year = int(np.clip(first_year + entry - age, self.years[0], self.years[-1]))
            deferral = max(valuation.age + valuation.deferral - entry, 0)
            return valuation.annuity(
                rates, ages, self.years, age=entry, year=year, deferral=deferral, beyond="hold"
            )

        lives = [age for age in sorted({*LIVES, valuation.age}) if age <= self.ages[-1]]
        before, after = np.transpose([worth(age) for age in lives])
        # A table under which no one lives to draw a pension has no relative change to speak of.
        changes = (after - before) / np.maximum(before, 1e-3 * after + 1e-300)
        worst = int(np.abs(changes).round(10).argmax())
        return AnnuityChange(float(changes[worst].round(10)), lives[worst])

    def _worst(self, sizes: Floats, limit: float, words: str) -> str:
        if sizes.max(initial=0) <= limit:
            return ""
        # Sizes often tie but for rounding, which must not choose the age and year that are named.
        worst = np.isclose(sizes, sizes.max(), rtol=_TIE, atol=0)
        row, column = np.unravel_index(worst.argmax(), sizes.shape)
        return words.format(age=self.ages[row], year=self.years[column], size=sizes[row, column])
