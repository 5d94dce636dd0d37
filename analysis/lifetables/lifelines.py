"""The rates that one life meets on each path of a forecast: all that its values depend on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.lifetables.closure import ClosureSettings, close, closed_cohort, plan_closure
from analysis.lifetables.simulation import SimulatedValue
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings


@dataclass(frozen=True, eq=False)
class Lifelines:
    """Closed m from the life's ``age`` on, as rows: the best estimate, and then each path."""

    age: int
    period: Floats
    cohort: Floats

    @classmethod
    def of(
        cls,
        tables: Iterable[Floats],
        ages: Ints,
        age: int,
        column: int,
        closure: ClosureSettings,
    ) -> Lifelines:
        """From stacks of unclosed m, path × age × year. The life has ``age`` in ``column``."""
        if ages[0] > age:
            raise ModelError(f"its ages begin above {age}")
        period, cohort = [], []
        for rates in tables:
            period.append(close(rates[..., column, None], ages, closure)[0][:, age - ages[0] :, 0])
            cohort.append(closed_cohort(rates[..., column:], ages, age, closure))
        return cls(age, np.concatenate(period), np.concatenate(cohort))

    @staticmethod
    def first_age(ages: Ints, age: int, closure: ClosureSettings) -> int:
        """The youngest of ``ages`` whose rates `of` reads."""
        try:
            plan = plan_closure(ages, closure)
        except ModelError:
            return int(ages[0])
        return max(int(ages[0]), min(age, plan.fit_ages[0], plan.last_kept))

    def expectancies(self) -> dict[str, SimulatedValue]:
        """``period`` and ``cohort`` life expectancy."""
        return {
            basis: _split(self._table(rates).life_expectancy(age=self.age, year=0))
            for basis, rates in (("period", self.period), ("cohort", self.cohort))
        }

    def without_period(self) -> Lifelines:
        """Half the size, and enough for `annuity`."""
        return replace(self, period=np.empty((0, self.period.shape[1])))

    def annuity(self, valuation: ValuationSettings) -> SimulatedValue:
        """On the cohort's rates, and the valuation's terms."""
        terms = valuation.terms() | {"age": self.age, "year": 0, "basis": "period"}
        return _split(self._table(self.cohort).annuity(**terms))

    def _table(self, rates: Floats) -> MortalityTable:
        """As the one year of a table."""
        return MortalityTable(rates[..., None], self.age + np.arange(rates.shape[1]), np.array([0]))


def _split(values: Floats) -> SimulatedValue:
    return SimulatedValue(np.asarray(values[0]), values[1:])
