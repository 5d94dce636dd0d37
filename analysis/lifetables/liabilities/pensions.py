"""The expected payments to members and their spouses, and their present value.

Each life is aged exactly ``age`` on 1 January of the valuation year, and dies independently of all
others, at a force that is constant within each cell of age and year. A member's payment dates
follow from the start of the pension. It rises on each anniversary of that start. From the member's
death, in deferment too, the spouse gets a share of it on the same dates.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.data.members import SPOUSE_SEX
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.interest import Interest, discount
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

Tables = Mapping[str, MortalityTable]
"""By sex. A `total` table stands in for a sex that has none. The last year's rates hold on."""

_ROUNDING = 1e-9
_BLOCK_CELLS = 60_000
_POWERS = np.arange(3)[:, None, None]
_MOST_HAZARD = 100.0


def table_of(tables: Tables, sex: str) -> MortalityTable:
    if sex not in tables and "total" not in tables:
        raise ModelError(f"it has no {sex} rates")
    return tables[sex if sex in tables else "total"]


def youngest_ages(points: pd.DataFrame) -> dict[str, float]:
    """The youngest member or spouse of each sex that has any."""
    married = points[points["spouse_share"] > 0]
    spouses = pd.DataFrame({"sex": married["sex"].map(SPOUSE_SEX), "age": married["spouse_age"]})
    youngest = pd.concat([points[["sex", "age"]], spouses]).groupby("sex")["age"].min()
    return {str(sex): float(age) for sex, age in youngest.items()}


def cohort_rates(
    table: MortalityTable, ages: Ints, year: int, length: int, older: int = 0
) -> Floats:
    """m, … × age × year ahead, of lives of these ages in ``year``; or of those a year ``older``."""
    if ages.min() < table.ages[0]:
        raise ModelError(f"it has no rates below age {table.ages[0]}")
    ahead = np.arange(length)
    rows = np.minimum(ages[:, None] + older + ahead, table.ages[-1]) - table.ages[0]
    columns = np.minimum(table.column(year) + ahead, len(table.years) - 1)
    return np.minimum(table.rates[..., rows, columns], CERTAIN)


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """Points of one sex and similar ages. Arrays are point × payment of the year × year."""

    sex: str
    rows: Ints
    ages: Floats
    spouse_ages: Floats | None
    offsets: Floats
    """The payment dates within a year, point × payment × 1."""
    own: Floats
    """What is paid to a living member, for a pension of 1."""
    spouse: Floats
    """What is paid to a surviving spouse."""

    @property
    def times(self) -> Floats:
        return self.offsets + np.arange(self.own.shape[-1])

    def alive(self, tables: Tables, year: int) -> tuple[Floats, Floats | None]:
        """The probabilities that the member, and that the spouse, is alive at each date."""
        member = self._survival(table_of(tables, self.sex), self.ages, year)
        if self.spouse_ages is None:
            return member, None
        return member, self._survival(
            table_of(tables, SPOUSE_SEX[self.sex]), self.spouse_ages, year
        )

    def _survival(self, table: MortalityTable, ages: Floats, year: int) -> Floats:
        whole, which = np.unique(ages.astype(int), return_inverse=True)
        before, after = (
            cohort_rates(table, whole, year, self.own.shape[-1], older)[which, None, :]
            for older in (0, 1)
        )
        birthday = (1 - ages % 1)[:, None, None]
        yearly = birthday * before + (1 - birthday) * after
        early = np.minimum(self.offsets, birthday)
        logs = -early * before
        logs -= (self.offsets - early) * after
        logs -= np.minimum(yearly.cumsum(axis=-1) - yearly, _MOST_HAZARD)
        return np.exp(logs, out=logs)


class Pensions:
    """`model_points` under the timing and payments of a valuation on 1 January of ``year``.

    Payments are followed to the age ``last_age``.
    """

    def __init__(
        self, points: pd.DataFrame, valuation: ValuationSettings, year: int, last_age: int
    ) -> None:
        self.points, self.valuation, self.year, self.last_age = points, valuation, year, last_age
        self.amounts: Floats = (points["count"] * points["pension"]).to_numpy()
        self.blocks = list(self._blocks())
        self.length = max(block.own.shape[-1] for block in self.blocks)
        self._discounts = [discount(valuation.interest, block.times) for block in self.blocks]

    def values(self, tables: Tables, interest: Interest | None = None) -> Floats:
        """The present value of each point, for all its lives."""
        values = np.zeros(len(self.points))
        for block, factors in zip(self.blocks, self._discounts, strict=True):
            own, spouse = self._expected(block, tables)
            used = factors if interest is None else discount(interest, block.times)
            values[block.rows] = np.einsum("pij,pij->p", own + spouse, used)
        return values * self.amounts

    def cash_flows(self, tables: Tables) -> pd.DataFrame:
        """By calendar year, the expected payments to ``pensioners``, ``deferred`` members and
        ``spouses``, their ``total``, its ``present_value``, and that ``weighted`` by time."""
        flows = np.zeros((5, self.length))
        waiting = (self.points["starts"] > self.points["age"]).to_numpy()
        for block, factors in zip(self.blocks, self._discounts, strict=True):
            own, spouse = self._expected(block, tables)
            amounts, deferred = self.amounts[block.rows], waiting[block.rows]
            present = (own + spouse) * factors
            parts = (own, own, spouse, present, present * block.times)
            weights = (np.where(deferred, 0, amounts), np.where(deferred, amounts, 0))
            for row, part, weight in zip(flows, parts, (*weights, *[amounts] * 3), strict=True):
                row[: own.shape[-1]] += weight @ part.sum(axis=1)
        columns = ["pensioners", "deferred", "spouses", "present_value", "weighted"]
        frame = pd.DataFrame(flows.T, columns=columns)
        frame.insert(3, "total", flows[:3].sum(axis=0))
        frame.insert(0, "year", self.year + np.arange(self.length))
        return frame

    def dated_payments(self, tables: Tables) -> Floats:
        """3 × year: the expected payments, and the mean and standard deviation of their times."""
        sums = np.zeros((3, self.length))
        for block in self.blocks:
            own, spouse = self._expected(block, tables)
            weights = self.amounts[block.rows, None] * block.offsets[..., 0] ** _POWERS
            sums[:, : own.shape[-1]] += np.tensordot(weights, own + spouse, 2)
        mean, square = sums[1:] / np.maximum(sums[0], 1e-300)
        # Rounded, because the root would magnify the rounding error of equal times.
        deviation = np.sqrt(np.maximum(square - mean**2, 0)).round(6)
        return np.stack([sums[0], np.arange(self.length) + mean, deviation])

    def process_variance(self, tables: Tables) -> float:
        """The variance of the present value from the lives' dates of death, given the tables."""
        points = self.points
        squares = (self.amounts * points["pension"] * (1 + points["variation"] ** 2)).to_numpy()
        total = 0.0
        for block, factors in zip(self.blocks, self._discounts, strict=True):
            member, partner = block.alive(tables, self.year)
            x, y, own, spouse = (
                part.transpose(0, 2, 1).reshape(len(block.rows), -1)
                for part in (
                    member,
                    member if partner is None else partner,
                    block.own * factors,
                    block.spouse * factors,
                )
            )
            # Each payment times itself, and twice times every earlier one that can go with it.
            paid, widowed = own.cumsum(axis=1), spouse * (1 - x)
            after_member = (own * x).cumsum(axis=1) - paid * x
            square = own * x * (2 * paid - own) + spouse * y * (
                2 * after_member + 2 * widowed.cumsum(axis=1) - widowed
            )
            mean = (own * x + widowed * y).sum(axis=1)
            total += squares[block.rows] @ (square.sum(axis=1) - mean**2)
        return max(float(total), 0.0)

    def discounted(self) -> Iterator[tuple[Block, Floats]]:
        """Each block, with its discount factors times its points' amounts."""
        for block, factors in zip(self.blocks, self._discounts, strict=True):
            yield block, factors * self.amounts[block.rows, None, None]

    def _expected(self, block: Block, tables: Tables) -> tuple[Floats, Floats]:
        member, partner = block.alive(tables, self.year)
        spouse = block.spouse if partner is None else block.spouse * partner * (1 - member)
        return block.own * member, spouse

    def _blocks(self) -> Iterator[Block]:
        points = self.points
        column = {name: points[name].to_numpy() for name in points}
        married = column["spouse_share"] > 0
        youngest = np.where(married, np.minimum(column["age"], column["spouse_age"]), column["age"])
        for sex in SPOUSE_SEX:
            for couple in (False, True):
                rows = np.flatnonzero((column["sex"] == sex) & (married == couple))
                rows = rows[np.argsort(youngest[rows], kind="stable")]
                while len(rows):
                    length = max(self.last_age + 1 - math.floor(youngest[rows[0]]), 1)
                    size = max(1, _BLOCK_CELLS // (length * self.valuation.payments))
                    yield self._block(sex, rows[:size], column, length)
                    rows = rows[size:]

    def _block(self, sex: str, rows: Ints, column: Mapping[str, Floats], length: int) -> Block:
        each, late = self.valuation.payments, int(self.valuation.timing == "arrears")
        age, starts, increase, share = (
            column[name][rows, None, None] for name in ("age", "starts", "increase", "spouse_share")
        )
        # A payment at the turn of the year is January's in advance, and December's in arrears.
        first = (starts - age) * each + late
        skipped = np.floor(first + (-_ROUNDING if late else _ROUNDING))
        within = np.arange(each)[:, None]
        number = within + each * np.arange(length) - skipped.astype(int)
        amount = np.exp(np.log1p(increase) * np.maximum(number // each, 0)) / each
        return Block(
            sex=sex,
            rows=rows,
            ages=column["age"][rows],
            spouse_ages=column["spouse_age"][rows] if share.any() else None,
            offsets=np.clip((first - skipped + within) / each, 0, 1),
            own=np.where(number >= 0, amount, 0.0),
            spouse=share * amount,
        )
