"""The one solver of the age–period–cohort models."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.models.gapc.objectives import Objective, least_squares
from analysis.models.gapc.predictor import Terms
from analysis.models.gapc.steps import NewtonStep, Unknowns, age_step, joint_step, year_step

# In units of deviance: the last step is then about 1/3000 of a standard error.
TOLERANCE = 1e-7
# A bootstrap's refit may stop when all its parameters together are within 1/10 of one.
_REFIT_TOLERANCE = 1e-2
MAX_SWEEPS = 25
MAX_STEPS = 150
_HALVINGS = 16
_ROUNDING = 1e-13


@dataclass(eq=False)
class FactorSolution:
    """Factors, with the objective's value there and its derivatives in each cell."""

    factors: Terms
    value: float
    cell_gradient: Floats
    cell_information: Floats
    converged: bool = False


def solve(
    objective: Objective, start: Terms, unknowns: Unknowns, *, refit: bool = False
) -> FactorSolution:
    """Maximise the objective from ``start``. No step ever lowers it.

    Without cohorts or a penalty, ages and years take turns, at a cost proportional to the number
    of cells. Joint Newton steps do the rest, and take over where taking turns is slow.
    """
    with np.errstate(all="ignore"):
        search = _Search(objective, start, unknowns)
        converged = False
        with suppress(np.linalg.LinAlgError):
            if "gamma" not in unknowns.free and unknowns.roughness is None:
                converged = search.take_turns(refit)
            if not converged and len(unknowns.free) > 1:
                converged = search.move_jointly()
    search.best.converged = converged
    return search.best


def regress(target: Floats, weights: Floats, start: Terms, unknowns: Unknowns) -> Terms:
    """The weighted least-squares fit to ``target``, of unknowns in which it is linear."""
    _, cell_gradient, _ = least_squares(target, weights)(start.predictor())
    step = joint_step if len(unknowns.free) > 1 else year_step
    with suppress(np.linalg.LinAlgError):
        found = step(start, unknowns, cell_gradient, weights)
        if not found.singular and np.isfinite(found.decrement):
            return found.applied(start)
    raise ModelError("the cells with data are too few or too scattered to identify the parameters")


class _Search:
    def __init__(self, objective: Objective, start: Terms, unknowns: Unknowns) -> None:
        self.objective = objective
        self.unknowns = unknowns
        self.best = self._at(start)

    def take_turns(self, refit: bool) -> bool:
        turns = (age_step, year_step) if self.unknowns.bilinear else (year_step,)
        before = 0.0
        for _ in range(MAX_SWEEPS if self.unknowns.bilinear else MAX_STEPS):
            decrement = 0.0
            for turn in turns:
                best = self.best
                step = turn(best.factors, self.unknowns, best.cell_gradient, best.cell_information)
                decrement += step.decrement
                if not self._advance(step):
                    return False
            # Newton decrements d fall geometrically, so those to come sum to d² / (before − d).
            if decrement < TOLERANCE or (
                refit and decrement**2 < _REFIT_TOLERANCE * (before - decrement)
            ):
                return True
            before = decrement
        return False

    def move_jointly(self) -> bool:
        for _ in range(MAX_STEPS):
            at = (
                self.best.factors,
                self.unknowns,
                self.best.cell_gradient,
                self.best.cell_information,
            )
            moved = False
            with suppress(np.linalg.LinAlgError):
                step = joint_step(*at, exact=True)
                moved = self._advance(step, attempts=3) or step.decrement < TOLERANCE
            if not moved:
                step = joint_step(*at)
                moved = self._advance(step, stretch=True)
            if step.decrement < TOLERANCE:
                return True
            if not moved:
                break
        return False

    def _advance(self, step: NewtonStep, attempts: int = _HALVINGS, stretch: bool = False) -> bool:
        """Take as much of the step as raises the objective: with ``stretch``, even a multiple."""
        if not np.isfinite(step.decrement):
            return False
        least = self.best.value - _ROUNDING * abs(self.best.value)
        for halvings in range(attempts):
            trial = self._along(step, 0.5**halvings)
            if trial.value >= least:
                break
        else:
            return False
        # Near a saddle the objective is far flatter than Gauss–Newton believes.
        length = 1.0
        while stretch and trial.value - self.best.value > 0.75 * length * step.decrement > 0:
            length *= 3
            further = self._along(step, length)
            if not further.value > trial.value:
                break
            trial = further
        self.best = trial
        return True

    def _along(self, step: NewtonStep, length: float) -> FactorSolution:
        factors = step.applied(self.best.factors, length)
        if self.unknowns.bilinear and "gamma" in self.unknowns.free:
            factors = self._reprojected(factors, min(length, 1.0))
        return self._at(factors)

    def _reprojected(self, factors: Terms, length: float) -> Terms:
        """The best α, κ and γ for new loadings: variable projection (Golub and Pereyra 1973).

        Period and cohort trends nearly cancel along a curved valley. Straight steps creep along
        it, whereas this follows it.
        """
        best = self.best
        moved = factors.predictor() - best.factors.predictor()
        cell_gradient = length * best.cell_gradient - best.cell_information * moved
        try:
            step = joint_step(
                factors, self.unknowns.linear_part(), cell_gradient, best.cell_information
            )
        except np.linalg.LinAlgError:
            return factors
        return step.applied(factors)

    def _at(self, factors: Terms) -> FactorSolution:
        value, cell_gradient, cell_information = self.objective(factors.predictor())
        if self.unknowns.roughness is not None:
            beta = factors.beta[:, 0]
            value -= float(beta @ self.unknowns.roughness @ beta) / 2
        return FactorSolution(factors, value, cell_gradient, cell_information)
