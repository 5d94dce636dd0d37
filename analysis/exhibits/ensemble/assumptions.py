"""The ensemble's two assumptions, with their evidence: the long-term rate and the pandemic."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.words import by_sex, number, spans
from analysis.exhibits import style
from analysis.exhibits.ensemble.blend import Fits
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.models.ensemble.long_term import CREDIBLE_YEARS
from analysis.models.ensemble.versions import TAPER_END
from analysis.timeseries.shocks.pandemic import FIRST_YEAR

_SHOWN_AGES = (65, 80, 90, 100)
_EXCESS_YEARS_AHEAD = 12
_BANDS = ((20, 54), (55, 74), (75, 89))


def long_term_rate(fits: Fits) -> str:
    mixture = next(iter(fits.values())).mixture
    found, constants = mixture.long_term, mixture.constants
    size = by_sex({sex: f"{fit.mixture.long_term.rate:.2%} a year" for sex, fit in fits.items()})
    standard = f"the standard rate of {constants.standard_rate:.0%}"
    if found.given:
        origin = "The study sets it."
    elif not found.weight:
        origin = (
            f"It is {standard}, since the data have no more than {CREDIBLE_YEARS[0]} years with "
            "deaths outside the pandemic and its aftermath."
        )
    else:
        own = "rose" if found.own < 0 else "fell"
        origin = (
            f"In {spans(found.years)} the population’s own death rates {own} by "
            f"{abs(found.own):.1%} a year, on the same scale. That rate"
            f"{', taken as zero,' if found.own < 0 else ''} has a weight of {found.weight:.0%}, "
            f"and {standard} the rest."
        )
        if found.rate == constants.highest_rate:
            origin += f" The result is capped at {constants.highest_rate:.1%}."
    return (
        f"The long-term rate of improvement is {size} at ages 20 to {constants.level_to}, tapering "
        f"to zero at {TAPER_END}. {origin} It is an assumption for the committee to accept; the "
        "ensemble’s option long_run sets another."
    )


def past_improvement(fits: Fits) -> Table | None:
    """The population's improvement rates in each ten years, beside the long-term rate."""
    rows = []
    for sex, fit in fits.items():
        data, counted = fit.data, fit.data.years[fit.data.weights.any(axis=0)]
        bands = {
            f"{own[0]}–{own[-1]}": np.isin(data.ages, own)
            for age in _SHOWN_AGES
            if len(own := data.ages[np.abs(data.ages - age) <= 4]) > 4
        }
        ends = range(min(int(counted[-1]), FIRST_YEAR - 1), int(counted[0]) + 9, -10)
        if not (bands and ends):
            return None
        logs = np.log(fit.rates)
        falls = {
            f"{end - 10}–{end}": (logs[end - 10] - logs[end]) / 10 for end in reversed(ends[:5])
        }
        for period, fall in (falls | {"Long-term rate": fit.parameters["long_term_rate"]}).items():
            means = {f"Ages {band}": fall[inside].mean() for band, inside in bands.items()}
            rows.append({"Sex": heading(sex), "Period": period, **means})
    frame = pd.DataFrame(rows)
    return Table(
        key="past-improvement",
        title="Past improvement rates, and the long-term rate",
        caption="The mean yearly fall in the graduated log death rates over each ten years before "
        "the pandemic. Their spread shows how little one decade says of the next.",
        data=frame,
        shown=frame.assign(Sex=frame["Sex"].mask(frame["Sex"].duplicated(), "")),
        formats=dict.fromkeys(frame.columns[2:], ".1%"),
    )


def pandemic(fits: Fits) -> str:
    """Empty where no excess is estimated."""
    estimates = {sex: (fit, fit.excess) for sex, fit in fits.items() if fit.excess}
    if not estimates:
        return ""
    shares = {
        sex: number(excess.share_of_deaths(fit.data, fit.fitted), "+.1%")
        for sex, (fit, excess) in estimates.items()
    }
    _, excess = next(iter(estimates.values()))
    fading = excess.fading
    if fading.permanent == 1:
        course = "It is assumed to stay for ever."
    elif fading.permanent:
        course = (
            f"Of the excess of {excess.last_wave}, {fading.permanent:.0%} is assumed to stay for "
            f"ever, and the rest to halve every {_years(fading.half_life)}."
        )
    else:
        course = f"It is assumed to halve every {_years(fading.half_life)}, until none is left."
    return (
        f"The pandemic’s excess mortality is estimated apart from the trend. In "
        f"{excess.years[-1]} it is put at {by_sex(shares)}. {course}"
    )


def excess_chart(fits: Fits) -> Chart | None:
    estimates = {sex: fit.excess for sex, fit in fits.items() if fit.excess}
    if not estimates:
        return None
    figure, axes = style.sketch(1, len(estimates), 2.5, sharey=True)
    frames = []
    for ax, (sex, excess) in zip(axes.flat, estimates.items(), strict=True):
        years = np.arange(FIRST_YEAR - 1, excess.years[-1] + _EXCESS_YEARS_AHEAD + 1)
        bands = [excess.ages[(excess.ages >= low) & (excess.ages <= high)] for low, high in _BANDS]
        for position, ages in enumerate([band for band in bands if len(band)] or [excess.ages]):
            band, share = (
                f"ages {ages[0]}–{ages[-1]}",
                np.expm1(excess.on(ages, years).mean(axis=0)),
            )
            ax.plot(years, 100 * share, label=band, **style.series_style(position))
            frames.append(pd.DataFrame({"sex": sex, "ages": band, "year": years, "excess": share}))
        ax.axhline(0, color=style.INK, linewidth=0.6)
        ax.axvline(excess.years[-1], color=style.GREY, linewidth=0.6, linestyle=":")
        ax.set(title=heading(sex), xlabel="Year", xticks=years[years % 5 == 0])
    axes[0, 0].set_ylabel("Excess over the trend (%)")
    style.legend(figure)
    return Chart(
        key="excess",
        title="The pandemic’s excess mortality, estimated and projected",
        caption="It is estimated up to the dotted line, and assumed from there. The simulated "
        "paths vary the half-life and the share that stays.",
        alt=f"Excess mortality by age band, estimated and projected. {pandemic(fits)}",
        data=pd.concat(frames),
        figure=figure,
    )


def _years(length: float) -> str:
    return "year" if length == 1 else f"{length:g} years"
