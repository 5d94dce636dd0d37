"""The two-factor model of Cairns, Blake and Dowd."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from analysis.core.arrays import Floats, Ints
from analysis.models.gapc.objectives import least_squares
from analysis.models.gapc.predictor import Link
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.gapc.solver import solve
from analysis.models.gapc.specification import LinkedModel, SolvedFit


def age_terms(ages: Ints, count: int) -> Floats:
    """The first ``count`` of 1, x − x̄ and (x − x̄)² − σ², as age × term."""
    centred = ages - ages.mean()
    return np.column_stack([np.ones(len(ages)), centred, centred**2 - centred.var()][:count])


class CairnsBlakeDowd(LinkedModel):
    name = "cbd"
    family = "cbd"
    title = "Cairns–Blake–Dowd"
    formula = r"\operatorname{logit} q_{x,t} = \kappa^{(1)}_t + (x - \bar x)\,\kappa^{(2)}_t"
    description = (
        "In each year transformed mortality is linear in age, and its level and slope follow a "
        "bivariate random walk with drift [@cairns2006; @binder2014, sec. 6]. Linearity holds at "
        "pension ages only. The covariance of the two walks is the usual sample covariance, not "
        "the product of sums in [@jakstas2014, sec. 8.2], which is zero by construction."
    )
    suited_ages = (50, 110)

    link: Link = "logit"
    """`logit` models logit q (Binder 2014, section 6.1); `log` models log m (Salazar Vesga 2020,
    section 4.1.2)."""
    method: Literal["binomial", "poisson", "least-squares"] | None = None
    """How each year's line is estimated: by default `binomial` under the logit link and `poisson`
    under the log. `poisson` with the logit link follows Jakstas (2014), section 5; `least-squares`
    Binder (2014), section 6.2."""

    @model_validator(mode="after")
    def _binomial_needs_logit(self) -> Self:
        if self.method == "binomial" and self.link == "log":
            raise ValueError("method 'binomial' of cbd needs the link 'logit'")
        return self

    def structure(self, ages: Ints) -> Structure:
        return Structure(
            link=self.link,
            likelihood="poisson" if self.method == "poisson" else None,
            static=False,
            loadings=age_terms(ages, 2),
            clip=self.clip,
        )

    def solved(self, problem: FactorProblem, previous: SolvedFit | None) -> SolvedFit:
        if self.method != "least-squares":
            return super().solved(problem, previous)
        cells, observed = problem.cells, problem.data.deaths
        used = cells.weights > 0
        extreme = used & (observed == 0)
        if problem.likelihood == "binomial":
            extreme |= used & (observed == cells.exposure)
        if extreme.any():
            cells.notes.append(
                f"Least squares needs a finite {self.link}, so it counts half a death in cells "
                f"without any, and half a survivor likewise ({np.count_nonzero(extreme)} cells)."
            )
        target = problem.observed_predictor(np.where(used & (observed > 0), observed, 0.5))
        solution = solve(least_squares(target, cells.weights), problem.blank(), problem.unknowns)
        return SolvedFit(model=self, **problem.results(solution))
