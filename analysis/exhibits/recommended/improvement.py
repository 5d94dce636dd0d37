"""Improvement rates from the past into the projection, so that a jump at the join shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import long_form
from analysis.core.words import by_sex, number, spans
from analysis.data.population import Experience
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart
from analysis.exhibits.names import heading
from analysis.lifetables.valued import ValuedTable
from analysis.timeseries.improvement import improvement
from analysis.timeseries.shocks.pandemic import FIRST_YEAR

_YEARS = 40
_RECENT = 5
_LIMIT = 6.0
_OFFSETS = (0, -20, 20)
_HALF_BAND = 4


class Improvements:
    """``observed`` carries the weights of the fit. The past is smoothed without any model."""

    def __init__(
        self, tables: Mapping[str, ValuedTable], observed: Mapping[str, Experience]
    ) -> None:
        self._surfaces = {sex: _surface(tables[sex], observed[sex]) for sex in tables}
        first = next(iter(tables.values()))
        self._last = int(first.table.years[0]) - 1
        ages = next(iter(self._surfaces.values())).index
        centres = np.clip(first.valuation.age + np.array(_OFFSETS), ages[0], ages[-1])
        bands = (ages[np.abs(ages - centre) <= _HALF_BAND] for centre in centres)
        self._bands = {spans(band): band for band in bands}
        self._lines = pd.concat(
            pd.DataFrame({"sex": sex, "ages": name, "improvement": surface.loc[band].mean()})
            .rename_axis("year")
            .reset_index()
            for sex, surface in self._surfaces.items()
            for name, band in self._bands.items()
        )

    def verdict(self) -> str:
        """Both sides of the join, at the valuation age."""
        band = next(iter(self._bands))
        lines = self._lines[self._lines["ages"] == band].dropna()
        past, future = lines[lines["year"] <= self._last], lines[lines["year"] > self._last]
        first, later = future["year"].min(), future["year"].max()

        def mean(rows: pd.DataFrame) -> str:
            means = rows.groupby("sex")["improvement"].mean()
            return by_sex({str(sex): number(value, ".1%") for sex, value in means.items()})

        recent = past[past["year"].isin(np.unique(past["year"])[-_RECENT:])]
        said = (
            f"At ages {band} the observed yearly improvement in {spans(recent['year'])} was "
            f"{mean(recent)}."
            if len(recent)
            else f"At ages {band} there are too few deaths to measure past improvement rates."
        )
        said += f" The table has {mean(future[future['year'] == first])} in {first}"
        if len(early := future[future["year"].between(first + 1, first + _RECENT)]):
            said += f"; {mean(early)} in {spans(early['year'])}"
        if later > first + _RECENT:
            said += f"; and {mean(future[future['year'] == later])} in {later}"
        if self._last >= FIRST_YEAR:
            said += ". Any fading of the pandemic’s excess counts as improvement in these figures"
        return f"{said}."

    def chart(self) -> Chart:
        figure, axes = style.sketch(2, len(self._surfaces), 4.8, sharex=True, sharey="row")
        colours: dict[str, Any] = {"cmap": f"{style.DIVERGING}_r", "vmin": -_LIMIT, "vmax": _LIMIT}
        cells = []
        for (above, below), (sex, surface) in zip(axes.T, self._surfaces.items(), strict=True):
            grid = surface.index.to_numpy(), surface.columns.to_numpy()
            style.heatmap(above, 100 * surface.to_numpy(), *grid, **colours)
            above.set_title(heading(sex))
            cells.append(long_form(surface.to_numpy(), *grid, "improvement", sex=sex))
            for position, band in enumerate(sorted(self._bands, key=lambda b: self._bands[b][0])):
                rows = self._lines[(self._lines["sex"] == sex) & (self._lines["ages"] == band)]
                look = {"label": f"ages {band}", **style.series_style(position)}
                for _, side in rows.groupby(rows["year"] > self._last):
                    below.plot(side["year"], 100 * side["improvement"], **look)
            below.axhline(0, color=style.INK, linewidth=0.6)
            below.set_xlabel("Year")
            for ax in (above, below):
                ax.axvline(self._last + 0.5, color=style.INK, linewidth=0.6)
        axes[0, 0].set_ylabel("Age")
        axes[1, 0].set_ylabel("Improvement rate (% a year)")
        style.colour_bar(figure, "Improvement rate (% a year)", "both")
        style.legend(figure)
        single = pd.concat(cells).rename(columns={"age": "ages"}).astype({"ages": str})
        return Chart(
            key="improvement",
            title="Mortality improvement rates, observed and projected",
            caption="The yearly fall of the death rate: observed and smoothed to the left of the "
            "vertical line, the table’s to the right. A step at the line is a change of trend "
            "that the table assumes, though the last observed years are the least certain. The "
            "table’s first year is taken against the model’s fit of the year "
            "before, so it includes the return from a good or bad year. Grey cells are left out "
            "of the fit, or have too few deaths.",
            alt=f"Heatmaps and lines of improvement rates by age and year. {self.verdict()}",
            data=pd.concat([self._lines, single])[["sex", "ages", "year", "improvement"]],
            figure=figure,
        )


def _surface(valued: ValuedTable, data: Experience) -> pd.DataFrame:
    """Age × year, at the ages that the table takes from the model."""
    table, before = valued.table, valued.past
    assert before is not None
    rates = np.column_stack([before.rates[:, -1], table.rates[:, :_YEARS]])
    future = pd.DataFrame(1 - rates[:, 1:] / rates[:, :-1], table.ages, table.years[:_YEARS])
    past = pd.DataFrame(improvement(data), data.ages, data.years).iloc[:, -_YEARS:]
    return past.join(future).loc[valued.first_modelled : valued.closure.last_kept]
