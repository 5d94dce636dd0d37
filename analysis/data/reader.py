"""Deaths and exposures from HMD folders and tidy CSV."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.data.files import files_at, locate
from analysis.data.population import Experience, Population
from analysis.data.source import Source
from analysis.data.validation import validate


def read(paths: Any, **options: Any) -> Population:
    source = validate(Source, {"data": paths, **options})
    return read_source(source, [], Path(source.entries()[0].file).stem)


def source_files(source: Source, search: Sequence[Path]) -> list[Path]:
    return [path for entry in source.entries() for path in files_at(locate(entry.file, search))]


def read_source(source: Source, search: Sequence[Path], name: str) -> Population:
    paths = source_files(source, search)
    if len(paths) == 1:
        frame = pd.read_csv(paths[0], dtype={"age": str}, float_precision="round_trip")
        frame["sex"] = frame.get("sex", "total")
    else:
        deaths, exposure = (
            pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str})
            .rename(columns=str.lower)
            .melt(["year", "age"], ["female", "male"], "sex")
            for path in paths
        )
        frame = deaths.assign(deaths=deaths["value"], exposure=exposure["value"])
    is_open = frame["age"].str.endswith("+").any()
    frame["age"] = frame["age"].str.rstrip("+").astype(int)
    ages, years = (np.arange(frame[c].min(), frame[c].max() + 1) for c in ("age", "year"))
    experiences = {}
    for sex, rows in frame.groupby("sex"):
        grids = np.full((2, len(ages), len(years)), np.nan)
        grids[:, rows["age"] - ages[0], rows["year"] - years[0]] = rows[["deaths", "exposure"]].T
        experiences[sex] = Experience(
            ages=ages,
            years=years,
            deaths=grids[0],
            exposure=grids[1],
            sex=sex,
            name=name,
            open_age=int(ages[-1]) if is_open else None,
        )
    return Population(experiences=experiences, name=name)
