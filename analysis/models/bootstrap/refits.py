"""The error in a fit's parameters, measured by fitting again to resampled deaths."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.display import html_table
from analysis.core.errors import ConvergenceWarning, InputError, ModelError
from analysis.core.seeds import derive_seed
from analysis.data.population import Experience
from analysis.models.bootstrap.resampling import resampler
from analysis.models.forecast import (
    ALL_AGES,
    AgeDraw,
    Forecast,
    ForecastSettings,
    Projection,
    drawn,
    forecast_settings,
)
from analysis.models.likelihood import DeathDistribution

BootstrapKind = Literal["semiparametric", "residual"]
Draw = Callable[[slice], Floats]

MAX_REPLICATES = 10_000
# What a bootstrap, and each of its forecasts, may keep; the rest is made again when needed.
_KEPT_BYTES = 150_000_000
_ARRAYS_IN_A_FIT = 8


class Refittable(Protocol):
    """What a bootstrap needs of a `Fit`, which documents these."""

    model: Any
    data: Experience
    fitted: Floats
    converged: bool

    @property
    def weights(self) -> Floats: ...
    @property
    def deaths(self) -> DeathDistribution: ...
    @property
    def parameters(self) -> dict[str, pd.Series]: ...
    def refit(self, data: Experience) -> Refittable: ...
    def slimmed(self, original: Any) -> Refittable: ...
    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection: ...
    def projection(
        self, horizon: int, paths: int, seed: int, settings: ForecastSettings
    ) -> Projection: ...
    def as_forecast(
        self, projection: Projection, paths: int, seed: int, settings: ForecastSettings
    ) -> Forecast: ...
    def jump_off_factors(self) -> tuple[Floats, tuple[str, ...]]: ...
    def warn_of_shocks(self) -> None: ...


@dataclass(frozen=True)
class _Replicate:
    number: int
    fit: Refittable | None
    """Enough of the refit to project it; None if there was no room to keep it."""
    jump_off: Floats | None


class Bootstrap:
    """Refits of one model to resampled deaths. `Fit.bootstrap` gives it.

    Its length is the number of refits that converged, and iterating yields them one at a time.

    Example:
        >>> fit.bootstrap(n=20, seed=1).parameters["kappa"].shape
        (30, 20)
    """

    def __init__(self, fit: Refittable, n: int, seed: int, kind: BootstrapKind) -> None:
        self.fit, self.kind = fit, kind
        self._seed = seed
        self._resample = resampler(
            fit.data, fit.deaths, fit.weights > 0, kind, with_peers=fit.model.uses_peers
        )
        self._replicates: list[_Replicate] = []
        room, reason = _KEPT_BYTES, "no convergence"
        for number in range(n):
            try:
                refit = self._refit(number)
            except ModelError as error:
                reason = str(error)
                continue
            if refit.converged:
                slim = refit.slimmed(fit)
                if slim is refit:
                    room -= _ARRAYS_IN_A_FIT * fit.fitted.nbytes
                kept = slim if room > 0 else None
                self._replicates.append(_Replicate(number, kept, self._jump_off(refit)))
        self.n_failed = n - len(self)
        self.notes: tuple[str, ...] = ()
        if self.n_failed:
            failure = f"{self.n_failed} of {n} refits of {fit.model.name} failed ({reason})"
            if self.n_failed > len(self):
                raise ModelError(failure)
            self.notes = (f"{failure} and are left out, which narrows the intervals.",)
            advice = "Try other ages or years."
            warnings.warn(f"{self.notes[0]} {advice}", ConvergenceWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"Bootstrap({self.fit!r}, {len(self)} {self.kind} refits)"

    def _repr_html_(self) -> str:
        counts = pd.DataFrame({"refits": [len(self)], "failed": self.n_failed}, index=[self.kind])
        return html_table(f"Bootstrap of {self.fit!r}", counts, self.notes)

    def __len__(self) -> int:
        return len(self._replicates)

    def __iter__(self) -> Iterator[Refittable]:
        return (self._refit(replicate.number) for replicate in self._replicates)

    @property
    def parameters(self) -> dict[str, pd.DataFrame]:
        """As `Fit.parameters`, but DataFrames with a column for each refit."""
        estimates = [self._kept(replicate).parameters for replicate in self._replicates]
        return {
            name: pd.DataFrame({i: e[name] for i, e in enumerate(estimates) if name in e})
            for name in self.fit.parameters
        }

    def forecast(
        self, horizon: int = 50, paths: int = 1000, seed: int = 0, **options: Any
    ) -> Forecast:
        """As `Fit.forecast`, with the paths shared evenly between the refits.

        Each refit estimates its own index model. The central forecast is the original fit's.

        Parameters:
            horizon: How many years, up to 300.
            paths: How many simulated paths in all.
            seed: The same seed, horizon and number of paths give the same paths.
            options: The keys of a study's [`forecast`](study.md#forecast). With ``uncertainty=()``
                the paths differ by the error in the parameters alone.

        Example:
            >>> fit.bootstrap(n=20, seed=1).forecast(horizon=10, paths=100).paths.shape
            (100, 30, 10)
        """
        settings = forecast_settings(horizon, paths, seed, options)
        self.fit.warn_of_shocks()
        central = self.fit.projection(horizon, 0, seed, settings)
        draw = _SharedPaths(self, horizon, paths, seed, settings)
        projection = replace(central, draw=draw, notes=central.notes + self.notes)
        return self.fit.as_forecast(projection, paths, seed, settings)

    def _refit(self, number: int) -> Refittable:
        rng = np.random.default_rng(derive_seed(self._seed, "bootstrap", number))
        return self.fit.refit(self._resample(rng))

    def _kept(self, replicate: _Replicate) -> Refittable:
        return self._refit(replicate.number) if replicate.fit is None else replicate.fit

    def _jump_off(self, refit: Refittable) -> Floats | None:
        """Resampled deaths scatter around the fit, so the observed gap to it is put back."""
        if self.fit.model.jump_off != "observed":
            return None
        return self.fit.jump_off_factors()[0] * refit.jump_off_factors()[0]


class _SharedPaths(AgeDraw):
    """Consecutive runs of paths, one for each refit, projected when first asked for."""

    def __init__(
        self, bootstrap: Bootstrap, horizon: int, paths: int, seed: int, settings: ForecastSettings
    ) -> None:
        self.bootstrap, self.horizon, self.seed = bootstrap, horizon, seed
        self.settings = settings
        used = max(1, min(paths, len(bootstrap)))
        self.starts = np.arange(used + 1) * paths // used
        self.draws: dict[int, Draw] = {}
        self.room = _KEPT_BYTES

    def __getstate__(self) -> dict[str, Any]:
        """A model's ``draw`` may be a closure, so each is made again after pickling."""
        return vars(self) | {"draws": {}, "room": _KEPT_BYTES}

    def __call__(self, part: slice, rows: slice = ALL_AGES) -> Floats:
        ages = self.bootstrap.fit.data.ages[rows]
        rates = np.empty((part.stop - part.start, len(ages), self.horizon))
        first = int(np.searchsorted(self.starts, part.start, side="right")) - 1
        for i in range(first, int(np.searchsorted(self.starts, part.stop))):
            origin = int(self.starts[i])
            start, stop = max(origin, part.start), min(int(self.starts[i + 1]), part.stop)
            run = rates[start - part.start : stop - part.start]
            draw = self.draws.get(i) or self._project(i)
            run[:] = drawn(draw, slice(start - origin, stop - origin), rows)
            if (factors := self.bootstrap._replicates[i].jump_off) is not None:
                run *= factors[rows]
        return rates

    def _project(self, i: int) -> Draw:
        replicate = self.bootstrap._replicates[i]
        fit = self.bootstrap._kept(replicate)
        rng = np.random.default_rng(derive_seed(self.seed, "refit", replicate.number))
        count = int(self.starts[i + 1] - self.starts[i])
        projection = fit.project(self.horizon, count, rng, self.settings)
        if fit.data is not self.bootstrap.fit.data:
            self.room -= _ARRAYS_IN_A_FIT * max(fit.fitted.nbytes, projection.central.nbytes)
        if self.room > 0:
            self.draws[i] = projection.draw
        return projection.draw


def check_kind(kind: object) -> None:
    if kind not in ("semiparametric", "residual"):
        raise InputError(f"`kind` is {kind!r}", remedy="Choose 'semiparametric' or 'residual'")
