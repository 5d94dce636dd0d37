"""The tidy CSV that `read` gives back exactly."""

from __future__ import annotations

import math

from analysis.data.population import Population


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
        f"{pooled or year},{age}{'+' * (age == open_age)},{sex},{_number(deaths)},{_number(lived)}"
        for year, age, sex, deaths, lived in zip(*(frame[c].tolist() for c in frame), strict=True)
    ]
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
