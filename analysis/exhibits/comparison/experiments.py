"""Two questions beside the league table: do means of models help, and how long to fit?"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.words import by_sex, counted, listing, people, spans
from analysis.evaluation.fitting_length import MEASURES, FittingLengths
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading


def combinations(frame: pd.DataFrame) -> Table:
    """From `equal_combinations`."""
    data = frame.assign(models=frame["models"].map(" + ".join))
    headings = {
        "models": "Average of",
        "rmse": "RMSE",
        "rss": "RSS",
        "r2": "R²",
        "rss in sample": "RSS in sample",
        "r2 in sample": "R² in sample",
    }
    formats = ".3f", ".2f", ".4f", ".2f", ".4f"
    return Table(
        key="combinations",
        title="Equally weighted averages of models in the backtest",
        caption="Each row averages its models’ probabilities of death. The last two columns are "
        "for the fit at the latest origin; a close fit promises nothing about the forecast.",
        data=data,
        shown=data.rename(columns=headings),
        formats=dict(zip(list(headings.values())[1:], formats, strict=True)),
    )


def combination_verdict(frame: pd.DataFrame, names: Mapping[str, str]) -> str:
    single = frame["models"].map(len) == 1
    alone, mean = frame[single].iloc[0], frame[~single].iloc[0]
    change = mean["rmse"] / alone["rmse"] - 1
    side = "above" if change > 0 else "below"
    return (
        f"The best average, of {listing(map(names.get, mean['models']))}, has an RMSE "
        f"{abs(change):.1%} {side} that of {names[alone['models'][0]]} alone. It is picked with "
        "hindsight, which flatters it."
    )


def fitting_length(studies: Mapping[str, FittingLengths], model: str) -> Chart:
    figure, axes = style.sketch(2, len(studies), 4.0, sharex=True)
    frames = []
    for (above, below), (sex, study) in zip(axes.T, studies.items(), strict=True):
        errors = study.errors
        lines = {
            "mean absolute error": errors[MEASURES[0]],
            "root mean square error": np.sqrt(errors[MEASURES[1]]),
            "maximum error": errors[MEASURES[2]],
        }
        for position, (name, line) in enumerate(lines.items()):
            look = style.series_style(position)
            above.plot(line, label=name, **look)
            above.plot(line.idxmin(), line.min(), "o", color=look["color"], markersize=4)
        above.set(title=heading(sex), ylim=(0, None))
        below.plot(study.latest, color=style.INK)
        below.set_xlabel("Years fitted")
        frames.append(errors.assign(latest=study.latest, sex=sex).reset_index())
    axes[0, 0].set_ylabel("Error in years of life")
    axes[1, 0].set_ylabel(f"Forecast for {study.latest.name}, in years")
    style.legend(figure)
    return Chart(
        key="fitting-length",
        title=f"How the length of the fitting period changes the forecasts of {model}",
        caption=f"The measure is the years that a cohort lives from age {study.ages[0]} to "
        f"{study.ages[0] + study.horizon}. Above are the errors of past forecasts, with a dot at "
        "the best length; below is what each length forecasts from the end of the data.",
        alt="The mean absolute error is least with a fitting period of "
        f"{by_sex({sex: f'{study.best()} years' for sex, study in studies.items()})}.",
        data=pd.concat(frames)[["sex", "length", *MEASURES, "latest"]],
        figure=figure,
    )


def length_verdict(studies: Mapping[str, FittingLengths]) -> str:
    best = (
        f"{study.best()} years for {people(sex)} "
        f"({study.errors[MEASURES[0]].min():.2f} years of life)"
        for sex, study in studies.items()
    )
    years = next(iter(studies.values())).observed.index
    text = (
        f"Over {counted(len(years), 'forecast')} beginning in {spans(years)}, the mean absolute "
        f"error was least with {listing(best)}. These forecasts overlap, so another period may "
        "favour another length."
    )
    if any(study.best() in study.errors.index[[0, -1]] for study in studies.values()):
        text += (
            " A best length lies at the edge of the range searched, so a better one may lie "
            "outside it."
        )
    failures = {n: why for study in studies.values() for n, why in study.failures.items()}
    if failures:
        text += f" Fits of {spans(failures)} years are left out: {failures[max(failures)]}."
    return text
