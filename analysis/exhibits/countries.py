"""The recommended tables of several countries, side by side."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.words import listing, people
from analysis.data.population import SEXES
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.evaluation.verdicts import countries_in_prose
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.values import MEASURES, with_intervals

Frames = Mapping[str, pd.DataFrame]
_KINDS = dict(zip(("period", "cohort", "annuity"), MEASURES.values(), strict=True))
AT_HOME = (
    "A star means that the ensemble’s constants were chosen with that country’s past in view, so "
    "its rank there is not an independent test."
)
_MOST_LINES = 10
_MOST_ROWS = 50
_GAIN_YEARS = 20
_LONGEST_LABEL = 28


def stacked(frames: Frames) -> pd.DataFrame:
    """Each country's rows, after a column ``country``."""
    return pd.concat(frames, names=["country", None]).reset_index(0).reset_index(drop=True)


def values_table(values: pd.DataFrame) -> Table:
    """``values`` has country, sex, kind (period, cohort, annuity), age, year, value, low, high."""
    cells = values.assign(text=with_intervals(values, ".1f"))
    paid = cells["kind"] == "annuity"
    cells.loc[paid, "text"] = with_intervals(cells[paid])
    rows = []
    for (country, sex), own in cells.groupby(["country", "sex"], sort=False):
        found = own.set_index("kind")
        rows.append(
            {
                "Country": country,
                "Sex": heading(str(sex)),
                "Year": found["year"].iloc[0],
                _KINDS["period"]: found["value"]["period"],
                **{_KINDS[kind]: found["text"][kind] for kind in ("cohort", "annuity")},
            }
        )
    return Table(
        key="values",
        title=f"Values at age {values['age'].iloc[0]} in each country",
        caption="Each is on that country’s recommended table, with 90% intervals in brackets.",
        data=values,
        shown=pd.DataFrame(rows),
        formats={_KINDS["period"]: ".1f"},
    )


def values_verdict(values: pd.DataFrame) -> str:
    said = []
    for sex, rows in values[values["kind"] == "annuity"].groupby("sex", sort=False):
        if len(rows) < 2:
            continue
        low, high = (rows.loc[at] for at in (rows["value"].idxmin(), rows["value"].idxmax()))
        gap = high["value"] / low["value"] - 1
        if gap < 0.0005:
            said.append(f"For {people(str(sex))}, the annuity costs the same in all countries.")
            continue
        overlap = "overlap" if low["high"] >= high["low"] else "do not overlap"
        bounded = pd.notna([low["high"], high["low"]]).all()
        bounds = f"; their intervals {overlap}" if bounded else ""
        most, least = (countries_in_prose([str(row["country"])]) for row in (high, low))
        said.append(
            f"For {people(str(sex))}, the annuity costs most in {most}, {gap:.1%} more "
            f"than in {least}, where it costs least{bounds}."
        )
    if values["year"].nunique() > 1:
        years = listing(sorted(values["year"].unique()))
        said.append(
            f"The countries’ data end in different years, so the values are for {years}. "
            "The study key valuation.year puts them on one date."
        )
    return " ".join(said)


def ranking(values: pd.DataFrame) -> Chart:
    data = values[values["kind"] != "period"]
    order = data[data["kind"] == "annuity"].groupby("country")["value"].mean().sort_values()
    place = pd.Series(np.arange(len(order)), index=order.index)
    figure, axes = style.sketch(1, 2, _height(len(order), 0.26), sharey=True)
    sexes = _sexes(data)
    for ax, kind in zip(axes.flat, ("cohort", "annuity"), strict=True):
        for position, sex in enumerate(sexes):
            rows = data[(data["kind"] == kind) & (data["sex"] == sex)]
            y = rows["country"].map(place) - 0.28 * (position - (len(sexes) - 1) / 2)
            colour = style.SEX_STYLES[sex]["color"]
            ax.hlines(y, rows["low"], rows["high"], color=colour, lw=1)
            ax.plot(rows["value"], y, "osD"[position], color=colour, ms=3.5, label=heading(sex))
        ax.set(title=_KINDS[kind], xlabel="Years" if kind == "cohort" else "Value of 1 a year")
    axes[0, 0].set_yticks(place, [_label(name) for name in place.index], size=_size(len(order)))
    axes[0, 0].set_ylim(-0.6, len(order) - 0.4)
    style.legend(figure)
    return Chart(
        key="ranking",
        title=f"Countries in order of the annuity’s value at {values['age'].iloc[0]}",
        caption="Lines are 90% intervals. Each country is forecast on its own, so the order of two "
        "whose lines overlap is uncertain.",
        alt=f"Averaged over the sexes, the annuity value is highest in {order.index[-1]} "
        f"({order.iloc[-1]:.2f}) and lowest in {order.index[0]} ({order.iloc[0]:.2f}).",
        figure=figure,
        data=data,
    )


def trends(outlooks: pd.DataFrame, age: int) -> Chart:
    """``outlooks`` is the stacked data of each country's outlook chart."""
    data = _period(outlooks)
    sexes, names = _sexes(data), list(data["country"].unique())
    figure, axes = style.sketch(1, len(sexes), 3.3, sharey=True)
    for ax, sex in zip(axes.flat, sexes, strict=True):
        for name, rows in data[data["sex"] == sex].groupby("country", sort=False):
            line = {"color": style.GREY, "alpha": 0.6}
            if len(names) <= _MOST_LINES:
                line = style.series_style(names.index(name))
            rows = rows.set_index("year").reindex(range(rows["year"].min(), rows["year"].max() + 1))
            ax.plot(rows.index, rows["observed"], lw=0.8, **line)
            label = _label(str(name)) if len(names) <= _MOST_LINES else None
            ax.plot(rows.index, rows["value"], lw=1.4, label=label, **line)
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel(f"Period life expectancy at {age} (years)")
    style.legend(figure)
    end = data.dropna(subset="value").groupby("country")["year"].max().min()
    return Chart(
        key="trends",
        title=f"Period life expectancy at {age}, observed and forecast",
        caption="One line a country: thin where observed, thick where forecast. Question a "
        "forecast whose line diverges from the others or crosses them.",
        alt=f"A line for each country. In {end} the forecasts, in years, span "
        f"{findings.extent(data[data['year'] == end], 'value', '.1f')}.",
        figure=figure,
        data=data,
    )


def expectancy_gains(outlooks: pd.DataFrame, age: int) -> Table:
    rows: dict[str, dict[str, float]] = {}
    for (country, sex), own in _period(outlooks).groupby(["country", "sex"], sort=False):
        series = own.set_index("year")
        past, ahead = series["observed"].dropna(), series["value"].dropna()
        past = past[past.index >= past.index.max() - _GAIN_YEARS]
        for when, part in (("past", past), ("forecast", ahead.iloc[: _GAIN_YEARS + 1])):
            rows.setdefault(country, {})[f"{heading(str(sex))}: {when}"] = 10 * _slope(part)
    data = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Country").reset_index()
    return Table(
        key="pace",
        title=f"Gain in period life expectancy at {age}, in years a decade",
        caption=f"The rise of period life expectancy over the last and the next {_GAIN_YEARS} "
        "years, or as many as there are. It is the median slope between pairs of years, which a "
        "pandemic year hardly moves.",
        data=data,
        formats=dict.fromkeys(data.columns[1:], ".1f"),
    )


def choices(recommendations: Mapping[str, Recommendation]) -> Table:
    rows = []
    for country, chosen in recommendations.items():
        league = chosen.league.table
        ranked = chosen.model in league.index
        rows.append(
            {
                "Country": country,
                "Model": chosen.model,
                "Rank": f"{league.index.get_loc(chosen.model) + 1}/{len(league)}"
                + ("*" if chosen.home else "")
                if ranked
                else None,
                "Leader": league.index[0] if len(league) else None,
                "Outcomes in its interval": league["coverage"][chosen.model] if ranked else np.nan,
                "Passes the gates": chosen.passed,
                "Warnings": len(chosen.warnings),
            }
        )
    at_home = any(chosen.home for chosen in recommendations.values())
    return Table(
        key="choices",
        title="The recommended model in each country",
        caption="Rank and leader are by the backtest’s RMSE of log death rates. The count is of "
        "warnings on the model, which each country’s comparison chapter spells out; the first "
        "chapter adds those on the data. Coverage is of single death rates; a model "
        f"with a dash has no intervals. {AT_HOME if at_home else ''}",
        data=pd.DataFrame(rows),
        shown=pd.DataFrame(rows).rename(
            columns={"Outcomes in its interval": "Coverage", "Passes the gates": "Plausible"}
        ),
        formats={"Coverage": ".0%"},
    )


def leagues(recommendations: Mapping[str, Recommendation]) -> Chart | None:
    errors = {
        country: table["rmse"] / table["rmse"].min()
        for country, chosen in recommendations.items()
        if len((table := chosen.league.table).index.difference([BASELINE]))
    }
    if not errors:
        return None
    grid = pd.DataFrame(errors).T
    grid = grid[np.log(grid).mean().sort_values(kind="stable").index]
    figure, axes = style.panels(1, 1, _height(len(grid), 0.24) + 0.3)
    ax = axes[0, 0]
    legible = grid.shape[1] <= 20 and len(grid) <= _MOST_ROWS
    text = grid.map(lambda ratio: f"{ratio:.2f}" if ratio < 10 else ">10") if legible else None
    image = style.labelled_grid(ax, grid, text, cmap=f"{style.SEQUENTIAL}_r", vmin=1, vmax=2)
    ax.set_xticks(np.arange(grid.shape[1]) + 0.5, grid.columns, rotation=45, ha="right")
    ax.set_yticks(np.arange(len(grid)) + 0.5, map(_label, grid.index), size=_size(len(grid)))
    ax.set(xlabel="", ylabel="")
    figure.colorbar(image, label="RMSE ÷ the lowest", extend="max", pad=0.01, aspect=15)
    return Chart(
        key="leagues",
        title="Backtest RMSE of every model in every country",
        caption="Each cell is the RMSE of log death rates over the lowest in that country; "
        "models are in order of their mean. A model whose column is light throughout did well in "
        "every country. Empty cells could not be ranked.",
        alt=f"A grid of countries by models. On average {grid.columns[0]} has the lowest RMSE "
        f"against each country’s best, and {grid.columns[-1]} the highest.",
        figure=figure,
        data=grid.rename_axis(index="country", columns=None).reset_index(),
    )


def _period(outlooks: pd.DataFrame) -> pd.DataFrame:
    rows = outlooks[outlooks["measure"] == _KINDS["period"]]
    return rows[["country", "sex", "year", "observed", "value"]]


def _slope(series: pd.Series) -> float:
    """Theil and Sen's."""
    first, second = np.triu_indices(len(series), 1)
    years, values = series.index.to_numpy(), series.to_numpy()
    slopes = (values[second] - values[first]) / (years[second] - years[first])
    return float(np.median(slopes)) if len(slopes) else np.nan


def _sexes(data: pd.DataFrame) -> list[str]:
    return [sex for sex in SEXES if (data["sex"] == sex).any()]


def _height(rows: int, each: float) -> float:
    return min(1.1 + each * max(rows, 3), 8.0)


def _size(rows: int) -> float:
    return min(7.0, 7.0 * _MOST_ROWS / rows)


def _label(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
