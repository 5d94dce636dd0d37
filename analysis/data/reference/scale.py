"""Improvement scales and trends: reading them, and carrying a base table forward by one."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.arrays import long_form
from analysis.core.errors import InputError
from analysis.core.words import ranges
from analysis.data.files.search import locate
from analysis.data.parse.xtbml import is_xml, read_xtbml_scale
from analysis.data.reference.columns import read_columns
from analysis.data.reference.source import ScaleSource

_TYPICAL = (0.0005, 0.045)
"""Bounds on a scale's median rate. They are less than a hundredfold apart, so that no scale can
pass both as percent and as fractions."""


def project(
    base: pd.DataFrame,
    source: ScaleSource,
    search: Sequence[Path],
    years: tuple[int, int],
    notes: list[str],
    *,
    exponential: bool,
) -> pd.DataFrame:
    """sex, year, age and qx in ``years``, of which the first is that of the ``base`` table."""
    scales, file = _read(source, search)
    said = "trend F, with q falling by exp(−F)" if exponential else "improvement scale"
    notes.append(f"The base table of {years[0]} is carried forward by {file}, a yearly {said}.")
    later, frames = np.arange(years[0] + 1, years[1] + 1), []
    for sex, rows in base.groupby("sex"):
        scale = scales.get(str(sex), scales.get("total"))
        if scale is None:
            remedy = "Add a file for this sex, or give the base table or the scale its `sex`"
            cause = f"the scale has no {sex} rates, but only {' and '.join(scales)}"
            raise InputError(cause, file=file, remedy=remedy)
        if sex not in scales:
            notes.append("The scale does not tell the sexes apart.")
        ages, q = rows["age"].to_numpy(), rows["qx"].to_numpy()[:, None]
        (first, last), (young, old) = scale.columns[[0, -1]], scale.index[[0, -1]]
        if first > years[0] + 1:
            cause = f"the scale begins in {first}, but the base table needs it from {years[0] + 1}"
            raise InputError(cause, file=file, remedy="Check `base_year`, or add the earlier years")
        if last:
            notes.append(f"The scale’s rates of {last} hold for all later years.")
        if len(beyond := ages[((ages < young) | (ages > old)) & (q[:, 0] < 1)]):
            notes.append(f"Ages {ranges(beyond)} take the rates of the scale’s nearest age.")
        rates = scale.loc[np.clip(ages, young, old), np.minimum(later, last)].to_numpy()
        factors = np.cumprod(np.exp(-rates) if exponential else 1 - rates, axis=1)
        grid = np.hstack([q, np.where(q < 1, np.minimum(q * factors, 1), 1)])
        frames.append(long_form(grid, ages, np.append(years[0], later), "qx", sex=sex))
    return pd.concat(frames)


def _read(source: ScaleSource, search: Sequence[Path]) -> tuple[dict[str, pd.DataFrame], str]:
    """By sex, age × year, with the one year 0 for a scale by age alone; and the files' names."""
    frames, files = [], []
    for entry in source.entries():
        path = locate(entry.file, search)
        frame = (read_xtbml_scale if is_xml(path) else read_columns)(path, entry, source.chosen)
        if source.positive == "deterioration":
            frame["value"] = -frame["value"]
        _check_unique(frame, path.name)
        for _, rows in frame.groupby("sex"):
            _check_size(rows, path.name, fractions=entry.per == 1, signed=bool(source.positive))
        frames.append(frame)
        files.append(path.name)
    frame, file = pd.concat(frames), ", ".join(files)
    _check_unique(frame, file)
    return {str(sex): _grid(rows, file) for sex, rows in frame.groupby("sex")}, file


def _check_unique(frame: pd.DataFrame, file: str) -> None:
    if len(twice := frame[frame.duplicated(["sex", "year", "age"])]):
        raise InputError(
            "the scale has two rates",
            file=file,
            place=f"{twice['sex'].iloc[0]}, age {twice['age'].iloc[0]}",
            remedy="Choose columns with `table`, rows with `filter` or a `sheet`, "
            "or give each file its `sex`",
        )


def _check_size(rows: pd.DataFrame, file: str, *, fractions: bool, signed: bool) -> None:
    rates = rows.loc[rows["value"] != 0]
    adult = rates[rates["age"].between(40, 89)]
    values = (adult if len(adult) else rates)["value"]
    typical = values.abs().median()
    if typical > _TYPICAL[1] or rows["value"].max() >= 1:
        cause = f"rates of typically {typical:.1%} a year, and up to {rows['value'].max():.0%}, "
        cause += "are too large for mortality improvement"
        remedy = "If they are in percent, set the scale's `per: 100`. Give a factor of 0.98 as 0.02"
    elif rows.loc[rows["age"] >= 90, "value"].median() > _TYPICAL[1]:
        cause = "the rates are so high from age 90 that they look like death probabilities"
        remedy = "Give a scale of yearly improvement rates"
    elif typical < _TYPICAL[0] and not fractions:
        cause = f"rates of typically {typical:.4%} a year are too small for mortality improvement"
        remedy = "If the file has fractions (0.015 for 1.5%), set the scale's `per: 1`"
    elif values.median() < 0 and not signed:
        cause = "most rates are negative, so that mortality would rise"
        remedy = (
            "Set the scale's `positive: deterioration` if a negative rate is a fall in mortality, "
            "or else `positive: improvement`"
        )
    else:
        return
    raise InputError(cause, file=file, remedy=remedy)


def _grid(rows: pd.DataFrame, file: str) -> pd.DataFrame:
    if rows["year"].any() and not rows["year"].all():
        cause = "only some of the scale's rates have a year"
        raise InputError(cause, file=file, remedy="Remove the others, or choose with `table`")
    ages, years = (range(rows[key].min(), rows[key].max() + 1) for key in ("age", "year"))
    grid = rows.pivot(index="age", columns="year", values="value").reindex(
        index=ages, columns=years
    )
    if len(gaps := np.argwhere(grid.isna().to_numpy())):
        age, year = ages[gaps[0, 0]], years[gaps[0, 1]]
        raise InputError(
            "the scale has no rate",
            file=file,
            place=f"{rows['sex'].iloc[0]}, age {age}" + (f" in {year}" if year else ""),
            remedy="Give every single age, and every year between the first and the last",
        )
    return grid
