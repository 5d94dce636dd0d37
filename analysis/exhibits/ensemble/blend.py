"""Exhibits of the ensemble: its members, its improvement rates, and its uncertainty."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.words import listing, people
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.models.ensemble.fit import EnsembleFit

Fits = Mapping[str, EnsembleFit]

_YEARS_AHEAD = 40
_MEMBER_YEARS = 20
_SOURCES = {
    "index": "process risk",
    "drift": "parameter risk",
    "model": "model risk (choice of member)",
    "all": "all together",
}
# Half the length of the normal distribution's central 90%.
_HALF_INTERVAL = 1.645


def members(fits: Fits, age: int) -> Table:
    first = next(iter(fits.values()))
    ages, year = first.data.ages, int(first.data.years[-1]) + _MEMBER_YEARS
    age = int(np.clip(age, ages[0], ages[-1]))
    weights = first.member_weights.loc[sorted({int(ages[0]), age})].T
    data = weights.rename(columns="Weight at age {}".format)
    formats = dict.fromkeys(data.columns, ".1%")
    data.loc["the blend"] = 1.0
    for sex, fit in fits.items():
        rates = {
            label: m.loc[age, year] for label, m in fit.member_forecasts(_MEMBER_YEARS).items()
        }
        logs = np.log(pd.Series(rates))
        rates["the blend"] = np.exp(fit.member_weights.loc[age] @ logs)
        data[heading(sex)], formats[heading(sex)] = 1000 * pd.Series(rates), ".2f"
    return Table(
        key="members",
        title=f"The members, and their deaths per 1,000 person-years at {age} in {year}",
        caption="The weights are fixed in advance, since weights estimated from one population’s "
        "short history are mostly noise. A member that covers only old ages fades in over ten "
        "years of age.",
        data=data.rename_axis(index="Member", columns=None).reset_index(),
        formats=formats,
    )


def improvement_rates(fits: Fits, age: int) -> Chart:
    """The improvement rate around two ages, from its recent value to the long-term rate."""
    ages = next(iter(fits.values())).data.ages
    centres = np.unique(np.clip([age, age + 20], ages[0], ages[-1]))
    figure, axes = style.sketch(1, len(fits), 2.6, sharey=True)
    frames = []
    for ax, (sex, fit) in zip(axes.flat, fits.items(), strict=True):
        years = fit.data.years[-1] + np.arange(2, _YEARS_AHEAD + 1)
        blend = fit.mixture.forecasts(_YEARS_AHEAD)[0]
        for position, centre in enumerate(centres):
            near = np.abs(ages - centre) <= 5
            band, look = f"ages {ages[near][0]}–{ages[near][-1]}", style.series_style(position)
            falls = -np.diff(blend[near].mean(axis=0))
            long_run = fit.parameters["pace"][near].mean()
            ax.plot(years, 100 * falls, label=band, **look)
            ax.axhline(100 * long_run, color=look["color"], linewidth=0.5, label="_long run")
            columns = {"year": years, "improvement": falls, "long_run": long_run}
            frames.append(pd.DataFrame({"sex": sex, "ages": band, **columns}))
        ax.axhline(0, color=style.INK, linewidth=0.6)
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel("Improvement rate (% a year)")
    style.legend(figure)
    data = pd.concat(frames)
    band = data["ages"].iloc[0]
    excess = any(fit.excess for fit in fits.values())
    fading = "Any high start is the pandemic’s excess fading. " if excess else ""
    return Chart(
        key="pace",
        title="Forecast mortality improvement rates",
        caption="Recent improvement rates converge to the long-term rate, drawn as a thin line. "
        f"{fading}Any waves are cohort effects.",
        alt=f"At {band} the improvement rate goes "
        f"{findings.course(data[data['ages'] == band], 'improvement', '.1%')}.",
        data=data,
        figure=figure,
    )


def uncertainty(fits: Fits, age: int) -> Chart:
    ages = next(iter(fits.values())).data.ages
    age = int(np.clip(age, ages[0], ages[-1]))
    figure, axes = style.sketch(1, len(fits), 2.6, sharey=True)
    frames = []
    for ax, (sex, fit) in zip(axes.flat, fits.items(), strict=True):
        years = fit.data.years[-1] + np.arange(1, _YEARS_AHEAD + 1)
        parts = {key: v[age - ages[0]] for key, v in fit.variance_by_source(_YEARS_AHEAD).items()}
        parts["all"] = np.sum(list(parts.values()), axis=0)
        for position, (source, variance) in enumerate(parts.items()):
            reach = _HALF_INTERVAL * np.sqrt(variance)
            look = {"color": style.INK} if source == "all" else style.series_style(position + 1)
            ax.plot(years, reach, label=_SOURCES[source], **look)
            columns = {"source": source, "year": years, "half_width": reach}
            frames.append(pd.DataFrame({"sex": sex, "age": age, **columns}))
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set(ylabel="Half the 90% interval of log m", ylim=(0, None))
    style.legend(figure)
    data = pd.concat(frames)
    return Chart(
        key="uncertainty",
        title=f"Where the uncertainty of the death rate at {age} comes from",
        caption="Each source alone, and all together; 0.2 means about 20% either way. Their "
        "variances add up. The members are similar models, so their spread understates model "
        "risk; the comparison of all models shows more of it.",
        alt="With all sources together, the half-width of the interval goes "
        f"{findings.course(data[data['source'] == 'all'], 'half_width', '.2f')}.",
        data=data,
        figure=figure,
    )


def calibration(fits: Fits, age: int) -> str:
    origins = next(iter(fits.values())).calibration[1]
    if not origins:
        return "There are too few years to calibrate the intervals, so they have a standard width."
    parts = []
    for sex, fit in fits.items():
        scale = fit.parameters["scale"]
        here = scale.iloc[np.abs(scale.index - age).argmin()]
        span = f"{scale.min():.2f} to {scale.max():.2f}"
        parts.append(f"{here:.2f} for {people(sex)} ({span} over all ages)")
    return (
        f"To calibrate the intervals, the ensemble was refitted to the years up to "
        f"{listing(origins)}, and its forecast errors were compared with its own intervals. That "
        f"multiplies the width at age {int(np.clip(age, *scale.index[[0, -1]]))} by "
        f"{listing(parts)}."
    )
