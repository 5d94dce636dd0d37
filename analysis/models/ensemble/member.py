"""One member of the ensemble: a penalised fit that is linear in all its parameters.

    log m(x, t) = α(x) − r(x) t + Σ shape_j(x) κ_j(t) + loading(x) γ(t − x)

r is the long-term rate of improvement, and each κ may hold a part of the pandemic's excess. The
penalties are Gaussian priors, so one Cholesky factor gives the fit, the forecast and its error.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.linalg import multi_dot
from numpy.typing import NDArray
from scipy.linalg import lapack

from analysis.core.arrays import Floats, Ints
from analysis.core.threads import one_thread
from analysis.models.ensemble import prior
from analysis.models.ensemble.series import (
    CohortSeries,
    IndexSeries,
    Timeline,
    conditional,
    precision,
)
from analysis.models.ensemble.versions import Constants
from analysis.models.forecast import ALL_AGES
from analysis.models.gapc.predictor import by_cell
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, Fading

Singles = NDArray[np.float32]
VAGUE = 1e-4
_PATHS_AT_ONCE = 1000


@dataclass(frozen=True)
class LogRates:
    """Log rates with their precisions, age × year; the precision of a gap is zero."""

    ages: Ints
    years: Ints
    values: Floats
    precision: Floats
    year_weights: Floats
    long_term_rate: Floats
    """The long-term rate of improvement at each age."""
    constants: Constants
    fading: Fading | None = None
    """How the pandemic's excess fades, if it is estimated."""

    @property
    def timeline(self) -> Timeline:
        weights, last = tuple(self.year_weights.tolist()), int(self.years[-1])
        if self.fading is None or last < FIRST_YEAR:
            return Timeline(weights)
        return Timeline(weights, last, self.fading)

    def adapted(self) -> LogRates:
        """With the population's own size of transitory shocks and level innovations."""
        values = self.values + np.outer(self.long_term_rate, np.arange(len(self.year_weights)))
        by_age, by_year = self.precision.sum(axis=1), self.precision.sum(axis=0)
        means = (self.precision * values).sum(axis=1) / np.maximum(by_age, 1e-300)
        levels = (self.precision * (values - means[:, None])).sum(axis=0)
        levels /= np.maximum(by_year, 1e-300)
        common = self.constants.common.adapted(
            levels, by_year, self.year_weights, self.timeline.waves()
        )
        return replace(self, constants=replace(self.constants, common=common))

    def part(self, rows: slice, columns: slice) -> LogRates:
        return LogRates(
            self.ages[rows],
            self.years[columns],
            self.values[rows, columns],
            self.precision[rows, columns],
            self.year_weights[columns],
            self.long_term_rate[rows],
            self.constants,
            self.fading,
        )


@dataclass(frozen=True)
class Deviations:
    """Simulated errors of a member's forecast, kept as their few coefficients."""

    shapes: Singles
    loading: Singles
    profile: Singles
    """Path × age."""
    indices: Singles
    """Path × index × year."""
    cohorts: Singles
    """Path × cohort, from the oldest of the first year."""

    def expand(self, part: slice, rows: slice = ALL_AGES) -> Singles:
        """Path × age × year."""
        # Products are taken on all ages: in single precision their last digit depends on the shape.
        errors = (self.shapes @ self.indices[part])[:, rows] + self.profile[part, rows, None]
        errors += by_cell(self.cohorts[part], len(self.loading))[:, rows] * self.loading[rows, None]
        return errors


class _Covariance:
    """Of a member's parameters. It is megabytes, so a pickle holds only how to make it again."""

    def __init__(self, member: Member, factor: Floats | None) -> None:
        self._member, self._factor = copy(member), factor

    def __getstate__(self) -> dict[str, Any]:
        return {"_member": self._member, "_factor": None}

    @cached_property
    def root(self) -> Floats:
        """Upper triangular. Times its transpose, this is the covariance."""
        with one_thread():
            factor = self._member.factorised()[0] if self._factor is None else self._factor
            self._factor = None
            root = lapack.dtrtri(factor, overwrite_c=True)[0]
        for column in range(len(root)):
            root[column + 1 :, column] = 0
        return root


class Member:
    """Only a member with ``cohorts`` has a dimension, variances and paths. With ``errors`` it keeps
    the factor that those need, and otherwise makes it again."""

    def __init__(
        self, cells: LogRates, shapes: Floats, *, cohorts: bool, errors: bool = False
    ) -> None:
        self.cells, self.shapes = cells, shapes
        self.loading = prior.cohort_loading(cells.ages)
        n_ages, self.n_years = cells.values.shape
        self.n_cohorts = n_ages + self.n_years - 1 if cohorts else 0
        self._cuts = [n_ages, n_ages + shapes.shape[1] * self.n_years]
        timeline = cells.timeline
        self._index_series = [
            IndexSeries(kind, timeline) for kind in (cells.constants.common, cells.constants.by_age)
        ]
        factor, score = self.factorised()
        solution, (first, end) = lapack.dpotrs(factor, score)[0], self._cuts
        self.profile, self.cohorts = solution[:first], solution[end:]
        self.indices = solution[first:end].reshape(-1, self.n_years)
        self._covariance = _Covariance(self, factor if errors else None)

    def factorised(self) -> tuple[Floats, Floats]:
        """A matrix whose upper triangle is the Cholesky factor of the information; and X′Wy."""
        information, score = self._normal_equations()
        for at, penalty in self._penalties():
            information[at, at] += penalty
        factor, failed = lapack.dpotrf(information, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        return factor, score

    @property
    def _root(self) -> Floats:
        return self._covariance.root

    def with_estimates_of(self, refit: Member) -> Member:
        """A copy that shares this member's covariance."""
        light = copy(self)
        light.cells = replace(self.cells, long_term_rate=refit.cells.long_term_rate)
        light.profile, light.indices, light.cohorts = refit.profile, refit.indices, refit.cohorts
        return light

    @property
    def fitted(self) -> Floats:
        """Log m, age × year."""
        return self._surface(self.indices, self.cohorts, np.arange(1 - self.n_years, 1))

    def central(self, horizon: int) -> Floats:
        """Log m in the years after the data."""
        (common, _), (by_age, _) = self._index_forecasts(horizon)
        indices = np.vstack([self.indices[:1] @ common.T, self.indices[1:] @ by_age.T])
        cohorts = (
            self._cohort_forecast(horizon)[0] @ self.cohorts if self.n_cohorts else self.cohorts
        )
        ahead = np.arange(1, horizon + 1)
        left = 1 - prior.smooth_step(ahead / self.cells.constants.cohort_years)
        return self._surface(indices, cohorts, ahead, left)

    def wave_sizes(self) -> Floats:
        """The expected excess in log m that arose in each year of the pandemic, age × wave."""
        waves = self.cells.timeline.waves()
        assert waves is not None
        common, by_age = (
            self.indices @ precision(series) @ waves * series.prior.wave_variances(waves.shape[1])
            for series in self._index_series
        )
        return self.shapes @ np.vstack([common[:1], by_age[1:]])

    def dimension(self) -> float:
        """The effective number of parameters."""
        root = self._root
        shrunk = (np.vdot(penalty @ root[at], root[at]) for at, penalty in self._penalties())
        return len(root) - float(sum(shrunk))

    def variances(self, horizon: int) -> tuple[Floats, Floats]:
        """Of log m ahead, age × year: from parameter uncertainty, and from process risk."""
        root, (first, end) = self._root, self._cuts
        indices = np.stack([gain @ root[at] for at, gain in self._gains(horizon)], axis=1)
        cohorts = self._cohort_forecast(horizon)[0] @ root[end:, end:]
        profile, estimation = np.ascontiguousarray(root[:first]), np.empty((first, horizon))
        for step in range(horizon):
            errors = self.shapes @ indices[step]
            errors += profile
            errors[:, end:] += cohorts[step : step + first][::-1] * self.loading[:, None]
            estimation[:, step] = np.einsum("xi,xi->x", errors, errors)
        common, by_age = (np.diag(spread) for _, spread in self._index_forecasts(horizon))
        unborn = np.pad(np.diag(self._cohort_forecast(horizon)[1]), (len(self.shapes) - 1, 0))
        squares = self.shapes**2
        process = np.outer(squares[:, 0], common) + np.outer(squares[:, 1:].sum(axis=1), by_age)
        process += self.loading[:, None] ** 2 * unborn[_cohort_of(len(self.shapes), horizon)]
        return estimation, process

    def simulate(
        self, horizon: int, paths: int, rng: np.random.Generator, *, estimation: bool, process: bool
    ) -> Deviations:
        """Errors from the sources of `variances`. Switching one off leaves the other's draws."""
        (n_ages, n_indices), root, end = self.shapes.shape, self._root, self._cuts[1]
        common, by_age = (np.linalg.cholesky(s).T for _, s in self._index_forecasts(horizon))
        carried, spread = self._cohort_forecast(horizon)
        unborn = np.linalg.cholesky(spread).T
        sizes = (n_ages,), (n_indices, horizon), (n_ages + horizon - 1,)
        profile, indices, cohorts = (np.empty((paths, *size), np.float32) for size in sizes)
        for first in range(0, paths, _PATHS_AT_ONCE):
            count = min(_PATHS_AT_ONCE, paths - first)
            part = slice(first, first + count)
            # The parameters' errors are normals @ root.T. The root is triangular, so each block of
            # them takes only the normals from its own place on.
            normals = _normals(rng, (count, len(root)), estimation)
            profile[part] = normals @ root[:n_ages].T
            for i, (at, gain) in enumerate(self._gains(horizon)):
                index = multi_dot([normals[:, at.start :], root[at, at.start :].T, gain.T])
                index += _normals(rng, (count, horizon), process) @ (by_age if i else common)
                indices[part, i] = index
            effects = multi_dot([normals[:, end:], root[end:, end:].T, carried.T])
            effects[:, n_ages - 1 :] += _normals(rng, (count, horizon), process) @ unborn
            cohorts[part] = effects
        shapes, loading = self.shapes.astype(np.float32), self.loading.astype(np.float32)
        return Deviations(shapes, loading, profile, indices, cohorts)

    def _gains(self, horizon: int) -> Iterator[tuple[slice, Floats]]:
        """Each index's place among the parameters, and the map from its past to its future."""
        (common, _), (by_age, _) = self._index_forecasts(horizon)
        for i, first in enumerate(range(self._cuts[0], self._cuts[1], self.n_years)):
            yield slice(first, first + self.n_years), by_age if i else common

    def _surface(
        self, indices: Floats, cohorts: Floats, times: Ints, left: Floats | float = 1.0
    ) -> Floats:
        surface = (
            self.profile[:, None]
            - np.outer(self.cells.long_term_rate, times)
            + self.shapes @ indices
        )
        if self.n_cohorts:
            surface += self.loading[:, None] * cohorts[_cohort_of(*surface.shape)] * left
        return surface

    def _index_forecasts(self, horizon: int) -> list[tuple[Floats, Floats]]:
        return [conditional(series, horizon) for series in self._index_series]

    def _cohort_forecast(self, horizon: int) -> tuple[Floats, Floats]:
        """The map from the fitted cohorts to all of the forecast, and the new ones' covariance."""
        return _cohort_forecast(self.n_cohorts, self.n_years, horizon)

    def _normal_equations(self) -> tuple[Floats, Floats]:
        """The upper triangle of X′WX, and X′Wy, built block by block."""
        (n_ages, n_indices), n_years, end = self.shapes.shape, self.n_years, self._cuts[1]
        weight, years = self.cells.precision, np.arange(n_years)
        pulled = weight * (
            self.cells.values + np.outer(self.cells.long_term_rate, years - years[-1])
        )
        shaped = self.shapes[:, :, None] * weight[:, None, :]
        at = n_ages + n_years * np.arange(n_indices)[:, None] + years
        matrix = np.zeros((end + self.n_cohorts,) * 2, order="F")
        np.fill_diagonal(matrix[:n_ages, :n_ages], weight.sum(axis=1))
        matrix[:n_ages, n_ages:end] = shaped.reshape(n_ages, -1)
        matrix[at[:, None], at] = np.tensordot(self.shapes, shaped, axes=(0, 0))
        score = [pulled.sum(axis=1), (self.shapes.T @ pulled).ravel()]
        if self.n_cohorts:
            born, load = _cohort_of(n_ages, n_years), self.loading[:, None]
            matrix[np.arange(n_ages)[:, None], end + born] = load * weight
            matrix[at, end + born[:, None, :]] = load[:, None] * shaped
            by_cohort = np.bincount(born.ravel(), (load**2 * weight).ravel())
            np.fill_diagonal(matrix[end:, end:], by_cohort)
            score.append(np.bincount(born.ravel(), (load * pulled).ravel()))
        return matrix, np.concatenate(score)

    def _penalties(self) -> Iterator[tuple[slice, Floats]]:
        """The blocks on the diagonal of the prior's precision."""
        n_ages, end = self._cuts
        common, by_age = map(precision, self._index_series)
        yield slice(n_ages), _profile_precision(int(self.cells.ages[0]), n_ages)
        for first in range(n_ages, end, self.n_years):
            yield slice(first, first + self.n_years), by_age if first > n_ages else common
        yield slice(end, None), precision(CohortSeries(self.n_cohorts))


def _normals(rng: np.random.Generator, shape: tuple[int, int], wanted: bool) -> Floats:
    """Zeros unless ``wanted``, but drawn all the same."""
    normals = rng.standard_normal(shape)
    return normals if wanted else np.zeros(shape)


@lru_cache(maxsize=32)
def _cohort_forecast(n_cohorts: int, n_years: int, horizon: int) -> tuple[Floats, Floats]:
    gain, spread = conditional(CohortSeries(n_cohorts), horizon)
    return np.vstack([np.eye(n_cohorts)[n_years:], gain]), spread


@lru_cache(maxsize=16)
def _profile_precision(first_age: int, count: int) -> Floats:
    return prior.profile_penalty(first_age + np.arange(count)) + VAGUE * np.eye(count)


@lru_cache(maxsize=32)
def _cohort_of(n_ages: int, n_years: int) -> Ints:
    """Each cell's cohort, counted from that of the oldest age in the first year."""
    return np.arange(n_ages)[::-1, None] + np.arange(n_years)
