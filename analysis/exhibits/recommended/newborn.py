"""Life expectancy at birth, and how much of it rests on the far future."""

from __future__ import annotations

import pandas as pd

from analysis.core.words import by_sex, number
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.study.newborn import FAR


def table(data: pd.DataFrame) -> Table:
    """From `at_birth`."""
    year, end = data["year"].iloc[0], data["table_ends"].iloc[0]
    parts = {
        "Added by the forecast": data["cohort"] - data["period"],
        f"Of that, after {year + FAR}": data["cohort"] - data["near"],
    }
    if (data["cohort"] != data["table"]).any():
        parts[f"Of that, beyond the table ({end})"] = data["cohort"] - data["table"]
    shown = {"Sex": data["sex"].map(heading), "Period": data["period"], "Cohort": data["cohort"]}
    return Table(
        key="birth",
        title=f"Life expectancy at birth in {year}, in years",
        caption="The part after a year is what is lost if death rates stop changing then. Where "
        "this generation outlives the table, a longer central forecast of the same model "
        "continues it. No backtest reaches that far, and no interval is given.",
        data=data,
        shown=pd.DataFrame(shown | parts),
        formats={"Period": ".1f", "Cohort": ".1f"} | dict.fromkeys(parts, "+.1f"),
    )


def verdict(data: pd.DataFrame) -> str:
    def each(values: pd.Series, spec: str) -> str:
        pairs = zip(data["sex"], values, strict=True)
        return by_sex({sex: f"{number(value, spec)} years" for sex, value in pairs})

    year = data["year"].iloc[0]
    return (
        f"Cohort life expectancy at birth in {year} is {each(data['cohort'], '.1f')}. Changes in "
        f"mortality after {year + FAR}, which are assumption more than evidence, account for "
        f"{each(data['cohort'] - data['near'], '.1f')}."
    )
