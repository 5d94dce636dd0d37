"""Lee–Carter with a cohort term."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import StrictBool

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ConvergenceWarning, ModelError
from analysis.data.population import Experience, Population
from analysis.models.base import Fit
from analysis.models.cohort.standard import CohortModel
from analysis.models.forecast import ForecastSettings, Projection
from analysis.models.gapc.predictor import Terms, polynomials
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.gapc.solver import FactorSolution, regress, solve
from analysis.models.gapc.specification import SolvedFit

# With only the line removed, a parabola in γ still offsets a κ that then runs away.
_TREND_DEGREE = 2
_OVERSHOOT = 10.0
_NO_MAXIMUM = (
    "No maximum of the likelihood was found while γ may have a trend, so this is the fit "
    "without one."
)


class RenshawHaberman(CohortModel):
    name = "rh"
    title = "Renshaw–Haberman"
    formula = r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t + \gamma_{t-x}"
    description = (
        "Lee–Carter plus a cohort effect [@renshaw2006; @binder2014, sec. 5.1.2]. A trend in κ is "
        "barely distinguishable from one in γ. The likelihood often peaks where two large trends "
        "cancel in the data, but they do not cancel when projected. The forecast therefore starts "
        "from the fitted rates, but takes its improvement rates from the best fit without a trend "
        "in γ. That is the constraint of [@hunt2015], extended from linear to quadratic trends. "
        "There γ reverts to zero as an AR(1) series, rather than following a random walk with κ as "
        "in [@binder2014, sec. 9.2]."
    )
    suited_ages = (20, 110)

    loading: Literal[1, "free"] = 1
    """The cohort effect's loading: 1 at every age, or `free` to be estimated (Binder 2014, section
    5.1.2)."""
    cohort_trend: StrictBool = True
    """Whether the fit lets γ have a linear and quadratic trend. Without one it fits less well,
    and its parameters are far more stable (after Hunt and Villegas 2015). The forecast
    never extends such a trend."""

    def equation(self) -> str:
        loading = r"\beta^{(0)}_x " if self.loading == "free" else ""
        return super().equation().replace(r"\gamma", loading + r"\gamma")

    def fit(self, data: Experience | Population) -> Fit:
        fit = super().fit(data)
        if fit.converged and self.cohort_trend and not isinstance(fit, TrendedFit):
            message = (
                f"{self.title} on {fit.data!r}: {_NO_MAXIMUM} "
                "Set cohort_trend=False to ask for that fit directly."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return fit

    def structure(self, ages: Ints) -> Structure:
        cohort: Literal["fixed", "free"] = "free" if self.loading == "free" else "fixed"
        return Structure(link=self.link, clip=self.clip, cohort=cohort)

    def solved(self, problem: FactorProblem, previous: SolvedFit | None) -> SolvedFit:
        steady_before = previous.steady if isinstance(previous, TrendedFit) else previous
        start = _without_trend(problem, steady_before.factors if steady_before else None)
        best_steady = _search(problem, start, _TREND_DEGREE)
        steady = SolvedFit(model=self, **problem.results(best_steady))
        steady.n_params -= _TREND_DEGREE
        if not self.cohort_trend:
            return steady

        for best in _summits(problem, previous.factors if previous else start, best_steady.factors):
            if best.converged and best.value >= best_steady.value - 1e-6:
                fit = TrendedFit(model=self, steady=steady, **problem.results(best))
                fit.converged = steady.converged
                return fit
        steady.notes.append(_NO_MAXIMUM)
        return steady


@dataclass(eq=False, kw_only=True, repr=False)
class TrendedFit(SolvedFit):
    """The maximum of the likelihood. It leaves the cells that it has not seen to ``steady``."""

    steady: SolvedFit
    """The fit without a trend in γ, with α shifted to meet this one in the last year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        steady, used = self.steady, self.weights > 0
        last = np.flatnonzero(used.any(axis=0))[-1]
        gap = (self.factors.predictor() - steady.factors.predictor())[:, last]
        alpha = steady.factors.alpha + np.where(used[:, last], gap, 0.0)
        self.steady = replace(steady, factors=replace(steady.factors, alpha=alpha))
        self.fitted = np.where(used, self.fitted, steady.fitted)
        self.fitted[:, last:] = self.steady.fitted[:, last:]

    @property
    def index_values(self) -> Floats:
        return self.steady.index_values

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        return self.steady.project(horizon, paths, rng, settings)

    def slimmed(self, original: Fit) -> Self:
        slim = super().slimmed(original)
        slim.steady = self.steady.slimmed(getattr(original, "steady", original))
        return slim


def _without_trend(problem: FactorProblem, factors: Terms | None) -> Terms:
    """A start whose γ has no trend: the one given, or Lee–Carter."""
    known = problem.unknowns.free["gamma"]
    if np.count_nonzero(known) < 5:
        raise ModelError(
            "Renshaw–Haberman needs at least 5 cohorts with deaths, beyond those clipped"
        )
    if factors is None or factors.gamma is None:
        plain = FactorProblem(replace(problem.structure, cohort=None), problem.data).solve()
        rough = plain.factors if plain.converged else problem.start()
        return replace(rough, gamma=np.zeros(len(known)))
    basis = polynomials(len(known), _TREND_DEGREE)
    trend = basis @ np.linalg.lstsq(basis[known], factors.gamma[known])[0]
    return replace(factors, gamma=np.where(known, factors.gamma - trend, 0.0))


def _summits(problem: FactorProblem, *starts: Terms) -> Iterator[FactorSolution]:
    """Searches for the unrestricted maximum, until one satisfies the caller.

    As β nears an exponential in age, the trends in κ and γ can grow without bound and cancel.
    A search that ends there belongs on the far side of that exponential, with both reversed.
    """
    ages, known = problem.data.ages - problem.data.ages.mean(), problem.ages
    for start in starts:
        found = _search(problem, start, degree=0)
        yield found
        factors, beta = found.factors, found.factors.beta[:, 0]
        if not (beta[known] > 0).all():
            continue
        exponential = np.exp(np.polyval(np.polyfit(ages[known], np.log(beta[known]), 1), ages))
        beyond = exponential - _OVERSHOOT * (beta - exponential) * known
        linear = problem.unknowns.linear_part()
        try:
            mirrored = replace(factors, beta=beyond[:, None])
            mirrored = regress(factors.predictor(), found.cell_information, mirrored, linear)
        except ModelError:
            continue
        yield _search(problem, mirrored, degree=0)


def _search(problem: FactorProblem, start: Terms, degree: int) -> FactorSolution:
    """The maximum with γ's polynomials held up to ``degree``. A free loading starts out as 1."""
    objective, unknowns = problem.objective(), replace(problem.unknowns, cohort_degree=degree)
    if "beta0" in unknowns.free and start.beta0 is None:
        free = {name: mask for name, mask in unknowns.free.items() if name != "beta0"}
        start = solve(
            objective, start, replace(unknowns, free=free, cohort_degree=_TREND_DEGREE)
        ).factors
        start = replace(start, beta0=np.ones(len(start.beta)))
    return solve(objective, start, unknowns)
