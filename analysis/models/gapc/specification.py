"""The base of the models that are a short specification over the solver."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import Field

from analysis.core.arrays import Ints
from analysis.core.settings import Whole
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.gapc.factor import FactorFit
from analysis.models.gapc.predictor import Link
from analysis.models.gapc.problem import FactorProblem, Structure


class FactorModel(Model):
    """A subclass states its `structure`. It overrides `solved` only for a special search."""

    def structure(self, ages: Ints) -> Structure:
        raise NotImplementedError

    def estimate(self, data: Experience) -> Fit:
        return self.estimate_from(data, None)

    def estimate_from(self, data: Experience, previous: SolvedFit | None) -> SolvedFit:
        structure = self.structure(data.ages)
        fit = self.solved(FactorProblem(structure, data), previous)
        if not fit.converged:
            # Sparse data can drive the rates of cells without deaths to zero for ever.
            problem = FactorProblem(structure, data)
            if problem.support_zeros() or previous is not None:
                return self.solved(problem, None)
        return fit

    def solved(self, problem: FactorProblem, previous: SolvedFit | None) -> SolvedFit:
        """The fit, found from a ``previous`` one to similar data if there is one."""
        solution = problem.solve(previous.factors, refit=True) if previous else problem.solve()
        if problem.unknowns.bilinear and previous is None:
            problem.note_vague_ages(solution)
        return SolvedFit(model=self, **problem.results(solution))


class LinkedModel(FactorModel):
    """A model with a choice of link, and of cohorts to leave out."""

    link: Link = "log"
    """`log` models log m with Poisson deaths and central exposure; `logit` models logit q with
    binomial deaths and initial exposure (Villegas et al. 2018)."""
    clip: Whole = Field(default=0, ge=0)
    """How many of the oldest and of the youngest cohorts get zero weight (Cairns et al. 2009)."""

    def equation(self) -> str:
        response = r"\log m_{x,t}" if self.link == "log" else r"\operatorname{logit} q_{x,t}"
        return f"{response} ={self.formula.partition('=')[2]}"


@dataclass(eq=False, kw_only=True, repr=False)
class SolvedFit(FactorFit):
    model: FactorModel

    def refit(self, data: Experience) -> Fit:
        return self.model.estimate_from(data, self)
