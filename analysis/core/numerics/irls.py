"""Penalised iteratively reweighted least squares (Fisher scoring).

`penalised_irls` maximises ℓ(η) − ½ θ′Pθ over θ, where η = Xθ is the linear predictor. A
`ResponseFamily` holds the data and the likelihood ℓ; a `LinearSystem` holds X and P. Poisson
regression with an offset of log(exposure) reads:

    fit = penalised_irls(Poisson(deaths, exposure), DesignSystem(X, P), start)
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky
from scipy.special import expit

from analysis.core.arrays import Bools, Floats
from analysis.core.errors import ModelError

if TYPE_CHECKING:
    from scipy.sparse import sparray

# Under a log link a step from far below overshoots exponentially; one from above does not.
_LARGEST_RISE = 3.0


class ResponseFamily(Protocol):
    """Counts with their likelihood. To weight a cell, scale its count and its exposure alike."""

    @property
    def informative(self) -> Bools:
        """The cells of the predictor on which the likelihood depends."""

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The gradient of ℓ by η, and the Fisher information W.

        W has the shape of η where the cells are independent, and is a matrix otherwise.
        """


class LinearSystem(Protocol):
    """X and P. A model whose X has structure, such as a tensor product, writes its own."""

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        """θ with (X′WX + P) θ = X′ ``working``, and the lower Cholesky factor of that matrix."""

    def predictor(self, coefficients: Floats) -> Floats:
        """Xθ."""


@dataclass(frozen=True, eq=False)
class Poisson:
    """Deaths with mean ``exposure`` × exp(η)."""

    deaths: Floats
    exposure: Floats

    @property
    def informative(self) -> Bools:
        return self.exposure > 0

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        expected = self.exposure * np.exp(predictor)
        return self.deaths - expected, expected


@dataclass(frozen=True, eq=False)
class Binomial:
    """Deaths among ``lives``, each with the log odds η."""

    deaths: Floats
    lives: Floats

    @property
    def informative(self) -> Bools:
        return self.lives > 0

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        q = expit(predictor)
        return self.deaths - self.lives * q, self.lives * q * (1 - q)


@dataclass(frozen=True, eq=False)
class CompositePoisson:
    """Grouped Poisson counts with mean ``composition`` @ exp(η): the composite link model."""

    counts: Floats
    composition: Floats
    """Group × cell: each cell's exposure in the row of its group, or 1 to ungroup counts."""

    @property
    def informative(self) -> Bools:
        return np.asarray(self.composition.any(axis=0))

    def derivatives(self, predictor: Floats) -> tuple[Floats, Floats]:
        parts = self.composition * np.exp(predictor)
        expected = parts.sum(axis=1)
        shares = parts / np.where(expected > 0, expected, 1.0)[:, None]
        return (self.counts - expected) @ shares, shares.T @ parts


@dataclass(frozen=True, eq=False)
class DesignSystem:
    """An explicit X, dense or sparse, for a predictor that is a vector.

    Where neither the data nor the penalty identify θ, add H′H to the penalty: the fit then meets
    the identifiability constraints Hθ = 0 exactly.
    """

    design: Floats | sparray | None = None
    """Cell × coefficient. None is the identity, as in Whittaker–Henderson graduation."""
    penalty: Floats | float = 0.0
    """Coefficient × coefficient, or 0 for none."""

    def information(self, weights: Floats) -> Floats:
        """X′WX."""
        if self.design is None:
            return np.diag(weights) if weights.ndim == 1 else weights
        weighted = self.design.T * weights if weights.ndim == 1 else self.design.T @ weights
        product = weighted @ self.design
        return product if isinstance(product, np.ndarray) else product.toarray()

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        factor = cholesky(self.information(weights) + self.penalty, lower=True, check_finite=False)
        right = working if self.design is None else self.design.T @ working
        return cho_solve((factor, True), right, check_finite=False), factor

    def predictor(self, coefficients: Floats) -> Floats:
        return coefficients if self.design is None else self.design @ coefficients

    def covariance(self, fit: IrlsSolution) -> Floats:
        """(X′WX + P)⁻¹: that of θ, with the penalty read as a Gaussian prior."""
        return cho_solve((fit.factor, True), np.eye(len(fit.factor)), check_finite=False)

    def dimension(self, fit: IrlsSolution) -> float:
        """The effective number of parameters: the trace of the hat matrix."""
        return float(np.vdot(self.covariance(fit), self.information(fit.weights)))


@dataclass(frozen=True, eq=False)
class IrlsSolution:
    coefficients: Floats
    predictor: Floats
    weights: Floats
    """W in the last iteration."""
    factor: Floats
    """The lower Cholesky factor of X′WX + P, in the system's own storage."""
    converged: bool


def penalised_irls(
    family: ResponseFamily,
    system: LinearSystem,
    start: Floats,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 100,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    subject: str = "the regression",
) -> IrlsSolution:
    """Iterate from the predictor ``start``, until no informative cell moves by ``tolerance``.

    ``start`` need not be of the form Xθ: crude log rates will do. The predictor is held within
    ``bounds``. The caller must check ``converged``. A singular system raises a ModelError that
    names the ``subject``.
    """
    predictor, informative, converged = start, family.informative, False
    for _ in range(max_iterations):
        gradient, weights = family.derivatives(predictor)
        weighted = weights * predictor if weights.shape == predictor.shape else weights @ predictor
        try:
            coefficients, factor = system.solve(weights, weighted + gradient)
        except LinAlgError:
            raise ModelError(f"{subject} is not determined by these data: too few deaths") from None
        step = system.predictor(coefficients) - predictor
        converged = bool(np.abs(step[informative]).max(initial=0.0) < tolerance)
        predictor = predictor + (step if converged else np.minimum(step, _LARGEST_RISE))
        predictor = predictor.clip(*bounds)
        if converged:
            break
    return IrlsSolution(coefficients, predictor, weights, factor, converged)
