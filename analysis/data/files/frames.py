"""A pandas DataFrame, or a Parquet file, as the rows that a spreadsheet of it would have."""

from __future__ import annotations

import datetime
import io
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.errors import InputError
from analysis.data import limits

Grid = list[list[Any]]


def frame_rows(frame: pd.DataFrame, file: str) -> Grid:
    """A row for each level of the columns, then the body, with the index where it says something.

    An index without a name is taken for row numbers if the frame has a column of labels.
    """
    limits.check_cells(frame.size, file)
    levels = range(frame.columns.nlevels)
    header = [_cells(frame.columns.get_level_values(level)) for level in levels]
    columns = [_cells(frame.iloc[:, j]) for j in range(frame.shape[1])]
    index = frame.index
    named = any(name is not None for name in index.names)
    numbered = all(str(label).isdecimal() for label in index[:1000])
    across = all(str(label)[:1].isdecimal() for label in header[-1])
    ranged = isinstance(index, pd.RangeIndex) and index.start == 0
    if named or not numbered or (across and not ranged):
        names = ["" if name is None else str(name) for name in index.names]
        header = [[*[""] * len(names), *row] for row in header[:-1]] + [[*names, *header[-1]]]
        columns[:0] = [_cells(index.get_level_values(level)) for level in range(index.nlevels)]
    titles = [[name] for name in frame.columns.names if isinstance(name, str)]
    return [*titles, *header, *map(list, zip(*columns, strict=True))]


def _cells(values: pd.Series | pd.Index) -> list[Any]:
    if values.dtype == np.float32:  # 0.1 stays 0.1
        values = values.astype(str).astype(float)
    gaps = np.asarray(pd.isna(values)).tolist()
    return ["" if gap else _cell(value) for value, gap in zip(values.tolist(), gaps, strict=True)]


def _cell(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return value.date()
    if isinstance(value, bool | int | float | datetime.date):
        return value
    if isinstance(value, pd.Interval) and value.closed == "left":
        return (
            f"{value.left:g}+" if np.isinf(value.right) else f"{value.left:g}-{value.right - 1:g}"
        )
    if isinstance(value, Real | Decimal):
        return float(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()


def parquet_rows(content: bytes, file: str) -> Grid:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        source = parquet.ParquetFile(io.BytesIO(content))
        about = source.metadata
        limits.check_cells(about.num_rows * about.num_columns, file)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_size(size, limits.MAX_UNPACKED_BYTES, file, "the unpacked content")
        return frame_rows(source.read(use_threads=False).to_pandas(use_threads=False), file)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"the Parquet file is damaged or cut short ({error!s:.100})",
            file=file,
            remedy="Export or download it again",
        ) from None
