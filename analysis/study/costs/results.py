"""What a country's table costs: the small result on which the summary and the paper build."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

RECOMMENDED = "recommended"
LONG_TERM, PANDEMIC, PERIOD = "Long-term rate", "Pandemic excess", "Fitting period"
MODEL, CLOSURE, INTEREST = "Model", "Closure", "Interest"
ASSUMPTIONS = (LONG_TERM, PANDEMIC, PERIOD, MODEL, CLOSURE, INTEREST)
Pair = tuple[str, str]
"""The names of a long-term rate and of a treatment of the pandemic. The study's have none."""
AS_STUDIED: Pair = ("", "")


@dataclass(frozen=True, kw_only=True)
class Basis:
    """The values on one set of tables and terms."""

    name: str
    liability: float
    annuities: Mapping[str, float]
    """The study's annuity, by sex."""
    points: tuple[float, ...] = ()
    """The value of each standard model point. Empty where the study has members."""


@dataclass(frozen=True)
class Change:
    """From the table in use to the recommended one."""

    before: float
    after: float
    today: float
    """The change if both tables kept the rates of the valuation year for ever."""

    @property
    def total(self) -> float:
        return self.after - self.before

    @property
    def improvement(self) -> float:
        """The rest: the change in the value of future improvement."""
        return self.total - self.today


@dataclass(frozen=True, kw_only=True)
class InUse:
    name: str
    liability: Change
    annuities: Mapping[str, Change]
    """By sex."""


@dataclass(frozen=True, kw_only=True)
class AssumptionPrice:
    """What one assumption is worth."""

    assumption: str
    """One of the `ASSUMPTIONS`."""
    assumed: str
    """What the study assumes, in a few words."""
    alternatives: tuple[Basis, ...]
    """From the lowest liability to the highest. Models go by their labels."""
    size: float
    """The largest change of the liability, up or down, as a share of it."""


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """Of the liability. The 90% intervals are None for a deterministic model."""

    trend: tuple[float, float] | None
    """From the forecast alone, and from a portfolio's experience factors."""
    total: tuple[float, float] | None
    """With the fund's own process risk too."""
    process: float
    """The standard deviation from that process risk alone."""
    effective_lives: float
    """The number of lives with equal pensions that would be as diversified."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Choices:
    """Every combination of the alternatives for the long-term rate and for the pandemic."""

    bases: tuple[Pair, ...]
    values: pd.DataFrame
    """long_term, pandemic, sex, and expectancy, annuity and liability on the study's terms."""
    series: pd.DataFrame
    """measure, sex, age, year, and a column for each of the `bases`, named by its position.

    The measure `qx` follows the life of that age in the year of valuation. `payments` are the
    members' in a year, with the `mean_time` and `time_deviation` of their dates in years from the
    valuation. Where those could single somebody out, there is only the `liability`.
    """
    notes: tuple[str, ...]
    """Why there is no choice of the one or the other."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """One country's liability on every basis. It holds no person and no table.

    A study without members is valued on standard model points, a pension of 1 for each.
    """

    country: str
    year: int
    """Values are those of 1 January of this year."""
    age: int
    """Of the study's annuity."""
    members: str
    """What a sentence calls them: ``the members``, ``the standard model points``."""
    description: str
    """The study's own words on them, with their currency."""
    lives: float
    pensions: float
    """Their total a year."""
    standard: pd.DataFrame | None
    """The standard model points (sex, age, starts), or None where the study has members."""
    portfolio: str | None
    """The portfolio whose experience factors are in every basis but the references."""
    best: Basis
    uncertainty: Uncertainty | None
    """None for the standard model points."""
    cash_flows: pd.DataFrame
    """year, total and present_value; and pensioners, deferred and spouses unless that could
    single somebody out."""
    duration: float
    """Macaulay's, in years."""
    in_use: InUse | None
    references: tuple[Basis, ...]
    """The table in use among them."""
    scenarios: tuple[Basis, ...]
    models: tuple[Basis, ...]
    """Every other plausible model by its label, from the lowest liability to the highest. The
    price of the model leaves out those that the baseline beats in the backtest."""
    prices: tuple[AssumptionPrice, ...]
    """The largest first."""
    choices: Choices
    notes: tuple[str, ...]
    """Sentences on what was assumed of the references, and on what could not be priced."""

    def change(self, basis: Basis) -> float:
        """Its liability over the recommended one, less 1."""
        return basis.liability / self.best.liability - 1

    def price(self, assumption: str) -> AssumptionPrice | None:
        return next((price for price in self.prices if price.assumption == assumption), None)
