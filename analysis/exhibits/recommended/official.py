"""The study's reference tables, official or not, beside the recommended one."""

from __future__ import annotations

import pandas as pd

from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import ValuedTables, first_of, on_intervals
from analysis.exhibits.recommended.sentences import of_official
from analysis.exhibits.recommended.values import MEASURES, with_intervals
from analysis.lifetables.valued import ValuedTable

_MEASURES = {
    **MEASURES,
    ("annuity", "period"): "Period annuity",
    ("annuity", "cohort"): "Cohort annuity",
}
_LAST_AGE = 105


def official_ratios(valued_tables: ValuedTables, name: str, key: str) -> Chart | None:
    data = of_official(valued_tables, name, ValuedTable.official_ratios)
    if data.empty or data["age"].min() > _LAST_AGE:
        return None
    data = data[data["age"] <= _LAST_AGE]
    figure, axes = style.sketch(1, data["sex"].nunique(), 2.5, sharey=True)
    for ax, (sex, rows) in zip(axes.flat, data.groupby("sex", sort=False), strict=True):
        low, high = (100 * rows[end] / rows["value"] for end in ("low", "high"))
        if low.notna().any():
            ax.fill_between(rows["age"], low, high, color="#CCCCCC", lw=0, label="Our 90% interval")
        ax.axhline(100, color=style.INK, lw=0.6)
        ratios = 100 * rows["ratio"].where(rows["ratio"] > 0)
        ax.plot(rows["age"], ratios, "o", color=style.ACCENT, label="Reference table")
        ax.set(title=f"{heading(str(sex))}, against our {rows['year'].iloc[0]}", xlabel="Age")
    style.log_scale(axes[0, 0])
    axes[0, 0].set_ylabel("q (% of ours, log scale)")
    style.legend(figure)
    return Chart(
        key=f"{key}-ratios",
        title=f"{name} against the recommended table, by age",
        caption="Above 100% that table expects more deaths, and so prices annuities lower. "
        + on_intervals(
            valued_tables,
            "An ungraduated table also scatters with Poisson noise, which the interval leaves out.",
        ),
        alt="At the median age, the reference table’s probability of death as a share of ours is "
        f"{findings.typical(data, 'ratio', '.0%')}.",
        figure=figure,
        data=data,
    )


def official_values(valued_tables: ValuedTables, name: str, key: str) -> Table | None:
    data = of_official(valued_tables, name, ValuedTable.official_values)
    if data.empty:
        return None
    shown = pd.DataFrame(
        {
            "Sex": data["sex"].map(heading),
            "Measure": [_MEASURES[key] for key in zip(data["kind"], data["basis"], strict=True)],
            "Reference": data["official"],
            "Ours (90% interval)": with_intervals(data),
            "Difference": data["official"] / data["value"] - 1,
            "Within": data["within"],
        }
    )
    if not first_of(valued_tables).n_paths:
        shown = shown.drop(columns="Within").rename(columns={"Ours (90% interval)": "Ours"})
    years = " and ".join(map(str, data["year"].unique()))
    return Table(
        key=f"{key}-values",
        title=f"Values at age {first_of(valued_tables).valuation.age} under {name}",
        caption=f"The same measures on both tables, ours for {years}. "
        + on_intervals(
            valued_tables,
            "The last column says whether the reference table’s value lies within our interval.",
        ),
        data=data,
        shown=shown,
        formats={"Reference": ".2f", "Difference": "+.1%"},
    )
