"""A closed table by age and year, and the tables that are read off it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, to_probability, to_rate
from analysis.core.errors import InputError
from analysis.lifetables import measures
from analysis.lifetables.closure import CERTAIN

RADIX = 100_000
TREND_YEARS = 30


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Closed rates m, age × year; with a leading axis, one table for each simulated path."""

    rates: Floats
    ages: Ints
    years: Ints

    @property
    def q(self) -> Floats:
        return to_probability(self.rates)

    def life_expectancy(self, **life: Any) -> Floats:
        return measures.life_expectancy(self.rates, self.ages, self.years, **life)

    def annuity(self, **terms: Any) -> Floats:
        return measures.annuity(self.rates, self.ages, self.years, **terms)

    def survival(self, **life: Any) -> Floats:
        return measures.survival(self.rates, self.ages, self.years, **life)

    def row(self, age: int) -> int:
        return _position(self.ages, age, "age")

    def column(self, year: int) -> int:
        return _position(self.years, year, "year")

    def follows(self, age: float, year: int) -> bool:
        """Whether the table has every rate that the cohort aged ``age`` in ``year`` will meet."""
        return bool(
            self.ages[0] <= age <= self.ages[-1]
            and self.years[0] <= year
            and measures.last_year_needed(age, year, int(self.ages[-1])) <= self.years[-1]
        )

    def period(self, year: int) -> pd.DataFrame:
        """One year's life table: age, year, qx, lx (survivors of 100,000) and ex (complete)."""
        rates = self.rates[:, self.column(year)]
        return _life_table(rates, self.ages, np.full(len(rates), year))

    def generation(self, birth_year: int) -> pd.DataFrame:
        """The life table of those born on 1 January of ``birth_year``, from the table's start."""
        ages = self.ages[birth_year + self.ages >= self.years[0]]
        if not len(ages) or not self.follows(ages[0], birth_year + ages[0]):
            raise InputError(
                f"the generation of {birth_year} lives until {birth_year + self.ages[-1]}, "
                f"but the table has {self.years[0]}–{self.years[-1]}",
                remedy="Choose another generation, or forecast further",
            )
        columns = np.minimum(birth_year + ages - self.years[0], len(self.years) - 1)
        return _life_table(self.rates[ages - self.ages[0], columns], ages, birth_year + ages)

    def improvement_factors(self, base_year: int) -> Floats:
        """q(x, t) / q(x, base year), age × year: times the base table, they give this table."""
        q = self.q
        return q / q[..., self.column(base_year), None]

    def trend_years(self, base_year: int) -> int:
        """The years over which `mean_improvement` is taken."""
        return min(TREND_YEARS, int(self.years[-1]) - base_year)

    def mean_improvement(self, base_year: int) -> Floats:
        """The constant yearly fall of q that leads from the base year to `trend_years` later."""
        span = self.trend_years(base_year)
        factors = self.improvement_factors(base_year)[..., self.column(base_year + span)]
        return 1 - factors ** (1 / span) if span else np.full(factors.shape, np.nan)

    def with_margin(self, factor: float, trend: float) -> MortalityTable:
        """A first-order table: m times ``factor``, changing by a further share ``trend`` a year."""
        return self.scaled(factor * (1 + trend) ** np.arange(1, len(self.years) + 1))

    def scaled(self, factor: float | Floats) -> MortalityTable:
        """Every rate m times ``factor``, or one for each year. Certain death stays certain."""
        return self._with(np.minimum(self.rates * factor, CERTAIN))

    def shocked(self, change: float) -> MortalityTable:
        """Every q changed by the fraction ``change``: −0.2 is Solvency II's longevity shock."""
        return self._with(rate_of(self.q * (1 + change)))

    def _with(self, rates: Floats) -> MortalityTable:
        return replace(self, rates=np.where(self.rates >= CERTAIN, CERTAIN, rates))


def rate_of(q: Floats) -> Floats:
    """m from q, with `CERTAIN` where q reaches 1."""
    certain = q >= 1
    return np.where(certain, CERTAIN, to_rate(np.where(certain, 0, q)))


def unisex(
    female: MortalityTable, male: MortalityTable, male_share: float, age: int
) -> MortalityTable:
    """The table of a group in which men are ``male_share`` of those alive at ``age`` and below.

    Above that age the share follows the survivors of each generation, so a yearly annuity at
    ``age`` is exactly the mix of both sexes' annuities. Generations that are older when the table
    begins are taken to have lived through its first year's rates.
    """
    if not (np.array_equal(female.ages, male.ages) and np.array_equal(female.years, male.years)):
        raise InputError("a unisex table needs both sexes on the same ages and years")
    if not 0 <= male_share <= 1:
        raise InputError(f"`male_share` is {male_share}", remedy="Give 0 to 1")
    excess = np.zeros(female.rates.shape)
    earlier = np.maximum(np.arange(len(female.years)) - 1, 0)
    for row in range(female.row(age), len(female.ages) - 1):
        carried = excess[..., row, :] + male.rates[..., row, :] - female.rates[..., row, :]
        excess[..., row + 1, :] = carried[..., earlier]
    men = male_share * np.exp(-np.clip(excess, -500, 500))
    share = men / (men + (1 - male_share))
    women = female.q
    return replace(female, rates=rate_of(women + share * (male.q - women)))


def _life_table(rates: Floats, ages: Ints, years: Ints) -> pd.DataFrame:
    q = to_probability(rates)
    lived = np.divide(q, rates, out=np.ones(len(q)), where=rates > 0)
    for row in range(len(q) - 2, -1, -1):
        lived[row] += (1 - q[row]) * lived[row + 1]
    alive = RADIX * np.exp(-np.concatenate([[0], np.cumsum(rates[:-1])]))
    return pd.DataFrame({"age": ages, "year": years, "qx": q, "lx": alive, "ex": lived})


def _position(have: Ints, value: int, what: str) -> int:
    if not have[0] <= value <= have[-1]:
        raise InputError(f"{what} {value} is asked for, but the table has {have[0]}–{have[-1]}")
    return int(value - have[0])
