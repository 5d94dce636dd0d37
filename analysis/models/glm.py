"""Binomial regressions of logit q on age and calendar year (Binder 2014, section 4)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import Binomial, DesignSystem, penalised_irls
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection
from analysis.models.graduation.logscale import HIGHEST_PROBABILITY, LOWEST_RATE, bound_notes
from analysis.models.sampling import SamplingErrorFit

_POWERS = {"1": (0, 0), "x": (1, 0), "t": (0, 1), "xt": (1, 1), "x²t": (2, 1)}
"""Each term's powers of age and of the calendar year."""


class LogitRegression(Model):
    family = "glm"
    suited_ages = (40, 110)
    terms: ClassVar[tuple[str, ...]]

    def design(self, ages: Ints, years: Ints) -> Floats:
        """age × year × term."""
        powers = [_POWERS[term] for term in self.terms]
        return np.stack([np.outer(ages**i, years**j) for i, j in powers], axis=-1).astype(float)

    def estimate(self, data: Experience) -> GlmFit:
        weights, notes = data.weights, []
        if (impossible := (weights > 0) & (data.deaths > data.initial_exposure)).any():
            weights = weights * ~impossible
            notes.append(
                f"{impossible.sum()} cells have more deaths than lives at the start of the year. "
                "No binomial count can, so they have no weight."
            )
        used = weights > 0
        design = self.design(data.ages, data.years)
        scale = np.abs(design).max(axis=(0, 1))
        # Calendar years make the columns nearly collinear; an orthonormal basis does not mind.
        basis, triangle = np.linalg.qr(design[used] / scale)
        if used.sum() <= len(self.terms) or np.linalg.cond(triangle) > 1e10:
            raise ModelError(f"{self.name} needs more observed ages and years than these")
        lives, prior = data.initial_exposure[used], weights[used]
        deaths = data.deaths[used]
        system = DesignSystem(basis)
        fit = penalised_irls(
            Binomial(prior * deaths, prior * lives),
            system,
            logit((deaths + 0.5) / (lives + 1)),
            max_iterations=50,
            subject=self.name,
        )
        if np.linalg.cond(system.information(fit.weights)) > 1e12:
            raise ModelError(f"{self.name} has too few deaths to estimate its coefficients")
        back = np.linalg.inv(triangle) / scale[:, None]
        theta = back @ fit.coefficients
        return GlmFit(
            model=self,
            data=data,
            fitted=_rates(design @ theta),
            n_params=len(self.terms),
            converged=fit.converged,
            likelihood="binomial",
            cell_weights=weights,
            notes=notes,
            theta=theta,
            root=back @ np.linalg.cholesky(system.covariance(fit)),
        )


@dataclass(eq=False, kw_only=True, repr=False)
class GlmFit(SamplingErrorFit):
    model: LogitRegression
    theta: Floats
    root: Floats
    """A square root of θ's covariance under binomial variance."""

    @property
    def dispersion(self) -> float:
        """φ from Pearson's residuals (Binder 2014, equation 4.17)."""
        with np.errstate(invalid="ignore", divide="ignore"):
            squares = (self.deaths.observed - self.deaths.expected) ** 2 / self.deaths.variance()
        return self._total(squares) / (self.n_obs - len(self.theta))

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates with binomial standard errors, and tests that allow for the dispersion."""
        error = np.linalg.norm(self.root, axis=1)
        scaled = error * np.sqrt(self.dispersion)
        z = self.theta / scaled
        columns = {"estimate": self.theta, "error": error, "scaled_error": scaled, "z": z}
        columns["p_value"] = 2 * ndtr(-np.abs(z))
        return pd.DataFrame(columns, index=pd.Index(self.model.terms, name="term"))

    @property
    def parameters(self) -> dict[str, pd.Series]:
        return {"theta": pd.Series(self.theta, index=pd.Index(self.model.terms, name="term"))}

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        years = self.data.years[-1] + np.arange(1, horizon + 1)
        design = self.model.design(self.data.ages, years)
        predictor = design @ self.theta
        spread = np.sqrt(max(self.dispersion, 1.0)) * self.adds_error(settings)
        loadings = spread * design @ self.root
        noise = rng.standard_normal((paths, len(self.theta)))
        centre = predictor
        if settings.central == "expected":
            centre = predictor + (loadings**2).sum(axis=-1) * (0.5 - expit(predictor))
        central = _rates(centre)

        def draw(part: slice, rows: slice) -> Floats:
            logits = np.tensordot(noise[part], loadings[rows], (1, 2))
            logits += predictor[rows]
            return _rates(logits)

        return Projection(central, AgeDraw(draw), bound_notes(central, years), process_risk=False)


def _rates(predictor: Floats) -> Floats:
    odds = np.clip(predictor, logit(LOWEST_RATE), logit(HIGHEST_PROBABILITY))
    return np.log1p(np.exp(odds, out=odds), out=odds)


class LinearGlm(LogitRegression):
    name = "glm-linear"
    title = "Linear logit GLM"
    formula = r"\operatorname{logit} q_{x,t} = \theta_1 + \theta_2 x + \theta_3 t"
    description = (
        "Binomial deaths whose log odds are a plane over age and calendar year, so that all ages "
        "improve alike [@binder2014, secs. 4.2 and 14]. The AIC counts the parameters, where the "
        "thesis's equation 4.15 has the residual degrees of freedom."
    )
    terms = ("1", "x", "t")


class QuadraticGlm(LogitRegression):
    name = "glm-quadratic"
    title = "Quadratic logit GLM"
    formula = (
        r"\operatorname{logit} q_{x,t} = "
        r"\theta_1 + \theta_2 x + \theta_3 t + \theta_4 x t + \theta_5 x^2 t"
    )
    description = (
        "The linear GLM with a rate of improvement that is quadratic in age [@binder2014, secs. "
        "4.2 and 14]. As in the thesis, $t$ is the calendar year itself, so that the last term "
        "mainly adds curvature by age."
    )
    terms = ("1", "x", "t", "xt", "x²t")
    min_ages = 3
