"""The model `ensemble`: the blend that mortbook recommends by default."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from analysis.core.settings import Whole
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.ensemble.fit import EnsembleFit
from analysis.models.ensemble.mixture import Mixture
from analysis.models.ensemble.versions import LATEST, VERSIONS, Constants
from analysis.timeseries.shocks.pandemic import (
    FIRST_YEAR,
    Fading,
)
from analysis.timeseries.shocks.treatment import (
    HalfLife,
    PandemicTreatment,
    Share,
    ShockSettings,
    shock_weights,
)


class Ensemble(Model):
    name = "ensemble"
    family = "ensemble"
    title = "Ensemble"
    formula = (
        r"\log m_{x,t} = \sum_i w_{i,x} \Bigl( \alpha_{i,x} - r_x t + "
        r"\sum_j \beta_{i,j,x} \kappa_{i,j,t} + g_x \gamma_{i,t-x} \Bigr)"
    )
    description = (
        "A weighted mean of three smooth models, each fitted to a short and a long period: one of "
        "age and period, one that adds the year of birth, and at old ages a curve like M7's "
        "[@cairns2009]. Each starts from current death rates, net of Poisson noise and transitory "
        "shocks, with the pandemic's excess as a part of its own that fades. "
        "Its improvement rates start at their recent level and converge over about ten "
        "years to a long-term rate $r_x$. The prediction intervals are scaled to the errors that "
        "the same blend made in the population's own past."
    )
    min_years = 5

    version: Whole = LATEST
    """The ensemble's constants. A version's numbers never change, and an edition records the one
    that it used. Version 1 has no estimate of the pandemic's excess, and leaves out its years."""
    periods: tuple[Annotated[Whole, Field(ge=5, le=100)], ...] = Field(
        default=(15, 30), min_length=1, max_length=6
    )
    """The lengths of the fitting periods, in years. Years that are left out do not count."""
    long_run: float | None = Field(default=None, ge=0, le=0.04)
    """The long-term rate of mortality improvement at ages 20–80 (0.015 is 1.5% a year). [The
    default](recommendation.md#the-long-term-rate) blends a standard rate with the population's
    own."""
    pandemic: PandemicTreatment | None = None
    """As `shocks.pandemic`, which is the default in a study. In Python the default is `estimate`,
    but `keep` for data that give a year from 2020 a weight between 0 and 1; and `exclude` takes
    data that carry any weights as they are."""
    half_life: HalfLife | None = None
    """As `shocks.half_life`, which is the default in a study."""
    permanent: Share | None = None
    """As `shocks.permanent`, which is the default in a study."""
    model_risk: bool = True
    """Whether paths also differ by the choice of member. Like parameter uncertainty, this counts
    only where the forecast's `uncertainty` includes `drift`."""

    @field_validator("version")
    @classmethod
    def _released(cls, version: int) -> int:
        if version not in VERSIONS:
            raise ValueError(f"this release has versions 1 to {LATEST}; a later needs an upgrade")
        return version

    @model_validator(mode="after")
    def _excess_is_estimated(self) -> Self:
        if self._sets_fading and self.pandemic not in (None, "estimate"):
            raise ValueError("`half_life` and `permanent` belong to `pandemic: estimate`")
        if (
            self._sets_fading or self.pandemic == "estimate"
        ) and not self.constants.estimates_excess:
            raise ValueError(f"version {self.version} cannot estimate the pandemic's excess")
        return self

    @property
    def constants(self) -> Constants:
        return VERSIONS[self.version]

    @property
    def _sets_fading(self) -> bool:
        return (self.half_life, self.permanent) != (None, None)

    def under_shocks(self, shocks: ShockSettings) -> tuple[Model, ShockSettings]:
        if not self.constants.estimates_excess:
            return self, shocks.under("keep" if shocks.treatment == "keep" else "exclude")
        treatment = self.pandemic or ("estimate" if self._sets_fading else shocks.treatment)
        if treatment != "estimate":
            return self.model_copy(update={"pandemic": treatment}), shocks.under(treatment)
        options = {"pandemic": treatment, **vars(self._fading(shocks.fading))}
        return self.model_copy(update=options), shocks.under(treatment).under("keep")

    def treatment(self, data: Experience) -> PandemicTreatment:
        """`pandemic`, with its default settled for these data."""
        if self.pandemic or self._sets_fading:
            return self.pandemic or "estimate"
        if not self.constants.estimates_excess:
            return "exclude"
        weights = data.weights.max(axis=0)[data.years >= FIRST_YEAR]
        return "keep" if ((weights > 0) & (weights < data.weights.max())).any() else "estimate"

    @property
    def fading(self) -> Fading:
        """Of the excess, where it is estimated."""
        return self._fading(Fading())

    def _fading(self, default: Fading) -> Fading:
        permanent = default.permanent if self.permanent is None else self.permanent
        return Fading(self.half_life or default.half_life, permanent)

    def estimate(self, data: Experience) -> Fit:
        notes = []
        if self.treatment(data) == "exclude" and data.cell_weights is None:
            weights = shock_weights(data, ShockSettings())
            if weights:
                data = data.with_year_weights(weights)
                notes.append(f"The pandemic years {ranges(weights)} are left out.")
        mixture = self.mix(data)
        return EnsembleFit(
            model=self,
            data=data,
            notes=notes,
            mixture=mixture,
            mix=self.mix,
            model_risk=self.model_risk,
        )

    def mix(self, data: Experience) -> Mixture:
        fading = self.fading if self.treatment(data) == "estimate" else None
        return Mixture(data, self.periods, self.constants, long_run=self.long_run, fading=fading)
