"""Models by name."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from typing import Any

import analysis.models
from analysis.core.errors import InputError
from analysis.core.validation import suggest, validate_keywords
from analysis.models.base import REGISTRY, Model


@cache
def _register_all() -> None:
    for module in pkgutil.walk_packages(analysis.models.__path__, "analysis.models."):
        importlib.import_module(module.name)


def model_names() -> list[str]:
    """The names that `model` takes, those of your own models included.

    Example:
        >>> {"lc-poisson", "cbd", "ensemble"} <= set(analysis.model_names())
        True
    """
    _register_all()
    return sorted(REGISTRY)


def model(name: str, **options: Any) -> Model:
    """The `Model` of this name, with its options. Raises InputError for an unknown one.

    Parameters:
        name: One of `model_names`.
        options: Those that [models.md](models.md) lists for it.

    Example:
        >>> analysis.model("cbd", link="logit", clip=3).clip
        3
    """
    names = model_names()
    if name not in names:
        raise InputError(f"there is no model {name!r}", remedy=suggest(str(name), names))
    return validate_keywords(REGISTRY[name], options, name)
