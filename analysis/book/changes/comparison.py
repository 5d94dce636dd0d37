"""All that differs between two sides, for the command line and the book alike."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.book import provenance
from analysis.book.changes.attribution import waterfall
from analysis.book.changes.observations import outturn, revisions
from analysis.book.changes.previous import attached
from analysis.book.changes.side import CountrySide, Side, software
from analysis.core.hashes import digest
from analysis.core.words import listing
from analysis.exhibits.changes.figures import CountryChanges
from analysis.exhibits.names import names_in
from analysis.lifetables.liabilities.pensions import Tables
from analysis.portfolio.factors import ExperienceFactors
from analysis.study import snapshot
from analysis.study.costs.valuing import members_liability
from analysis.study.country import Country
from analysis.study.method import Method

_ABSENT = "(none)"


@dataclass(frozen=True, eq=False)
class Changes:
    settings: pd.DataFrame
    """setting, old, new: keys of the study, and versions of the software."""
    remarks: list[str]
    """Sentences on countries that only one side has."""
    countries: list[CountryChanges]


def compare(old: Side, new: Side) -> Changes:
    added = [name for name in new.countries if name not in old.countries]
    dropped = [name for name in old.countries if name not in new.countries]
    remarks = {"Only in the new edition": added, "Only in the old edition": dropped}
    differing = [
        *_differences(_settings(old.method), _settings(new.method)),
        *_differences(old.software, new.software),
    ]
    return Changes(
        pd.DataFrame(differing, columns=["setting", "old", "new"]),
        [f"{where}: {listing(names)}." for where, names in remarks.items() if names],
        [_country(old, new, name) for name in new.countries if name in old.countries],
    )


def current_side(
    method: Method,
    results: Mapping[Country, tuple[str, Tables]],
    factors: Mapping[str, Mapping[str, ExperienceFactors]] | None = None,
) -> Side:
    """The edition that is being built, from each country's recommended model and its tables.

    ``factors`` are those of the members' portfolio, by country and sex.
    """
    countries = {}
    for country, (model, tables) in results.items():
        files = snapshot.freeze(country)
        hashes = {name: digest(content) for name, content in files.items()}
        own_factors = (factors or {}).get(country.name, {})
        countries[country.name] = CountrySide(
            name=country.name,
            ages=country.ages,
            years=country.years,
            data=country,
            model=model,
            tables={sex: tables[sex] for sex in country.sexes},
            bounds={},
            attached=attached(json.loads(files[snapshot.INDEX]), hashes),
            # Not from the costs chapter, so that this one can be confirmed without the members.
            liability=members_liability(country, method, tables, own_factors),
        )
    versions = software(
        provenance.version(), provenance.code_digest(), provenance.library_versions()
    )
    return Side(identifier="", method=method, software=versions, countries=countries)


def _country(old: Side, new: Side, name: str) -> CountryChanges:
    then, now = old.countries[name], new.countries[name]
    return CountryChanges(
        name=name,
        years=(then.years, now.years),
        ages=(then.ages, now.ages),
        models=(names_in(old.method)[then.model], names_in(new.method)[now.model]),
        attached=list(_attached(then.attached, now.attached)),
        revisions=revisions(then.data, now.data) if then.data and now.data else None,
        outturn=outturn(then, now.data, new.method.valuation.age) if now.data else None,
        waterfall=waterfall(old, new, name),
        liabilities=[
            (side.method.valuation.first_year(one.years[1]), one.liability)
            for side, one in ((old, then), (new, now))
            if one.liability is not None
        ],
    )


def _attached(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            verdict = "is new" if name not in old else "has changed" if name in new else "is gone"
            yield f"The {name} {verdict}."


def _settings(method: Method) -> dict[str, Any]:
    """Models by label, so that one more model does not shift all the others."""
    keys = method.resolved()
    entries = zip(method.models, keys.pop("models"), strict=True)
    keys["models"] = {
        entry.key: {k: v for k, v in options.items() if k != "label"} for entry, options in entries
    }
    return keys


def _differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, str, str]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif old != new:
        yield path, _shown(old), _shown(new)


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_shown(item)}" for key, item in value.items()) or _ABSENT
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return _ABSENT if value is None else str(value)
