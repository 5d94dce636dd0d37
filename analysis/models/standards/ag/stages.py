"""The Poisson fits of the AG model: the group's trend, the country's deviation, and the excess."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Bools, Floats
from analysis.core.errors import ModelError
from analysis.core.words import listing, ranges
from analysis.data.population import Experience
from analysis.models.gapc.predictor import Terms, bounded, bridged
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.standards.ag.series import LEAST_STEPS
from analysis.models.standards.ag.surface import Surface

EXCESS_FROM = 55
_MAX_SWEEPS = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoStages:
    """One sex's fit. The indices are by year, NaN where they are unknown."""

    surface: Surface
    K: Floats
    kappa: Floats
    weights: Floats
    """Of the country's cells."""
    n_params: float
    converged: bool
    notes: list[str]

    @property
    def last(self) -> int:
        """The position of the year from which the indices are projected."""
        return int(np.flatnonzero(np.isfinite(self.kappa))[-1])


def fit_trend(data: Experience, of_group: Bools, of_country: Bools, *, squares: bool) -> TwoStages:
    """The group is ``data`` and its peers. The masks are the years that each stage may use.

    With ``squares`` ΣB² = Σβ² = 1, and otherwise ΣB = Σβ = 1.
    """
    members = [data, *data.peers]
    prior = [np.ones(m.deaths.shape) if m.cell_weights is None else m.cell_weights for m in members]
    summed = Experience(
        ages=data.ages,
        years=data.years,
        deaths=np.sum([member.deaths for member in members], axis=0),
        exposure=np.sum([member.central_exposure for member in members], axis=0),
        cell_weights=np.min(prior, axis=0) * of_group,
    )
    group = _lee_carter(summed, "the group", squares=squares)
    notes = group.notes + _gaps(data, summed, of_group)
    K, known = group.terms.kappa[0].copy(), np.flatnonzero(group.years)
    if not data.peers:
        none = np.zeros(len(data.ages))
        deviation = replace(group, terms=Terms(alpha=none, beta=none[:, None], kappa=0 * K[None]))
        deviation = replace(deviation, n_params=0)
    else:
        first, last = known[0], known[-1]
        K[last:] = K[last] + np.arange(len(K) - last) * (K[last] - K[first]) / (last - first)
        K[first:] = bridged(K[None, first:], np.isfinite(K[first:]))[0]
        offset = np.exp(bounded(replace(group.terms, kappa=np.nan_to_num(K)[None]).predictor()))
        relative = Experience(
            ages=data.ages,
            years=data.years,
            deaths=data.deaths,
            exposure=data.central_exposure * offset,
            cell_weights=data.weights * (of_country & np.isfinite(K)),
        )
        deviation = _lee_carter(relative, "the country", squares=squares, relative=True)
        later = deviation.years & (np.arange(len(K)) > last)
        K[~(group.years | later)] = np.nan
        notes += deviation.notes
        if later.any():
            notes.append(
                f"The group’s data end in {data.years[last]}, so K is extended by its mean step "
                f"to {data.years[later][-1]}."
            )
    assert group.terms.alpha is not None and deviation.terms.alpha is not None
    return TwoStages(
        surface=Surface(
            ages=data.ages,
            A=group.terms.alpha,
            B=group.terms.beta[:, 0],
            alpha=deviation.terms.alpha,
            beta=deviation.terms.beta[:, 0],
            excess=np.zeros(len(data.ages)),
        ),
        K=K,
        kappa=deviation.terms.kappa[0],
        weights=deviation.weights,
        # With peers, A and α are one level for the country's likelihood.
        n_params=group.n_params + max(deviation.n_params - len(data.ages), 0),
        converged=group.converged and deviation.converged,
        notes=list(dict.fromkeys(notes)),
    )


def fit_excess(deaths: Floats, expected: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """C by age, which sums to 1, and X by year, such that deaths ~ Poisson(expected · exp CX).

    Half a death is added to both sides of each cell, so that an age without any has an estimate.
    """
    deaths, expected = (np.where(weights > 0, cells, 0.0) + 0.5 for cells in (deaths, expected))

    def step(loading: Floats, logs: Floats, axis: int) -> Floats:
        mean = expected * np.exp(logs)
        information = (weights * mean * loading**2).sum(axis=axis)
        change = (weights * (deaths - mean) * loading).sum(axis=axis) / (information + 1e-300)
        return change / np.maximum(1.0, np.abs(change) * np.abs(loading).max())

    B, X = weights.any(axis=1).astype(float), np.zeros(deaths.shape[1])
    for _ in range(_MAX_SWEEPS):
        before = np.outer(B, X)
        X = X + step(B[:, None], before, 0)
        B = B + step(X[None], np.outer(B, X), 1)
        if np.abs(np.outer(B, X) - before).max() < 1e-10:
            break
    total = B.sum() or 1.0
    return B / total, X * total


@dataclass(frozen=True, eq=False)
class _Stage:
    terms: Terms
    years: Bools
    weights: Floats
    n_params: float
    converged: bool
    notes: list[str]


def _lee_carter(data: Experience, whose: str, *, squares: bool, relative: bool = False) -> _Stage:
    if (count := data.weights.any(axis=0).sum()) <= LEAST_STEPS:
        raise ModelError(
            f"ag needs at least {LEAST_STEPS + 1} years for the trend of {whose}, not {count}"
        )
    problem = FactorProblem(Structure(), data)
    solution = problem.solve(problem.leading_departure() if relative else None)
    if not solution.converged and problem.support_zeros():
        solution = problem.solve(problem.leading_departure() if relative else None)
    found = problem.results(solution)
    terms: Terms = found["factors"]
    size = np.linalg.norm(terms.beta) if squares else 1.0
    kappa = np.where(problem.years, terms.kappa * size, np.nan)
    terms = replace(terms, beta=terms.beta / size, kappa=kappa)
    weights, n_params = found["cell_weights"], found["n_params"]
    return _Stage(terms, problem.years, weights, n_params, solution.converged, found["notes"])


def _gaps(data: Experience, summed: Experience, of_group: Bools) -> list[str]:
    """A cell that one peer lacks is left out of the sum, which would else change its members."""
    last = np.flatnonzero(summed.weights.any(axis=0))[-1]
    lost = (data.weights > 0) & of_group & ~summed.observed & (data.years <= data.years[last])
    if not lost.any():
        return []
    names = [p.name or "a peer" for p in data.peers if np.isnan(p.deaths + p.exposure)[lost].any()]
    return [
        f"The group’s fit leaves out the cells that are missing for {listing(names)}: "
        f"{lost.sum():,} in {ranges(data.years[lost.any(axis=0)])}."
    ]
