"""What the numbers and the years of a reference table are, where its words leave it open."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from analysis.data.parse.observations import UNNAMED, Observations
from analysis.data.population import Caveat

_BORN = (
    r"year of birth|birth (year|cohort)|\byob\b|cohort life table|geburtsjahr|geboortejaar"
    r"|annee de naissance|par generation|\bg\d{4}\b"
)
_RADIXES = 10.0 ** np.arange(3, 9)
_CENTRAL = r"\b(mx|central|mu)\b|\bm ?\(x"
_DEMOGRAPHIC = r"death.?rate|sterbeziffer|sterberate|sterftecijfer|dodstal|dodsrate|\btas[as]|taux"
_ACTUARIAL = (
    r"\b(annuit|pension|retiree|employee|insured|ultimate"
    r"|rp.?\d|pub.?\d|cso\b|vbt\b|ga[mr]\b|iam\b)"
)


def settled(table: Observations) -> Observations:
    survivors = _from_survivors(table)
    return _by_calendar_year(survivors or _as_called(table), doubtful=survivors is not None)


def _as_called(table: Observations) -> Observations:
    """Actuaries call the probabilities q "rates", and demographers the m."""
    rates, wording = table.frames.get("rate"), table.context.wording
    told = table.options.holds or "rate" in table.options.columns or "qx" in table.frames
    if rates is None or told or re.search(_CENTRAL, wording) or (rates["value"] > 1).any():
        return table
    known = rates.dropna()
    last = known[known["age"] == known["age"].max()]
    closed = len(last) > 0 and (last["value"] == 1).all() and not table.context.country
    if not closed and (table.context.country or re.search(_DEMOGRAPHIC, wording)):
        return table
    if closed or re.search(_ACTUARIAL, wording):
        why = "they end in 1" if closed else "actuaries' tables mean them; for m, set `holds: rate`"
        frames = {"qx" if name == "rate" else name: frame for name, frame in table.frames.items()}
        note = f"the rates are probabilities q, as {why}"
        return replace(table, frames=frames, notes=[*table.notes, note])
    remedy = "Say which with `holds: qx` or `holds: rate`, as in `data: {file: NAME, holds: qx}`"
    if (
        not any(meaning.measure for meaning in table.values.values())
        and table.context.meaning.measure
    ):
        raise table.sheet.error('"rates" can be probabilities q or central rates m', remedy)
    text = f'{table.sheet.label}: "rates" are read as central rates m, but can be q. {remedy}.'
    return replace(table, warnings=[*table.warnings, Caveat("doubt", text)])


def _from_survivors(table: Observations) -> Observations | None:
    """Numbers that start at a power of ten such as 100,000, and never rise, are survivors."""
    if set(table.frames) not in ({UNNAMED}, {"qx"}):
        return None
    lives = next(iter(table.frames.values())).dropna().sort_values(["sex", "year", "age"])
    series = lives.groupby(["sex", "year"])
    q = 1 - series["value"].shift(-1) / lives["value"]
    if lives.empty or not series["value"].first().isin(_RADIXES).all() or not q.min() >= 0:
        return None
    rates = lives.assign(value=q)[(series["age"].shift(-1) == lives["age"] + 1) & q.notna()]
    note = "the numbers are survivors, and the probabilities are their fall"
    return replace(table, frames={"qx": rates}, notes=[*table.notes, note]) if len(rates) else None


def _by_calendar_year(table: Observations, doubtful: bool) -> Observations:
    """Survivors of many years are as often of generations as of periods."""
    years = {year for frame in table.frames.values() for year in frame["year"].unique()} - {0}
    told = table.options.years_are
    named = re.search(_BORN, table.context.wording) and table.options.year is None
    if years and not told and (named or (doubtful and len(years) > 3)):
        raise table.sheet.error(
            "its years can be years of birth",
            "Set `years_are: birth`, or `years_are: calendar` if they are the years of death",
        )
    if told != "birth":
        return table
    if not years:
        raise table.sheet.error("`years_are` is birth, but there is no year", "Give it in `year`")
    frames = {
        measure: frame.assign(
            year=frame["year"] + frame["age"], last_year=frame["last_year"] + frame["age"]
        )
        for measure, frame in table.frames.items()
    }
    note = "a rate stands in the year in which its generation reaches that age"
    return replace(table, frames=frames, notes=[*table.notes, note])
