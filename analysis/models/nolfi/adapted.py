"""The adapted Nolfi models: a random factor on the trend, on the level, or both (Binder 2014,
section 7)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from analysis.core.arrays import Bools, Floats, to_probability
from analysis.core.errors import ModelError
from analysis.core.settings import Whole
from analysis.data.population import Experience
from analysis.models.base import Fit
from analysis.models.forecast import ALL_AGES, AgeDraw, ForecastSettings, Projection
from analysis.models.graduation.logscale import (
    bound_notes,
    name_ages,
    positive_rates,
    rates_from_log_q,
)
from analysis.models.graduation.smoothers import counts
from analysis.models.nolfi.base import NolfiFamily, NolfiFit
from analysis.timeseries.index.fitting import fit_index

LEVEL, TREND = range(2)
_NAMES = "log_level", "trend"
_NEUTRAL = np.array([0.0, 1.0])
_SURVIVAL_YEARS = 5


class AdaptedNolfi(NolfiFamily):
    """log q = log q₀ + f₁(t) − f₂(t) λ (t − t₀), of which ``factors`` vary."""

    factors: ClassVar[list[int]]
    min_years = 5

    estimator: Literal["poisson", "least-squares", "survival"] = "poisson"
    """How each year's factors are estimated: by `poisson` likelihood (Binder 2014, section 17), by
    `least-squares` (7.5–7.7), or from the cohorts' `survival` over several years (7.8)."""
    survival_years: Whole = Field(default=_SURVIVAL_YEARS, ge=1, le=50)
    """Over how many years the `survival` estimator follows each cohort: k + 1 in Binder (2014),
    equation 7.8."""

    @model_validator(mode="after")
    def _window_applies(self) -> Self:
        if self.survival_years != _SURVIVAL_YEARS and self.estimator != "survival":
            raise ValueError("`survival_years` needs estimator 'survival'")
        return self

    @property
    def window(self) -> int:
        """The number of years behind each year's estimate."""
        return self.survival_years if self.estimator == "survival" else 1

    def estimate(self, data: Experience) -> AdaptedFit:
        curve = self._estimate_curve(data)
        if TREND in self.factors and np.count_nonzero(curve.decay) < 2:
            raise ModelError(
                f"{self.name} scales the improvement since {curve.base.year}, and fewer than two "
                "ages show any. Use a random level (`nolfi-2`), or other years."
            )
        later = (data.years > curve.base.year) & counts(data)[0].any(axis=0)
        if later.sum() < 3:
            raise ModelError(f"{self.name} needs deaths in three years after {curve.base.year}")
        decline = np.outer(curve.decay, np.maximum(data.years - curve.base.year, 0))
        values = np.full((len(data.years), 2), np.nan)
        values[data.years == curve.base.year] = _NEUTRAL
        yearly = values
        try:
            if self.estimator == "least-squares":
                values[later], converged = self._least_squares(curve, decline, later), True
            else:
                values[later], converged = self._hazards(curve, decline, later, self.window)
            if self.window > 1:
                yearly = values.copy()
                yearly[later] = self._hazards(curve, decline, later, 1)[0]
        except np.linalg.LinAlgError:
            raise ModelError(
                f"{self.name} cannot tell its factors apart in some year: too few ages are observed"
            ) from None
        known = np.isfinite(values[:, 0])
        level, trend = (np.interp(data.years, data.years[known], v[known]) for v in values.T)
        fitted = rates_from_log_q(curve.base.log_q[:, None] + level - trend * decline)
        return AdaptedFit(
            model=self,
            data=data,
            fitted=fitted,
            n_params=curve.n_params + len(self.factors) * int(later.sum()),
            converged=converged,
            notes=[*curve.notes, *bound_notes(fitted, data.years)],
            curve=curve,
            values=values[:, self.factors],
            yearly=yearly[:, self.factors],
        )

    def _least_squares(self, curve: NolfiFit, decline: Floats, later: Bools) -> Floats:
        observed = positive_rates(curve.data, self.name)
        ratios = to_probability(observed.rates[:, later]) / np.exp(curve.base.log_q)[:, None]
        weights, decline = observed.weights[:, later], decline[:, later]
        values = np.tile(_NEUTRAL, (later.sum(), 1))
        if self.factors == [LEVEL]:
            weighted = weights * np.exp(-decline)
            level = (weighted * ratios).sum(axis=0) / (weighted * np.exp(-decline)).sum(axis=0)
            values[:, LEVEL] = np.log(level)
        else:
            design = np.stack([np.ones(decline.shape), -decline])[self.factors].transpose(2, 0, 1)
            values[:, self.factors] += _regress(design, weights.T, (np.log(ratios) + decline).T)
        return values

    def _hazards(
        self, curve: NolfiFit, decline: Floats, later: Bools, window: int
    ) -> tuple[Floats, bool]:
        """Match each cohort's hazard, summed over the window, by quasi-likelihood.

        Over a window of one year this is the Poisson maximum likelihood.
        """

        def cohorts(grid: Floats) -> Floats:
            """year × cohort × lag, zero outside the data."""
            k, (n_ages, n_years) = window - 1, grid.shape
            padded = np.pad(grid, ((k, k), (k, 0)))
            lags = [padded[j : j + n_ages + k, j : j + n_years] for j in range(k + 1)]
            return np.stack(lags, axis=-1).transpose(1, 0, 2)[later]

        deaths, exposure = counts(curve.data)
        per_life = np.divide(1, exposure, out=np.zeros(exposure.shape), where=exposure > 0)
        observed = cohorts(deaths * per_life).sum(axis=2)
        base = cohorts(np.broadcast_to(curve.base.log_q[:, None], decline.shape))
        per_life, decline = cohorts(per_life), cohorts(decline)
        values = np.tile(_NEUTRAL, (later.sum(), 1))
        for _ in range(100):
            level, trend = values.T[:, :, None, None]
            hazard = rates_from_log_q(base + level - trend * decline) * (per_life > 0)
            slope = np.expm1(hazard)
            design = np.stack([slope.sum(axis=2), -(slope * decline).sum(axis=2)], axis=1)
            variance = (hazard * per_life).sum(axis=2)
            weights = np.divide(1, variance, out=np.zeros(variance.shape), where=variance > 0)
            step = _regress(design[:, self.factors], weights, observed - hazard.sum(axis=2))
            reach = np.column_stack([np.ones(len(step)), decline.max(axis=(1, 2))])
            size = (np.abs(step) * reach[:, self.factors]).sum(axis=1, keepdims=True)
            values[:, self.factors] += step / np.maximum(size, 1.0)
            if size.max() < 1e-7:
                return values, True
        return values, False


def _regress(design: Floats, weights: Floats, values: Floats) -> Floats:
    """Weighted least squares for each year; ``design`` is year × factor × observation."""
    weighted = design * weights[:, None]
    system = weighted @ design.transpose(0, 2, 1)
    return np.linalg.solve(system, weighted @ values[..., None])[..., 0].astype(float)


@dataclass(eq=False, kw_only=True, repr=False)
class AdaptedFit(Fit):
    model: AdaptedNolfi
    curve: NolfiFit
    """The generalised Nolfi fit that the factors adapt."""
    values: Floats
    """The model's factors, year × factor, the level as its log; NaN in years left out."""
    yearly: Floats
    """The same, each from its own year alone."""

    @property
    def indices(self) -> pd.DataFrame:
        years = pd.Index(self.data.years, name="year")
        return pd.DataFrame(self.values, years, [_NAMES[i] for i in self.model.factors])

    @property
    def parameters(self) -> dict[str, pd.Series]:
        factors = {"alpha1": "log_level", "alpha2": "trend"}
        series = {s: self.indices[name] for s, name in factors.items() if name in self.indices}
        if "alpha1" in series:
            series["alpha1"] = np.exp(series["alpha1"])
        return self.curve.parameters | series

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        factors, notes = self.model.factors, []
        known = self.data.years[np.isfinite(self.values[:, 0])]
        if TREND in factors and settings.volatility_window is None and len(known) > 10:
            window = (len(known) + 1) // 2
            settings = settings.model_copy(update={"volatility_window": window})
            notes.append(
                f"Volatility is estimated on the last {window} years: soon after the base year "
                "there is little improvement to scale, and the trend factor is mostly noise."
            )
        weights = self.data.weights.max(axis=0)
        index = fit_index(self.yearly, settings, weights)
        mean, walks = index.mean(horizon), index.simulate(horizon, paths, rng)
        lag = np.zeros((len(factors), len(factors)))
        if self.model.window > 1:
            # Estimates over several years hide the volatility, and lag behind the last of them.
            walks -= mean
            mean = fit_index(self.values, settings, weights).mean(horizon)
            gaps = (self.yearly - self.values)[np.isin(self.data.years, known[len(known) // 2 :])]
            lag += gaps.T @ gaps / len(gaps) * ("index" in settings.uncertainty)
            walks += mean + rng.multivariate_normal(np.zeros(len(lag)), lag, (paths, 1), "ignore")

        years = self.data.years[-1] + np.arange(1, horizon + 1)
        decline = np.outer(self.curve.decay, years - self.curve.base.year)
        loadings = np.stack([np.ones(decline.shape), -decline])[factors]
        offset = self.curve.base.log_q[:, None] - decline * (TREND not in factors)

        def log_q(values: Floats, rows: slice = ALL_AGES) -> Floats:
            total = offset[rows] + loadings[0, rows] * values[..., None, :, 0]
            if len(factors) == 2:
                total += loadings[1, rows] * values[..., None, :, 1]
            return total

        centre = log_q(mean)
        if settings.central == "expected":
            variance = index.variance(horizon) + lag
            centre += np.einsum("ixt,tij,jxt->xt", loadings, variance, loadings) / 2
        central = rates_from_log_q(centre)
        if TREND in factors and (reverse := mean[:, -1] < 0).any():
            notes.append(
                f"The trend factor is negative in {years[reverse][0]}, which undoes all "
                f"improvement since {self.curve.base.year}. The model is not credible there."
            )
        if factors == [TREND] and (flat := self.curve.decay == 0).any():
            notes.append(
                f"With no improvement to scale, {name_ages(self.data.ages[flat])} the same rate "
                "on every path."
            )
        notes += *index.notes, *bound_notes(central, years)
        draw = AgeDraw(lambda part, rows: rates_from_log_q(log_q(walks[part], rows)))
        return Projection(central, draw, tuple(notes))


_POSITIVE = (
    " The thesis projects the level factor as a random walk, which eventually turns negative; here "
    "the random walk is on its logarithm, so every rate stays positive."
)
_UNCONSTRAINED = (
    " The trend factor is left negative in a year that is worse than the base table, where the "
    "thesis sets it to 0.0001. Its volatility comes from the later half of the years by default."
)


class TrendNolfi(AdaptedNolfi):
    name = "nolfi-1"
    title = "Nolfi with a random trend"
    formula = r"q_{x,t} = q_{x,t_0}\, e^{-\lambda_x \alpha_{t,2} (t - t_0)}"
    description = (
        "Generalised Nolfi whose improvement is scaled by a yearly factor, which is projected as "
        "a time series [@binder2014, secs. 7, 9.4 and 17.1]." + _UNCONSTRAINED
    )
    factors: ClassVar[list[int]] = [TREND]


class LevelNolfi(AdaptedNolfi):
    name = "nolfi-2"
    title = "Nolfi with a random level"
    formula = r"q_{x,t} = \alpha_{t,1}\, q_{x,t_0}\, e^{-\lambda_x (t - t_0)}"
    description = (
        "Generalised Nolfi whose whole table is scaled by a yearly factor, which is projected as "
        "a time series [@binder2014, secs. 7, 9.4 and 17.2]." + _POSITIVE
    )
    factors: ClassVar[list[int]] = [LEVEL]


class LevelTrendNolfi(AdaptedNolfi):
    name = "nolfi-3"
    title = "Nolfi with a random level and trend"
    formula = r"q_{x,t} = \alpha_{t,1}\, q_{x,t_0}\, e^{-\lambda_x \alpha_{t,2} (t - t_0)}"
    description = (
        "Generalised Nolfi with yearly factors on both the level and the improvement, projected "
        "together [@binder2014, secs. 7, 9.4 and 17.3]." + _POSITIVE + _UNCONSTRAINED
    )
    factors: ClassVar[list[int]] = [LEVEL, TREND]
    min_ages = 3
