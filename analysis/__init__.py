"""Mortality models, forecasts and comparison books.

The names in ``__all__`` are the public interface. Every submodule is private and may change.

The examples run in a folder made by `mortbook init`, after these lines.

Example:
    >>> import warnings
    >>> import numpy as np
    >>> import analysis
    >>> denmark = analysis.read("denmark.csv")
    >>> men = denmark.select(sex="male", ages=(60, 89), years=(1980, 2009))
    >>> fit = analysis.model("lc-poisson").fit(men)
    >>> forecast = fit.forecast(horizon=100, paths=200, seed=1)
    >>> table = forecast.table()
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Experience",
    "Fit",
    "Forecast",
    "InputError",
    "Model",
    "ModelError",
    "MortbookError",
    "MortbookWarning",
    "OwnChapter",
    "Population",
    "Projection",
    "ShockWarning",
    "backtest",
    "model",
    "model_names",
    "plot",
    "read",
    "run",
]
__version__: str

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "read": "data.reader",
    "model": "models.catalogue",
    "model_names": "models.catalogue",
    "backtest": "evaluation.public",
    "plot": "exhibits.plot.kinds",
    "run": "study.run",
    "Population": "data.population",
    "Experience": "data.population",
    "Model": "models.base",
    "Fit": "models.base",
    "Forecast": "models.forecast",
    "Projection": "models.forecast",
    "OwnChapter": "book.own",
    "MortbookError": "core.errors",
    "InputError": "core.errors",
    "ModelError": "core.errors",
    "MortbookWarning": "core.errors",
    "ConvergenceWarning": "core.errors",
    "DataWarning": "core.errors",
    "ShockWarning": "core.errors",
}

if TYPE_CHECKING:
    from analysis.book.own import OwnChapter
    from analysis.core.errors import (
        ConvergenceWarning,
        DataWarning,
        InputError,
        ModelError,
        MortbookError,
        MortbookWarning,
        ShockWarning,
    )
    from analysis.data.population import Experience, Population
    from analysis.data.reader import read
    from analysis.evaluation.public import backtest
    from analysis.exhibits.plot.kinds import plot
    from analysis.models.base import Fit, Model
    from analysis.models.catalogue import model, model_names
    from analysis.models.forecast import Forecast, Projection
    from analysis.study.run import run
else:
    # A type checker must not see this, or it would accept any misspelt name.
    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("analysis.book.provenance").version()
        if name not in _HOMES:
            raise AttributeError(f"module 'analysis' has no attribute {name!r}")
        return getattr(importlib.import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
