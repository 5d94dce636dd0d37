"""What changed in one country since the previous edition: tables and the waterfall."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.words import counted, interval, number
from analysis.data.population import Span
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading

MEASURES = {
    "period": "Period life expectancy",
    "cohort": "Cohort life expectancy",
    "annuity": "Annuity value",
}
_DECIMALS = 3
_MOST_REVISED_YEARS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class CountryChanges:
    """Each pair is old, then new. A frame is None where data were withheld."""

    name: str
    years: tuple[Span, Span]
    ages: tuple[Span, Span]
    models: tuple[str, str]
    """The names of the recommended models."""
    attached: list[str]
    """Sentences on portfolios and official tables."""
    revisions: pd.DataFrame | None
    """sex, year, age, old_deaths, deaths, old_exposure, exposure, revised."""
    outturn: pd.DataFrame | None
    """sex, year, first_age, last_age, deaths, expected, low, high."""
    waterfall: pd.DataFrame
    """sex, measure, step, change, value. The first and last rows of a measure have no change."""
    liabilities: list[tuple[int, float]]
    """The year of valuation and the members' liability, of each edition that has members."""


def settings_table(settings: pd.DataFrame) -> Table | None:
    if settings.empty:
        return None
    return Table(
        key="settings",
        title="Settings and software that changed",
        caption="Every other key that bears on results is the same in both editions.",
        data=settings,
        shown=settings.rename(columns=str.capitalize),
    )


def revisions_table(changes: CountryChanges, slug: str) -> Table | None:
    cells = changes.revisions
    if cells is None or not cells["revised"].any():
        return None
    totals = cells.groupby("year")[["old_deaths", "deaths", "old_exposure", "exposure"]].sum()
    rates = cells["deaths"] / cells["exposure"], cells["old_deaths"] / cells["old_exposure"]
    shift = (rates[0] / rates[1] - 1).replace([np.inf, -np.inf], np.nan).abs()
    by_year = pd.DataFrame(
        {
            "Cells revised": cells.groupby("year")["revised"].sum(),
            "Deaths": totals["deaths"] - totals["old_deaths"],
            "Person-years": totals["exposure"] - totals["old_exposure"],
            "Largest change of a rate": shift.groupby(cells["year"]).max(),
        }
    ).query("`Cells revised` > 0")
    kept = by_year.nlargest(_MOST_REVISED_YEARS, "Largest change of a rate").index
    which = "each revised year"
    if len(by_year) > _MOST_REVISED_YEARS:
        by_year = by_year.loc[sorted(kept)]
        which = f"the {counted(len(kept), 'year')} in which a rate changed most"
    return Table(
        key=f"{slug}-revisions",
        title=f"{changes.name}: revised data",
        caption=f"New totals less old, for {which}. The CSV has every revised cell.",
        data=cells[cells["revised"]].drop(columns="revised"),
        shown=by_year.rename_axis("Year").reset_index(),
        formats={"Deaths": "+,.1f", "Person-years": "+,.1f", "Largest change of a rate": ".2%"},
    )


def outturn_table(changes: CountryChanges, slug: str) -> Table | None:
    frame = changes.outturn
    if frame is None or frame.empty:
        return None
    ends = zip(frame["low"], frame["high"], strict=True)
    shown = {
        "Sex": frame["sex"].map(heading),
        "Year": frame["year"],
        "Deaths": frame["deaths"],
        "Expected": frame["expected"],
        "Range": [interval(low, high, ",.0f") for low, high in ends],
        "Actual to expected": frame["deaths"] / frame["expected"],
    }
    return Table(
        key=f"{slug}-outturn",
        title=f"{changes.name}: the old forecast against the new observations",
        caption=(
            "Expected deaths are the old table’s rates times the exposure now observed. The range "
            "puts every age at an end of its 90% interval, and leaves out Poisson noise."
        ),
        data=frame,
        shown=pd.DataFrame(shown),
        formats={"Deaths": ",.0f", "Expected": ",.0f", "Actual to expected": ".1%"},
    )


def steps_table(changes: CountryChanges, slug: str) -> Table | None:
    if changes.waterfall.empty:
        return None
    rows = []
    for sex, steps in changes.waterfall.groupby("sex"):
        by_measure = {MEASURES[m]: steps[steps["measure"] == m] for m in MEASURES}
        names = next(iter(by_measure.values()))["step"]
        printed = {title: _printed(part["value"]) for title, part in by_measure.items()}
        rows.append(pd.DataFrame({"Sex": heading(sex), "Step": list(names), **printed}))
    return Table(
        key=f"{slug}-steps",
        title=f"{changes.name}: from the old values to the new",
        caption="Each step is the effect of one change after those above it.",
        data=changes.waterfall,
        shown=pd.concat(rows, ignore_index=True),
    )


def waterfall_chart(changes: CountryChanges, slug: str) -> Chart | None:
    frame = changes.waterfall[changes.waterfall["measure"] != "period"]
    if frame["change"].count() == 0:
        return None
    sexes = list(frame["sex"].unique())
    tallest = frame.groupby(["sex", "measure"]).size().max()
    height = min(8.0, len(sexes) * (0.7 + 0.26 * tallest))
    figure, axes = style.sketch(len(sexes), 2, height, sharey="row")
    for row, sex in zip(axes, sexes, strict=True):
        for ax, measure in zip(row, ("cohort", "annuity"), strict=True):
            steps = frame[(frame["sex"] == sex) & (frame["measure"] == measure)]
            values, at = steps["value"].to_numpy(), np.arange(len(steps))
            moves = np.diff(values)[:-1]
            colours = [style.colour(0) if move > 0 else style.colour(1) for move in moves]
            ax.barh(at[1:-1], moves, 0.6, left=values[:-2], color=colours)
            ax.vlines(values[:-1], at[:-1], at[1:], color=style.GREY, linewidth=0.6)
            ax.plot(values[[0, -1]], at[[0, -1]], "o", color=style.INK, markersize=5)
            ends = np.maximum(values, np.r_[values[0], values[:-1]])
            for text, x, y in zip(_printed(steps["value"]), ends, at, strict=True):
                ax.annotate(text, (x, y), (5, 0), textcoords="offset points", va="center")
            width = max(np.ptp(values), 0.02)
            ax.set_xlim(values.min() - 0.08 * width, values.max() + 0.35 * width)
            ax.locator_params(axis="x", nbins=4, integer=False)
            ax.set_yticks(at, [textwrap.fill(step, 32) for step in steps["step"]])
            ax.set_ylim(len(at) - 0.4, -0.6)
            ax.grid(False, axis="y")
            ax.set_title(heading(sex))
            ax.set_xlabel(
                MEASURES[measure] + (" (years)" if measure == "cohort" else " (per 1 a year)")
            )
    annuities = frame[frame["measure"] == "annuity"].groupby("sex")["value"]
    moved = (annuities.last() / annuities.first() - 1).reset_index()
    return Chart(
        key=f"{slug}-waterfall",
        title=f"{changes.name}: what moved life expectancy and the annuity value",
        caption="Each bar begins where the one above ends. A bar to the right is a rise.",
        alt="Waterfall charts, a bar a step. In all, the annuity value changes by "
        f"{findings.typical(moved, 'value', '.1%')}.",
        data=frame,
        figure=figure,
    )


def _printed(values: pd.Series) -> list[str]:
    """Steps are differences of rounded values, so that what is printed adds up too."""
    rounded = values.to_numpy().round(_DECIMALS)
    first, last = (number(value, f".{_DECIMALS}f") for value in rounded[[0, -1]])
    return [first, *(number(step, f"+.{_DECIMALS}f") for step in np.diff(rounded)[:-1]), last]
