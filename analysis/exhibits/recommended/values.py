"""Life expectancies and annuities on the recommended table."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from analysis.core.errors import InputError, ModelError
from analysis.core.words import interval
from analysis.data.population import Experience
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import ValuedTables, fan_caption, first_of, on_intervals
from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.interest import describe_interest, percent
from analysis.lifetables.valued import BAND_LEVELS, ValuedTable, band_columns

MEASURES = {
    ("expectancy", "period"): "Period life expectancy",
    ("expectancy", "cohort"): "Cohort life expectancy",
    ("annuity", "cohort"): "Annuity value",
}


def values_of(valued_tables: ValuedTables, topic: str) -> pd.DataFrame:
    frames = [valued.values(topic) for valued in valued_tables.values()]
    return pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)


def with_intervals(rows: pd.DataFrame, spec: str = ".2f") -> list[str]:
    """``17.52 (16.80 to 18.31)`` for each row of value, low and high, or the value alone."""
    cells = rows[["value", "low", "high"]].to_numpy()
    return [
        f"{value:{spec}}" if np.isnan(low) else f"{value:{spec}} ({interval(low, high, spec)})"
        for value, low, high in cells
    ]


def _by_sex(data: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    """The values of each sex side by side. All sexes have the same rows."""
    columns = {name: list(dict.fromkeys(labels))}
    for sex, rows in data.groupby("sex", sort=False):
        columns[heading(str(sex))] = with_intervals(rows)
    return pd.DataFrame(columns)


def headline(valued_tables: ValuedTables, country: CountryTable) -> Table:
    data, valuation = country.headline, first_of(valued_tables).valuation
    labels = [MEASURES[key] for key in zip(data["kind"], data["basis"], strict=True)]
    shown = _by_sex(data, "Measure", labels)
    caption = (
        "Life expectancy is in years: the period figure keeps that year’s rates, and the cohort "
        f"figure follows the forecast. The annuity is {valuation.describe()}. "
        f"{on_intervals(valued_tables)}"
    )
    if country.unisex is not None:
        mixed = [float(key(country.unisex)) for key in first_of(valued_tables).topic("headline")]
        shown["Unisex"] = mixed
        rows = data.iloc[: len(mixed)].assign(sex="unisex", value=mixed, low=np.nan, high=np.nan)
        data = pd.concat([data, rows], ignore_index=True)
        caption += f" The unisex table has {percent(valuation.male_share)} men at that age."
    return Table(
        key="headline",
        title=f"Values at age {country.age} on 1 January {country.year}",
        caption=caption,
        data=data,
        shown=shown,
        formats={"Unisex": ".2f"},
    )


def expectancies(valued_tables: ValuedTables) -> Table:
    data = values_of(valued_tables, "ages").drop(columns="label")
    cells = data.assign(text=with_intervals(data, ".1f"))
    rows = []
    for (sex, age), life in cells.groupby(["sex", "age"], sort=False):
        found = life.set_index(["kind", "basis"])
        rows.append(
            {
                "Sex": heading(str(sex)),
                "Age": age,
                "Period": found["text"].get(("expectancy", "period")),
                "Cohort": found["text"].get(("expectancy", "cohort")),
                "Period, curtate": found["value"].get(("curtate", "period")),
                "Cohort, curtate": found["value"].get(("curtate", "cohort")),
            }
        )
    shown = pd.DataFrame(rows)
    caption = (
        f"Complete life expectancy in years. {on_intervals(valued_tables)} Curtate figures count "
        "whole years only."
    )
    if shown["Cohort"].isna().any():
        caption += " A dash marks a cohort that outlives the table’s last year."
    return Table(
        key="expectancies",
        title=f"Life expectancy by age in {first_of(valued_tables).year}",
        caption=caption,
        data=data,
        shown=shown,
        formats={"Period, curtate": ".1f", "Cohort, curtate": ".1f"},
    )


def annuities(valued_tables: ValuedTables) -> Table:
    first, data = first_of(valued_tables), values_of(valued_tables, "forms")
    return Table(
        key="annuities",
        title=f"Annuities of 1 a year at age {first.valuation.age} in {first.year}",
        caption=f"Present values at {describe_interest(first.valuation.interest)}. "
        f"{on_intervals(valued_tables)} The difference between the first and last rows is the "
        "cost of future improvement.",
        data=data,
        shown=_by_sex(data, "Paid", list(data["label"])),
    )


def retirement(valued_tables: ValuedTables) -> Table | None:
    data = values_of(valued_tables, "retirement").drop(columns="label")
    if data.empty:
        return None
    lives, paid = (data[data["kind"] == kind] for kind in ("expectancy", "annuity"))
    shown = pd.DataFrame(
        {
            "Sex": [heading(sex) for sex in lives["sex"]],
            "Year": lives["year"].to_numpy(int),
            "Retirement age": lives["age"].to_numpy(float),
            "Years in retirement": with_intervals(lives, ".1f"),
            "Annuity value": with_intervals(paid),
        }
    )
    return Table(
        key="retirement",
        title="The retirement schedule",
        caption="Cohort life expectancy, and the study’s annuity without deferral, for those who "
        f"reach the retirement age on 1 January. {on_intervals(valued_tables)}",
        data=data,
        shown=shown,
        formats={"Retirement age": ".2f"},
    )


def outlook(valued_tables: ValuedTables, observed: Mapping[str, Experience]) -> Chart:
    age = first_of(valued_tables).valuation.age
    figure, axes = style.sketch(len(valued_tables), 3, 0.5 + 1.8 * len(valued_tables))
    frames = []
    for row, (sex, valued) in zip(axes, valued_tables.items(), strict=True):
        colour = style.SEX_STYLES[sex]["color"]
        past = _observed_expectancy(valued, observed[sex])
        row[0].plot(past["year"], past["observed"], "o", color=style.GREY, ms=1.6, label="Observed")
        frames.append(past.assign(sex=sex, measure=MEASURES["expectancy", "period"]))
        for ax, (key, name) in zip(row, MEASURES.items(), strict=True):
            found = {
                q.year: e for q, e in valued.topic("outlook").items() if (q.kind, q.basis) == key
            }
            years, central = list(found), [float(e.central) for e in found.values()]
            bands = np.array([e.quantiles(BAND_LEVELS) for e in found.values()]).T
            if len(years) > 1:
                style.fan(ax, years, bands, colour)
                ax.plot(years, central, color=style.INK, lw=0.9, label="Best estimate")
            else:
                style.fan(ax, [years[0] - 0.3, years[0] + 0.3], bands.repeat(2, axis=1), colour)
                ax.plot(years, central, "o", color=style.INK)
                ax.set_xlim(years[0] - 1, years[0] + 1)
            unit = "Value of 1 a year" if key[0] == "annuity" else "Years"
            ax.set(title=f"{heading(sex)}: {_short(name)}", ylabel=unit)
            columns = {"year": years, "value": central, **band_columns(bands)}
            frames.append(pd.DataFrame({"sex": sex, "measure": name, **columns}))
    for ax in axes[-1]:
        ax.set_xlabel(f"Year of reaching {age}")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    cohort = data[data["measure"] == MEASURES["expectancy", "cohort"]]
    return Chart(
        key="outlook",
        title=f"Life expectancy and annuity value at {age}, for later generations",
        caption=fan_caption(
            valued_tables,
            "Cohort values start out uncertain, because they rest on decades of forecast rates.",
        ),
        alt=f"Fan charts by year. Cohort life expectancy at {age}, in years, goes "
        f"{findings.course(cohort, 'value', '.1f')}.",
        figure=figure,
        data=data[["sex", "measure", *data.columns.drop(["sex", "measure"])]],
    )


def survival(valued_tables: ValuedTables) -> Chart:
    first = first_of(valued_tables)
    age = first.valuation.age
    figure, axes = style.sketch(1, len(valued_tables), 2.6, sharey=True)
    frames = []
    for ax, (sex, valued) in zip(axes.flat, valued_tables.items(), strict=True):
        for quantity, estimate in valued.topic("survival").items():
            ages, bands = age + np.arange(len(estimate.central)), estimate.quantiles(BAND_LEVELS)
            if quantity.basis == "cohort":
                style.fan(ax, ages, 100 * bands, style.SEX_STYLES[sex]["color"])
                line = {"color": style.INK, "label": "With the forecast improvement"}
            else:
                line = {"color": style.GREY, "ls": "--", "label": f"On the rates of {first.year}"}
            ax.plot(ages, 100 * estimate.central, line.pop("ls", "-"), lw=0.9, **line)
            columns = {"age": ages, "alive": estimate.central, **band_columns(bands)}
            frames.append(pd.DataFrame({"sex": sex, "basis": quantity.basis, **columns}))
        ax.set(title=heading(sex), xlabel="Age", xlim=(age, max(110, age + 15)), ylim=(0, 101))
    axes[0, 0].set(ylabel="Still alive (%)", yticks=range(0, 101, 25))
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    halved = data[(data["basis"] == "cohort") & (data["alive"] >= 0.5)]
    median = halved.groupby("sex", as_index=False)["age"].max()
    return Chart(
        key="survival",
        title=f"Survival of those aged {age} in {first.year}",
        caption="The area between the lines is the effect of future improvement on life "
        f"expectancy. {fan_caption(valued_tables)}",
        alt="Survival curves. With the forecast improvement, half are still alive at age "
        f"{findings.typical(median, 'age', '.0f')}.",
        figure=figure,
        data=data,
    )


def _short(name: str) -> str:
    return name.lower().replace("life ", "")


def _observed_expectancy(valued: ValuedTable, data: Experience) -> pd.DataFrame:
    """Period life expectancy on observed rates, closed alike, in the years that allow it."""
    rows = []
    for at, year in enumerate(data.years):
        with suppress(ModelError, InputError):
            table = valued.completion(data.crude[:, at : at + 1], data.ages, year[None])
            rows.append((year, float(table.life_expectancy(age=valued.valuation.age, year=year))))
    return pd.DataFrame(rows, columns=["year", "observed"]).astype({"year": int, "observed": float})
