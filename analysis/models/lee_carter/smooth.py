"""Lee–Carter with a penalty on the roughness of β."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import Field

from analysis.core.arrays import Floats, Ints
from analysis.core.numerics.penalties import difference_penalty
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.gapc.solver import FactorSolution, solve
from analysis.models.gapc.specification import FactorModel, SolvedFit

# In units of a typical age's information on its β: from no smoothing to a straight line.
_PENALTIES = np.geomspace(1e-3, 1e6, 37)
_FIRST_PENALTY = 100.0


class SmoothLeeCarter(FactorModel):
    name = "lc-smooth"
    family = "lee-carter"
    title = "Smoothed Lee–Carter"
    formula = (
        r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t, \qquad"
        r" \text{minimise deviance} + \pi \sum_x (\beta_{x+1} - 2\beta_x + \beta_{x-1})^2"
    )
    description = (
        "Sampling noise in β makes the projected table more jagged with every year, so the second "
        "differences of β are penalised [@jakstas2014, sec. 6]. The thesis chooses the penalty π "
        "by the in-sample error, which always gives zero; here it minimises the leave-one-out "
        "cross-validation error. The fit is to the Poisson deviance instead of squared errors of "
        "log rates, and age 0 is not tied to the others."
    )
    min_ages = 4
    can_pin = True

    penalty: float | None = Field(default=None, ge=0, le=1e15, strict=True)
    """The weight π of roughness, for β that sum to one (Jakstas 2014, section 6.1). By default it
    is cross-validated."""

    def structure(self, ages: Ints) -> Structure:
        return Structure(pinned=self.jump_off == "pinned")

    def solved(self, problem: FactorProblem, previous: SolvedFit | None) -> SolvedFit:
        objective = problem.objective()
        tied = problem.ages & (problem.data.ages > 0)
        roughness = difference_penalty(len(tied), 2, among=tied)

        def penalised(solution: FactorSolution, penalty: float) -> FactorSolution:
            unknowns = replace(problem.unknowns, roughness=penalty * roughness)
            return solve(objective, solution.factors, unknowns)

        start = problem.start(previous.factors if previous else None)
        solution = FactorSolution(start, *objective(start.predictor()))
        penalty = previous.penalty if isinstance(previous, SmoothFit) else self.penalty
        if penalty is None:
            penalty = _FIRST_PENALTY * _Smoother(problem, solution, roughness).unit
            for _ in range(2):
                solution = penalised(solution, penalty)
                penalty = _Smoother(problem, solution, roughness).best_penalty()
        solution = penalised(solution, penalty)
        results = problem.results(solution)
        results["n_params"] -= _Smoother(problem, solution, roughness).dimension_lost(penalty)
        return SmoothFit(model=self, penalty=penalty, **results)


@dataclass(eq=False, kw_only=True, repr=False)
class SmoothFit(SolvedFit):
    penalty: float

    @property
    def parameters(self) -> dict[str, pd.Series]:
        penalty = pd.Series([self.penalty], index=pd.Index(["π"], name="term"), name="penalty")
        return super().parameters | {"penalty": penalty}


class _Smoother:
    """Near a solution and given its κ, the fit is a linear smoother of each age's own slope."""

    def __init__(self, problem: FactorProblem, solution: FactorSolution, roughness: Floats) -> None:
        ages, kappa = problem.ages, solution.factors.kappa[0]
        self.weights = solution.cell_information[ages]
        slope = solution.cell_gradient[ages]
        residuals = np.divide(slope, self.weights, out=np.zeros_like(slope), where=self.weights > 0)
        has_level = problem.unknowns.free["alpha"][ages, None]
        self.level_leverage = has_level * self.weights / self.weights.sum(axis=1, keepdims=True)
        self.kappa = kappa - (self.level_leverage @ kappa)[:, None]
        information = (self.weights * self.kappa**2).sum(axis=1) + 1e-12
        change = (slope * self.kappa).sum(axis=1) / information
        self.beta = solution.factors.beta[ages, 0] + change
        level = (self.level_leverage * residuals).sum(axis=1, keepdims=True)
        self.residuals = residuals - level - change[:, None] * self.kappa

        root = np.sqrt(information)
        values, vectors = np.linalg.eigh(roughness[np.ix_(ages, ages)] / np.outer(root, root))
        self.eigenvalues = np.maximum(values, 0)
        self.modes = vectors / root[:, None]
        self.amplitudes = vectors.T @ (root * self.beta)
        self.unit = float(np.median(information))

    def best_penalty(self) -> float:
        return float(min(self.unit * _PENALTIES, key=self._left_out_error))

    def dimension_lost(self, penalty: float) -> float:
        return float((1 - self._kept(penalty)).sum())

    def _kept(self, penalty: float) -> Floats:
        return 1 / (1 + penalty * self.eigenvalues)

    def _left_out_error(self, penalty: float) -> float:
        kept = self._kept(penalty)
        beta, variance = self.modes @ (kept * self.amplitudes), self.modes**2 @ kept
        residuals = self.residuals + (self.beta - beta)[:, None] * self.kappa
        leverage = self.level_leverage + self.weights * self.kappa**2 * variance[:, None]
        return float((self.weights * (residuals / np.maximum(1 - leverage, 1e-3)) ** 2).sum())
