"""What changed in one country since the previous edition, in words."""

from __future__ import annotations

from analysis.core.words import listing, number, people, spans
from analysis.exhibits.changes.figures import CountryChanges
from analysis.exhibits.text import Markdown, escape
from analysis.lifetables.valuation import ValuationSettings


def data_findings(changes: CountryChanges) -> list[str]:
    found = []
    for what, (old, new) in {"years": changes.years, "ages": changes.ages}.items():
        if old != new:
            found.append(f"The {what} fitted are {new[0]}–{new[1]}, not {old[0]}–{old[1]}.")
    cells = changes.revisions
    if cells is None:
        found.append("The data were withheld from an edition, so they cannot be compared.")
    elif cells["revised"].any():
        revised = cells[cells["revised"]]
        shifts = {
            column: (revised[column] - revised[f"old_{column}"]).abs().sum()
            for column in ("deaths", "exposure")
        }
        found.append(
            f"Of the {len(cells):,} cells that both editions fit, {len(revised):,} "
            f"{'was' if len(revised) == 1 else 'were'} revised, in {spans(revised['year'])}. "
            f"In absolute value, the revisions add up to {_amount(shifts['deaths'])} deaths and "
            f"{_amount(shifts['exposure'])} person-years."
        )
    elif len(cells):
        found.append(f"None of the {len(cells):,} cells that both editions fit was revised.")
    return [*found, *changes.attached]


def recommendation(changes: CountryChanges) -> str:
    old, new = changes.models
    if old == new:
        return f"The recommended model is still {new}."
    return f"The recommended model is now {new}, in place of {old}."


def outturn_findings(changes: CountryChanges) -> list[str]:
    frame = changes.outturn
    if frame is None or frame.empty:
        return []
    totals = frame.groupby("sex")[["deaths", "expected"]].sum()
    ratios = totals["deaths"] / totals["expected"]
    outside = frame[~frame["deaths"].between(frame["low"], frame["high"])]
    strays = (f"{people(sex)} in {spans(rows['year'])}" for sex, rows in outside.groupby("sex"))
    findings = [
        f"In {spans(frame['year'])}, deaths at ages {frame['first_age'].min()}–"
        f"{frame['last_age'].max()} were "
        + listing(f"{ratio:.1%} for {people(sex)}" for sex, ratio in ratios.items())
        + " of those that the old table expects.",
        f"They lay outside its range for {', and for '.join(strays)}."
        if len(outside)
        else "They lay within its range in every year.",
    ]
    # A deterministic model's table has no range.
    return findings if frame["low"].notna().any() else findings[:1]


def value_findings(changes: CountryChanges) -> list[str]:
    """One sentence a sex, on the annuity and the step that moved it most."""
    found = []
    frame = changes.waterfall
    for sex, rows in frame[frame["measure"] == "annuity"].groupby("sex"):
        old, new = rows["value"].iloc[[0, -1]]
        steps = rows.dropna(subset="change")
        text = f"For {people(sex)} the annuity value "
        if f"{old:.2f}" == f"{new:.2f}":
            text += f"stays at {new:.2f}"
        else:
            text += f"goes from {old:.2f} to {new:.2f} ({number(new / old - 1, '+.1%')})"
        if (steps["change"].abs() >= 0.005).any():
            step = steps.loc[steps["change"].abs().idxmax()]
            which = "largest" if len(steps) > 1 else "only"
            text += f"; the {which} step is “{step['step']}” ({number(step['change'], '+.2f')})"
        found.append(f"{text}.")
    return found


def liability_findings(changes: CountryChanges) -> list[str]:
    if len(changes.liabilities) < 2:
        return []
    (then, old), (now, new) = changes.liabilities
    before, after = (number(float(f"{amount:.4g}"), ",.15g") for amount in (old, new))
    if (then, before) == (now, after):
        return [f"The members’ liability on 1 January {now} stays at {after}."]
    return [
        f"The members’ liability goes from {before} on 1 January {then} to {after} on 1 January "
        f"{now} ({number(new / old - 1, '+.1%')}), any change in the members or the valuation "
        "basis included."
    ]


def headlines(changes: CountryChanges) -> list[str]:
    """For the book's summary."""
    (_, old), (_, new) = changes.years
    cells = changes.revisions
    opening = [f"The data now end in {new}, not {old}."] if old != new else []
    if cells is not None and cells["revised"].any():
        opening.append("Some earlier data were revised.")
    return [
        " ".join([*opening, recommendation(changes)]),
        *liability_findings(changes),
        *value_findings(changes),
        *outturn_findings(changes)[:1],
    ]


def basis(old: ValuationSettings, new: ValuationSettings) -> str:
    def described(valuation: ValuationSettings) -> str:
        return f"at age {valuation.age}, and the annuity is {valuation.describe()}."

    opening = "Life expectancies are those of the valuation year,"
    if old.terms() == new.terms():
        return f"{opening} {described(new)}"
    return (
        f"{opening} {described(old)} From the step “valuation basis” on, they are {described(new)}"
    )


def with_references(sentences: list[str], references: list[Markdown]) -> Markdown:
    see = f" See {listing(references)}." if references else ""
    return Markdown(f"{escape(' '.join(sentences))}{see}".strip())


def _amount(value: float) -> str:
    return number(value, ",.0f" if value >= 10 or value == 0 else ".2g")
