"""The committee's scenarios: the study with some of its keys changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from analysis.core.errors import InputError
from analysis.core.validation import BadKey, blaming, place_of, suggest, validate_at
from analysis.study.country import Country
from analysis.study.method import Method

Changes = Mapping[str, Any]
SCENARIOS = "scenarios.json"
CHANGEABLE = (
    *("years", "ages", "models", "forecast", "shocks", "breaks", "backtest", "recommendation"),
    *("closure", "valuation"),
)
_TERMS = ("interest", "timing", "payments")
_CENTRAL_ONLY = {"bootstrap": {"models": []}, "backtest": {"fitting_length": None}}


def changed(method: Method, changes: Changes) -> Method:
    """Mappings are merged, key by key. Lists and yield curves are replaced."""
    given = method.model_dump(include=set(Method.model_fields), exclude_unset=True)
    return validate_at(Method, _merged(_merged(given, changes), _CENTRAL_ONLY))


def _merged(base: Changes, changes: Changes) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both and key != "interest" else value
    return merged


def recorded(method: Method, scenarios: Mapping[str, Changes]) -> dict[str, dict[str, Any]]:
    """Each scenario as JSON values that mean the same beside `Method.resolved`."""
    found = {}
    for name, changes in scenarios.items():
        base, keys = changed(method, {}).resolved(), changed(method, changes).resolved()
        found[name] = _differences(base, keys)
        found[name] |= {key: keys[key] for key in ("years", "ages") if key in changes}
    return found


def _differences(base: Changes, other: Changes) -> dict[str, Any]:
    return {
        key: _differences(base[key], value)
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping) and key != "interest"
        else value
        for key, value in other.items()
        if key not in base or base[key] != value
    }


def scenario_of(country: Country, method: Method, changes: Changes) -> tuple[Country, Method]:
    """Its `years` and `ages` hold for every country. The date of valuation stays the study's."""
    scenario = changed(method, changes)
    year = method.valuation.first_year(country.years[1])
    valuation = scenario.valuation.model_copy(update={"year": year})
    wanted = {"years": country.years, "ages": country.ages}
    for key, (first, last) in wanted.items():
        if changes.get(key):
            start, end = getattr(scenario, key)
            end = last if end == "latest" else end
            if not first <= start <= end <= last:
                with blaming(key):
                    raise InputError(
                        f"the study has the {key} {first}–{last} of {country.name}, and a scenario "
                        f"cannot take {start}–{end}",
                        remedy=f"Stay within them, or widen the study's `{key}`",
                    )
            wanted[key] = start, end
    peers = {name: peer.on_years(wanted["years"]) for name, peer in country.peers.items()}
    return (
        replace(country, years=wanted["years"], ages=wanted["ages"], peers=peers),
        scenario.model_copy(update={"valuation": valuation}),
    )


def check_keys(changes: Changes, study_keys: Mapping[str, Any]) -> None:
    """Raise BadKey for a key that a scenario cannot change."""
    for key in changes:
        with blaming(key):
            if key not in study_keys:
                raise InputError("unknown key", remedy=suggest(key, CHANGEABLE))
            if key not in CHANGEABLE:
                raise InputError(
                    "a scenario cannot change this key: it values the same members on the best "
                    "estimate from the same data",
                    remedy=f"Change only {', '.join(CHANGEABLE)}; or write another study",
                )
    terms = changes.get("valuation")
    for key in terms if isinstance(terms, Mapping) else ():
        if key not in _TERMS:
            with blaming("valuation", key):
                cause = f"of `valuation`, a scenario can change only {', '.join(_TERMS)}"
                raise InputError(cause, remedy=suggest(key, _TERMS, otherwise="Remove it"))


@contextmanager
def within_scenario(name: str) -> Iterator[None]:
    """Report bad input at its key under ``scenarios.NAME``."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        keys = ("scenarios", name, *(error.keys if isinstance(error, BadKey) else ()))
        moved = BadKey(error.cause, place=place_of(keys), remedy=error.remedy)
        moved.keys = keys
        raise moved from None
