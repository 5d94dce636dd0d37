"""One side of a comparison: a study's settings, data and recommended tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from analysis.core.arrays import Floats
from analysis.data.population import Span
from analysis.lifetables.table import MortalityTable
from analysis.study.country import Country
from analysis.study.method import Method


@dataclass(frozen=True, eq=False, kw_only=True)
class CountrySide:
    name: str
    ages: Span
    years: Span
    data: Country | None
    """None where the edition withheld its deaths and exposures."""
    model: str
    """The label of the recommended model."""
    tables: Mapping[str, MortalityTable]
    """By sex."""
    bounds: Mapping[str, tuple[Floats, Floats]]
    """By sex: m at the ends of the 90% interval, age × the table's first years."""
    attached: Mapping[str, str]
    """A hash of each portfolio and official table, of the choice of the table in use and of the
    members, by a phrase that names it."""
    liability: float | None
    """The members', on the recommended basis. None without members."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Side:
    identifier: str
    method: Method
    software: Mapping[str, str]
    """The versions of mortbook and its libraries."""
    countries: Mapping[str, CountrySide]


def software(version: str, code: str, packages: Mapping[str, str]) -> dict[str, str]:
    """Without Python's own version, which differs among machines that give the same book."""
    libraries = {name: number for name, number in packages.items() if name != "python"}
    return {"mortbook": f"{version} (code {code[:12]})", **libraries}
