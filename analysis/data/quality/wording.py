"""What a departure is, and what it means for a table, in words."""

from __future__ import annotations

from collections.abc import Sequence

from analysis.core.words import people, spans
from analysis.data.population import Experience
from analysis.data.quality.departures import Departure, departures

_TOO_LOW = {
    "end": "The cause may be a mild year, late reporting, or a part year’s deaths on a whole "
    "year’s exposure. If deaths are missing, the forecast starts too low and improves too fast, "
    "which overstates life expectancy and annuity values",
    "within": "If deaths are missing, the trend is distorted and the intervals are too wide",
    "start": "If deaths are missing, past improvement is understated, and with it life "
    "expectancy and annuity values",
}
_TOO_HIGH = (
    "If the cause is transitory, or deaths are counted twice or exposure is missing, the forecast "
    "starts too high, which understates life expectancy and annuity values"
)


def described(one: Departure) -> str:
    """``13% below the trend in 2019 at ages 60–79 (5.1 standard errors)``."""
    ages = f" at ages {one.ages[0]}–{one.ages[1]}" if one.ages else ""
    score = f"({abs(one.score):.1f} standard errors)"
    size = f"{abs(one.ratio - 1):.0%} {'above' if one.ratio > 1 else 'below'}"
    if one.kind == "step":
        moved = ", mostly through the exposure" if one.in_exposure else ""
        return f"{size} the earlier trend in the first years from {one.year}{ages}{moved} {score}"
    if not one.deaths:
        return f"nil in {one.year}{ages} {score}"
    return f"{size} the trend in {one.year}{ages} {score}"


def finding(group: Sequence[Departure]) -> str:
    """One sentence on departures of one sex and kind: the largest, and the years of the rest."""
    largest = max(group, key=lambda one: one.share)
    rest = [one.year for one in group if one is not largest]
    also = {"low": "are low in", "high": "are high in", "step": "take a step in"}[largest.kind]
    more = f"; they {also} {spans(rest)} too" if rest else ""
    return f"The death rates of {people(largest.sex)} are {described(largest)}{more}."


def consequence(one: Departure) -> str:
    if one.kind == "step":
        effect = "overstates" if one.ratio < 1 else "understates"
        return (
            "A real crisis or recovery can cause such a step. But if the source or a definition "
            "changed there, the models mistake it for a change in mortality, which "
            f"{effect} improvement."
        )
    return f"{_TOO_LOW[one.place] if one.kind == 'low' else _TOO_HIGH}."


def shortfall_warning(data: Experience) -> str | None:
    """What to tell whoever forecasts from ``data``, if deaths may be missing from it."""
    low = [one for one in departures(data) if one.kind == "low"]
    low = [one for one in low if one.incomplete or one.place == "end"]
    if not low:
        return None
    weights = dict.fromkeys((one.year for one in low), 0)
    return (
        f"{finding(low)} {consequence(low[-1])} To leave such years out, set `shocks.exclude` in "
        f"the study, or fit to data.with_year_weights({weights})."
    )
