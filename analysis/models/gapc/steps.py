"""Newton steps for a predictor's factors, built from sums over ages, years and cohorts.

The information matrix is block diagonal within ages, within years and within cohorts, so no
design matrix is ever formed. A step in one direction solves many tiny systems; a joint step
eliminates the years and solves one system in the parameters of ages and cohorts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack

from analysis.core.arrays import Bools, Floats
from analysis.models.gapc.predictor import Terms, by_cell, cohort_of, cohort_sums, polynomials

Change = dict[str, Floats]
"""Increments of some of the fields of `Terms`."""

_RIDGE = 1e-13
_SINGULAR = 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknowns:
    """What the solver may move."""

    free: dict[str, Bools]
    """By field of `Terms`, which ages, years or cohorts. A free β has a single column."""
    pinned: bool = False
    """Whether held values already fix the origin of κ."""
    cohort_degree: int = 0
    """γ keeps its starting projection on the polynomials up to this degree."""
    roughness: Floats | None = None
    """The matrix P of a penalty ½ β′Pβ."""

    @property
    def bilinear(self) -> bool:
        return "beta" in self.free or "beta0" in self.free

    def linear_part(self) -> Unknowns:
        free = {name: mask for name, mask in self.free.items() if not name.startswith("beta")}
        return replace(self, free=free, roughness=None)

    def constraints(self, factors: Terms) -> dict[str, Floats]:
        """By field, the directions (columns) in which a step may not move."""
        held = {}
        if "alpha" in self.free and not self.pinned:
            held["alpha"] = factors.beta
        for name in ("beta", "beta0"):
            if name in self.free:
                held[name] = getattr(factors, name).reshape(-1, 1)
        if self.roughness is not None:
            # A penalty depends on the scale of β, which must therefore keep its sum exactly.
            held["beta"] = np.ones_like(factors.beta)
        if "gamma" in self.free:
            held["gamma"] = polynomials(len(self.free["gamma"]), self.cohort_degree)
        return held

    def dimension(self, factors: Terms) -> int:
        """The number of parameters that the fitted rates depend on."""
        counts = {name: int(np.count_nonzero(mask)) for name, mask in self.free.items()}
        counts["kappa"] *= len(factors.kappa)
        return sum(counts.values()) - sum(c.shape[1] for c in self.constraints(factors).values())


@dataclass(frozen=True)
class NewtonStep:
    change: Change
    decrement: float
    """The Newton decrement: twice the rise in the objective that the step promises."""
    singular: bool = False

    def applied(self, factors: Terms, length: float = 1.0) -> Terms:
        moved = {name: getattr(factors, name) + length * d for name, d in self.change.items()}
        return Terms(**vars(factors) | moved)


def year_step(
    factors: Terms, unknowns: Unknowns, cell_gradient: Floats, cell_information: Floats
) -> NewtonStep:
    """The step in κ alone."""
    gradient, blocks = _blocks(
        cell_gradient.T, cell_information.T, factors.beta, unknowns.free["kappa"][:, None]
    )
    change = _solve_blocks(blocks, gradient)
    return NewtonStep({"kappa": change.T}, float(np.vdot(change, gradient)))


def age_step(
    factors: Terms, unknowns: Unknowns, cell_gradient: Floats, cell_information: Floats
) -> NewtonStep:
    """The step in α and β alone."""
    basis = np.ones((cell_gradient.shape[1], 2))
    basis[:, 1] = factors.kappa[0]
    free = np.array([unknowns.free["alpha"], unknowns.free["beta"]]).T
    gradient, blocks = _blocks(cell_gradient, cell_information, basis, free)
    change = _solve_blocks(blocks, gradient)
    return NewtonStep(
        {"alpha": change[:, 0], "beta": change[:, 1:]}, float(np.vdot(change, gradient))
    )


def _blocks(
    cell_gradient: Floats, cell_information: Floats, basis: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """The gradient and information of each row's regression on ``basis``."""
    k = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(-1, k * k)
    gradient, blocks = cell_gradient @ basis, (cell_information @ products).reshape(-1, k, k)
    if free.all():
        return gradient, blocks
    return gradient * free, np.where(free[:, :, None] & free[:, None, :], blocks, np.eye(k))


def _solve_blocks(blocks: Floats, gradient: Floats) -> Floats:
    if gradient.shape[1] == 1:
        return gradient / blocks[:, 0]
    if gradient.shape[1] == 2:
        a, b, d = blocks[:, 0, 0], blocks[:, 0, 1], blocks[:, 1, 1]
        first, second = gradient.T
        return (np.array([d * first - b * second, a * second - b * first]) / (a * d - b * b)).T
    return np.asarray(np.linalg.solve(blocks, gradient[:, :, None])[:, :, 0], dtype=float)


def joint_step(
    factors: Terms,
    unknowns: Unknowns,
    cell_gradient: Floats,
    cell_information: Floats,
    *,
    exact: bool = False,
) -> NewtonStep:
    """The step in all parameters, by the ``exact`` Hessian or else by Gauss–Newton's.

    Raises LinAlgError where that matrix is not definite.
    """
    names: list[str] = [
        name for name in ("alpha", "beta", "beta0", "gamma") if name in unknowns.free
    ]
    ends = np.cumsum([len(unknowns.free[name]) for name in names])
    slots = {n: slice(end - len(unknowns.free[n]), end) for n, end in zip(names, ends, strict=True)}
    gradient, matrix, cross = _system(factors, slots, cell_gradient, cell_information, exact)
    if unknowns.roughness is not None:
        gradient[slots["beta"]] -= unknowns.roughness @ factors.beta[:, 0]
        matrix[slots["beta"], slots["beta"]] += unknowns.roughness

    free_years = unknowns.free["kappa"]
    year_gradient, blocks = _blocks(
        cell_gradient.T, cell_information.T, factors.beta, free_years[:, None]
    )
    whitener = np.linalg.inv(np.linalg.cholesky(blocks)) * free_years[:, None, None]
    coupling = (whitener @ cross).reshape(-1, len(gradient))
    pull = (whitener @ year_gradient[:, :, None]).ravel()

    free = np.concatenate([unknowns.free[name] for name in names])
    scale = np.where(free, np.where(free, matrix.diagonal(), 1.0) ** -0.5, 0.0)
    reduced = matrix
    reduced -= coupling.T @ coupling
    reduced *= scale
    reduced *= scale[:, None]
    reduced.flat[:: len(free) + 1] += ~free + _RIDGE
    held = []
    for name, directions in unknowns.constraints(factors).items():
        held.append(np.zeros((len(free), directions.shape[1])))
        held[-1][slots[name]] = directions
    target = gradient - pull @ coupling
    solution, singular = _solve_held(reduced, scale * target, scale[:, None] * np.hstack(held))
    solution *= scale

    change = {n: solution[slots[n]].reshape(getattr(factors, n).shape) for n in names}
    remainder = (pull - coupling @ solution).reshape(len(blocks), 1, -1)
    change["kappa"] = (remainder @ whitener)[:, 0].T
    return NewtonStep(change, solution @ target + pull @ pull, singular)


def _system(
    factors: Terms,
    slots: dict[str, slice],
    cell_gradient: Floats,
    cell_information: Floats,
    exact: bool,
) -> tuple[Floats, Floats, Floats]:
    """Gradient and information of the age and cohort parameters; year × index × those."""
    n_ages, n_years = cell_gradient.shape
    size = max(slot.stop for slot in slots.values())
    gradient, matrix = np.zeros(size), np.zeros((size, size))
    cross = np.zeros((n_years, len(factors.kappa), size))

    derivatives: dict[str, Floats | float] = {"alpha": 1.0, "beta": factors.kappa[0]}
    if "beta0" in slots and factors.gamma is not None:
        derivatives["beta0"] = by_cell(factors.gamma, n_ages)
    rows = {n: np.arange(slots[n].start, slots[n].stop) for n in slots if n != "gamma"}
    weighted = {name: cell_information * derivatives[name] for name in rows}
    for name in rows:
        gradient[slots[name]] = (cell_gradient * derivatives[name]).sum(axis=1)
        cross[:, :, slots[name]] = weighted[name].T[:, None, :] * factors.beta.T
        for other in rows:
            matrix[rows[name], rows[other]] = (weighted[name] * derivatives[other]).sum(axis=1)
    if exact and "beta" in slots:
        cross[:, 0, slots["beta"]] -= cell_gradient.T

    if "gamma" in slots:
        loading = 1.0 if factors.beta0 is None else factors.beta0[:, None]
        columns = slots["gamma"].start + cohort_of(cell_gradient.shape)
        gradient[slots["gamma"]] = cohort_sums(cell_gradient * loading)
        matrix[slots["gamma"], slots["gamma"]] = np.diag(cohort_sums(cell_information * loading**2))
        by_index = (cell_information * loading)[:, :, None] * factors.beta[:, None, :]
        cross[np.arange(n_years), :, columns] = by_index
        for name in rows:
            cells = weighted[name] * loading - (cell_gradient if exact and name == "beta0" else 0.0)
            matrix[rows[name][:, None], columns] = matrix[columns, rows[name][:, None]] = cells
    return gradient, matrix, cross


def _solve_held(matrix: Floats, target: Floats, held: Floats) -> tuple[Floats, bool]:
    """The maximum of a quadratic, orthogonal to ``held``, and whether it is barely unique.

    Overwrites ``matrix``.
    """
    held = lapack.dorgqr(*lapack.dgeqrf(held)[:2])[0]
    matrix = blas.dsyrk(1.0, held, beta=1.0, c=matrix.T, lower=True, overwrite_c=True)
    root, failed = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError
    solved = lapack.dpotrs(root, np.column_stack([target, held]), lower=True)[0]
    plain, responses = solved[:, 0], solved[:, 1:]
    solution = plain - responses @ np.linalg.solve(held.T @ responses, held.T @ plain)
    return solution, bool(root.diagonal().min() ** 2 < _SINGULAR)
