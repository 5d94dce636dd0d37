"""What a sentence calls a model. Tables and the study file have its key."""

from __future__ import annotations

from analysis.models.base import REGISTRY
from analysis.models.catalogue import model_names

ENSEMBLE = "ensemble"
BASELINE = "naive"
_COMMON_NOUNS = {ENSEMBLE: "the ensemble", BASELINE: "the no-improvement baseline"}


def model_name(label: str, key: str) -> str:
    """The model ``key`` within a sentence, with the study's own ``label`` if it has one.

    A plugin that has no title, or is not loaded, goes by its key.
    """
    title = REGISTRY[key].title if key in model_names() else ""
    name, _, variant = (_COMMON_NOUNS.get(key) or title or f"the model {key}").partition(", ")
    # A variant goes in brackets, since its comma would be ambiguous in a list of models.
    details = ", ".join(filter(None, [variant, "" if label == key else f"“{label}”"]))
    return f"{name} ({details})" if details else name
