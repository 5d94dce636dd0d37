"""Models by name."""

from __future__ import annotations

import difflib
import importlib
import pkgutil
from functools import cache
from typing import Any

from pydantic import ValidationError

import analysis.models
from analysis.errors import InputError
from analysis.models.base import REGISTRY, Model


@cache
def _register_all() -> None:
    for module in pkgutil.walk_packages(analysis.models.__path__, "analysis.models."):
        importlib.import_module(module.name)
    importlib.import_module("analysis.evaluation.ensemble")


def model_names() -> list[str]:
    """The names that `model` takes."""
    _register_all()
    return sorted(REGISTRY)


def model(name: str, **options: Any) -> Model:
    """The model called ``name``, with its options: ``model("cbd", link="logit", clip=3)``."""
    names = model_names()
    if name not in names:
        raise InputError(f"there is no model {name!r}", remedy=suggestion(str(name), names))
    kind = REGISTRY[name]
    try:
        return kind(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            remedy = suggestion(key, sorted(kind.model_fields))
            raise InputError(f"{name} has no option {key!r}", remedy=remedy) from None
        reason = fault["msg"].removeprefix("Value error, ")
        cause = f"option {key!r} of {name} is {fault['input']!r}: {reason}" if key else reason
        raise InputError(cause) from None


def suggestion(word: str, known: list[str]) -> str:
    """A remedy for a word that is not among the known ones."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}"
