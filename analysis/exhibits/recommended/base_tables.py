"""A study's own base table under the recommended improvements."""

from __future__ import annotations

import pandas as pd

from analysis.core.words import listing, number, people
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import ValuedTables, first_of
from analysis.exhibits.recommended.values import MEASURES, with_intervals
from analysis.lifetables.export.files import BASE_TABLES_CSV
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS, FIRST_YEAR


def base_values(valued_tables: ValuedTables, name: str, key: str) -> Table | None:
    if (data := _values(valued_tables, name)).empty:
        return None
    first, names = first_of(valued_tables), {**MEASURES, ("annuity", "cohort"): "Annuity value"}
    shown = pd.DataFrame(
        {
            "Sex": data["sex"].map(heading),
            "Measure": [names[key] for key in zip(data["kind"], data["basis"], strict=True)],
            "This table (90% interval)": with_intervals(data),
            "Recommended table": data["recommended"],
            "Difference": data["value"] / data["recommended"] - 1,
        }
    )
    return Table(
        key=f"{key}-projected",
        title=f"Values at age {first.valuation.age} under {name}, with our improvements",
        caption=f"On 1 January {first.year}. The intervals are those of the projection, and leave "
        "out any error in the base table.",
        data=data,
        shown=shown,
        formats={"Recommended table": ".2f", "Difference": "+.1%"},
    )


def verdict(valued_tables: ValuedTables, name: str, base_year: int) -> str:
    if not any(name in valued.bases for valued in valued_tables.values()):
        return f"{name} cannot be carried forward by the recommended improvements."
    said = [
        f"This base table of {base_year} is carried forward by the recommended improvements, and "
        f"is in tables/{BASE_TABLES_CSV}."
    ]
    if len(data := _values(valued_tables, name)):
        changes = (
            f"{number(row['value'] / row['recommended'] - 1, '+.1%')} for {people(row['sex'])}"
            for _, row in data[data["kind"] == "annuity"].iterrows()
        )
        said.append(f"Its annuity value differs from the recommended one by {listing(changes)}.")
    return " ".join(said)


def notes(valued_tables: ValuedTables, name: str, base_year: int) -> list[str]:
    last, said = int(first_of(valued_tables).table.years[0]) - 1, []
    if base_year < last:
        said.append(f"From {base_year} to {last} it follows the model’s fitted rates.")
    if base_year < FIRST_YEAR <= last:
        said.append(
            "The pandemic’s years cancel out on the way, so it has the same excess mortality as "
            "the recommended table."
        )
    elif base_year in DISTURBED_YEARS and last >= FIRST_YEAR:
        said.append(
            f"It is taken to include any excess mortality that the model finds in {base_year}. "
            "If that was already removed from it, its projected rates are too low."
        )
    for sex, valued in valued_tables.items():
        if name in valued.bases:
            said += [f"For {people(sex)}, it {note}." for note in valued.bases[name].notes]
            if valued.base_values(name).empty:
                said.append(f"For {people(sex)}, it begins above the valuation age.")
        else:
            said.append(f"There is no table for {people(sex)}: {valued.unused_bases[name]}.")
    return said


def _values(valued_tables: ValuedTables, name: str) -> pd.DataFrame:
    frames = [frame for one in valued_tables.values() if len(frame := one.base_values(name))]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
