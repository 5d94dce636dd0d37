"""What a study learns of one model in one country."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ShockWarning
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.gates import Gate
from analysis.evaluation.recommendation import Candidate
from analysis.lifetables.simulation import Estimate
from analysis.models.base import Model
from analysis.models.bootstrap import Bootstrap
from analysis.models.fit import Fit
from analysis.models.forecast import Forecast
from analysis.models.sampling import NO_RANDOM_FUTURE


@dataclass(eq=False, kw_only=True)
class Forecaster:
    """A fit with the study's seed, options, bootstrap and fading excess mortality."""

    fit: Fit
    seed: int
    options: Mapping[str, Any]
    excess: Floats | None = None
    """Factors on m, age × years ahead."""
    bootstraps: Mapping[str, Bootstrap] = field(default_factory=dict)
    """By kind. The first gives the paths."""

    def __call__(
        self, horizon: int, paths: int, source: Fit | Bootstrap | None = None, **changes: Any
    ) -> Forecast:
        if source is None:
            source = next(iter(self.bootstraps.values()), self.fit) if paths else self.fit
        with warnings.catch_warnings():
            # The data chapter and the summary report shocks once, for all models.
            warnings.simplefilter("ignore", ShockWarning)
            forecast = source.forecast(horizon, paths, self.seed, **{**self.options, **changes})
        return forecast if self.excess is None else forecast.scaled(self.excess[:, :horizon])


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """One model on one sex."""

    forecast: Forecaster
    central: pd.DataFrame
    """m before closure, age × year, at least a century ahead."""
    backtest: Backtest
    values: Mapping[str, Estimate]
    """``period`` and ``cohort`` life expectancy and the ``annuity``, at the study's age and year.
    Empty if the model's ages do not allow them; a note then says so."""
    fan: pd.DataFrame
    """m at a few ages: age, year, central, and a column for each level of the bands."""
    sources: pd.DataFrame
    """The annuity's 90% interval under each source of uncertainty alone: source, low, high."""
    notes: tuple[str, ...]

    @property
    def fit(self) -> Fit:
        return self.forecast.fit

    @property
    def random_future(self) -> bool:
        """Whether its paths hold the chance in mortality yet to come."""
        sources = self.forecast.options.get("uncertainty", ("index",))
        return "index" in sources and NO_RANDOM_FUTURE not in self.notes


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult:
    """One model on all sexes. If it failed for any, ``failure`` says why and it has no outcomes."""

    label: str
    model: Model
    ages: tuple[int, int]
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    gates: tuple[Gate, ...] = ()
    failure: str | None = None

    def candidate(self) -> Candidate:
        return Candidate(
            ages=self.ages,
            backtests={sex: outcome.backtest for sex, outcome in self.outcomes.items()},
            gates=self.gates,
            failure=self.failure,
            converged=all(outcome.fit.converged for outcome in self.outcomes.values()),
        )
