"""Persons pooled into model points that have their value but single nobody out.

The members of each sex are halved again and again, by the terms in which they differ most. Each
final cell becomes a few model points with the cell's total pension, and with the pension-weighted
means and covariances of its ages and terms. What pooling does to a value is thus of third order.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.data.members import COLUMNS, LIMITS, OLDEST
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.liabilities.pensions import Pensions
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

LEAST_LIVES = 10
"""In a cell that an edition may hold."""
LARGEST_SHARE = 0.6
"""Of a cell's pensions, that one person may have."""
LEAST_EXCEPTIONS = 3
"""Where the others in a cell agree on a term, fewer persons than this could be worked out."""
TOLERANCE = 5e-4
"""The most by which pooling may change any of the `_test_values`."""
_MOST_ROWS = 3000
_TEST_ROWS = 5000
_TEST_AGE = OLDEST + 1
_TEST_CURVE = {0: 0.0, 20: 0.03}
_WIDTHS = np.array([1.0, 1.0, 0.005, 0.25, 5.0])
"""A cell is not halved once it is narrower than this in age, years of deferment, increase,
spouse's share and spouse's difference in age."""
_RULES = [2, 3, 5]
"""The increase, spouse's share and starting age. Where they have few values, they part first."""
_FEW_VALUES = 5
_MOST_CELLS = 1200
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Pooled:
    points: pd.DataFrame
    private: bool
    """Whether they may single a person out."""
    error: float | None
    """The largest relative change of the `_test_values`; None where nothing is pooled."""


def pool(rows: pd.DataFrame, first_age: int = 0) -> Pooled:
    """Points that an edition may hold, if any are within `TOLERANCE`; or else private ones."""
    rows = rows[rows["count"] * rows["pension"] > 0].reset_index(drop=True)
    few = len(rows) <= _MOST_ROWS
    if few and (rows["count"] >= LEAST_LIVES).all():
        return Pooled(rows, False, None)
    exact = _test_values(rows)
    for guarded in (True,) if few else (True, False):
        if (points := _pooled(rows, first_age, guarded=guarded)) is not None:
            error = float(np.abs(_test_values(points) / exact - 1).max())
            if error <= TOLERANCE:
                return Pooled(points, not guarded, error)
    return Pooled(rows, True, None)


def _test_values(points: pd.DataFrame) -> Floats:
    """The liability of each sex on a Gompertz table, at a flat rate and on a steep yield curve.

    Errors that cancel by luck in one total do not cancel in all four.
    """
    ages = np.arange(_TEST_AGE + 1)
    rates = np.append(0.008 * np.exp(0.11 * (ages[:-1] - 65)), CERTAIN)
    tables = {"total": MortalityTable(rates[:, None], ages, np.array([2000]))}
    totals = np.zeros((points["sex"].nunique(), 2))
    for total, (_, rows) in zip(totals, points.groupby("sex"), strict=True):
        for at in range(0, len(rows), _TEST_ROWS):
            part = Pensions(rows[at : at + _TEST_ROWS], ValuationSettings(), 2000, _TEST_AGE)
            total += part.values(tables).sum(), part.values(tables, _TEST_CURVE).sum()
    return totals


def _pooled(rows: pd.DataFrame, first_age: int, *, guarded: bool) -> pd.DataFrame | None:
    frames = []
    for sex, part in rows.groupby("sex"):
        lives = _Lives(part, first_age, guarded)
        if not lives.safe(np.arange(len(part))):
            return None
        cells = np.concatenate([lives.points(cell) for cell in lives.cells()])
        age, deferment, increase, share, gap, pension, count, variation = cells.T
        age = age.clip(first_age, OLDEST)
        columns = {
            "sex": sex,
            "age": age,
            "pension": pension,
            "count": count,
            "starts": np.minimum(age + deferment.clip(0), np.maximum(age, LIMITS["starts"][0])),
            "increase": increase.clip(0, LIMITS["increase"][0]),
            "spouse_share": share.clip(0, 1),
            "spouse_age": (age + gap).clip(first_age, OLDEST),
            "variation": variation,
        }
        frames.append(pd.DataFrame(columns, columns=COLUMNS))
    return pd.concat(frames, ignore_index=True).round(8)


class _Lives:
    """The rows of one sex. A cell is an array of their positions."""

    def __init__(self, rows: pd.DataFrame, first_age: int, guarded: bool) -> None:
        age, starts, increase, share, spouse, self.pension, self.count, self.variation = (
            rows[name].to_numpy()
            for name in (
                *("age", "starts", "increase", "spouse_share", "spouse_age"),
                *("pension", "count", "variation"),
            )
        )
        self.terms = np.column_stack([age, starts - age, increase, share, spouse - age]).round(9)
        self.shown = np.column_stack([self.terms, np.where(starts > age, starts, 0)])
        least = [first_age, 0, 0, 0, -OLDEST]
        self.range = np.array([least, [OLDEST, OLDEST, LIMITS["increase"][0], 1, OLDEST]]) / _WIDTHS
        self.kinds = np.column_stack([starts > age, share > 0])
        self.amount, self.guarded = self.count * self.pension, guarded

    def safe(self, cell: Ints) -> bool:
        if not self.guarded:
            return True
        count, shown = self.count[cell], self.shown[cell]
        if count.sum() < LEAST_LIVES:
            return False
        if np.minimum(self.pension[cell], self.amount[cell]).max() > (
            LARGEST_SHARE * self.amount[cell].sum()
        ):
            return False
        # If nearly all agree on a term, one of any few rows has the common value.
        others = count @ (shown != shown[:LEAST_EXCEPTIONS, None])
        return not ((others > 0) & (others < LEAST_EXCEPTIONS)).any()

    def cells(self) -> list[Ints]:
        """Level by level, so that a limit on their number leaves them evenly wide."""
        done: list[Ints] = []
        level = [np.arange(len(self.count))]
        while level and len(done) + 2 * len(level) <= _MOST_CELLS:
            parts = [(cell, self._halves(cell)) for cell in level]
            done += [cell for cell, halves in parts if not halves]
            level = [half for _, halves in parts for half in halves]
        return done + level

    def _halves(self, cell: Ints) -> tuple[Ints, ...]:
        for lower in self._cuts(cell):
            halves = cell[lower], cell[~lower]
            if all(len(half) and self.safe(half) for half in halves):
                return halves
        return ()

    def _cuts(self, cell: Ints) -> Iterator[np.ndarray]:
        yield from self.kinds[cell].T
        for column in self.shown[cell][:, _RULES].T:
            if len(values := np.unique(column)) <= _FEW_VALUES:
                yield from (column <= value for value in values[:-1])
        terms = self.terms[cell] / _WIDTHS
        ranges = np.ptp(terms, axis=0)
        for at in np.argsort(-terms.std(axis=0), kind="stable"):
            if ranges[at] >= 1 - 1e-9:
                yield terms[:, at] <= terms[:, at].mean()
                yield terms[:, at] <= np.median(terms[:, at])

    def points(self, cell: Ints) -> Floats:
        """A pair of points along each principal axis: terms, pension, count and variation."""
        amount, count = self.amount[cell], self.count[cell].sum()
        weights, terms = amount / amount.sum(), self.terms[cell] / _WIDTHS
        mean = weights @ terms
        variances, axes = np.linalg.eigh((terms - mean).T * weights @ (terms - mean))
        kept = variances > _NEGLIGIBLE
        steps = (axes[:, kept] * np.sqrt(kept.sum() * variances[kept])).T
        # A shorter step keeps the means, where a point moved back into its range would not.
        room = np.minimum(mean - self.range[0], self.range[1] - mean).clip(0) + 1e-9
        steps /= (np.abs(steps) / room).max(axis=1, keepdims=True).clip(1)
        places = (mean + np.vstack([steps, -steps]) if kept.any() else mean[None]) * _WIDTHS
        pension = amount.sum() / count
        square = amount @ (self.pension[cell] * (1 + self.variation[cell] ** 2)) / count
        sizes = [pension, count / len(places), np.sqrt(max(square / pension**2 - 1, 0))]
        return np.column_stack([places, np.tile(sizes, (len(places), 1))])
