"""The ensemble's parameters, and its fit on the years that its forecast rests on."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.words import spans
from analysis.exhibits import findings, style
from analysis.exhibits.ensemble.blend import Fits
from analysis.exhibits.exhibit import Chart
from analysis.exhibits.names import heading
from analysis.models.base import Fit
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.ensemble.mixture import COHORT

_PANELS = {
    "alpha": ("Age profile α", "Age"),
    "kappa1": ("Common index κ₁", "Year"),
    "kappa": ("Further indices κ₂, κ₃, …", "Year"),
    "gamma": ("Cohort effect γ", "Year of birth"),
}


def parameters(fits: Fits) -> Chart:
    """Of the fullest member."""
    figure, axes = style.sketch(2, 2, 4.2)
    panels = dict(zip(_PANELS, axes.flat, strict=True))
    frames = []
    for sex, fit in fits.items():
        for name, values in _curves(fit).items():
            look = {"linewidth": 1 if name in panels else 0.6, **style.SEX_STYLES[sex]}
            panels.get(name, panels["kappa"]).plot(values, label=heading(sex), **look)
            keys = {"sex": sex, "parameter": name, "by": values.index.name, "at": values.index}
            frames.append(pd.DataFrame({**keys, "estimate": values.array}))
    for ax, (title, along) in zip(axes.flat, _PANELS.values(), strict=True):
        ax.set(title=title, xlabel=along)
    style.side_label(figure, "Effect on the log death rate")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    index, cohorts = (data[data["parameter"] == name] for name in ("kappa1", "gamma"))
    excess = any(fit.excess for fit in fits.values())
    pandemic = "They include the pandemic’s excess. " if excess else ""
    return Chart(
        key="parameters",
        title=f"Parameters of the {COHORT.name} member on {spans(index['at'])}",
        caption="This is the fullest member. The indices are departures from the long-term rate, "
        "so a falling κ₁ means faster improvement than that rate. "
        f"{pandemic}The further indices let ages move apart. A generation with a negative γ has "
        "lower mortality than its neighbours.",
        alt="Net of the long-term rate, the common index goes "
        f"{findings.course(index.rename(columns={'at': 'year'}), 'estimate', '.2f')}. The cohort "
        f"effects span {findings.extent(cohorts, 'estimate', '.2f')}.",
        data=data,
        figure=figure,
    )


def on_longest_period(fit: EnsembleFit) -> Fit:
    """The blend on the cells that its parameters count for: earlier years are only graduated."""
    years = fit.mixture.anchor.cells.years
    return Fit(
        model=fit.model,
        data=fit.data.select(years=(int(years[0]), int(years[-1]))),
        fitted=fit.fitted[:, -len(years) :],
        n_params=fit.n_params,
    )


def _curves(fit: EnsembleFit) -> dict[str, pd.Series]:
    member = fit.mixture.anchor
    ages, years = member.cells.ages, member.cells.years
    born = years[0] - ages[-1] + np.arange(len(member.cohorts))
    return {
        "alpha": pd.Series(member.profile, pd.Index(ages, name="age")),
        **{
            f"kappa{number}": pd.Series(index, pd.Index(years, name="year"))
            for number, index in enumerate(member.indices, 1)
        },
        "gamma": pd.Series(member.cohorts, pd.Index(born, name="cohort")),
    }
