"""What each assumption is worth, in one chart and one table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis.core.words import number
from analysis.exhibits import style
from analysis.exhibits.costs.sentences import extremes, figure, unit
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.study.costs.results import MODEL, Costs

SCENARIO = "Scenario"
_LONGEST_LABEL = 34


def in_units(costs: Costs, title: str) -> str:
    """A heading with the unit of its amounts."""
    return f"{title} ({word})" if (word := unit(costs)[1]) else title


def _rows(costs: Costs) -> Iterator[dict[str, Any]]:
    groups = [(p.assumption, p.assumed, p.alternatives, extremes(p)) for p in costs.prices]
    groups += [(SCENARIO, "", (basis,), (basis,)) for basis in costs.scenarios]
    for assumption, assumed, bases, ends in groups:
        for basis in bases:
            yield {
                "assumption": assumption,
                "assumed": assumed,
                "alternative": basis.name,
                "extreme": any(basis is end for end in ends),
                "liability": basis.liability,
                "change": costs.change(basis),
                **{
                    f"annuity_change_{sex}": value / costs.best.annuities[sex] - 1
                    for sex, value in basis.annuities.items()
                },
            }


def price_chart(costs: Costs, key: str = "prices") -> Chart:
    """A bar for each assumption, the largest on top, and then one for each scenario."""
    data = pd.DataFrame(_rows(costs))
    own = data["assumption"] == SCENARIO
    bars = list(data.groupby([data["assumption"], data["alternative"].where(own, "")], sort=False))
    chart, axes = style.sketch(1, 1, 0.6 + 0.3 * len(bars))
    ax, labels = axes[0, 0], []
    changes = [0.0, *(100 * data["change"])]
    width = max(max(changes) - min(changes), 0.2)
    for place, ((assumption, scenario), rows) in enumerate(bars):
        points = 100 * rows["change"].to_numpy()
        low, high = min(points[0], 0), max(points[-1], 0)
        colour = style.SEX_STYLES["female"]["color"] if scenario else style.PALE
        ax.barh(place, high - low, 0.55, low, color=colour)
        ax.plot(points, [place] * len(points), "o", color=style.ACCENT)
        for end, side in ((points[0], -1), (points[-1], 1)):
            if end * side > 0 or (side > 0 and low == high):
                ax.annotate(
                    number(end / 100, "+.1%"),
                    (end, place),
                    (4 * side, 0),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    va="center",
                )
        name = f"{SCENARIO}: {scenario}" if scenario else str(assumption)
        labels.append(name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…")
    ax.axvline(0, color=style.INK, lw=0.6)
    ax.set_yticks(range(len(bars)), labels)
    ax.set(
        xlabel="Change of the liability (%)",
        xlim=(min(changes) - 0.12 * width, max(changes) + 0.12 * width),
        ylim=(len(bars) - 0.5, -0.5),
    )
    ax.grid(False, axis="y")
    first = costs.prices[0]
    return Chart(
        key=key,
        title="What each assumption is worth",
        caption=f"The liability for {costs.members}, with one assumption changed at a time and the "
        "largest effect on top. Each dot is one alternative. The bars are not intervals, and do "
        "not add up.",
        alt=f"Bars of the change in the liability. The longest of the assumptions is "
        f"{first.assumption.lower()}, at up to {first.size:.1%}.",
        figure=chart,
        data=data,
    )


def price_table(costs: Costs, key: str = "prices") -> Table:
    """The cheapest and the dearest alternative of each assumption, and each scenario."""
    data = pd.DataFrame(_rows(costs))
    rows = data[data["extreme"]]
    again = rows["assumption"].duplicated()
    shown = pd.DataFrame(
        {
            "Assumption": rows["assumption"].mask(again, ""),
            "In the study": rows["assumed"].mask(again, ""),
            "Alternative": rows["alternative"],
            in_units(costs, "Change"): [
                figure(costs, value - costs.best.liability, "+") for value in rows["liability"]
            ],
            "Liability": rows["change"],
            **{
                f"Annuity, {heading(s).lower()}": rows[f"annuity_change_{s}"]
                for s in costs.best.annuities
            },
        }
    )
    models = " Models go by their keys." if costs.price(MODEL) else ""
    return Table(
        key=key,
        title="The price of each assumption",
        caption=f"The change of the liability for {costs.members}, and of the annuity at "
        f"{costs.age}, under the cheapest and the dearest alternative.{models}",
        data=data,
        shown=shown,
        formats=dict.fromkeys(shown.columns[4:], "+.1%"),
    )
