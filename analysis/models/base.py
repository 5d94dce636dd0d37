"""The contract of every model: a `Model` is options that ``fit``, and its `Fit` forecasts."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.display import html_table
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
    Batches,
    Forecast,
    ForecastSettings,
    Projection,
    Redrawn,
    check_count,
    check_seed,
    forecast_settings,
)
from analysis.models.likelihood import DeathDistribution, Likelihood
from analysis.models.unread import is_unread
from analysis.timeseries.shocks.pandemic import Underlying, with_excess
from analysis.timeseries.shocks.treatment import ShockSettings, shock_warning

REGISTRY: dict[str, type[Model]] = {}
# Beyond so many paths times years, the random numbers are drawn in batches.
_MOST_PATH_YEARS, _BATCH = 5_000_000, 5000
_SUMMARY = ("likelihood", "n_obs", "n_params", "deviance", "loglik", "aic", "bic", "converged")
_NO_PROCESS_RISK = (
    "This model’s paths have no process risk. They show only the sampling error of its estimates, "
    "so its intervals are too narrow."
)
_DETERMINISTIC = (
    "This model is deterministic: it projects a single path from its estimates, and has no "
    "intervals of its own."
)


class Model(Settings):
    """A mortality model, as `model` gives it. Its fields are its options.

    A subclass with a ``name`` is registered, and writes `estimate`; see
    [extending.md](extending.md#a-model).

    Example:
        >>> cbd = analysis.model("cbd")
        >>> cbd.name, cbd.title, cbd.suited_ages
        ('cbd', 'Cairns–Blake–Dowd', (...))
        >>> "kappa" in cbd.formula, len(cbd.description) > 0
        (True, True)
    """

    name: ClassVar[str]
    """What `model`, a study and the book's tables call it."""
    family: ClassVar[str] = "custom"
    """The chapter that shows it: nolfi, glm, lee-carter, cbd, cohort, smoothers, coherent, ..."""
    title: ClassVar[str] = ""
    """What the book's sentences call it."""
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

    def _repr_html_(self) -> str:
        options = pd.Series({key: repr(value) for key, value in self}, name="value")
        name = getattr(self, "name", type(self).__name__)
        return html_table(f"{self.title or 'Model'} ({name})", options.to_frame())

    def equation(self) -> str:
        """The formula under these options."""
        return self.formula

    def fit(self, data: Experience | Population) -> Fit:
        """Fit to one sex, and give the `Fit`. Raises ModelError where no sound fit exists.

        Parameters:
            data: An `Experience`, or a `Population` of one sex. All its ages and years are fitted.

        Example:
            >>> analysis.model("cbd").fit(men)
            Fit(cbd, Experience('denmark', male, ages 60–89, years 1980–2009, central exposure))
        """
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
        """The one method that a new model must write. `fit` checks the data and calls it.

        Parameters:
            data: An `Experience`.

        Example:
            >>> class Level(analysis.Model):
            ...     def estimate(self, data):
            ...         rates = data.deaths.sum(axis=1) / data.central_exposure.sum(axis=1)
            ...         fitted = np.outer(rates, np.ones(len(data.years)))
            ...         return analysis.Fit(model=self, data=data, fitted=fitted, n_params=30)
            >>> Level().fit(men).deviance > fit.deviance
            True
        """
        raise NotImplementedError


@dataclass(eq=False, kw_only=True, repr=False)
class Fit:
    """A model's estimates from one `Experience`. `Model.fit` gives it.

    A new model's subclass writes `project`, and is made with the keywords `model`, `data`,
    `fitted` and `n_params`. It must survive pickling.

    Example:
        >>> fit.converged, fit.notes, fit.n_obs, fit.n_params
        (True, [], 900, 88)
        >>> round(fit.deviance), round(fit.loglik), round(fit.aic), round(fit.bic)
        (1046, -4301, 8779, 9201)
        >>> list(fit.parameters), fit.model.name, fit.data.sex
        (['alpha', 'beta', 'kappa'], 'lc-poisson', 'male')
        >>> fit.rates.shape == fit.fitted.shape
        True
    """

    model: Model
    """The `Model` that was fitted."""
    data: Experience
    """The `Experience` that it was fitted to."""
    fitted: Floats
    """m as an array, age × year: finite and positive in every cell, even without weight."""
    n_params: float
    """Free parameters, or the effective dimension of a penalised fit."""
    converged: bool = True
    """Whether the iterations converged."""
    likelihood: Likelihood = "poisson"
    shape: Floats | None = None
    """The negative binomial's φ for each age."""
    cell_weights: Floats | None = None
    """The weights used, where they are not the data's own (clipped cohorts)."""
    notes: list[str] = field(default_factory=list)
    """Whatever the fit did that a reader must know, such as its treatment of zero deaths."""

    def __repr__(self) -> str:
        return f"Fit({self.model.name}, {self.data!r})"

    def _repr_html_(self) -> str:
        return html_table(self.model.title or "Fit", self.summary().round(1).T, self.notes)

    def summary(self) -> pd.DataFrame:
        """What was fitted and how well: a DataFrame of one row, indexed by the model's name.

        `pd.concat` sets several side by side. Their AIC and BIC compare only under the same
        `likelihood` of the same cells. The estimates themselves are in `parameters`.

        Example:
            >>> fit.summary()[["ages", "likelihood", "n_obs", "n_params", "converged"]]
                         ages likelihood  n_obs  n_params  converged
            model
            lc-poisson  60–89    poisson    900        88       True
        """
        data = self.data
        row: dict[str, Any] = {
            "population": data.name,
            "sex": data.sex,
            "ages": ranges(data.ages),
            "years": ranges(data.years),
        }
        row |= {name: getattr(self, name) for name in _SUMMARY}
        return pd.DataFrame([row], index=pd.Index([self.model.name], name="model"))

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The fitted central death rates m: a DataFrame, age × year."""
        return age_year_frame(with_excess(self.fitted, self.data), self.data.ages, self.data.years)

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """A Series of estimates for each symbol, indexed by `age`, `year`, `cohort` or `term`."""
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
        """The number of cells with weight."""
        return int(np.count_nonzero(self.weights))

    @cached_property
    def deviance(self) -> float:
        """The deviance under the model's own likelihood."""
        return self._total(self.deaths.deviance())

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood, constants included."""
        return self._total(self.deaths.loglik())

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 `n_params` − 2 `loglik`."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, log(`n_obs`) `n_params` − 2 `loglik`."""
        return float(np.log(self.n_obs)) * self.n_params - 2 * self.loglik

    def forecast(
        self, horizon: int = 50, paths: int = 1000, seed: int = 0, **options: Any
    ) -> Forecast:
        """The `Forecast` of the years after the data.

        Parameters:
            horizon: How many years, up to 300.
            paths: How many simulated paths; 0 gives the central forecast alone.
            seed: The same seed, horizon and number of paths give the same paths.
            options: The keys of a study's [`forecast`](study.md#forecast).

        Example:
            >>> fit.forecast(horizon=10, paths=100, seed=1, drift_window=20).paths.shape
            (100, 30, 10)
        """
        settings = forecast_settings(horizon, paths, seed, options)
        self.warn_of_shocks()
        return self.as_forecast(
            self.projection(horizon, paths, seed, settings), paths, seed, settings
        )

    def bootstrap(
        self, n: int = 1000, seed: int = 0, kind: BootstrapKind = "semiparametric"
    ) -> Bootstrap:
        """Fit again to resampled deaths, and give the `Bootstrap`.

        Parameters:
            n: How many refits, up to 10,000.
            seed: The same seed gives the same refits.
            kind: `semiparametric` draws deaths from the fit's distribution, and `residual` from
                its deviance residuals.

        Example:
            >>> len(fit.bootstrap(n=20, seed=1, kind="residual"))
            20
        """
        check_count("n", n, 1, MAX_REPLICATES)
        check_seed(seed)
        check_kind(kind)
        with one_thread():
            return Bootstrap(self, n, seed, kind)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        """The one method that a new model's fit must write. `forecast` calls it.

        It gives the `Projection` from the fitted rates, and draws all its random numbers from
        ``rng`` before it returns.

        Parameters:
            horizon: How many years after the data's last.
            paths: How many simulated paths.
            rng: A NumPy generator.
            settings: The keys of a study's [`forecast`](study.md#forecast), as attributes.

        Example:
            >>> class Flat(analysis.Fit):
            ...     def project(self, horizon, paths, rng, settings):
            ...         central = np.repeat(self.fitted[:, -1:], horizon, axis=1)
            ...         walks = np.exp(rng.normal(0, 0.02, (paths, 1, horizon)).cumsum(axis=2))
            ...         return analysis.Projection(central, lambda part: central * walks[part])
            >>> flat = Flat(model=fit.model, data=men, fitted=fit.fitted, n_params=88)
            >>> flat.forecast(horizon=5, paths=10).paths.shape
            (10, 30, 5)
        """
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
        again = partial(self._project_from_seed, horizon, paths, seed, settings)
        fitted = again()
        fitted = replace(fitted, draw=Redrawn(fitted.draw, again))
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

    def _project_from_seed(
        self, horizon: int, paths: int, seed: int, settings: ForecastSettings
    ) -> Projection:
        def project(seed: int, count: int) -> Projection:
            with one_thread():
                return self.project(horizon, count, np.random.default_rng(seed), settings)

        if paths * horizon <= _MOST_PATH_YEARS:
            return project(seed, paths)
        batches = Batches(lambda n, count: project(derive_seed(seed, n), count), paths, _BATCH)
        return replace(batches.batch(0), draw=batches)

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
        return Forecast(data.ages, years, paths, projection, self.model.name, data)

    def last_fitted(self) -> Floats:
        """The last year of `rates`."""
        return self.rates.to_numpy()[:, -1]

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
        if is_unread("data warnings"):
            return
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
