"""What the book reads off a recommended table: the list, before anything is computed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from analysis.core.arrays import Floats
from analysis.lifetables.measures import Basis, Course, course
from analysis.lifetables.official import Official
from analysis.lifetables.simulation import SimulatedValue
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

Kind = Literal["expectancy", "curtate", "annuity", "survival"]
_OUTLOOK_YEARS = 30
_PATHS_AT_ONCE = 1024
_BASES: tuple[Basis, ...] = ("period", "cohort")
_PLAIN: dict[str, Any] = {"timing": "advance", "payments": 1, "deferral": 0, "term": None}


@dataclass(frozen=True)
class Life:
    """As a measure, the forces that it meets. They can be kept, and valued on any terms."""

    age: float
    year: int
    basis: Basis

    def __call__(self, table: MortalityTable) -> Floats:
        return self.course(table).force

    def course(self, table: MortalityTable) -> Course:
        return course(table.rates, table.ages, table.years, self.age, self.year, self.basis)

    def expectancy(self, table: MortalityTable, forces: Floats) -> SimulatedValue:
        """On the central ``table``, and on its paths' ``forces``."""
        return self._valued(Course.years_lived, table, forces)

    def annuity(
        self, table: MortalityTable, forces: Floats, terms: Mapping[str, Any]
    ) -> SimulatedValue:
        """As `expectancy`, on a valuation's `terms`."""
        return self._valued(lambda one: one.annuity(terms), table, forces)

    def _valued(
        self, value: Callable[[Course], Floats], table: MortalityTable, forces: Floats
    ) -> SimulatedValue:
        central = self.course(table)
        parts = np.array_split(forces, 1 + len(forces) // _PATHS_AT_ONCE)
        draws = [value(replace(central, force=part)) for part in parts]
        return SimulatedValue(np.asarray(value(central)), np.concatenate(draws))


@dataclass(frozen=True, eq=False)
class Quantity:
    """One measure of one life, for the exhibit called ``topic``."""

    topic: str
    kind: Kind
    basis: Basis
    age: float
    year: int
    label: str = ""
    terms: dict[str, Any] = field(default_factory=dict)
    """Keywords of `measures.annuity`."""

    @property
    def life(self) -> Life:
        return Life(self.age, self.year, self.basis)

    def __call__(self, table: MortalityTable) -> Floats:
        life = {"age": self.age, "year": self.year, "basis": self.basis}
        if self.kind == "annuity":
            return table.annuity(**self.terms | life)
        if self.kind == "survival":
            return table.survival(**life)
        return table.life_expectancy(curtate=self.kind == "curtate", **life)


def quantities(
    table: MortalityTable,
    valuation: ValuationSettings,
    sex: str,
    year: int,
    officials: Sequence[Official],
) -> list[Quantity]:
    """Those of the headline, and of the rest all whose lives the table can follow."""
    age, terms = valuation.age, valuation.terms()
    headline = [
        *(Quantity("headline", "expectancy", basis, age, year) for basis in _BASES),
        Quantity("headline", "annuity", "cohort", age, year, terms=terms),
        *(Quantity("survival", "survival", basis, age, year) for basis in _BASES),
    ]
    further = [
        *_by_age(table, valuation, year),
        *_outlook(valuation, year),
        *_annuity_forms(table, valuation, year),
        *_retirement(valuation, sex),
        *_comparisons(valuation, officials),
    ]
    return headline + [quantity for quantity in further if _within(table, quantity)]


def _within(table: MortalityTable, quantity: Quantity) -> bool:
    if quantity.basis == "cohort":
        return table.follows(quantity.age, quantity.year)
    return table.ages[0] <= quantity.age and table.years[0] <= quantity.year <= table.years[-1]


def _by_age(table: MortalityTable, valuation: ValuationSettings, year: int) -> Iterator[Quantity]:
    for age in sorted({int(table.ages[0]), 30, 50, valuation.age, 75, 85, 95}):
        for basis in _BASES:
            yield Quantity("ages", "expectancy", basis, age, year)
            yield Quantity("ages", "curtate", basis, age, year)
    for age in range(valuation.age - 10, max(valuation.age, 90) + 1, 10):
        if age <= valuation.age or age + valuation.deferral <= 100:
            yield Quantity("stress", "annuity", "cohort", age, year, terms=valuation.terms())


def _outlook(valuation: ValuationSettings, year: int) -> Iterator[Quantity]:
    for when in range(year, year + _OUTLOOK_YEARS + 1):
        for basis in _BASES:
            yield Quantity("outlook", "expectancy", basis, valuation.age, when)
        yield Quantity("outlook", "annuity", "cohort", valuation.age, when, terms=valuation.terms())


def _annuity_forms(
    table: MortalityTable, valuation: ValuationSettings, year: int
) -> Iterator[Quantity]:
    age = valuation.age
    forms: dict[str, dict[str, Any]] = {
        "Yearly in advance": {},
        "Yearly in arrears": {"timing": "arrears"},
        "Monthly in advance": {"payments": 12},
        "Monthly in arrears": {"payments": 12, "timing": "arrears"},
        "Yearly in advance, for at most 20 years": {"term": 20},
        "Yearly in advance, deferred 10 years": {"deferral": 10},
    }
    for label, form in forms.items():
        terms = valuation.terms() | _PLAIN | form
        yield Quantity("forms", "annuity", "cohort", age, year, label, terms)
    label = f"Yearly in advance, on the rates of {year} alone"
    yield Quantity("forms", "annuity", "period", age, year, label, valuation.terms() | _PLAIN)


def _retirement(valuation: ValuationSettings, sex: str) -> Iterator[Quantity]:
    terms = valuation.terms() | {"deferral": 0}
    for year, age in valuation.schedule(sex).items():
        yield Quantity("retirement", "expectancy", "cohort", age, year)
        yield Quantity("retirement", "annuity", "cohort", age, year, terms=terms)


def _comparisons(valuation: ValuationSettings, officials: Sequence[Official]) -> Iterator[Quantity]:
    for official in officials:
        for basis in _BASES:
            if getattr(official, basis) is not None:
                life = (basis, valuation.age, official.our_year, official.name)
                yield Quantity("official", "expectancy", *life)
                yield Quantity("official", "annuity", *life, terms=valuation.terms())
