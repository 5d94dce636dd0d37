"""An exhibit's numbers: gathered into one frame, and written as CSV."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from analysis.lifetables.export.text import inert

_DIGITS = "%.10g"
_NEEDS_QUOTES = re.compile('[,"\r\n]')


def stacked(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """What `pd.concat` gives of a frame for each part, without making those frames.

    A part has arrays of one length, and single values that hold for all its rows.
    """
    lengths = [next(len(v) for v in part.values() if not np.isscalar(v)) for part in parts]

    def column(name: str) -> Any:
        values = (part.get(name, np.nan) for part in parts)
        return np.concatenate(
            [
                np.full(length, value, object if isinstance(value, str) else None)
                for value, length in zip(values, lengths, strict=True)
            ]
        )

    names = dict.fromkeys(name for part in parts for name in part)
    return pd.DataFrame({name: column(name) for name in names})


def csv(data: pd.DataFrame) -> bytes:
    """What pandas would write, a column at a time."""
    columns = [_column(cells) for _, cells in data.items()]
    if len(columns) < 2 or None in columns or not all(isinstance(name, str) for name in data):
        return _by_pandas(data)
    lines = [",".join(map(_cell, data.columns)), *map(",".join, zip(*columns, strict=True)), ""]
    return "\n".join(lines).encode()


def _column(cells: pd.Series) -> Any:
    """Fractions are formatted in one go, and each distinct text or whole number is looked at once.
    None for a kind of column that is left to pandas."""
    if not isinstance(cells.dtype, np.dtype):
        return None
    values = cells.to_numpy()
    if values.dtype == np.float64:
        texts = f"{_DIGITS}\n" * len(values) % tuple(values.tolist())
        return texts.replace("nan", "").splitlines()
    if values.dtype.kind in "iub" or pd.api.types.infer_dtype(values) == "string":
        return list(map(cache(_cell), values.tolist()))
    return list(map(_cell, values)) if values.dtype == object else None


def _cell(value: Any) -> str:
    text = "" if pd.isna(value) is True else str(_inert(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _by_pandas(data: pd.DataFrame) -> bytes:
    columns = [
        (cells if pd.api.types.is_numeric_dtype(cells) else cells.map(_inert)).array
        for _, cells in data.items()
    ]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(len(data)), copy=False)
    frame.columns = data.iloc[:0].rename(columns=_inert).columns
    return frame.to_csv(index=False, float_format=_DIGITS, lineterminator="\n").encode()


def _inert(value: Any) -> Any:
    return inert(value) if isinstance(value, str) else value
