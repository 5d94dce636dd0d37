"""A figure as the list of calls that would draw it.

The calls hold copies of plain values and arrays, and nothing else. So a hash of the list tells
whether the figure has been drawn before, without building it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

METHODS = {
    *("plot", "bar", "barh", "fill_between", "stackplot", "hlines", "vlines", "annotate"),
    *("axhline", "axvline", "axhspan", "axvspan", "grid", "margins", "remove"),
    *("set", "set_title", "set_xlabel", "set_ylabel", "set_xlim", "set_ylim"),
    *("set_xticks", "set_yticks", "locator_params", "minorticks_off"),
}
"""The methods of Matplotlib's axes that a sketch takes. `plate.py` must draw all that they do."""


class Call(NamedTuple):
    panel: int | None
    """Counted row by row; None for the figure itself."""
    name: str
    """One of `METHODS`, or else of a function in `style.py`."""
    args: tuple[Any, ...]
    kwargs: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Sketch:
    """Stands in for a figure, whose size is in inches."""

    size: tuple[float, float]
    rows: int
    columns: int
    sharing: Mapping[str, Any]
    calls: list[Call] = field(default_factory=list)

    def panels(self) -> Any:
        """The rows × columns array of stand-ins for its axes."""
        panels = [SketchedPanel(self, place) for place in range(self.rows * self.columns)]
        return np.array(panels, object).reshape(self.rows, self.columns)

    def note(self, name: str, /, *args: Any, **kwargs: Any) -> None:
        self.calls.append(Call(None, name, _copy(args), _copy(kwargs)))


class SketchedPanel:
    """Stands in for axes. It can be told things but not asked: its methods return nothing."""

    def __init__(self, sketch: Sketch, place: int) -> None:
        self._calls, self._place = sketch.calls, place

    def note(self, name: str, /, *args: Any, **kwargs: Any) -> None:
        self._calls.append(Call(self._place, name, _copy(args), _copy(kwargs)))

    def plot(self, first: Any, *more: Any, **look: Any) -> None:
        """As in Matplotlib, a series on its own is drawn against its index."""
        alone = isinstance(first, pd.Series) and (not more or isinstance(more[0], str))
        self.note("plot", *((first.index, first) if alone else (first,)), *more, **look)

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name not in METHODS:
            raise AttributeError(f"a sketch cannot note {name}: see exhibits/drawing/sketch.py")
        return partial(self.note, name)


def _copy(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float | range | np.generic):
        return value
    if isinstance(value, dict):
        return {name: _copy(item) for name, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(_copy, value))
    if type(value) is np.ndarray or isinstance(value, pd.Series | pd.Index):
        array = np.array(value if isinstance(value, np.ndarray) else value.to_numpy())
        return _copy(array.tolist()) if array.dtype.hasobject else array
    raise TypeError(f"a sketch takes plain values and arrays, not a {type(value).__name__}")
