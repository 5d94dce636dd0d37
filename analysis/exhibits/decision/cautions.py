"""The warnings of all countries in one table, the largest in money first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from analysis.core.cautions import RULE, Caution, ranked
from analysis.core.words import counted, listing
from analysis.exhibits.decision.blocks import (
    IN_THE_BOOK,
    Block,
    SectionTitle,
    clipped,
    fitting,
    ref,
)
from analysis.exhibits.exhibit import Table
from analysis.exhibits.text import Markdown, markdown

NO_WARNING = "The checks of the data, the backtest and the table raised no warning."
_ROOM = 3000
_ROOM_PER_FURTHER_COUNTRY = 600


def warnings(cautions: Mapping[str, Sequence[Caution]], *, brief: bool) -> Iterator[Block]:
    """``cautions`` are by country."""
    yield SectionTitle("Warnings")
    room = _ROOM + _ROOM_PER_FURTHER_COUNTRY * (len(cautions) - 1)
    if table := warnings_table(cautions, room if brief else None):
        yield markdown("{it} lists what speaks against the proposal.", it=ref(table))
        yield table
    else:
        yield NO_WARNING


def warnings_table(cautions: Mapping[str, Sequence[Caution]], room: int | None) -> Table | None:
    """All of them, or as many as fit into ``room`` characters."""
    order = ranked(caution for own in cautions.values() for caution in own)
    if not order:
        return None
    kept = order if room is None else order[: fitting([one.text for one in order], room)]

    def where(caution: Caution) -> str:
        countries = [country for country, own in cautions.items() if caution in own]
        return "All" if len(countries) == len(cautions) > 1 else listing(countries)

    data = pd.DataFrame(
        {"size": one.size, "grave": one.grave, "countries": where(one), "warning": one.text}
        for one in kept
    )
    shown = pd.DataFrame(
        {
            "Size": [Markdown(one.magnitude.replace(" ", "\N{NO-BREAK SPACE}")) for one in kept],
            **({"Country": data["countries"]} if len(cautions) > 1 else {}),
            "Warning": data["warning"] if room is None else data["warning"].map(clipped),
        }
    )
    return Table(
        key="warnings",
        title="Warnings, the largest in money first",
        caption=f"{RULE} {_left_out(order[len(kept) :])}",
        data=data,
        shown=shown,
    )


def _left_out(rest: Sequence[Caution]) -> str:
    if not rest:
        return ""
    facts = []
    if grave := sum(one.grave for one in rest):
        facts.append(f"{grave} on the best estimate itself")
    if largest := next((one for one in rest if one.size is not None), None):
        facts.append(f"the largest size {largest.magnitude}")
    detail = f" ({'; '.join(facts)})" if facts else ""
    return (
        f"For want of room, {IN_THE_BOOK} alone has {counted(len(rest), 'more warning')}{detail}."
    )
