"""The one-year value-at-risk beside the run-off stress and Solvency II's shock."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from analysis.core.words import listing, number, people
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import ValuedTables, first_of
from analysis.lifetables.value_at_risk import ValueAtRisk
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, LAST_WAVE

Risks = Mapping[str, ValueAtRisk]
_WELL_EXPLAINED = 0.8


def one_year(valued_tables: ValuedTables, risks: Risks) -> Table | None:
    if (data := _figures(valued_tables, risks)).empty:
        return None
    first = first_of(valued_tables)
    names = {
        "capital": "One-year value-at-risk",
        "error": "Its standard error",
        "run_off": "Run-off stress",
        "standard": "20% shock",
    }
    shown = data[list(names)].rename(columns=names)
    shown.insert(0, "Sex", data["sex"].map(heading))
    shown["Failed refits"] = [f"{row.failed:,} of {row.refits:,}" for row in data.itertuples()]
    method = "The model is refitted to each."
    if data["explained"].notna().any():
        method = (
            "A regression on deaths by age, which explains at least "
            f"{max(int(100 * data['explained'].min()), 0)}% of the variance, carries the refitted "
            "values over to them all."
        )
    return Table(
        key="value-at-risk",
        title="Longevity risk over one year and over the run-off",
        caption=f"The rise in the value of the study’s annuity at age {first.valuation.age}. The "
        f"value-at-risk is the 99.5% quantile over {data['years'].max():,} simulated versions of "
        f"{first.table.years[0]}. {method}",
        data=data,
        shown=shown,
        formats=dict.fromkeys(names.values(), "+.1%") | {names["error"]: ".2%"},
    )


def verdict(valued_tables: ValuedTables, risks: Risks, *, pandemic_treated: bool) -> str:
    data, said = _figures(valued_tables, risks), []
    if len(data):
        sizes = (f"{number(r.capital, '.1%')} for {people(str(r.sex))}" for r in data.itertuples())
        short = data.loc[data["capital"] > data["standard"], "sex"]
        said.append(f"It is {listing(sizes)}.")
        said.append(
            f"The 20% shock falls short of it for {listing(map(people, short))}."
            if len(short)
            else "The 20% shock covers it."
        )
        if data["failed"].any():
            said.append("Failed refits are left out, which may understate it.")
        if (data["explained"] < _WELL_EXPLAINED).any():
            said.append("The regression behind it fits poorly: 1,000 refits would need none.")
        year = first_of(valued_tables).table.years[0]
        if pandemic_treated and FIRST_YEAR <= year <= LAST_WAVE:
            said.append(
                f"A refit may put part of the surprise of {year} down to the pandemic, so the "
                "figure can be lower than in an ordinary year."
            )
    said += [f"There is none for {people(s)}: {r.reason}." for s, r in risks.items() if r.reason]
    return " ".join(said)


def _figures(valued_tables: ValuedTables, risks: Risks) -> pd.DataFrame:
    rows = []
    for sex, risk in risks.items():
        if not risk.reason:
            valued = valued_tables[sex]
            stress = valued.stress().set_index("age").loc[valued.valuation.age]
            costs = {
                "run_off": stress["stressed"] / stress["value"] - 1,
                "standard": stress["standard"] / stress["value"] - 1,
            }
            rows.append({"sex": sex, **vars(risk), **costs})
    return pd.DataFrame(rows).drop(columns="reason", errors="ignore")
