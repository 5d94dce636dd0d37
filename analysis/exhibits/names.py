"""What the book calls a sex and a model. Prose has a model's name, and tables its key."""

from __future__ import annotations

from analysis.core.words import people
from analysis.evaluation.recommendation import BASELINE, ENSEMBLE
from analysis.lifetables.export.content import UNISEX
from analysis.models.base import REGISTRY
from analysis.models.catalogue import model_names
from analysis.study.method import Method
from analysis.study.results import ModelResult

_COMMON_NOUNS = {ENSEMBLE: "the ensemble", BASELINE: "the no-improvement baseline"}


def heading(sex: str) -> str:
    """``Women``, ``Men``, ``Both sexes`` or ``Unisex``."""
    return "Unisex" if sex == UNISEX else people(sex).capitalize()


def model_name(label: str, key: str) -> str:
    """The model ``key`` within a sentence, with the study's own ``label`` if it has one.

    A plugin that has no title, or is not loaded, goes by its key.
    """
    title = REGISTRY[key].title if key in model_names() else ""
    name, _, variant = (_COMMON_NOUNS.get(key) or title or f"the model {key}").partition(", ")
    # A variant goes in brackets, since its comma would be ambiguous in a list of models.
    details = ", ".join(filter(None, [variant, "" if label == key else f"“{label}”"]))
    return f"{name} ({details})" if details else name


def name_of(result: ModelResult) -> str:
    return model_name(result.label, result.model.name)


def names_in(method: Method) -> dict[str, str]:
    """The name of each of a study's models, by label."""
    return {label: model_name(label, entry.name) for label, entry in method.entries().items()}


def capitalised(text: str) -> str:
    """For the start of a sentence. Unlike `str.capitalize`, it keeps later capitals."""
    return text[:1].upper() + text[1:]
