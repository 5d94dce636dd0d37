"""R's data files (.rda, .RData, .rds). They are only parsed: no R code is ever run."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files.frames import Grid, frame_rows

_AS_CSV = "In R, save a data frame with write.csv(), and give that file"


def is_r_data(content: bytes) -> bool:
    return bool(re.match(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}", content))


def r_tables(content: bytes, file: str) -> dict[str, Grid]:
    """Data frames, named matrices, `StMoMoData` and `demogdata`, by the names of the objects."""
    try:
        tables = dict(_tables(_load(content, file), "", file))
    except InputError:
        raise
    except Exception as error:  # rdata has no exception of its own
        cause = f"the R data are damaged, or of a kind that is not read ({error!s:.100})"
        raise InputError(cause, file=file, remedy=_AS_CSV) from None
    if not tables:
        cause = "there is no data frame, matrix with names, StMoMoData or demogdata in it"
        raise InputError(cause, file=file, remedy=_AS_CSV)
    return tables


def _load(content: bytes, file: str) -> Any:
    from rdata import conversion, parser

    def bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def checked(state: Any) -> Any:
            limits.check_cells(int(state.value[0]), file)  # R keeps 1:n as three numbers
            return expand(state)

        return checked

    compact = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    classes: dict[Any, Any] = {
        **conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: _dates(days, "D"),
        "POSIXct": lambda seconds, about: _dates(seconds, "s", about.get("tzone")),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes that are read as plain lists
        parsed = parser.parse_data(content, altrep_constructor_dict=compact)
        return conversion.convert(parsed, constructor_dict=classes, default_encoding="utf-8")


def _dates(values: Any, unit: str, zone: Any = None) -> np.ndarray:
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit, utc=True)
    if zone is not None and zone[0]:
        times = times.tz_convert(str(zone[0]))
    return np.asarray(times.tz_localize(None).normalize())


def _tables(item: Any, name: str, file: str) -> Iterator[tuple[str, Grid]]:
    if isinstance(item, pd.DataFrame):
        numbered = all(str(label).isdecimal() for label in item.index[:1000])
        counted = numbered and list(map(int, item.index[:2])) == [1, 2]
        yield name, frame_rows(item.reset_index(drop=True) if counted else item, file)
    elif isinstance(item, Mapping) and {"Dxt", "Ext", "ages", "years"} <= set(item):
        yield name, frame_rows(_stmomo(item), file)
    elif isinstance(item, Mapping) and {"type", "age", "year", "pop"} <= set(item):
        if item["type"][0] in ("mortality", "population"):
            yield name, frame_rows(_demogdata(item), file)
    elif isinstance(item, Mapping):
        for key, part in item.items():
            yield from _tables(part, f"{name} {key}".strip(), file)
    elif len(dims := getattr(item, "dims", ())) > 1 and set(dims) <= set(item.coords):
        frame = item.to_series().unstack(1, sort=False)
        names = [None if str(dim).startswith("dim_") else dim for dim in frame.index.names]
        yield name, frame_rows(frame.rename_axis(index=names), file)


def _long(ages: Any, years: Any, series: str, **matrices: Any) -> pd.DataFrame:
    first = next(iter(matrices.values()))
    labels = getattr(first, "coords", {}).get(getattr(first, "dims", [""])[0], ages)
    ages = list(np.asarray(ages).tolist())
    if str(np.asarray(labels)[-1]).endswith("+"):  # only the row names mark an open group
        ages[-1] = f"{ages[-1]:g}+"
    frame = pd.MultiIndex.from_product([ages, np.asarray(years)], names=["age", "year"]).to_frame(
        index=False
    )
    shape = (len(ages), len(years))
    if any(np.shape(matrix) != shape for matrix in matrices.values()):
        raise ValueError("its matrices are not ages × years")
    values: dict[str, Any] = {
        measure: np.ma.filled(np.ma.asarray(getattr(m, "values", m), float), np.nan).ravel()
        for measure, m in matrices.items()
    }
    return frame.assign(series=series, **values)


def _stmomo(item: Mapping[str, Any]) -> pd.DataFrame:
    exposure = "initial_exposure" if item.get("type", [""])[0] == "initial" else "exposure"
    series = str(item.get("series", ["total"])[0])
    return _long(item["ages"], item["years"], series, deaths=item["Dxt"], **{exposure: item["Ext"]})


def _demogdata(item: Mapping[str, Any]) -> pd.DataFrame:
    """Beside death rates, `pop` is the exposure."""
    parts = (
        {"mx": item["rate"][series], "exposure": lives} if "rate" in item else {"population": lives}
        for series, lives in item["pop"].items()
    )
    frames = (
        _long(item["age"], item["year"], str(series), **matrices)
        for series, matrices in zip(item["pop"], parts, strict=True)
    )
    return pd.concat(frames, ignore_index=True)
