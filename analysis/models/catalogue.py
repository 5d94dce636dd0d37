"""Models by name."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from typing import Any

from pydantic import ValidationError

import analysis.models
from analysis.core.errors import InputError
from analysis.core.validation import suggest
from analysis.models.base import REGISTRY, Model


@cache
def _register_all() -> None:
    for module in pkgutil.walk_packages(analysis.models.__path__, "analysis.models."):
        importlib.import_module(module.name)


def model_names() -> list[str]:
    """The names that `model` takes."""
    _register_all()
    return sorted(REGISTRY)


def model(name: str, **options: Any) -> Model:
    """The model called ``name``, with its options: ``model("cbd", link="logit", clip=3)``."""
    names = model_names()
    if name not in names:
        raise InputError(f"there is no model {name!r}", remedy=suggest(str(name), names))
    kind = REGISTRY[name]
    try:
        return kind(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            remedy = suggest(key, sorted(kind.model_fields))
            raise InputError(f"{name} has no option {key!r}", remedy=remedy) from None
        reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        cause = f"option {key!r} of {name} is {fault['input']!r}: {reason}" if key else reason
        raise InputError(cause) from None
