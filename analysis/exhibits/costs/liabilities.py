"""The liability on each table, the change from the table in use, and the cash flows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.words import number, people
from analysis.exhibits import style
from analysis.exhibits.costs.prices import in_units
from analysis.exhibits.costs.sentences import as_printed, figure, unit
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.study.costs.results import LONG_TERM, Costs

_PAYEES = {
    "pensioners": ("Pensioners", style.ACCENT),
    "deferred": ("Deferred members", style.PALE),
    "spouses": ("Surviving spouses", style.SEX_STYLES["female"]["color"]),
}
_VISIBLE = 0.002


def change_table(costs: Costs, key: str = "change") -> Table | None:
    """From the table in use to the recommended one; None without a table in use."""
    if costs.in_use is None:
        return None
    annuities = costs.in_use.annuities
    changes = {in_units(costs, "Liability"): costs.in_use.liability}
    changes |= {f"Annuity at {costs.age}, {people(sex)}": one for sex, one in annuities.items()}
    parts = {
        "before": "In use",
        "today": "Today’s rates",
        "improvement": "Future improvement",
        "after": "Recommended",
    }
    data = pd.DataFrame(
        {"measure": name, **{part: getattr(one, part) for part in parts}}
        for name, one in changes.items()
    )
    data["change"] = data["after"] / data["before"] - 1
    printed = [as_printed(costs.in_use.liability, costs), *map(as_printed, annuities.values())]
    shown = pd.DataFrame({"Measure": data["measure"]})
    for part, title in parts.items():
        sign = "+" if part in ("today", "improvement") else ""
        first, *others = (getattr(one, part) for one in printed)
        shown[title] = [figure(costs, first, sign), *(number(v, f"{sign}.2f") for v in others)]
    return Table(
        key=key,
        title=f"The change from “{costs.in_use.name}”",
        caption=f"The liability is that for {costs.members}. “Today’s rates” is the change if both "
        f"tables kept their rates of {costs.year} for ever, and “future improvement” is the rest.",
        data=data.assign(measure=["Liability", *data["measure"][1:]]),
        shown=shown.assign(Change=data["change"]),
        formats={"Change": "+.1%"},
    )


def bases_table(costs: Costs, key: str = "bases") -> Table | None:
    """The liability on each reference and each plausible model; None if there is neither."""
    used = costs.in_use and costs.in_use.name
    rows = [("Recommended", costs.portfolio or "", costs.best)]
    rows += [("In use" if b.name == used else "Reference", b.name, b) for b in costs.references]
    rows += [("Model", basis.name, basis) for basis in costs.models]
    if len(rows) == 1:
        return None
    data = pd.DataFrame(
        {"kind": kind, "name": name, "liability": basis.liability, "change": costs.change(basis)}
        | {f"annuity_{sex}": value for sex, value in basis.annuities.items()}
        for kind, name, basis in rows
    )
    annuities = {f"Annuity, {people(sex)}": data[f"annuity_{sex}"] for sex in costs.best.annuities}
    shown = {
        "Table": [f"{kind}: {name}" if name else kind for kind, name, _ in rows],
        in_units(costs, "Liability"): [figure(costs, value) for value in data["liability"]],
        "Difference": data["change"].mask(data.index == 0),
    }
    return Table(
        key=key,
        title="The liability on each table",
        caption=f"The best estimate for {costs.members}, its difference from the recommended one, "
        f"and the annuity at {costs.age}. Implausible models are left out.",
        data=data,
        shown=pd.DataFrame(shown | annuities),
        formats={"Difference": "+.1%", **dict.fromkeys(annuities, ".2f")},
    )


def points_table(costs: Costs, key: str = "points") -> Table | None:
    """The standard model points one by one; None where the study has members."""
    if costs.standard is None:
        return None
    values = np.array(costs.best.points)
    changes = {}
    for basis in costs.references:
        if costs.in_use and basis.name == costs.in_use.name:
            changes["Change from the table in use"] = values / np.array(basis.points) - 1
    if rate := costs.price(LONG_TERM):
        for basis in rate.alternatives:
            changes[f"Long-term rate {basis.name.lower()}"] = np.array(basis.points) / values - 1
    data = costs.standard.assign(value=values, **changes)
    shown = {
        "Sex": data["sex"].map(heading),
        "Age": data["age"].astype(int),
        "Pension": [
            f"deferred to {starts:g}" if starts > age else "in payment"
            for age, starts in zip(data["age"], data["starts"], strict=True)
        ],
        "Value": values,
    }
    return Table(
        key=key,
        title="The standard model points",
        caption=f"The value of a pension of 1 a year on 1 January {costs.year}. The liability in "
        "this chapter is their sum.",
        data=data,
        shown=pd.DataFrame(shown | changes),
        formats={"Value": ".2f", **dict.fromkeys(changes, "+.1%")},
    )


def cash_flow_chart(costs: Costs, key: str = "cash-flows") -> Chart:
    data = costs.cash_flows
    size, word = unit(costs)
    rows = data[: np.flatnonzero(data["total"] >= _VISIBLE * data["total"].max())[-1] + 1]
    chart, axes = style.sketch(1, 1, 2.4)
    ax = axes[0, 0]
    payees = {name: look for name, look in _PAYEES.items() if name in rows and rows[name].any()}
    payees = payees or {"total": ("All payments", style.PALE)}
    labels, colours = zip(*payees.values(), strict=True)
    amounts = (rows[name] / size for name in payees)
    ax.stackplot(rows["year"], *amounts, labels=labels, colors=colours, step="mid", lw=0)
    ax.set(xlabel="Year", ylabel=f"Payments in the year{word and f' ({word})'}")
    ax.margins(x=0)
    style.legend(chart)
    peak = int(data["year"].to_numpy()[data["total"].argmax()])
    return Chart(
        key=key,
        title="Expected payments by year",
        caption=f"The best estimate for {costs.members}, before discounting. The payments are "
        f"highest in {peak}, and their duration is {costs.duration:.1f} years.",
        alt=f"Expected payments from {costs.year} on, which are highest in {peak}.",
        figure=chart,
        data=data,
    )
