"""The contract of every model: a `Model` is options that ``fit``, and its `Fit` forecasts."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    ModelError,
    ShockWarning,
)
from analysis.core.seeds import derive_seed
from analysis.core.settings import MAX_AGE, Settings
from analysis.core.threads import one_thread
from analysis.core.words import ranges
from analysis.data.population import Experience, Population
from analysis.data.quality.wording import shortfall_warning
from analysis.models.bootstrap.refits import MAX_REPLICATES, Bootstrap, BootstrapKind, check_kind
from analysis.models.forecast import (
    Forecast,
    ForecastSettings,
    Projection,
    check_count,
    check_seed,
    forecast_settings,
)
from analysis.models.likelihood import DeathDistribution, Likelihood
from analysis.timeseries.shocks.pandemic import Underlying, with_excess
from analysis.timeseries.shocks.treatment import ShockSettings, shock_warning

REGISTRY: dict[str, type[Model]] = {}
_NO_PROCESS_RISK = (
    "This model’s paths have no process risk. They show only the sampling error of its estimates, "
    "so its intervals are too narrow."
)
_DETERMINISTIC = (
    "This model is deterministic: it projects a single path from its estimates, and has no "
    "intervals of its own."
)


class Model(Settings):
    """A mortality model. Its fields are its options; a subclass with a ``name`` is registered."""

    name: ClassVar[str]
    family: ClassVar[str] = "custom"
    """The chapter that shows it: nolfi, glm, lee-carter, cbd, cohort, smoothers, coherent, ..."""
    title: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    """TeX, without dollar signs."""
    description: ClassVar[str] = ""
    """A few sentences of Markdown for the book, with citations such as ``[@kan2012, sec. 2.3]``."""
    suited_ages: ClassVar[tuple[int, int]] = (0, MAX_AGE)
    """A study fits the model on those of its ages that lie in this range."""
    min_ages: ClassVar[int] = 2
    min_years: ClassVar[int] = 3
    can_pin: ClassVar[bool] = False
    uses_peers: ClassVar[bool] = False
    """Whether the fit reads ``data.peers``, which a bootstrap must then resample too."""
    deterministic: ClassVar[bool] = False
    """Whether every path of a fit is its central forecast."""

    jump_off: Literal["fitted", "observed", "pinned"] = "fitted"
    """Where the forecast starts: at the last `fitted` rates, at the last `observed` ones (Jakstas
    2014, equation 9.2), or with α `pinned` to the last year during the fit (Kan 2012, section
    2.3)."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "name" in vars(cls):
            REGISTRY[cls.name] = cls

    def model_post_init(self, context: Any, /) -> None:
        if self.jump_off == "pinned" and not self.can_pin:
            raise ValueError(f"{self.name} has no α to pin; use jump_off 'fitted' or 'observed'")

    def equation(self) -> str:
        """The formula under these options."""
        return self.formula

    def fit(self, data: Experience | Population) -> Fit:
        """Fit to one sex. Raises ModelError, with the reason, where no sound fit exists."""
        if isinstance(data, Population):
            data = data.select()
        if not isinstance(data, Experience):
            raise InputError(
                f"cannot fit a {type(data).__name__}", remedy="Pass analysis.read(...).select(...)"
            )
        check_sufficient(self, data)
        if data.open_age is not None:
            warnings.warn(
                f"The open group {data.open_age}+ is fitted as the single age {data.open_age}, "
                f"which overstates that age's rate. Select ages up to {data.open_age - 1}.",
                DataWarning,
                stacklevel=2,
            )
        with one_thread():
            fit = self.estimate(data)
        if not fit.converged:
            warnings.warn(
                f"{self.name} did not converge on {data!r}. Try other ages or years.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return fit

    def under_shocks(self, shocks: ShockSettings) -> tuple[Model, ShockSettings]:
        """This model as a study with these ``shocks`` fits it, and what the study must then do to
        the data. A model that treats the pandemic itself takes its settings from here."""
        return self, shocks

    def estimate(self, data: Experience) -> Fit:
        """The fit itself: the one method that a new model must write."""
        raise NotImplementedError


@dataclass(eq=False, kw_only=True, repr=False)
class Fit:
    """The result of `Model.fit`. Subclasses write `project`, and must survive pickling."""

    model: Model
    data: Experience
    fitted: Floats
    """m, age × year: finite and positive in every cell, including those without weight."""
    n_params: float
    """Free parameters, or the effective dimension of a penalised fit."""
    converged: bool = True
    likelihood: Likelihood = "poisson"
    shape: Floats | None = None
    """The negative binomial's φ for each age."""
    cell_weights: Floats | None = None
    """The weights used, where they are not the data's own (clipped cohorts)."""
    notes: list[str] = field(default_factory=list)
    """Whatever the fit did that a reader must know, such as its treatment of zero deaths."""

    def __repr__(self) -> str:
        return f"Fit({self.model.name}, {self.data!r})"

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Central death rates m, age × year."""
        return age_year_frame(with_excess(self.fitted, self.data), self.data.ages, self.data.years)

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """Estimates by symbol, each indexed by ``age``, ``year``, ``cohort`` or ``term``."""
        return {}

    @property
    def indices(self) -> pd.DataFrame | None:
        """The period indices that the forecast projects, year × index; NaN in years left out."""
        return None

    @property
    def weights(self) -> Floats:
        return self.data.weights if self.cell_weights is None else self.cell_weights

    @cached_property
    def deaths(self) -> DeathDistribution:
        return DeathDistribution.under(self.fitted, self.data, self.likelihood, self.shape)

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.weights))

    @cached_property
    def deviance(self) -> float:
        return self._total(self.deaths.deviance())

    @cached_property
    def loglik(self) -> float:
        return self._total(self.deaths.loglik())

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n_obs)) * self.n_params - 2 * self.loglik

    def forecast(
        self, horizon: int = 50, paths: int = 1000, seed: int = 0, **options: Any
    ) -> Forecast:
        """Project ``horizon`` years past the data. ``options`` are `ForecastSettings`."""
        settings = forecast_settings(horizon, paths, seed, options)
        self.warn_of_shocks()
        return self.as_forecast(
            self.projection(horizon, paths, seed, settings), paths, seed, settings
        )

    def bootstrap(
        self, n: int = 1000, seed: int = 0, kind: BootstrapKind = "semiparametric"
    ) -> Bootstrap:
        """Fit again ``n`` times, to deaths drawn from the fit's distribution or its residuals."""
        check_count("n", n, 1, MAX_REPLICATES)
        check_seed(seed)
        check_kind(kind)
        with one_thread():
            return Bootstrap(self, n, seed, kind)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        """The ``horizon`` years after the data's last, from the fitted jump-off."""
        raise NotImplementedError

    def refit(self, data: Experience) -> Fit:
        """The fit to resampled data. A subclass may start from itself, or keep its tuning."""
        return self.model.estimate(data)

    def slimmed(self, original: Fit) -> Fit:
        """A refit of ``original`` that need only answer `project` and `parameters`."""
        return self

    def projection(
        self, horizon: int, paths: int, seed: int, settings: ForecastSettings
    ) -> Projection:
        """`project`, from the model's jump-off."""
        with one_thread():
            fitted = self.project(horizon, paths, np.random.default_rng(seed), settings)
        if not fitted.process_risk:
            note = _DETERMINISTIC if self.model.deterministic else _NO_PROCESS_RISK
            fitted = replace(fitted, notes=(note, *fitted.notes))
        elif "index" not in settings.uncertainty:
            fitted = replace(fitted, process_risk=False)
        if not self.converged:
            fitted = replace(fitted, notes=(*fitted.notes, "The fit did not converge."))
        if self.model.jump_off == "observed":
            return fitted.scaled(*self.jump_off_factors())
        return fitted

    def as_forecast(
        self, projection: Projection, paths: int, seed: int, settings: ForecastSettings
    ) -> Forecast:
        """On its calendar years, and with any excess that the data are net of."""
        data = self.data
        years = data.years[-1] + np.arange(1, projection.central.shape[1] + 1)
        if isinstance(data, Underlying):
            projection = projection.scaled(np.exp(data.excess.on(data.ages, years)))
            if "drift" in settings.uncertainty and projection.process_risk:
                rng = np.random.default_rng(derive_seed(seed, "excess"))
                errors = data.excess.errors(data.ages, len(years), paths, rng)
                projection = projection.varied(*errors)
        return Forecast(data.ages, years, paths, projection)

    def jump_off_factors(self) -> tuple[Floats, tuple[str, ...]]:
        """Observed over fitted m in the last year with weight, age × 1, and what to note of it."""
        last = np.flatnonzero(self.weights.any(axis=0))[-1]
        ratio = self.data.crude[:, last] / self.fitted[:, last]
        usable = (ratio > 0) & np.isfinite(ratio) & (self.data.weights[:, last] > 0)
        note = (
            f"Ages {ranges(self.data.ages[~usable])} have no observed death in "
            f"{self.data.years[last]}, and start from their fitted rate."
        )
        return np.where(usable, ratio, 1.0)[:, None], () if usable.all() else (note,)

    def warn_of_shocks(self) -> None:
        if self.shock_caution:
            warnings.warn(self.shock_caution, ShockWarning, stacklevel=3)
        if self._shortfall_warning:
            warnings.warn(self._shortfall_warning, DataWarning, stacklevel=3)

    @cached_property
    def _shortfall_warning(self) -> str | None:
        return shortfall_warning(self.data)

    @cached_property
    def shock_caution(self) -> str | None:
        return shock_warning(self.data)

    def _total(self, cells: Floats) -> float:
        used = self.weights > 0
        return float(self.weights[used] @ cells[used])


def check_sufficient(model: Model, data: Experience) -> None:
    """Raise ModelError where the data are plainly too few, which takes no fit to see."""
    used = data.weights > 0
    for what, labels, counted, need in (
        ("ages", data.ages, used.any(axis=1), model.min_ages),
        ("years", data.years, used.any(axis=0), model.min_years),
    ):
        if counted.sum() < need:
            cause = f"{model.name} needs at least {need} {what} of data, not {counted.sum()}"
            if not counted.all():
                cause += f" (of {ranges(labels)}, it leaves out {ranges(labels[~counted])})"
            raise ModelError(cause)
    if not data.deaths[used].any():
        raise ModelError(f"{model.name} cannot be fitted to data without any death")
