"""The page on which a reader tries other assumptions: its form, and the table behind it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd

from analysis.core.words import number
from analysis.exhibits.costs.prices import in_units
from analysis.exhibits.costs.sentences import decimals, figure, unit
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.exhibits.text import Markdown
from analysis.lifetables.interest import RATE_RANGE
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.costs.results import LONG_TERM, PANDEMIC, Costs

_RECOMMENDED = "Recommended"
_VARIED = {"long_term": LONG_TERM, "pandemic": PANDEMIC}


def choices_table(costs: Costs, key: str) -> Table:
    """It prints each basis at the study's age and interest. Its CSV is what the form reads."""
    choices = costs.choices
    names = {
        at: "; ".join(
            f"{a}: {name}" for a, name in zip(_VARIED.values(), pair, strict=True) if name
        )
        or _RECOMMENDED
        for at, pair in enumerate(choices.bases)
    }
    by_sex = dict(list(choices.values.groupby("sex", sort=False)))
    first = next(iter(by_sex.values()))
    shown: dict[str, Any] = {
        title: [name or _RECOMMENDED for name in first[column]]
        for column, title in _VARIED.items()
        if first[column].any()
    }
    for column, title in (("expectancy", "Life expectancy"), ("annuity", "Annuity")):
        for sex, rows in by_sex.items():
            shown[f"{title}, {heading(str(sex)).lower()}"] = [
                number(value, ".2f") for value in rows[column]
            ]
    shown[in_units(costs, "Liability")] = [figure(costs, value) for value in first["liability"]]
    return Table(
        key=key,
        title=f"{costs.country}: every basis on offer",
        caption=f"Cohort life expectancy and the annuity at {costs.age}, and the liability for "
        f"{costs.members}, at the study’s interest. The CSV has the series that the form reads.",
        data=choices.series.rename(columns=names),
        shown=pd.DataFrame(shown),
    )


def form(countries: Mapping[str, Costs], valuation: ValuationSettings) -> Markdown:
    """The block that explorer.js fills. ``countries`` are by the label of their table."""
    interest = valuation.interest
    curve = sorted(interest.items()) if isinstance(interest, dict) else [(0, interest)]
    settings = {
        "terms": valuation.terms() | {"curve": curve, "rates": RATE_RANGE},
        "countries": [_offer(label, costs) for label, costs in countries.items()],
    }
    encoded = quote(json.dumps(settings, separators=(",", ":")), safe="")
    return Markdown(
        f'::: {{#explorer-form data-settings="{encoded}"}}\n'
        "The form needs JavaScript. The tables below have its values at the study’s own age and "
        "interest.\n:::"
    )


def _offer(label: str, costs: Costs) -> dict[str, Any]:
    choices, (scale, word) = costs.choices, unit(costs)
    offer = {
        "label": label,
        "name": costs.country,
        "year": costs.year,
        "members": costs.members,
        "scale": scale,
        "unit": word,
        "digits": max(decimals(costs), 0),
        "bases": choices.bases,
        "sex": [(sex, heading(sex)) for sex in costs.best.annuities],
        "ages": [str(age) for age in choices.series["age"].dropna().unique()],
        "notes": _notes(costs),
    }
    for column, assumption in _VARIED.items():
        price = costs.price(assumption)
        own = f"{price.assumed} (recommended)" if price else _RECOMMENDED
        offer[column] = [(name, name or own) for name in choices.values[column].unique()]
    return offer


def _notes(costs: Costs) -> list[str]:
    notes = list(costs.choices.notes)
    if costs.portfolio:
        notes.append(f"All values are on the table of the portfolio “{costs.portfolio}”.")
    if costs.standard is not None:
        notes.append(
            "The study names no members. The liability is that of a few standard lives, each with "
            "a pension of 1 a year, so only its change means anything."
        )
    elif (costs.choices.series["measure"] == "liability").any():
        notes.append(
            "The liability is given only at the study’s interest, since exact cash flows could "
            "single a member out."
        )
    return notes
