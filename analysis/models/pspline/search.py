"""The choice of a P-spline's knots and penalties by BIC."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.core.arrays import Floats
from analysis.models.pspline.solver import Spline, SplineSolution, margin, solve

Knots = tuple[int, int]
Point = tuple[int, ...]

PENALTIES = 10.0 ** np.arange(-4, 6.5, 0.5)
_SPACINGS = 15, 10, 7, 5, 4
_MOST_SEGMENTS = 30, 20
# Newton's steps converge quadratically, so one of this size leaves an error near a thousandth.
_ROUGH = 0.05


@dataclass(frozen=True, eq=False)
class TunedSpline:
    knots: Knots
    penalties: tuple[float, float]
    """On the scale of the Poisson likelihood."""
    solution: SplineSolution
    bic: float


@dataclass(frozen=True, eq=False)
class SplineProblem:
    """Weighted deaths and exposures, age × year, and what is fixed about their spline."""

    deaths: Floats
    exposure: Floats
    order: int
    apart: bool
    """Whether the first age has coefficients of its own."""

    def spline(self, knots: Knots, ahead: int = 0) -> Spline:
        n_ages, n_years = self.deaths.shape
        return Spline(
            margin(n_ages, knots[0], self.order, self.apart),
            margin(n_years, knots[1], self.order, ahead=ahead),
        )

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.exposure))

    def start(self) -> Floats:
        """Log rates, each shrunk a little towards the mean of its age."""
        overall = self.deaths.sum() / self.exposure.sum()
        lived = self.exposure.sum(axis=1, keepdims=True)
        mean = (self.deaths.sum(axis=1, keepdims=True) + 0.1) / (lived + 0.1 / overall)
        return np.log((self.deaths + 1) / (self.exposure + 1 / mean))

    def fit(
        self,
        knots: Knots,
        penalties: tuple[float, float],
        start: Floats,
        dispersion: float = 1.0,
        tolerance: float = 1e-7,
    ) -> TunedSpline:
        found = solve(self.spline(knots), self.deaths, self.exposure, penalties, start, tolerance)
        bic = found.deviance / dispersion + np.log(self.n_obs) * found.dimension
        return TunedSpline(knots, penalties, found, float(bic))

    def dispersion(self, solution: SplineSolution) -> float:
        return max(solution.deviance / max(self.n_obs - solution.dimension, 1.0), 1.0)


def search(
    problem: SplineProblem,
    knots: Knots | None,
    penalties: tuple[float, float] | None,
    overdispersion: bool,
) -> TunedSpline:
    """The fit with the least BIC that a descent on grids finds, for whichever is not given.

    Overdispersion is estimated from the Poisson choice, and the search is repeated with the
    likelihood divided by it. It is then re-estimated with the surface until both settle.
    """
    best = _search(problem, knots, penalties, 1.0)
    best = problem.fit(best.knots, best.penalties, best.solution.log_rates)
    if overdispersion:
        dispersion = problem.dispersion(best.solution)
        best = _search(problem, knots, penalties, dispersion)
        for _ in range(4):
            change = problem.dispersion(best.solution) / dispersion
            dispersion *= change
            scaled = best.penalties[0] * change, best.penalties[1] * change
            best = problem.fit(best.knots, scaled, best.solution.log_rates)
    return best


def _search(
    problem: SplineProblem,
    knots: Knots | None,
    penalties: tuple[float, float] | None,
    dispersion: float,
) -> TunedSpline:
    usual = _segments(problem.deaths.shape, [5])
    segments = _segments(problem.deaths.shape, _SPACINGS) if knots is None else [[k] for k in knots]
    weights = [list(PENALTIES)] * 2 if penalties is None else [[value] for value in penalties]

    def at_penalties(chosen: Knots, point: Point, near: TunedSpline | None) -> TunedSpline:
        start = problem.start() if near is None else near.solution.log_rates
        pair = float(dispersion * weights[0][point[0]]), float(dispersion * weights[1][point[1]])
        return problem.fit(chosen, pair, start, dispersion, _ROUGH)

    def at_knots(point: Point, near: TunedSpline | None) -> TunedSpline:
        chosen = segments[0][point[0]], segments[1][point[1]]
        guess = np.array([10.0, 100.0])
        if near is not None:
            # The penalties that keep the surface as smooth under the new spacing.
            ratio = np.divide(chosen, near.knots)
            guess = near.penalties * ratio ** (2 * problem.order) / ratio.prod() / dispersion
        return _descend(partial(at_penalties, chosen), weights, guess, near)

    return _descend(at_knots, segments, [usual[0][0], usual[1][0]], None)


def _segments(shape: tuple[int, ...], spacings: Sequence[int]) -> list[list[int]]:
    return [
        sorted({int(np.clip(points // spacing, 1, most)) for spacing in spacings})
        for points, most in zip(shape, _MOST_SEGMENTS, strict=True)
    ]


def _descend(
    evaluate: Callable[[Point, TunedSpline | None], TunedSpline],
    grids: Sequence[Sequence[float]],
    guess: Sequence[float] | Floats,
    near: TunedSpline | None,
) -> TunedSpline:
    """From the grid point nearest to the guess, move along the axes while the BIC falls."""
    point = tuple(
        int(np.abs(np.log(grid) - np.log(value)).argmin())
        for grid, value in zip(grids, guess, strict=True)
    )
    best, seen, moved = evaluate(point, near), {point}, True
    while moved:
        moved = False
        for axis in range(len(grids)):
            for direction in (1, -1):
                for trial in _ray(point, axis, direction, len(grids[axis])):
                    if trial in seen:
                        break
                    seen.add(trial)
                    candidate = evaluate(trial, best)
                    if candidate.bic >= best.bic:
                        break
                    point, best, moved = trial, candidate, True
    return best


def _ray(point: Point, axis: int, direction: int, size: int) -> Iterator[Point]:
    for position in range(point[axis] + direction, size if direction > 0 else -1, direction):
        yield (*point[:axis], position, *point[axis + 1 :])
