"""Lee–Carter with Poisson–gamma deaths."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import digamma

from analysis.core.arrays import Floats, Ints
from analysis.models.gapc.cells import WeightedCells
from analysis.models.gapc.objectives import negative_binomial
from analysis.models.gapc.predictor import bounded
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.gapc.solver import MAX_STEPS, TOLERANCE, solve
from analysis.models.gapc.specification import FactorModel, SolvedFit

# The dispersion is 1/φ. The least stands for Poisson; below the small one digammas cancel.
_LEAST_DISPERSION = 1e-9
_SMALL_DISPERSION = 1e-6


class NegativeBinomialLeeCarter(FactorModel):
    name = "lc-negbin"
    family = "lee-carter"
    title = "Poisson–gamma Lee–Carter"
    formula = (
        r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t, \qquad"
        r" \operatorname{Var} D_{x,t} = \mu_{x,t} + \mu_{x,t}^2 / \varphi"
    )
    description = (
        "Deaths are usually overdispersed: their variance exceeds their mean μ. Here each cell has "
        "its own gamma factor, so deaths are negative binomial with one dispersion 1/φ, and the "
        "largest cells no longer dominate the fit [@kan2012, sec. 4]."
    )
    can_pin = True
    by_age: ClassVar[bool] = False

    def structure(self, ages: Ints) -> Structure:
        return Structure(pinned=self.jump_off == "pinned")

    def solved(self, problem: FactorProblem, previous: SolvedFit | None) -> SolvedFit:
        cells = problem.cells
        solution = problem.solve(previous.factors if previous else None)
        dispersion = np.full(len(cells.deaths) if self.by_age else 1, _LEAST_DISPERSION)
        change, length = np.zeros_like(dispersion), np.ones_like(dispersion)
        for _ in range(MAX_STEPS):
            expected = cells.exposure * np.exp(bounded(solution.factors.predictor()))
            slope, information = _dispersion_score(cells, expected, dispersion)
            length = np.where(slope * change < 0, length / 2, np.minimum(1.25 * length, 4))
            goal = dispersion + length * slope / information
            change = np.maximum(goal, np.maximum(dispersion / 10, _LEAST_DISPERSION)) - dispersion
            dispersion = dispersion + change
            shape = np.broadcast_to(1 / dispersion, len(cells.deaths)).copy()
            objective = negative_binomial(cells.deaths, cells.exposure, cells.weights, shape)
            solution = solve(objective, solution.factors, problem.unknowns)
            if not solution.converged or (change / length) @ slope < TOLERANCE:
                break
        else:
            solution.converged = False
        problem.note_vague_ages(solution)
        results = problem.results(solution)
        results.update(likelihood="negbin", shape=shape)
        results["n_params"] += int(np.count_nonzero(problem.ages)) if self.by_age else 1
        return DispersedFit(model=self, **results)


class NegativeBinomialLeeCarterByAge(NegativeBinomialLeeCarter):
    name = "lc-negbin-age"
    title = "Poisson–gamma Lee–Carter by age"
    formula = NegativeBinomialLeeCarter.formula + "_x"
    description = (
        "Negative binomial deaths with a dispersion 1/φ for each age, so that ages which follow "
        "the model badly count for less [@kan2012, sec. 3]. An age without overdispersion keeps "
        "the Poisson variance."
    )
    by_age = True


@dataclass(eq=False, kw_only=True, repr=False)
class DispersedFit(SolvedFit):
    @property
    def parameters(self) -> dict[str, pd.Series]:
        assert self.shape is not None
        ages = pd.Index(self.data.ages, name="age")
        dispersion = pd.Series(1 / self.shape, index=ages, name="dispersion")
        return super().parameters | {"dispersion": dispersion}


def _dispersion_score(
    cells: WeightedCells, mean: Floats, dispersion: Floats
) -> tuple[Floats, Floats]:
    """The log-likelihood's slope in each dispersion, and its information for large counts."""
    deaths, theta = cells.deaths, dispersion[:, None]
    inflation = 1 + theta * mean
    exact = digamma(deaths + 1 / theta) - digamma(1 / theta) - np.log1p(theta * mean)
    exact = (theta * (deaths - mean) / inflation - exact) / theta**2
    near_poisson = ((deaths - mean) ** 2 - deaths * inflation) / inflation**2 / 2
    slope = (cells.weights * np.where(theta < _SMALL_DISPERSION, near_poisson, exact)).sum(axis=1)
    information = (cells.weights * (mean / inflation) ** 2).sum(axis=1) / 2
    if len(dispersion) == 1:
        return slope.sum(keepdims=True), information.sum(keepdims=True)
    return slope, np.where(information > 0, information, 1.0)
