"""The model `ensemble`: the blend that mortbook recommends by default."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.errors import ModelError
from analysis.core.settings import Whole
from analysis.core.words import plural, ranges
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.ensemble.calibration import calibrate
from analysis.models.ensemble.mixture import Mixture, other_sex
from analysis.models.ensemble.prior import taper_by_age
from analysis.models.ensemble.sexes import uncrossing
from analysis.models.forecast import ForecastSettings, Projection
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights

_CENTURY = 100
_INDEX_OPTIONS = ("index", "order", "drift_window", "volatility_window")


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
        "shocks. Its improvement rates start at their recent level and converge over about ten "
        "years to a long-term rate $r_x$. The prediction intervals are scaled to the errors that "
        "the same blend made in the population's own past."
    )
    min_years = 5

    periods: tuple[Annotated[Whole, Field(ge=5, le=100)], ...] = Field(
        default=(15, 30), min_length=1, max_length=6
    )
    """The fitting periods, as numbers of the latest years with weight."""
    long_run: float | None = Field(default=None, ge=0, le=0.04)
    """The long-term rate of mortality improvement at ages 20–70 (0.015 is 1.5% a year); it tapers
    to zero at 110. By default halfway between 2% and the population's own improvement rate over
    the longest period, averaged over the sexes where both are available."""
    pandemic: Literal["exclude", "keep"] = "exclude"
    """Whether years of 2020–22 with exceptional mortality are left out. Data that carry weights of
    their own, as a study's do under `shocks`, are always taken as they are."""
    model_risk: bool = True
    """Whether paths also differ by the choice of member. Like parameter uncertainty, this counts
    only where the forecast's `uncertainty` includes `drift`."""

    def estimate(self, data: Experience) -> Fit:
        notes = []
        if self.pandemic == "exclude" and data.cell_weights is None:
            weights = shock_weights(data, ShockSettings())
            if weights:
                data = data.with_year_weights(weights)
                notes.append(f"The pandemic years {ranges(weights)} are left out.")
        mixture = self.mix(data)
        return EnsembleFit(
            model=self,
            data=data,
            fitted=np.exp(mixture.fitted()),
            n_params=mixture.anchor.dimension(),
            notes=notes,
            mixture=mixture,
        )

    def mix(self, data: Experience, *, errors: bool = True) -> Mixture:
        return Mixture(data, self.periods, self.long_run, errors=errors)


@dataclass(eq=False, kw_only=True, repr=False)
class EnsembleFit(Fit):
    """``n_params`` is the effective dimension of the fullest member."""

    model: Ensemble
    mixture: Mixture
    original: EnsembleFit | None = None
    """For a bootstrap refit, the fit whose calibration it keeps."""

    @property
    def member_weights(self) -> pd.DataFrame:
        """Age × member."""
        labels = pd.Index([part.label for part in self.mixture.parts], name="member")
        return pd.DataFrame(self.mixture.weights.T, index=self._ages, columns=labels)

    def member_forecasts(self, horizon: int) -> dict[str, pd.DataFrame]:
        """Each member's m, age × year. Outside its own ages a member follows the blend."""
        blend, moves = self.mixture.forecasts(horizon)
        years = self.data.years[-1] + np.arange(1, horizon + 1)
        return {
            part.label: age_year_frame(np.exp(blend + move), self.data.ages, years)
            for part, move in zip(self.mixture.parts, moves, strict=True)
        }

    @cached_property
    def calibration(self) -> tuple[Floats, list[int]]:
        """The factor on the errors at each age, and the earlier origins that gave it."""
        return self.original.calibration if self.original else calibrate(self.data, self.model.mix)

    def variance_by_source(self, horizon: int) -> dict[str, Floats]:
        """The variance of log m, age × year, from each source; they add up to the paths'.

        ``index`` is process risk (future shocks, innovations and cohorts), ``drift`` the parameter
        uncertainty of current rates and trends, and ``model`` the choice of member.
        """
        estimation, process = self.mixture.anchor.variances(horizon)
        moves = self.mixture.forecasts(horizon)[1] * self.model.model_risk
        between = np.tensordot(self.mixture.probabilities, moves**2, axes=1)
        square = self.calibration[0][:, None] ** 2
        return {"index": square * process, "drift": square * estimation, "model": square * between}

    def slimmed(self, original: Fit) -> Fit:
        assert isinstance(original, EnsembleFit)
        mixture = original.mixture.with_estimates_of(self.mixture)
        return replace(original, mixture=mixture, original=original)

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """By age: the long-term rate (also under its older key `pace`), and the factor on the
        prediction intervals."""
        rate = pd.Series(self.mixture.long_run * taper_by_age(self.data.ages), self._ages)
        return {
            "long_term_rate": rate,
            "pace": rate,
            "scale": pd.Series(self.calibration[0], self._ages),
        }

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        mixture, sources = self.mixture, settings.uncertainty
        blend, moves = mixture.forecasts(horizon)
        rates = central = np.exp(blend + self._uncrossing(horizon))
        notes = self._notes(settings)
        if not paths and settings.central == "index":
            return Projection(central, lambda part: np.empty((0, *rates.shape)), notes)
        scale, origins = self.calibration
        if not origins:
            notes += ("There are too few years to calibrate the intervals on this population.",)
        estimation, process = "drift" in sources, "index" in sources
        moves = moves * scale[:, None] * (estimation and self.model.model_risk)
        if settings.central == "expected":
            by_source = self.variance_by_source(horizon)
            variance = estimation * by_source["drift"] + process * by_source["index"]
            central = (
                rates * np.exp(variance / 2) * np.tensordot(mixture.probabilities, np.exp(moves), 1)
            )
        followed = rng.choice(len(moves), paths, p=mixture.probabilities)
        errors = mixture.anchor.simulate(
            horizon, paths, rng, estimation=estimation, process=process
        )
        factor, shifts = scale[:, None].astype(np.float32), moves.astype(np.float32)

        def draw(part: slice) -> Floats:
            logs = errors.expand(part)
            logs *= factor
            logs += shifts[followed[part]]
            return np.exp(logs, out=logs) * rates

        return Projection(central, draw, notes)

    @property
    def _ages(self) -> pd.Index:
        return pd.Index(self.data.ages, name="age")

    @cached_property
    def _other_sex(self) -> Mixture | None:
        peer = other_sex(self.data)
        if peer is None:
            return None
        try:
            return self.model.mix(replace(peer, peers=(self.data,)), errors=False)
        except ModelError:
            return None

    def _uncrossing(self, horizon: int) -> Floats:
        fit = self.original or self
        if fit._other_sex is None:
            return np.zeros((len(self.data.ages), horizon))
        return uncrossing(fit.mixture, fit._other_sex, horizon)

    @cached_property
    def _crossing_note(self) -> tuple[str, ...]:
        """Always of a century, so that it reads the same for every forecast and both sexes."""
        shift = np.abs(self._uncrossing(_CENTURY))
        if not shift.any():
            return ()
        ages = self.data.ages[shift.any(axis=1)]
        return (
            "Within a century men's projected death rates would fall below women's at "
            f"{plural('age', len(ages))} {ranges(ages)}, so the sexes meet halfway there. "
            f"This changes no rate by more than {np.expm1(shift.max()):.1%}.",
        )

    def _notes(self, settings: ForecastSettings) -> tuple[str, ...]:
        notes, default = (self.original or self)._crossing_note, ForecastSettings()
        unused = [key for key in _INDEX_OPTIONS if getattr(settings, key) != getattr(default, key)]
        if unused:
            notes += (f"The ensemble has its own index models, and ignores {', '.join(unused)}.",)
        return notes
