"""What a study learns of one model in one country."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import pandas as pd

from analysis.core.arrays import Floats
from analysis.data.population import Experience
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.names import model_name
from analysis.evaluation.plausibility import PlausibilityCheck
from analysis.evaluation.recommendation import Candidate
from analysis.lifetables.lifelines import Lifelines
from analysis.lifetables.simulation import SimulatedValue
from analysis.models.base import Fit, Model
from analysis.models.bootstrap.refits import Bootstrap
from analysis.models.ensemble.model import Ensemble
from analysis.models.forecast import Forecast
from analysis.models.unread import unread


@dataclass(eq=False, kw_only=True)
class StudyFit:
    """A fit with the study's seed, options, bootstrap and fading excess mortality."""

    fit: Fit
    seed: int
    options: Mapping[str, Any]
    excess: Floats | None = None
    """Factors on m, age × years ahead."""
    bootstraps: Mapping[str, Bootstrap] = field(default_factory=dict)
    """By kind. The first gives the paths."""

    @property
    def deterministic(self) -> bool:
        """Whether all its paths are the same, so that it has no intervals."""
        return self.fit.model.deterministic and not self.bootstraps

    def __call__(
        self, horizon: int, paths: int, source: Fit | Bootstrap | None = None, **changes: Any
    ) -> Forecast:
        if source is None:
            source = next(iter(self.bootstraps.values()), self.fit) if paths else self.fit
        # The data chapter and the summary report these once, for all models.
        with unread("data warnings"):
            forecast = source.forecast(horizon, paths, self.seed, **{**self.options, **changes})
        return forecast if self.excess is None else forecast.scaled(self.excess[:, :horizon])


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSex:
    """One model on one sex, as far as the annuity's terms have no bearing. An outline has no
    ``fan`` or ``notes``."""

    forecast: StudyFit
    central: pd.DataFrame
    """m before closure, age × year, at least a century ahead."""
    backtest: Backtest
    process_risk: bool
    """Whether its paths allow for random future changes in mortality."""
    fan: pd.DataFrame = field(default_factory=pd.DataFrame)
    """m at a few ages: age, year, central, and a column for each level of the bands."""
    notes: tuple[str, ...] = ()

    @property
    def fit(self) -> Fit:
        return self.forecast.fit


@dataclass(frozen=True, eq=False, kw_only=True)
class UnvaluedSex(FittedSex):
    """With what it takes to value it on any terms. Its backtest is not valued either."""

    lifelines: Lifelines | None = None
    expectancies: Mapping[str, SimulatedValue] = field(default_factory=dict)
    by_source: Mapping[str, Lifelines] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class SexResult(FittedSex):
    """Valued on the study's terms. An outline has no ``sources``, and of the ``values`` only the
    central annuity."""

    values: Mapping[str, SimulatedValue]
    """``period`` and ``cohort`` life expectancy and the ``annuity``, at the study's age and year.
    Empty if the model's ages do not allow them; a note then says so."""
    sources: pd.DataFrame
    """The annuity's 90% interval under each source of uncertainty alone: source, low, high."""


S_co = TypeVar("S_co", bound=FittedSex, covariant=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(Generic[S_co]):
    """One model on all sexes. If it failed for any, ``failure`` says why and it has none."""

    label: str
    model: Model
    ages: tuple[int, int]
    sexes: Mapping[str, S_co] = field(default_factory=dict)
    failure: str | None = None

    @property
    def name(self) -> str:
        """What a sentence calls the model. A label of the study's own follows in brackets."""
        return model_name(self.label, self.model.name)


AnyModel = FittedModel[FittedSex]


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult(FittedModel[SexResult]):
    """The same, valued and checked on the study's terms."""

    checks: tuple[PlausibilityCheck, ...] = ()

    @property
    def chosen_on(self) -> tuple[str, ...]:
        """The countries on which the model's constants were chosen, if it has such."""
        return self.model.constants.chosen_on if isinstance(self.model, Ensemble) else ()

    def weighted(self, observed: Mapping[str, Experience]) -> dict[str, Experience]:
        """Each sex's data without weight in the years that its fit leaves out as shocks."""
        weighted = {}
        for sex, data in observed.items():
            seen = self.sexes[sex].fit.data
            left_out = seen.years[~seen.weights.any(axis=0)]
            weighted[sex] = data.with_year_weights(dict.fromkeys(left_out.tolist(), 0.0))
        return weighted

    def candidate(self) -> Candidate:
        return Candidate(
            name=self.name,
            ages=self.ages,
            backtests={sex: result.backtest for sex, result in self.sexes.items()},
            checks=self.checks,
            failure=self.failure,
            converged=all(result.fit.converged for result in self.sexes.values()),
            annuities={
                sex: float(result.values["annuity"].central)
                for sex, result in self.sexes.items()
                if result.values
            },
        )
