"""What a chart's numbers show, in a few words, for its alt text. Frames have a column ``sex``."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.words import by_sex, interval, number

_NOTHING = "not available"


def course(frame: pd.DataFrame, column: str, spec: str, along: str = "year") -> str:
    """``from 1.2 in 2013 to 0.8 in 2050 for women and …``."""

    def ends(values: Floats, places: Floats) -> str:
        order = np.argsort(places, kind="stable")
        first, last = (_at(values[i], spec, along, places[i]) for i in order[[0, -1]])
        return first if first == last else f"from {first} to {last}"

    return _each(frame, ends, column, along)


def extent(frame: pd.DataFrame, column: str, spec: str) -> str:
    """``0.8 to 1.2 for women and …``."""
    return _each(frame, lambda values: interval(values.min(), values.max(), spec), column)


def peak(frame: pd.DataFrame, column: str, spec: str, along: str) -> str:
    """The value farthest from zero: ``1.2 at age 80 for women and …``."""

    def farthest(values: Floats, places: Floats) -> str:
        at = np.abs(values).argmax()
        return _at(values[at], spec, along, places[at])

    return _each(frame, farthest, column, along)


def typical(frame: pd.DataFrame, column: str, spec: str) -> str:
    """The median: ``1.2 for women and …``."""
    return _each(frame, lambda values: number(float(np.median(values)), spec), column)


def _at(value: float, spec: str, along: str, place: float) -> str:
    return f"{number(value, spec)} {'in' if along == 'year' else f'at {along}'} {place:g}"


def _each(frame: pd.DataFrame, words: Callable[..., str], *columns: str) -> str:
    """``words`` gets one sex's part of each column, where the first is known."""
    arrays, sexes = [frame[name].to_numpy() for name in columns], frame["sex"].to_numpy()
    known = pd.notna(arrays[0])
    own = {sex: known & (sexes == sex) for sex in sorted(set(sexes[known]))}
    return by_sex({sex: words(*(a[rows] for a in arrays)) for sex, rows in own.items()}) or _NOTHING
