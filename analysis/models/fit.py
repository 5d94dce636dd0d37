"""A fitted model: its rates, its criteria, and the verbs ``forecast`` and ``bootstrap``."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats, age_year_frame
from analysis.data.population import Experience
from analysis.errors import InputError
from analysis.models.base import Model
from analysis.models.forecast import Forecast, ForecastSettings, Projection
from analysis.models.likelihood import Deaths, Likelihood
from analysis.settings import MAX_HORIZON, MAX_PATHS


@dataclass(eq=False, kw_only=True, repr=False)
class Fit:
    """The result of `Model.fit`. Subclasses write `project`, and must survive pickling."""

    model: Model
    data: Experience
    fitted: Floats
    """m, age × year: finite and positive in every cell, including those without weight."""
    n_params: float
    """Free parameters, or the effective dimension of a penalised fit."""
    converged: bool = True
    likelihood: Likelihood = "poisson"
    shape: Floats | None = None
    """The negative binomial's φ for each age."""
    cell_weights: Floats | None = None
    """The weights used, where they are not the data's own (clipped cohorts)."""
    notes: list[str] = field(default_factory=list)
    """Whatever the fit did that a reader must know, such as its treatment of zero deaths."""

    def __repr__(self) -> str:
        return f"Fit({self.model.name}, {self.data!r})"

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Central death rates m, age × year."""
        return age_year_frame(self.fitted, self.data.ages, self.data.years)

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """Estimates by symbol, each indexed by ``age``, ``year``, ``cohort`` or ``term``."""
        return {}

    @property
    def indices(self) -> pd.DataFrame | None:
        """The period indices that the forecast projects, year × index; NaN in years left out."""
        return None

    @property
    def weights(self) -> Floats:
        return self.data.weights if self.cell_weights is None else self.cell_weights

    @cached_property
    def deaths(self) -> Deaths:
        return Deaths.under(self.fitted, self.data, self.likelihood, self.shape)

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.weights))

    @cached_property
    def deviance(self) -> float:
        return self._total(self.deaths.deviance())

    @cached_property
    def loglik(self) -> float:
        return self._total(self.deaths.loglik())

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n_obs)) * self.n_params - 2 * self.loglik

    def forecast(
        self, horizon: int = 50, paths: int = 1000, seed: int = 0, **options: Any
    ) -> Forecast:
        """Project ``horizon`` years past the data. ``options`` are `ForecastSettings`."""
        check_count("horizon", horizon, 1, MAX_HORIZON)
        check_count("paths", paths, 0, MAX_PATHS)
        settings = ForecastSettings(**options)
        projection = self.project(horizon, paths, np.random.default_rng(seed), settings)
        if self.model.jump_off == "observed":
            projection = self._from_observed(projection)
        years = self.data.years[-1] + np.arange(1, horizon + 1)
        return Forecast(self.data.ages, years, paths, projection)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        """The ``horizon`` years after the data's last, from the fitted jump-off."""
        raise NotImplementedError

    def _total(self, cells: Floats) -> float:
        used = self.weights > 0
        return float(self.weights[used] @ cells[used])

    def _from_observed(self, projection: Projection) -> Projection:
        last = np.flatnonzero(self.data.weights.any(axis=0))[-1]
        ratio = self.data.crude[:, last] / self.fitted[:, last]
        usable = ratio > 0
        notes = projection.notes
        if not usable.all():
            notes += (
                f"{np.count_nonzero(~usable)} ages have no observed death in "
                f"{self.data.years[last]}, and start from their fitted rate.",
            )
        factor = np.where(usable, ratio, 1.0)[:, None]
        return Projection(
            projection.central * factor, lambda part: projection.draw(part) * factor, notes
        )


def check_count(name: str, value: object, least: int, most: int) -> None:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or value not in range(least, most + 1):
        raise InputError(
            f"`{name}` is {value!r}", remedy=f"Give a whole number from {least} to {most:,}"
        )
