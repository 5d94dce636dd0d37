"""The appendix's tables of what was fitted, and how."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.core.words import spans
from analysis.data.population import Experience
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading


def scope(experiences: Iterable[Experience]) -> Table:
    rows = [
        {
            "Country": data.name,
            "Sex": heading(data.sex),
            "Ages": spans(data.ages),
            "Years": spans(data.years),
            "Exposure": data.exposure_type,
            "Deaths": data.deaths[data.observed].sum(),
            "Empty cells": int((~data.observed).sum()),
        }
        for data in experiences
    ]
    return Table(
        key="scope",
        title="The data given to the models",
        caption="A model may take fewer ages or years; its chapter then says so.",
        data=pd.DataFrame(rows),
        formats={"Deaths": ",.0f"},
    )


def settings(chosen: Mapping[str, Any], defaults: Mapping[str, Any]) -> Table:
    """Both are nested keys with JSON values."""
    usual = dict(_flattened(defaults))
    rows = [
        {"Key": key, "Value": text, "Default": usual.get(key) == text}
        for key, text in _flattened(chosen)
    ]
    return Table(
        key="settings",
        title="The study’s settings",
        caption="The keys are those of the study file. A dash stands for a value that follows from "
        "the data or the model, or for an option that is off.",
        data=pd.DataFrame(rows),
    )


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, Mapping) and value and not prefix:
            yield from _flattened(value, f"{key}.")
        else:
            yield f"{prefix}{key}", _text(value) or "–"


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        rest = ", ".join(f"{k}: {_text(v)}" for k, v in value.items() if k != "name")
        return f"{value['name']} ({rest})" if "name" in value and rest else value.get("name", rest)
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
