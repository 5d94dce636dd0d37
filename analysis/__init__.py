"""Mortality models, forecasts and comparison books.

The names in ``__all__`` are the public interface. Every submodule is private and may change.
"""

from __future__ import annotations

import importlib
from typing import Any

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "read": "data.reader",
    "model": "models.catalogue",
    "model_names": "models.catalogue",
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
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(importlib.import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
