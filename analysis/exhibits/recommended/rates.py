"""The recommended table itself: printed, and drawn."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.arrays import to_probability
from analysis.data.population import Experience
from analysis.evaluation.verdicts import countries_in_prose
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.lifetables.export.content import UNISEX, CountryTable
from analysis.lifetables.valued import ValuedTable, band_columns

ValuedTables = Mapping[str, ValuedTable]
NO_INTERVALS = "The model is deterministic, and has no intervals."
_BANDS = "The bands contain the central 10%, 20%, … 90% of the simulated paths."
_LAST_SINGLE_AGE = 110
_FAN_YEARS = 50


def first_of(valued_tables: ValuedTables) -> ValuedTable:
    """Any one, for what all sexes share."""
    return next(iter(valued_tables.values()))


def on_intervals(valued_tables: ValuedTables, words: str = "In brackets are 90% intervals.") -> str:
    """What a caption says of the intervals, or that there are none."""
    return words if first_of(valued_tables).n_paths else NO_INTERVALS


def fan_caption(valued_tables: ValuedTables, more: str = "") -> str:
    return on_intervals(valued_tables, f"{_BANDS} {more}".strip())


def base_table(country: CountryTable) -> Table:
    tables, year = country.tables(), country.year
    first = next(iter(tables.values()))
    columns, formats = {"Age": first.ages}, {}
    for sex, table in tables.items():
        life = table.period(year)
        parts = {"q": (life["qx"].to_numpy(), ".6f")}
        if sex != UNISEX:
            parts["yearly fall"] = (table.mean_improvement(year), ".2%")
            parts["e"] = (life["ex"].to_numpy(), ".2f")
        for name, (values, form) in parts.items():
            columns[f"{heading(sex)}: {name}"] = values
            formats[f"{heading(sex)}: {name}"] = form
    data = pd.DataFrame(columns)
    ages = data["Age"]
    return Table(
        key="base",
        title=f"The base table for {year}",
        caption="q is the probability of dying within the year, and e the period life "
        "expectancy. The yearly fall of q is the mean improvement rate over the next "
        f"{first.trend_years(year)} years. Above {_LAST_SINGLE_AGE} every fifth age is printed; "
        "the exports have every age and year.",
        data=data,
        shown=data[(ages <= _LAST_SINGLE_AGE) | (ages % 5 == 0) | (ages == ages.max())],
        formats=formats,
    )


def later_years(country: CountryTable) -> Table:
    rows = []
    for sex, part in country.sexes.items():
        table, q = part.table, part.table.q
        years = [y for y in country.year + np.array([0, 10, 20, 30, 50, 75]) if y in table.years]
        ages = [x for x in sorted({20, 40, 55, country.age, 75, 85, 95, 105}) if x in table.ages]
        for age in ages:
            cells = {str(year): q[table.row(age), table.column(year)] for year in years}
            rows.append({"Sex": heading(sex), "Age": age, **cells})
    data = pd.DataFrame(rows)
    return Table(
        key="later-years",
        title="Probabilities of death in later years",
        caption="Each column is part of that year’s period table.",
        data=data,
        formats=dict.fromkeys(data.columns[2:], ".6f"),
    )


def excerpt(country: CountryTable, key: str = "excerpt") -> Table:
    """A glance at the table, for the summary."""
    columns = {}
    for sex, part in country.sexes.items():
        table, q = part.table, part.table.q
        ages = [x for x in sorted({40, 50, 60, country.age, 70, 80, 90, 100}) if x in table.ages]
        columns["Age"] = np.array(ages)
        for year in range(country.year, table.years[-1] + 1, 20)[:3]:
            columns[f"{heading(sex)} {year}"] = q[ages - table.ages[0], table.column(year)]
    return Table(
        key=key,
        title=f"The recommended table for {countries_in_prose([country.name])}, at a few ages",
        caption="The probability of dying within the year.",
        data=pd.DataFrame(columns),
        formats=dict.fromkeys(list(columns)[1:], ".5f"),
    )


def generation_table(country: CountryTable) -> Table:
    born = country.year - country.age
    columns: dict[str, pd.Series] = {}
    formats = {}
    for sex, part in country.sexes.items():
        life = part.table.generation(born)
        life = life[life["age"] >= country.age]
        columns |= {"Age": life["age"], "Year": life["year"]}
        alive = life["lx"] / life["lx"].iloc[0]
        parts = {"q": (life["qx"], ".6f"), "alive": (alive, ".1%"), "e": (life["ex"], ".2f")}
        for name, (values, form) in parts.items():
            columns[f"{heading(sex)}: {name}"] = values
            formats[f"{heading(sex)}: {name}"] = form
    data = pd.DataFrame(columns)
    return Table(
        key="generation",
        title=f"The generation table of those aged {country.age} in {country.year}",
        caption="Each age has the rate of the year in which it is reached, so e is the cohort "
        "life expectancy. Every fifth age is printed.",
        data=data,
        shown=data[data["Age"] <= _LAST_SINGLE_AGE].iloc[::5],
        formats=formats,
    )


def rates_by_age(valued_tables: ValuedTables, observed: Mapping[str, Experience]) -> Chart:
    figure, axes = style.sketch(1, len(valued_tables), 3.0, sharey=True)
    frames = []
    for ax, (sex, valued) in zip(axes.flat, valued_tables.items(), strict=True):
        table, data = valued.table, observed[sex]
        last = np.flatnonzero(data.observed.any(axis=0))[-1]
        crude = to_probability(data.crude[:, last])
        label, seen = f"Observed in {data.years[last]}", crude > 0
        lines = {label: (data.ages, crude)}
        ax.plot(data.ages[seen], crude[seen], "o", color=style.GREY, ms=1.6, label=label)
        for position, year in enumerate(range(valued.year, table.years[-1] + 1, 25)[:3]):
            q = table.q[:, table.column(year)]
            lines[f"Table for {year}"] = (table.ages, q)
            ax.plot(table.ages, q, label=f"Table for {year}", **style.series_style(position))
        ax.axvspan(valued.closure.last_kept, table.ages[-1], color="#F0F0F0", zorder=0)
        ax.set(title=heading(sex), xlabel="Age", xticks=table.ages[table.ages % 20 == 0])
        frames += [
            pd.DataFrame({"sex": sex, "series": name, "age": ages, "qx": q})
            for name, (ages, q) in lines.items()
        ]
    style.log_scale(axes[0, 0])
    axes[0, 0].set_ylabel("Probability of death q (log scale)")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    age = first_of(valued_tables).valuation.age
    at_age = data[(data["age"] == age) & (data["series"] == f"Table for {valued.year}")]
    return Chart(
        key="by-age",
        title="The table by age",
        caption="The first curve should lie near the dots, unless their year was exceptional; the "
        "gaps between the curves are the forecast trend. Shaded ages belong to the closure. "
        "Ages without a death have no dot, so sparse dots lie high.",
        alt=f"Probabilities of death by age, observed and in the table. At {age} in {valued.year} "
        f"the table has {findings.typical(at_age, 'qx', '.2%')}.",
        figure=figure,
        data=data,
    )


def rate_fans(valued_tables: ValuedTables, observed: Mapping[str, Experience]) -> Chart:
    first = first_of(valued_tables)
    wanted = first.valuation.age + np.array([0, 10, 20])
    ages = np.unique(np.clip(wanted, first.first_modelled, first.closure.last_kept))
    figure, axes = style.sketch(len(valued_tables), len(ages), 0.5 + 1.7 * len(valued_tables))
    frames = []
    for row, (sex, valued) in zip(axes, valued_tables.items(), strict=True):
        table, data, colour = valued.table, observed[sex], style.SEX_STYLES[sex]["color"]
        years = table.years[:_FAN_YEARS]
        for ax, age in zip(row, ages, strict=True):
            crude = to_probability(data.crude[age - data.ages[0]])
            central = table.q[table.row(age), :_FAN_YEARS]
            bands = to_probability(valued.bands[:, table.row(age), :_FAN_YEARS])
            ax.plot(data.years, 1000 * crude, "o", color=style.GREY, ms=1.6, label="Observed")
            style.fan(ax, years, 1000 * bands, colour)
            ax.plot(years, 1000 * central, color=style.INK, lw=0.9, label="Best estimate")
            ax.set(title=f"{heading(sex)} aged {age}", ylim=(0, None))
            keys = {"sex": sex, "age": age}
            frames += [
                pd.DataFrame({**keys, "year": data.years, "observed": crude}),
                pd.DataFrame({**keys, "year": years, "qx": central, **band_columns(bands)}),
            ]
        row[0].set_ylabel("Deaths per 1,000 lives")
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    return Chart(
        key="rate-fans",
        title="Probabilities of death, past and forecast",
        caption=fan_caption(
            valued_tables, "Observed rates also vary with Poisson noise, which the bands leave out."
        ),
        alt=f"The forecast probability of death at {ages[0]} goes "
        f"{findings.course(data[data['age'] == ages[0]], 'qx', '.2%')}.",
        figure=figure,
        data=data,
    )
