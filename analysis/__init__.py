"""Mortality models, forecasts and comparison books.

The names in ``__all__`` are the public interface. Every submodule is private and may change.
"""

from __future__ import annotations

import importlib
from typing import Any

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "read": "data.reader",
    "model": "catalogue",
    "model_names": "catalogue",
    "Population": "data.population",
    "Experience": "data.population",
    "Model": "models.base",
    "Fit": "models.fit",
    "Forecast": "models.forecast",
    "Projection": "models.forecast",
    "OwnChapter": "book.own",
    "MortbookError": "errors",
    "InputError": "errors",
    "ModelError": "errors",
    "MortbookWarning": "errors",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "ShockWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(importlib.import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
