"""Where the data come from, for the report, and how their files were read, for the annex."""

from __future__ import annotations

from collections.abc import Iterable

from analysis.core.words import sentence
from analysis.evaluation.verdicts import countries_in_prose
from analysis.study.country import Country


def cited(country: Country) -> str:
    """The source of the country's data, and those of its peers."""
    said = [sentence(source) for source in country.population.sources] or [
        "The study does not say where these data come from; its key description can."
    ]
    peers: dict[tuple[str, ...], list[str]] = {}
    for name, peer in country.peers.items():
        peers.setdefault(peer.sources, []).append(name)
    for position, (sources, names) in enumerate(peers.items()):
        opening = "They also read those" if position else "Coherent models also read the data"
        new = [sentence(source) for source in sources if sentence(source) not in said]
        said += [f"{opening} of {countries_in_prose(names)}{':' if new else '.'}", *new]
    return " ".join(said)


def logs(countries: Iterable[Country]) -> dict[str, tuple[str, ...]]:
    """The reader's notes on each input, under its name."""
    found = {}
    for country in countries:
        found[country.name] = country.population.remarks
        for name, portfolio in country.portfolios.items():
            found[f"{country.name}, portfolio “{name}”"] = portfolio.population.remarks
        for name, table in country.references.items():
            found[f"{country.name}, table “{name}”"] = table.log
    return {name: notes for name, notes in found.items() if notes}
