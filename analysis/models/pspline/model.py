"""Two-dimensional P-splines, forecast by treating the future as missing years (Salazar Vesga 2020,
section 4.1.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.linalg import cho_solve, cholesky, solve_triangular

from analysis.core.arrays import Floats, to_rate
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import Poisson, penalised_irls
from analysis.core.numerics.penalties import difference_matrix
from analysis.core.settings import MAX_HORIZON, Whole
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection
from analysis.models.graduation.logscale import HIGHEST_PROBABILITY, LOWEST_RATE, bound_notes
from analysis.models.graduation.smoothers import counts
from analysis.models.pspline.search import SplineProblem, TunedSpline, search
from analysis.models.pspline.solver import DEGREE, BandedSystem, lower_triangle
from analysis.models.sampling import SamplingErrorFit

Segments = Annotated[Whole, Field(ge=1, le=60)]
Penalty = Annotated[float, Field(ge=1e-6, le=1e9)]
_LOG_BOUNDS = np.log(LOWEST_RATE), np.log(to_rate(np.array(HIGHEST_PROBABILITY)))


class PSpline(Model):
    name = "pspline"
    family = "smoothers"
    title = "P-splines"
    formula = r"\log m_{x,t} = \sum_{i,j} \theta_{ij}\, B_i(x)\, B_j(t)"
    description = (
        "A smooth surface of cubic B-splines, fitted to Poisson deaths with a penalty on the "
        "differences of neighbouring coefficients along ages and along years [@currie2004; "
        "@salazar2020, secs. 2.1.3 and 4.1.3]. The future is a run of years without data, which "
        "the penalty fills in, so the forecast follows the slope of the last years. Paths are "
        "drawn from the coefficients' standard errors. Unlike in the papers, age 0 has "
        f"coefficients of its own, and the basis always reaches {MAX_HORIZON} years ahead, so "
        "that a year's forecast does not depend on the horizon."
    )
    min_ages = 4
    min_years = 4

    knots: tuple[Segments, Segments] | None = None
    """The numbers of segments between knots, along ages and along years. By default chosen by
    BIC, among knots about 4, 5, 7, 10 or 15 apart (Salazar Vesga 2020, section 5.1.3)."""
    penalties: tuple[Penalty, Penalty] | None = None
    """The weights λ of the penalties along ages and along years. By default chosen by BIC,
    between 10⁻⁴ and 10⁶ (Salazar Vesga 2020, section 4.1.3)."""
    penalty_order: Whole = Field(default=2, ge=1, le=3)
    """The order of the penalised differences: 1, 2 and 3 continue the log rates at a constant
    level, along a line and along a parabola (Currie and others 2004)."""
    overdispersion: bool = False
    """Divide the likelihood by the estimated dispersion. The surface becomes smoother, and the
    forecast leans less on the last few years."""

    def estimate(self, data: Experience) -> SplineFit:
        problem = self.problem(data)
        return self.result(data, search(problem, self.knots, self.penalties, self.overdispersion))

    def problem(self, data: Experience) -> SplineProblem:
        deaths, exposure = counts(data)
        enough = self.penalty_order + 1
        apart = bool(data.ages[0] == 0 and np.count_nonzero(deaths[0]) >= enough)
        rest = deaths[int(apart) :]
        if min(rest.any(axis=0).sum(), rest.any(axis=1).sum()) < enough:
            raise ModelError(f"{self.name} needs deaths at {enough} ages and in {enough} years")
        return SplineProblem(deaths, exposure, self.penalty_order, apart)

    def result(self, data: Experience, best: TunedSpline) -> SplineFit:
        fitted = _rates(best.solution.log_rates.copy())
        return SplineFit(
            model=self,
            data=data,
            fitted=fitted,
            n_params=best.solution.dimension,
            converged=best.solution.converged,
            notes=list(bound_notes(fitted, data.years)),
            best=best,
        )


@dataclass(eq=False, kw_only=True, repr=False)
class SplineFit(SamplingErrorFit):
    model: PSpline
    best: TunedSpline

    @property
    def parameters(self) -> dict[str, pd.Series]:
        terms = pd.Index(["age", "year"], name="term")
        return {
            "knots": pd.Series(self.best.knots, index=terms),
            "lambda": pd.Series(self.best.penalties, index=terms),
        }

    def estimate_again(self, data: Experience) -> Fit:
        """With the same knots and penalties."""
        best, problem = self.best, self.model.problem(data)
        again = problem.fit(best.knots, best.penalties, best.solution.log_rates)
        return self.model.result(data, again)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        problem = self.model.problem(self.data)
        future = _FutureCoefficients(problem, self.best, horizon)
        spread = np.sqrt(problem.dispersion(self.best.solution)) if self.model.overdispersion else 1
        known = future.known * spread * self.adds_error(settings)
        unknown = future.unknown * spread * ("index" in settings.uncertainty)

        # Coefficients are path × age mode × year spline.
        coefficients = np.tensordot(rng.standard_normal((paths, len(known))), known, 1)
        noise = rng.standard_normal((len(unknown), paths, unknown.shape[2]))
        coefficients += (noise @ unknown.transpose(0, 2, 1)).transpose(1, 0, 2) + future.mean
        by_age, by_year = future.by_age, future.by_year
        centre = by_age @ future.mean @ by_year.T
        if settings.central == "expected":
            centre += ((by_age @ known @ by_year.T) ** 2).sum(axis=0) / 2
            centre += by_age**2 @ ((by_year @ unknown) ** 2).sum(axis=2) / 2
        central = _rates(centre)
        years = self.data.years[-1] + np.arange(1, horizon + 1)
        return Projection(
            central,
            AgeDraw(lambda part, rows: _rates(by_age[rows] @ coefficients[part] @ by_year.T)),
            bound_notes(central, years),
        )


class _FutureCoefficients:
    """The coefficients of the splines that reach into the years ahead.

    In the eigenvectors of the age penalty, the coefficients beyond the data form one short series
    for each such mode. They are eliminated exactly, which leaves a system as small as the fit's.
    """

    def __init__(self, problem: SplineProblem, best: TunedSpline, horizon: int) -> None:
        spline, order = problem.spline(best.knots), problem.order
        basis = problem.spline(best.knots, ahead=MAX_HORIZON).year.basis[len(spline.year.basis) :]
        n, first, kept = spline.age.size, spline.year.size - DEGREE - 1, DEGREE + 1
        reach = max(np.flatnonzero(basis[horizon - 1])[-1] + 1 - spline.year.size, 0)
        sizes, modes = np.linalg.eigh(spline.age.penalty)
        sizes[: order + problem.apart] = 0.0

        # Columns run from the farthest future back to the last `order` coefficients of the data.
        beyond = basis.shape[1] - spline.year.size
        rows = np.zeros((n, 2 * beyond, beyond + order))
        rows[:, :beyond] = np.sqrt(best.penalties[1]) * difference_matrix(beyond + order, order)
        rows[:, beyond:, :beyond] = np.multiply.outer(
            np.sqrt(best.penalties[0] * sizes), np.eye(beyond)
        )
        triangle = np.asarray(np.linalg.qr(rows, mode="r"))[:, ::-1, ::-1]
        triangle = triangle[:, : order + reach, : order + reach]
        past, ahead = triangle[:, :order, :order], triangle[:, order:]
        pull = np.einsum("ai,ikj,ikl,bi->jalb", modes, past, past, modes, optimize=True)
        noise = np.linalg.inv(ahead[:, :, order:])
        carry = np.tile(np.eye(kept + reach, kept), (n, 1, 1))
        carry[:, kept:, -order:] = -noise @ ahead[:, :, :order]

        mean, factor = _refit(problem, best, pull.reshape(order * n, order * n))
        root = solve_triangular(factor[-kept * n :, -kept * n :], np.eye(kept * n), lower=True)
        self.mean = np.einsum("ijk,ki->ij", carry, mean[-kept:] @ modes)
        """Mode × year spline."""
        self.known = np.einsum("ijk,zki->zij", carry, root.reshape(-1, kept, n) @ modes)
        """What each of some independent normal errors in the fit adds to the mean."""
        self.unknown = np.pad(noise, ((0, 0), (kept, 0), (0, 0)))
        """The same for each mode's own innovations: mode × year spline × innovation."""
        self.by_age = spline.age.basis @ modes
        self.by_year = basis[:horizon, first : first + kept + reach]


@dataclass(frozen=True, eq=False)
class _ExtendedSystem(BandedSystem):
    """With the penalty that the years ahead put on the last coefficients, which is not banded."""

    pull: Floats

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        matrix = lower_triangle(self.spline.information(weights) + self.penalty)
        matrix[-len(self.pull) :, -len(self.pull) :] += self.pull
        factor = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        right = self.spline.project(working)
        return cho_solve((factor, True), right.ravel()).reshape(right.shape), factor


def _refit(problem: SplineProblem, best: TunedSpline, pull: Floats) -> tuple[Floats, Floats]:
    """The coefficients with the future's penalty on the last ones, and their Cholesky factor."""
    spline, subject = problem.spline(best.knots), "the P-spline's forecast"
    fit = penalised_irls(
        Poisson(problem.deaths, problem.exposure),
        _ExtendedSystem(spline, spline.penalty(*best.penalties), pull),
        best.solution.log_rates,
        tolerance=1e-4,
        max_iterations=20,
        subject=subject,
    )
    if not fit.converged:
        raise ModelError(f"{subject} is not determined by these data: too few deaths")
    return fit.coefficients, fit.factor


def _rates(log_rates: Floats) -> Floats:
    return np.exp(np.clip(log_rates, *_LOG_BOUNDS, out=log_rates), out=log_rates)
