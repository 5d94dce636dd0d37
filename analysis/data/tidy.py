"""The tidy CSV that `read` gives back exactly."""

from __future__ import annotations

import io
import math
from typing import Any

import pandas as pd

from analysis.data.population import Population

# From pandas 3.1 on, the default parser is exact and the option is deprecated.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACTLY: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def to_csv(population: Population) -> str:
    """year,age,sex,deaths,exposure, with a missing value left empty.

    An open age group is written ``99+``, pooled years ``2012-2016``, and the last column is
    ``initial_exposure`` where it counts lives and not person-years.
    """
    frame = population.to_frame()
    exposure = "exposure" if population.exposure_type == "central" else "initial_exposure"
    pooled = population.pooled_years and "{}-{}".format(*population.pooled_years)
    open_age = population.open_age
    lines = [f"year,age,sex,deaths,{exposure}"]
    lines += [
        f"{pooled or year},{age}{'+' if age == open_age else ''},{sex},"
        f"{_number(deaths)},{_number(lived)}"
        for year, age, sex, deaths, lived in zip(*(frame[c].tolist() for c in frame), strict=True)
    ]
    return "\n".join(lines) + "\n"


def read_frame(content: bytes, **options: Any) -> pd.DataFrame:
    """A CSV file that mortbook wrote, with its numbers to the last bit."""
    frame: pd.DataFrame = pd.read_csv(io.BytesIO(content), **_EXACTLY, **options)
    return frame


def _number(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
