"""Years of exceptional mortality: how a study treats them, and what a forecast must warn of."""

from __future__ import annotations

from collections.abc import Container
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from analysis.core.arrays import Floats
from analysis.core.numerics.kernels import gaussian_kernel
from analysis.core.settings import Settings, Year
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.timeseries.index.settings import IndexSettings
from analysis.timeseries.index.walk import fit_walk
from analysis.timeseries.level import deaths_and_standard
from analysis.timeseries.shocks.detection import PANDEMIC, detect_shocks
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, HALF_LIFE, Fading

Share = Annotated[float, Field(ge=0, le=1, strict=True)]
HalfLife = Annotated[float, Field(ge=0.1, le=50, strict=True)]
PandemicTreatment = Literal["estimate", "exclude", "keep"]

# The excess at one age is smoothed over neighbours, and over this many deaths of all ages.
_AGE_BANDWIDTH = 7.0
_BORROWED_DEATHS = 400.0
_STANDARD_YEARS = 10


class ShockSettings(Settings):
    """The treatment of years of exceptional mortality."""

    pandemic: PandemicTreatment | None = None
    """The treatment of mortality from 2020 on. `estimate` finds the excess over the trend, fits
    the trend without it, and lets it fade in the forecast. `exclude` leaves out those of 2020–22
    that show an excess, and counts later years in full. `keep` counts every year in full. The
    default is `estimate`, unless the study has a treatment of its own: `keep` under
    `automatic: none`, and `exclude` with `fade` or with a positive weight on a year from 2020."""
    half_life: HalfLife | None = None
    """The years in which the estimated excess halves; 1.5 by default, and 1 in the model `ag`."""
    permanent: Share | None = None
    """The share of the estimated excess of 2024 (or of the last year, if that is earlier) that
    never fades; 0 by default."""
    automatic: Literal["pandemic", "all", "none"] = "pandemic"
    """Which detected shocks are treated: the `pandemic` alone, `all` (the others are left out), or
    `none`. A rise at the end of the data may be a permanent break, so by default any other shock
    only brings a warning."""
    exclude: tuple[Year, ...] = ()
    """Further years to leave out, such as `[1918, 2023]`."""
    weights: dict[Year, Share] = Field(default_factory=dict)
    """Weights of single years from 0 (left out) to 1 (in full), such as `{2021: 0.5}`. They
    overrule `automatic`."""
    fade: Share | None = None
    """Carry the excess mortality of a last year that is left out or down-weighted into the
    forecast, and let this share of it vanish each year: 0.5 halves it yearly, 0 keeps it for
    ever. The pandemic's estimated excess has `half_life` instead."""

    @model_validator(mode="after")
    def _one_weight_a_year(self) -> ShockSettings:
        twice = [year for year in self.exclude if self.weights.get(year, 0) > 0]
        if twice:
            raise ValueError(f"{ranges(twice)} is both excluded and weighted; choose one")
        return self

    @model_validator(mode="after")
    def _one_treatment(self) -> ShockSettings:
        if self.automatic == "none" and self.pandemic == "exclude":
            raise ValueError("`pandemic: exclude` has no effect under `automatic: none`")
        if self.treatment != "estimate" and (self.half_life, self.permanent) != (None, None):
            raise ValueError("`half_life` and `permanent` belong to `pandemic: estimate`")
        if self.treatment == "estimate" and self.fade is not None:
            raise ValueError("the estimated excess fades by `half_life`; remove `fade`")
        return self

    @property
    def treatment(self) -> PandemicTreatment:
        """`pandemic`, with its default settled."""
        if self.pandemic or (self.half_life, self.permanent) != (None, None):
            return self.pandemic or "estimate"
        if self.automatic == "none":
            return "keep"
        weighted = any(year >= FIRST_YEAR and weight for year, weight in self.weights.items())
        return "exclude" if weighted or self.fade is not None else "estimate"

    @property
    def fading(self) -> Fading:
        return Fading(self.half_life or HALF_LIFE, self.permanent or 0.0)

    def under(self, treatment: PandemicTreatment, fading: Fading | None = None) -> ShockSettings:
        """The same with this treatment of the pandemic, and no default left open."""
        keys: dict[str, object] = {"pandemic": treatment, "half_life": None, "permanent": None}
        if treatment == "estimate":
            keys |= {**vars(fading or self.fading), "fade": None}
        if treatment == "exclude" and self.automatic == "none":
            keys["automatic"] = "pandemic"
        return self.model_copy(update=keys)


def shock_weights(data: Experience, settings: ShockSettings) -> dict[int, float]:
    """The years of ``data`` that count for less than 1, for `Experience.with_year_weights`."""
    weights = dict.fromkeys(settings.exclude, 0.0)
    everything = settings.automatic == "all"
    pandemic = settings.automatic != "none" and settings.treatment != "keep"
    if everything or (pandemic and data.years[-1] >= PANDEMIC[0]):
        for shock in detect_shocks(data):
            if pandemic if shock.kind == "pandemic" else everything and shock.kind != "permanent":
                weights[shock.year] = 0.0
    weights.update(settings.weights)
    first, last = data.years[0], data.years[-1]
    return {year: w for year, w in sorted(weights.items()) if first <= year <= last and w < 1}


def shock_warning(data: Experience, treated: Container[int] = ()) -> str | None:
    """What to tell whoever forecasts from ``data``, if a shock outside the ``treated`` years
    counts in full in it.

    A shock at either end sets a random walk's drift; one in between only widens its intervals.
    """
    weights = data.weights.max(axis=0)
    used, full = data.years[weights > 0], data.years[weights >= weights.max()]
    shocks = [
        shock for shock in detect_shocks(data) if shock.year in full and shock.year not in treated
    ]
    years = [shock.year for shock in shocks if shock.kind != "permanent"]
    if not years:
        return None
    if used[-1] in years:
        effect = "The forecast starts from that level and treats it as permanent"
    elif used[0] in years:
        effect = "The forecast mistakes the recovery for mortality improvement"
    else:
        effect = "This widens the forecast's intervals and may distort its age pattern"
    most = max(shock.excess for shock in shocks if shock.year in years)
    return (
        f"Mortality in {ranges(years)} was exceptional, up to {most:.0%} above its trend. "
        f"{effect}. To leave such years out, set `shocks` in the study, or fit to "
        f"data.with_year_weights({dict.fromkeys(years, 0)})."
    )


def excess_factors(data: Experience, settings: ShockSettings, horizon: int) -> Floats:
    """What multiplies a forecast of m made under `shock_weights`: age × year after the data.

    The excess is the distance, in the last observed year, from the observed log rates to a random
    walk under the same weights: nothing if that year counts in full.
    """
    none = np.ones((len(data.ages), horizon))
    if settings.fade is None:
        return none
    by_year = shock_weights(data, settings)
    weights = np.array([by_year.get(int(year), 1.0) for year in data.years])
    seen = np.flatnonzero(np.where(data.observed, data.deaths, 0).any(axis=0))
    counted = seen[weights[seen] > 0]
    if len(counted) < 2 or weights[seen[-1]] == 1:
        return none
    deaths, standard = deaths_and_standard(data, counted[-_STANDARD_YEARS:])
    kernel = gaussian_kernel(data.ages, _AGE_BANDWIDTH)
    kernel += _BORROWED_DEATHS / deaths[:, seen[-1]].sum()
    end = seen[-1] + 1
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = np.log((kernel @ deaths) / (kernel @ standard)).T[:end]
    walk = fit_walk(levels, IndexSettings(), weights[:end])
    excess = levels[-1] - (walk.mean(1)[0] - walk.drift)
    elapsed = len(data.years) - end + np.arange(1, horizon + 1)
    return np.exp(np.outer(excess, (1 - settings.fade) ** elapsed))
