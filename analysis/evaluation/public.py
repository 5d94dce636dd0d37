"""The backtest of the Python interface: several models on one sex, without a study."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.display import html_table
from analysis.core.errors import InputError, ModelError, MortbookWarning
from analysis.core.validation import validate_keywords
from analysis.core.words import counted, listing, ranges
from analysis.data.population import Experience, Population
from analysis.evaluation.backtest import Backtest, BacktestSettings
from analysis.evaluation.backtest import backtest as backtest_one
from analysis.evaluation.schedule import Schedule, Scoring
from analysis.evaluation.scores import by_horizon, scores
from analysis.models.base import Model
from analysis.models.catalogue import model
from analysis.models.forecast import forecast_settings
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS, FIRST_YEAR
from analysis.timeseries.shocks.treatment import ShockSettings

Models = str | Model | Iterable[str | Model] | Mapping[str, str | Model]
_SCORES = ["rmse", "bias", "crps", "coverage", "width"]


class BacktestResults:
    """How the models' forecasts compare with what then happened. `backtest` gives it.

    All scores are of log death rates. `rmse` is the root mean squared error. `bias` is forecast
    less observed, so a positive one overstated mortality. `crps` is the continuous ranked
    probability score, `coverage` the share of cells inside the prediction interval, and `width`
    that interval's mean length. These three allow for Poisson noise, and are NaN for a model
    without process risk.

    Example:
        >>> tested = analysis.backtest(["lc-poisson", "naive"], men, horizon=5, origins=2)
        >>> tested.origins, tested.horizon, tested.notes
        ((1999, 2004), 5, ())
        >>> tested.scores["rmse"].idxmin()
        'lc-poisson'
        >>> tested.by_horizon["rmse"].unstack("model").shape
        (5, 2)
    """

    origins: tuple[int, ...]
    """The last year of each fit."""
    horizon: int
    """The years forecast from each origin."""
    notes: tuple[str, ...]
    """What a reader must know, such as years that are not scored and fits that did not converge."""

    def __init__(
        self, tests: Mapping[str, Backtest], data: Experience, plan: Schedule, notes: Iterable[str]
    ) -> None:
        self._tests, self._data = tests, data
        self._sound = {label: test for label, test in tests.items() if test.failure is None}
        self.origins, self.horizon = plan.origins, plan.horizon
        own = (f"{label}: {note}" for label, test in tests.items() for note in test.notes)
        self.notes = (*notes, *own)

    def __repr__(self) -> str:
        return "\n".join([self._title, self.scores.round(4).to_string(na_rep=""), *self.notes])

    def _repr_html_(self) -> str:
        return html_table(self._title, self.scores.round(4), self.notes)

    @property
    def scores(self) -> pd.DataFrame:
        """A row a model, in the order given. A model that failed at any origin has no scores, and
        its reason under `failure`, which is otherwise empty."""
        rows = [scores([test]) if test.failure is None else {} for test in self._tests.values()]
        labels = pd.Index(list(self._tests), name="model")
        table = pd.DataFrame(rows, index=labels, columns=_SCORES, dtype=float)
        return table.assign(failure=[test.failure or "" for test in self._tests.values()])

    @property
    def by_horizon(self) -> pd.DataFrame:
        """The scores by `model` and `years ahead`, of the models that did not fail."""
        tables = {label: by_horizon([test])[_SCORES] for label, test in self._sound.items()}
        if not tables:
            nothing = pd.MultiIndex.from_tuples([], names=["model", "years ahead"])
            return pd.DataFrame(index=nothing, columns=_SCORES, dtype=float)
        return pd.concat(tables, names=["model"])

    @property
    def _title(self) -> str:
        ahead = counted(self.horizon, "year")
        return f"Backtest on {self._data!r}: {ahead} ahead from {listing(self.origins)}"


def backtest(
    models: Models,
    data: Experience | Population,
    horizon: int = 10,
    origins: int | Iterable[int] = 4,
    *,
    window: int | None = None,
    paths: int = 200,
    level: float = 0.9,
    seed: int = 0,
    **options: Any,
) -> BacktestResults:
    """Fit each model up to each origin, score its forecasts, and give the `BacktestResults`.

    All models get all the ages of ``data``, and are scored on the same cells: those with weight.
    As in a study, forecasts made before the pandemic are not scored on the years that it disturbs.
    Only the models given are tested: add `naive` for the no-improvement baseline.

    Parameters:
        models: Names or `Model`s, in a list, or in a dict under labels of your own.
        data: An `Experience`, or a `Population` of one sex.
        horizon: The years forecast from each origin. It is shortened, with a warning, to what the
            data allow: unless the origins are listed, to a third of their years.
        origins: A list of the last years that the models see, or how many such origins to take at
            most, as under a study's [`backtest`](study.md#backtest).
        window: How many years up to an origin a model sees; all by default.
        paths: Simulated paths from each origin, at least 50.
        level: The probability of the prediction interval.
        seed: The same seed gives the same scores.
        options: The keys of a study's [`forecast`](study.md#forecast), for all models.

    Example:
        >>> models = {"LC": "lc-poisson", "CBD": analysis.model("cbd", jump_off="observed")}
        >>> analysis.backtest(models, men, horizon=10, origins=[1999]).scores["rmse"].round(2)
        model
        LC     0.11
        CBD    0.11
        Name: rmse, dtype: float64
    """
    labelled = _labelled(models)
    if isinstance(data, Population):
        data = data.select()
    if not isinstance(data, Experience):
        remedy = "Pass analysis.read(...).select(...)"
        raise InputError(f"cannot backtest on a {type(data).__name__}", remedy=remedy)
    if isinstance(origins, Integral) and origins in data.years:
        raise InputError(f"`origins` is {origins}", remedy=f"List years, as in [{origins}]")
    keys = {"horizon": horizon, "window": window, "paths": paths, "level": level}
    when = list(origins) if isinstance(origins, Iterable) else origins
    settings = validate_keywords(BacktestSettings, {**keys, "origins": when}, "the backtest")
    forecast_settings(settings.horizon, settings.paths, seed, options)
    sexes = [data, *(peer for peer in data.peers if peer.name == data.name)]
    scoring = Scoring.of(data, sexes, ShockSettings())
    try:
        plan = settings.plan(data.years, scoring)
    except ModelError as error:
        raise InputError(str(error), remedy="Select more years, or list other origins") from None
    notes = _notes(data, plan, scoring)
    if plan.horizon < settings.horizon:
        notes.append(f"The data allow a horizon of {plan.horizon}, not {settings.horizon}.")
        warnings.warn(
            f"{notes[-1]} Select more years, or list earlier origins.", MortbookWarning, 2
        )
    tests = {
        label: backtest_one(one, data, settings, seed, options=options, scoring=scoring)
        for label, one in labelled.items()
    }
    return BacktestResults(tests, data, plan, notes)


def _labelled(models: Models) -> dict[str, Model]:
    def built(one: Any) -> Model:
        if not isinstance(one, str | Model):
            remedy = "Give names, or what analysis.model(...) gives"
            raise InputError(f"cannot backtest a {type(one).__name__}", remedy=remedy)
        return model(one) if isinstance(one, str) else one

    if isinstance(models, Mapping):
        pairs = [(str(label), built(one)) for label, one in models.items()]
    else:
        alone = isinstance(models, str | Model) or not isinstance(models, Iterable)
        pairs = [(one.name, one) for one in map(built, [models] if alone else models)]
    labels = [label for label, _ in pairs]
    if not labels:
        raise InputError("there is no model to backtest", remedy="Give one or more")
    if twice := [label for label in labels if labels.count(label) > 1]:
        remedy = "Give a dict with a label for each"
        raise InputError(f"two models are called {twice[0]!r}", remedy=remedy)
    return dict(pairs)


def _notes(data: Experience, plan: Schedule, scoring: Scoring) -> list[str]:
    if not scoring.pandemic:
        return []
    notes = []
    disturbed = np.intersect1d(data.years, DISTURBED_YEARS)
    if len(spared := np.setdiff1d(disturbed, plan.years[plan.scored])):
        notes.append(f"No forecast is scored on {ranges(spared)}, in or after the pandemic.")
    if len(scored := np.intersect1d(disturbed, plan.years[plan.scored])):
        notes.append(f"The scores include {ranges(scored)}, which the pandemic may disturb.")
    if plan.origins[-1] >= FIRST_YEAR:
        notes.append(
            f"Fits to {FIRST_YEAR} or later take the pandemic as the data have it, unless the "
            "model treats it itself. `with_year_weights` leaves years out."
        )
    return notes
