"""What the table costs, and what other tables and the committee's scenarios would."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from analysis.core.words import counted, interval
from analysis.exhibits.costs import liabilities, sentences
from analysis.exhibits.decision.blocks import (
    IN_THE_BOOK,
    Block,
    SectionTitle,
    clipped,
    items_within,
    ref,
)
from analysis.exhibits.decision.findings import Findings, by_country
from analysis.exhibits.exhibit import Table
from analysis.exhibits.text import markdown
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.costs.results import Costs

_MOST_BASES = 4
_NOTES_ROOM = 700
_POINTS = "*Model points* are typical members, who stand in for a fund."
_DURATION = "The *duration* is the mean time to payment, weighted by present value."


def cost(
    found: Sequence[Findings], valuation: ValuationSettings, *, brief: bool
) -> Iterator[Block]:
    costs = [one.costs for one in found]
    yield SectionTitle("What it costs")
    if len(costs) == 1:
        (one,) = costs
        yield markdown(
            " ".join(["{members}", "{about}", "{liability}", _DURATION, "{uncertainty}"]),
            members=sentences.membership(one, valuation),
            about=clipped(one.description) if brief else one.description,
            liability=sentences.liability(one),
            uncertainty=sentences.uncertainty(one),
        )
        yield liabilities.change_table(one)
        yield None if brief and one.in_use else liabilities.points_table(one)
    else:
        table = _liabilities(costs)
        glosses = [_POINTS] if any(one.standard is not None for one in costs) else []
        yield markdown(" ".join(["{it} gives each liability.", *glosses, _DURATION]), it=ref(table))
        yield table
    yield _other_bases(costs, _MOST_BASES if brief else None)
    notes = by_country({one.country: one.notes for one in costs})
    yield "Notes on the tables, and on the prices of the assumptions below:" if notes else None
    yield items_within(notes, _NOTES_ROOM * len(costs) if brief else None)


def _liabilities(costs: Sequence[Costs]) -> Table:
    rows, printed = [], []
    for one in costs:
        low, high = (one.uncertainty and one.uncertainty.total) or (None, None)
        value, change = one.best.liability, one.in_use and one.in_use.liability
        share = change.total / change.before if change else None
        rows.append(
            {"country": one.country, "liability": value, "low": low, "high": high}
            | {"duration": one.duration, "change": share}
        )
        printed.append(
            {
                "Country": one.country,
                "Valued for": one.members,
                "Liability": sentences.money(one, value),
                "90% interval": interval(low / value - 1, high / value - 1, "+.1%")
                if low and high
                else None,
                "Duration, years": one.duration,
                "Change from the table in use": share,
            }
        )
    return Table(
        key="liabilities",
        title=f"The liabilities on 1 January {costs[0].year}"
        if len({one.year for one in costs}) == 1
        else "The liabilities",
        caption="Best estimates, each in the currency of its pensions. A model point has a pension "
        "of 1 a year.",
        data=pd.DataFrame(rows),
        shown=pd.DataFrame(printed).dropna(axis="columns", how="all"),
        formats={"Duration, years": ".1f", "Change from the table in use": "+.1%"},
    )


def _other_bases(costs: Sequence[Costs], most: int | None) -> Table | None:
    """Each country's references and scenarios, or the ``most`` that differ most."""
    rows, left = [], 0
    for one in costs:
        used = one.in_use and one.in_use.name
        bases = [("Table", basis) for basis in one.references if basis.name != used]
        bases += [("Scenario", basis) for basis in one.scenarios]
        bases.sort(key=lambda pair: -abs(one.change(pair[1])))
        left += len(bases) - len(bases[:most])
        rows += [
            {
                "Country": one.country,
                "Basis": f"{kind}: {basis.name}",
                "liability": basis.liability,
                "Liability": sentences.money(one, basis.liability),
                "Difference": one.change(basis),
            }
            for kind, basis in bases[:most]
        ]
    if not rows:
        return None
    data = pd.DataFrame(rows)
    more = f" Closer ones are in {IN_THE_BOOK} ({counted(left, 'row')})." if left else ""
    return Table(
        key="bases",
        title="The liability on other bases",
        caption="Tables supplied for comparison and the committee’s own scenarios, each with its "
        f"difference from the recommended table.{more}",
        data=data.drop(columns="Liability").rename(columns=str.lower),
        shown=data.drop(columns=["liability"] if costs[1:] else ["liability", "Country"]),
        formats={"Difference": "+.1%"},
    )
