"""The observed data: what was read, its surfaces, and its quality."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, long_form
from analysis.core.words import listing
from analysis.data.population import Experience
from analysis.data.quality.report import DataCheck, Flag, quality_report
from analysis.exhibits import findings, style
from analysis.exhibits.drawing.sketch import Sketch
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.timeseries.improvement import LARGEST_ERROR, improvement

Sexes = Mapping[str, Experience]
_IMPROVEMENT_LIMIT = 6.0
_QUOTED_AGE = 75


def overview(sexes: Sexes) -> Table:
    rows = [
        {
            "Sex": heading(sex),
            "Ages": f"{data.ages[0]}–{data.ages[-1]}{'' if data.open_age is None else '+'}",
            "Years": f"{data.years[0]}–{data.years[-1]}",
            "Cells observed": float(data.observed.sum()),
            "Deaths": data.deaths[data.observed].sum(),
            "Years lived": data.central_exposure[data.observed].sum(),
        }
        for sex, data in sexes.items()
    ]
    initial = next(iter(sexes.values())).exposure_type == "initial"
    return Table(
        key="overview",
        title="The data of the study",
        caption="Exposure was read as initial exposure, the lives at the start of each year. The "
        "years lived are those less half of the deaths."
        if initial
        else "Exposure was read as central exposure, the years lived.",
        data=pd.DataFrame(rows),
        formats=dict.fromkeys(("Cells observed", "Deaths", "Years lived"), ",.0f"),
    )


def surfaces(sexes: Sexes) -> Chart:
    rates = {sex: data.crude for sex, data in sexes.items()}
    positive = np.concatenate([values[values > 0] for values in rates.values()] + [np.ones(0)])
    low, high = np.quantile(positive, [0.005, 1]) if len(positive) else (1e-3, 1e-2)
    steps = np.outer(10.0 ** np.arange(-12, 7), [1, 2, 5]).ravel()
    edges = steps[np.searchsorted(steps, low) - 1 : np.searchsorted(steps, high) + 1]
    figure = _maps(
        sexes,
        {sex: np.maximum(values, edges[0]) for sex, values in rates.items()},
        "Deaths per person-year",
        cmap=style.SEQUENTIAL,
        edges=edges,
    )
    data = _long(sexes, rates, "rate")
    ages = next(iter(sexes.values())).ages
    age = int(np.clip(_QUOTED_AGE, ages[0], ages[-1]))
    return Chart(
        key="surface",
        title="Observed death rates",
        caption="Where a band of colour climbs to the right, mortality is improving: the same "
        "rate is reached at ever higher ages. Cells without deaths take the lowest colour; gaps "
        "are light grey.",
        alt=f"Heatmaps of death rates by age and year. At {age} the rate goes "
        f"{findings.course(data[data['age'] == age], 'rate', '.2%')}.",
        data=data,
        figure=figure,
    )


def improvements(sexes: Sexes) -> Chart | None:
    """``sexes`` carry the study's weights. None if no cell has deaths enough."""
    falls = {sex: improvement(data) for sex, data in sexes.items()}
    if not any(np.isfinite(values).any() for values in falls.values()):
        return None
    figure = _maps(
        sexes,
        {sex: 100 * values for sex, values in falls.items()},
        "Improvement rate (% a year)",
        extend="both",
        cmap=f"{style.DIVERGING}_r",
        vmin=-_IMPROVEMENT_LIMIT,
        vmax=_IMPROVEMENT_LIMIT,
    )
    data = _long(sexes, falls, "improvement")
    return Chart(
        key="improvement",
        title="Observed mortality improvement rates, smoothed",
        caption="Mortality fell where it is blue and rose where it is red. Vertical bands are "
        "period effects, and diagonals are cohort effects. Grey cells are left out, or have so "
        f"few deaths that the standard error exceeds about {100 * LARGEST_ERROR:.0f} percentage "
        "points.",
        alt="Heatmaps of improvement rates by age and year. In the median cell the rate is "
        f"{findings.typical(data, 'improvement', '.1%')}.",
        data=data,
        figure=figure,
    )


class Quality:
    """The quality report of each sex. Years without weight are not tested as years."""

    def __init__(self, sexes: Sexes) -> None:
        self._reports = {sex: quality_report(data) for sex, data in sexes.items()}
        self._found: list[tuple[str, DataCheck]] = [
            (sex, check)
            for checks in zip(*self._reports.values(), strict=True)
            for sex, check in zip(sexes, checks, strict=True)
            if check.flags
        ]

    def verdict(self) -> str:
        names = [check.name for check in next(iter(self._reports.values()))]
        found = {check.name for _, check in self._found}
        clean = [name.lower() for name in names if name not in found]
        flagged = [name.lower() for name in names if name in found]
        within = "At the study’s ages and in its years, the checks"
        said = [f"{within} find {listing(flagged)}."] if flagged else []
        if clean:
            said.append(f"{'They' if flagged else within} find no {listing(clean, 'or')}.")
        return " ".join(said)

    def table(self) -> Table | None:
        if not self._found:
            return None
        flags = pd.DataFrame(
            {"check": check.name, "sex": sex, **asdict(flag)}
            for sex, check in self._found
            for flag in check.flags
        )
        kinds = {name: "Float64" if name == "ratio" else "Int64" for name in asdict(Flag())}
        return Table(
            key="quality",
            title="What the checks of the data find",
            caption="No observation is changed or dropped because of these findings. This "
            "table’s CSV file lists every cell, year and cohort, and an age band by its first age.",
            data=flags.astype(kinds),
            shown=pd.DataFrame(
                {"Check": check.name, "Sex": heading(sex), "Finding": check.verdict}
                for sex, check in self._found
            ),
        )


def _maps(
    sexes: Sexes, values: Mapping[str, Floats], label: str, extend: str = "neither", **colours: Any
) -> Sketch:
    figure, axes = style.sketch(1, len(sexes), 2.9, sharey=True)
    for ax, (sex, data) in zip(axes[0], sexes.items(), strict=True):
        style.heatmap(ax, values[sex], data.ages, data.years, **colours)
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel("Age")
    style.colour_bar(figure, label, extend)
    return figure


def _long(sexes: Sexes, values: Mapping[str, Floats], name: str) -> pd.DataFrame:
    return pd.concat(
        long_form(values[sex], data.ages, data.years, name, sex=sex) for sex, data in sexes.items()
    )
