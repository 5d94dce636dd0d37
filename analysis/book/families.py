"""The model families, each of which has a chapter for each country."""

from __future__ import annotations

CUSTOM = "custom"
FAMILIES = {
    "ensemble": "The ensemble and the baseline",
    "lee-carter": "Lee–Carter models",
    "cbd": "Cairns–Blake–Dowd models",
    "cohort": "Cohort models",
    "coherent": "Coherent models",
    "smoothers": "Smoothers",
    "glm": "Generalised linear models",
    "nolfi": "Nolfi models",
    CUSTOM: "Other models",
}


def chapter_of(family: str) -> str:
    if family == "baseline":
        return "ensemble"
    return family if family in FAMILIES else CUSTOM
