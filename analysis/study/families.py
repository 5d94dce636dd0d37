"""The model families, each of which has a chapter for each country."""

from __future__ import annotations

from analysis.models import catalogue
from analysis.models.base import REGISTRY, Model
from analysis.study.method import STANDARD_MODELS, Method, ModelEntry
from analysis.study.plugins import is_plugin

CUSTOM = "custom"
VALUES = "values"
"""The chapter that values the models of every family but the ensemble's."""
FAMILIES = {
    "ensemble": "the ensemble and the baseline",
    "standards": "the profession’s standards",
    "lee-carter": "Lee–Carter models",
    "cbd": "Cairns–Blake–Dowd models",
    "cohort": "cohort models",
    "coherent": "coherent models",
    "smoothers": "smoothers",
    "glm": "generalised linear models",
    "nolfi": "Nolfi models",
    CUSTOM: "other models",
}
_SHOWN_WITH = {"baseline": "ensemble", "functional": "lee-carter"}
"""Families too small for a chapter of their own."""


def family_of(name: str) -> str:
    """The chapter that shows a model. A plugin's is known without running the plugin."""
    if name not in catalogue.model_names() or is_plugin(REGISTRY[name]):
        return CUSTOM
    family = _SHOWN_WITH.get(REGISTRY[name].family, REGISTRY[name].family)
    return family if family in FAMILIES else CUSTOM


def in_full(family: str, method: Method) -> bool:
    """Whether its chapter has every exhibit. A study of the whole standard set keeps those of the
    rivals brief, but for Lee–Carter, the benchmark, and the study's own models."""
    entries, chosen = method.entries(), method.recommendation.label
    standard = {ModelEntry.model_validate(entry).key for entry in STANDARD_MODELS}
    if chosen is None or not standard <= entries.keys():
        return True
    return family in ("lee-carter", CUSTOM, family_of(entries[chosen].name))


def models_by_family() -> dict[str, list[type[Model]]]:
    """Every registered model, under the title of its family."""
    kinds = [REGISTRY[name] for name in catalogue.model_names()]
    grouped = {
        title[0].upper() + title[1:]: [kind for kind in kinds if family_of(kind.name) == family]
        for family, title in FAMILIES.items()
    }
    return {title: members for title, members in grouped.items() if members}
