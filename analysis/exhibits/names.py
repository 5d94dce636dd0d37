"""What the book calls a sex and a model. Prose has a model's name, and tables its key."""

from __future__ import annotations

from analysis.core.words import people
from analysis.evaluation.names import model_name
from analysis.lifetables.export.content import UNISEX
from analysis.study.method import Method
from analysis.study.results import AnyModel


def heading(sex: str) -> str:
    """``Women``, ``Men``, ``Both sexes`` or ``Unisex``."""
    return "Unisex" if sex == UNISEX else people(sex).capitalize()


def name_of(result: AnyModel) -> str:
    return result.name


def names_in(method: Method) -> dict[str, str]:
    """The name of each of a study's models, by label."""
    return {label: model_name(label, entry.name) for label, entry in method.entries().items()}


def capitalised(text: str) -> str:
    """For the start of a sentence. Unlike `str.capitalize`, it keeps later capitals."""
    return text[:1].upper() + text[1:]
