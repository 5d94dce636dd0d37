"""The assumptions that the committee is asked to accept, each with its price."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from analysis.core.words import listing
from analysis.exhibits.costs import prices, sentences
from analysis.exhibits.decision.blocks import Block, Items, SectionTitle, ref
from analysis.exhibits.decision.findings import Findings
from analysis.exhibits.exhibit import Table
from analysis.exhibits.text import markdown
from analysis.study.costs.results import CLOSURE, INTEREST, LONG_TERM, MODEL, PANDEMIC, PERIOD

_GLOSSES = {
    LONG_TERM: "the improvement that lasts once recent trends have faded",
    PANDEMIC: "deaths above the trend since 2020",
    PERIOD: "the past from which the model learns",
    MODEL: "the formula that turns the past into a forecast",
    CLOSURE: "the rates at ages where the data run out",
    INTEREST: "the rate at which future payments are discounted",
}
_NEGLIGIBLE = 0.001
_OPENING = (
    "By adopting {what} the committee accepts these assumptions, which the data cannot settle. "
    "The *price* of each is the change in the liability if it alone were different ({it})."
)


def accepted(found: Sequence[Findings], names: Mapping[str, str]) -> Iterator[Block]:
    yield SectionTitle("The assumptions to accept")
    if len(found) == 1:
        chart = prices.price_chart(replace(found[0].costs, scenarios=()))
        yield markdown(_OPENING, what="the table", it=ref(chart))
        yield Items([_priced(found[0], name, names) for name in _by_size(found)])
        yield chart
    else:
        table = _prices(found)
        yield markdown(_OPENING, what="the tables", it=ref(table))
        yield Items([_item(name, _shared(found, name)) for name in _by_size(found)])
        yield table


def _size(one: Findings, name: str) -> float | None:
    price = one.costs.price(name)
    return price.size if price else None


def _by_size(found: Sequence[Findings]) -> list[str]:
    return sorted(_GLOSSES, key=lambda name: -max(_size(one, name) or 0 for one in found))


def _item(name: str, text: str) -> str:
    return markdown("**{name}** ({gloss}). {text}", name=name, gloss=_GLOSSES[name], text=text)


def _priced(one: Findings, name: str, names: Mapping[str, str]) -> str:
    (assumption,) = (a for a in one.assumptions if a.name == name)
    price = one.costs.price(name)
    if price is None:
        return _item(name, f"{assumption} Not priced.")
    worth = sentences.price_of(one.costs, price, names)
    if price.size < _NEGLIGIBLE:
        worth = f"at most {_NEGLIGIBLE:.1%}"
    return _item(name, f"{assumption} Price: {worth}.")


def _shared(found: Sequence[Findings], name: str) -> str:
    """What the countries assume, if that can be said in a few sentences."""
    groups: dict[str, list[str]] = {}
    for one in found:
        (text,) = (a.text for a in one.assumptions if a.name == name)
        groups.setdefault(text, []).append(one.country)
    if len(groups) == 1:
        return next(iter(groups))
    if len(groups) <= 3 and name != LONG_TERM:
        return " ".join(f"{listing(where)}: {text}" for text, where in groups.items())
    return "It differs by country, as the book’s appendix “Assumptions” sets out."


def _prices(found: Sequence[Findings]) -> Table:
    rows = [
        {
            "Country": one.country,
            "Long-term rate assumed": rate.assumed
            if (rate := one.costs.price(LONG_TERM))
            else None,
            **{name: _size(one, name) for name in _by_size(found)},
        }
        for one in found
    ]
    return Table(
        key="prices",
        title="The price of each assumption",
        caption="The largest change in the liability, up or down, among the alternatives in each "
        "country’s chapter on what it costs. For the long-term rate and interest these are half a "
        "point higher and lower. A dash marks an assumption that is not priced.",
        data=pd.DataFrame(rows).dropna(axis="columns", how="all"),
        formats=dict.fromkeys(_GLOSSES, ".1%"),
    )
