"""``tables/liabilities.csv``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from analysis.lifetables.export.text import inert
from analysis.study.costs.results import MODEL, RECOMMENDED, Basis, Costs

_COLUMNS = (
    *("country", "basis", "value", "kind", "change", "low", "high", "low_with_process_risk"),
    *("high_with_process_risk", "duration", "year", "members"),
)


def liabilities_csv(countries: Iterable[Costs]) -> bytes:
    frame = pd.DataFrame([row for costs in countries for row in _rows(costs)], columns=_COLUMNS)
    for column in ("country", "basis", "members"):
        frame[column] = [inert(" ".join(text.split())) for text in frame[column]]
    return frame.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def _rows(costs: Costs) -> Iterator[dict[str, Any]]:
    def row(basis: Basis, kind: str, prefix: str = "") -> dict[str, Any]:
        return {
            "country": costs.country,
            "basis": prefix + basis.name,
            "value": basis.liability,
            "kind": kind,
            "change": round(costs.change(basis), 10) + 0.0,
            "year": costs.year,
            "members": costs.members,
        }

    first = row(costs.best, RECOMMENDED) | {"duration": costs.duration}
    if (risk := costs.uncertainty) and risk.trend and risk.total:
        first |= zip(_COLUMNS[5:9], (*risk.trend, *risk.total), strict=True)
    yield first
    for basis in costs.references:
        yield row(
            basis, "in use" if costs.in_use and costs.in_use.name == basis.name else "reference"
        )
    yield from (row(basis, "scenario") for basis in costs.scenarios)
    for price in costs.prices:
        kind, bases = "assumption", price.alternatives
        if price.assumption == MODEL:
            kind, bases = "model", costs.models
        yield from (row(basis, kind, f"{price.assumption}: ") for basis in bases)
