"""The paths behind a country's table. What is read off them is stored, so that another interest
rate need not draw them again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from analysis.core.arrays import Floats
from analysis.lifetables.simulation import Completion, Measure, Simulation, simulate
from analysis.models.forecast import Forecast
from analysis.study.country import Country
from analysis.study.fitting import call_stored, table_horizon
from analysis.study.method import Method
from analysis.study.results import ModelResult, StudyFit

R = TypeVar("R")


def table_forecast(
    fit: StudyFit, country: Country, sex: str, method: Method
) -> tuple[Forecast, Completion]:
    """The paths behind a table, and how each becomes a whole table."""
    forecast = fit(table_horizon(method, country.years[1]), _path_count(fit, method))
    return forecast, Completion.to_ages_of(country.experience(sex), forecast.ages, method.closure)


def _path_count(fit: StudyFit, method: Method) -> int:
    """Without paths every interval is missing, where equal paths would give a false one."""
    return 0 if fit.deterministic else method.paths


@dataclass(eq=False)
class TablePaths:
    """The `table_forecast` of one model and sex, with no path drawn until it is asked for.

    A store's key sees only its `rates`. All else follows from what `call_stored` adds to the key.
    """

    model: InitVar[ModelResult]
    country: InitVar[Country]
    sex: InitVar[str]
    method: InitVar[Method]
    rates: Floats = field(init=False)
    """The central m before closure."""

    def __post_init__(self, model: ModelResult, country: Country, sex: str, method: Method) -> None:
        self.fit = model.sexes[sex].forecast
        self._entry, self._study = method.entries()[model.label], (country, sex, method)
        central = self.fit(table_horizon(method, country.years[1]), 0)
        self.ages, self.years, self.central = central.ages, central.years, central.central
        self.rates, self.n_paths = self.central.to_numpy(), _path_count(self.fit, method)
        self.complete = Completion.to_ages_of(country.experience(sex), self.ages, method.closure)

    def chunks(self) -> Iterator[Floats]:
        return self._forecast.chunks()

    def stored(self, function: Callable[..., R], *more: object) -> R:
        """``function`` of the entry, country, sex and method of `call_stored`, of these paths,
        and of ``more``."""
        return call_stored(function, self._entry, *self._study, self, *more)

    def simulate(self, measures: Mapping[Any, Measure], levels: Sequence[float]) -> Simulation:
        """As `simulate`. The measures are dataclasses, so that a key can hold them."""
        return self.stored(_simulated, measures, levels)

    def fitted(self) -> pd.DataFrame:
        """The fit's `rates`. The ensemble graduates its earliest years only for these."""
        return self.stored(_fitted)

    @cached_property
    def _forecast(self) -> Forecast:
        return self.fit(len(self.years), self.n_paths)


def _fitted(
    _entry: object, _country: Country, _sex: str, _method: Method, paths: TablePaths
) -> pd.DataFrame:
    return paths.fit.fit.rates


def _simulated(
    _entry: object,
    _country: Country,
    _sex: str,
    _method: Method,
    paths: TablePaths,
    measures: Mapping[Any, Measure],
    levels: Sequence[float],
) -> Simulation:
    return simulate(paths, paths.complete, measures, levels)
