"""Array types, and the one conversion between death rates and probabilities."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def to_probability(rate: Floats) -> Floats:
    """q from the central rate m, with a constant force within each year of age."""
    return -np.expm1(-rate)


def to_rate(probability: Floats) -> Floats:
    """m from q: the inverse of `to_probability`."""
    return -np.log1p(-probability)


def age_year_frame(values: Floats, ages: Ints, years: Ints) -> pd.DataFrame:
    return pd.DataFrame(
        values, index=pd.Index(ages, name="age"), columns=pd.Index(years, name="year")
    )


def long_form(values: Floats, ages: Ints, years: Ints, name: str, **keys: Any) -> pd.DataFrame:
    """An age × year array as rows, after constant columns such as ``sex``."""
    grid = {"year": np.tile(years, len(ages)), "age": np.repeat(ages, len(years))}
    return pd.DataFrame({**keys, **grid, name: np.ravel(values)})
