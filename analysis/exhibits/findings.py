"""What a chart's numbers show, in a few words, for its alt text. Frames have a column ``sex``."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from analysis.core.words import by_sex, interval, number

_NOTHING = "not available"


def course(frame: pd.DataFrame, column: str, spec: str, along: str = "year") -> str:
    """``from 1.2 in 2013 to 0.8 in 2050 for women and …``."""

    def ends(rows: pd.DataFrame) -> str:
        rows = rows.sort_values(along, kind="stable").iloc[[0, -1]]
        first, last = (_at(rows.iloc[[i]], column, spec, along) for i in (0, 1))
        return first if first == last else f"from {first} to {last}"

    return _each(frame, column, ends)


def extent(frame: pd.DataFrame, column: str, spec: str) -> str:
    """``0.8 to 1.2 for women and …``."""
    return _each(frame, column, lambda rows: interval(rows[column].min(), rows[column].max(), spec))


def peak(frame: pd.DataFrame, column: str, spec: str, along: str) -> str:
    """The value farthest from zero: ``1.2 at age 80 for women and …``."""

    def farthest(rows: pd.DataFrame) -> str:
        return _at(rows.iloc[[rows[column].abs().argmax()]], column, spec, along)

    return _each(frame, column, farthest)


def typical(frame: pd.DataFrame, column: str, spec: str) -> str:
    """The median: ``1.2 for women and …``."""
    return _each(frame, column, lambda rows: number(rows[column].median(), spec))


def _at(row: pd.DataFrame, column: str, spec: str, along: str) -> str:
    where = "in" if along == "year" else f"at {along}"
    return f"{number(row[column].item(), spec)} {where} {row[along].item():g}"


def _each(frame: pd.DataFrame, column: str, words: Callable[[pd.DataFrame], str]) -> str:
    known = frame[frame[column].notna()]
    return by_sex({str(sex): words(rows) for sex, rows in known.groupby("sex")}) or _NOTHING
