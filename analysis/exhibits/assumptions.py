"""The appendix's tables of what was assumed, read and fitted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.core.words import listing, sentence, spans
from analysis.data.population import Experience
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.study.assumed import Assumption
from analysis.study.country import Country


def sources(countries: Iterable[Country]) -> Table:
    """Data of the same source share a row."""
    alike: dict[str, list[str]] = {}
    for what, description in (pair for country in countries for pair in _described(country)):
        alike.setdefault(description or "The study names no source.", []).append(what)
    return Table(
        key="sources",
        title="The sources of the data",
        caption="As the study’s key description gives them, or the files themselves. The audit "
        "trail has the hash of every file as it was read.",
        data=pd.DataFrame(
            {
                "Data": ["; ".join(dict.fromkeys(names)) for names in alike.values()],
                "Source": list(alike),
            }
        ),
    )


def _described(country: Country) -> Iterator[tuple[str, str]]:
    for name, population in {country.name: country.population, **country.peers}.items():
        yield name, " ".join(map(sentence, population.sources))
    for name, portfolio in country.portfolios.items():
        yield f"{country.name}, portfolio “{name}”", portfolio.settings.description
    if members := country.members:
        yield f"{country.name}, {members.name}", members.description


def stated(assumed: Mapping[str, Sequence[Assumption]]) -> Table:
    """Each country's assumptions. Countries that assume the same share a row."""
    alike: dict[Assumption, list[str]] = {}
    for row in zip(*assumed.values(), strict=True):
        for country, assumption in zip(assumed, row, strict=True):
            alike.setdefault(assumption, []).append(country)
    data = pd.DataFrame(
        {
            "Assumption": assumption.name,
            "Country": "All" if len(where) == len(assumed) else listing(where),
            "What is assumed": str(assumption),
        }
        for assumption, where in alike.items()
    )
    shown = data.assign(Assumption=data["Assumption"].mask(data["Assumption"].duplicated(), ""))
    return Table(
        key="stated",
        title="The assumptions of the recommended table",
        caption="The first chapter gives the price of each.",
        data=data,
        shown=shown.drop(columns=["Country"] if len(assumed) == 1 else []),
    )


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
        {"Key": key, "Value": text, "Default": text in (usual.get(key), "–")}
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
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
