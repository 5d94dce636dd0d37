"""Exposure as it is given, or from counts of the population."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.data.assemble.collection import Collection
from analysis.data.assemble.grids import Grid, to_grid
from analysis.data.parse.codes import DATES
from analysis.data.population import Caveat, ExposureType
from analysis.data.source import Source


def exposure_type(collection: Collection, source: Source, below: str) -> ExposureType:
    tables = collection.holding("exposure") if below == "exposure" else []
    said = {"initial" if t.initial else "central" for t in tables if t.initial or t.context.country}
    if len(said | {source.exposure_type} - {None}) > 1:
        raise InputError(
            f"the exposure is {' and '.join(sorted(said))}, but `exposure_type` differs",
            file=collection.files("exposure"),
            remedy="Remove `exposure_type`, or for initial exposure from HMD add Population.txt",
        )
    return "initial" if "initial" in (*said, source.exposure_type) else "central"


def denominators(
    collection: Collection, source: Source, measure: str, notes: list[str]
) -> tuple[str | None, list[Grid]]:
    """The date of population counts, and the counts as they start a year and end the one before."""
    frame = collection.frame(measure)
    if measure == "exposure":
        return None, [to_grid(frame, measure, collection, notes)]
    date, frame = _dated(frame, source, collection.files(measure), notes)
    _doubt_age_reached(frame, date, collection)
    if not frame["territory"].any():
        return date, [to_grid(frame, measure, collection, notes)]
    changes = listed(frame.loc[frame["territory"] != 0, "year"].unique())
    notes.append(f"The territory changes in {changes}: - ends the year before, + starts the year.")
    sides = (frame[frame["territory"] != side] for side in (-1, 1))
    return date, [to_grid(side, measure, collection, notes) for side in sides if len(side)]


def _dated(
    frame: pd.DataFrame, source: Source, file: str, notes: list[str]
) -> tuple[str, pd.DataFrame]:
    said = [date for code in np.unique(frame["date"]) if (date := DATES[code])]
    if not source.population_at and (frame["date"] == 0).any():
        raise InputError(
            "the file does not say on which day of the year the population was counted",
            file=file,
            remedy="Set `population_at` to january-1, december-31 or mid-year (for a mean)",
        )
    date = source.population_at or said[0]
    if said and date not in said:
        raise InputError(
            f"`population_at` is {date}, but the file says {said[0]}",
            file=file,
            remedy="Remove `population_at`",
        )
    chosen = frame[frame["date"].isin([0, DATES.index(date)])]
    if {date, "january-1", "december-31"} == {"january-1", "december-31"} <= set(said):
        # The end of one year is the start of the next, which serves if that is not given.
        other, shift = ("december-31", 1) if date == "january-1" else ("january-1", -1)
        ends = frame[frame["date"] == DATES.index(other)]
        ends = ends.assign(year=ends["year"] + shift, last_year=ends["last_year"] + shift)
        if chosen["year"].nunique() == 1 and len(ends := ends[~ends["year"].isin(chosen["year"])]):
            notes.append("The populations at the start and at the end of the year are used.")
            return date, pd.concat([chosen, ends], ignore_index=True)
    if len(said) > 1:
        notes.append(f"Of the populations at {listed(said)}, only {date} is used.")
    return date, chosen


def _doubt_age_reached(frame: pd.DataFrame, date: str, collection: Collection) -> None:
    start = frame[frame["date"].isin([DATES.index("january-1"), 0 if date == "january-1" else -1])]
    infants, next_up = (start.loc[start["last_age"] == age, "value"].max() for age in (0, 1))
    if infants == 0 and next_up > 100:
        text = (
            f"{collection.files('population')} has nobody aged 0 on 1 January, so its ages seem to "
            "be those reached during the year. They are read as ages last birthday, which makes "
            "these people a year too old; prefer a table by completed age."
        )
        collection.warnings.append(Caveat("doubt", text))


def from_population(
    counts: list[Grid], date: str, kind: ExposureType, collection: Collection, notes: list[str]
) -> Grid:
    if date == "mid-year":
        if kind == "initial":
            raise InputError(
                "initial exposure needs the population at the start of the year, not a mean",
                file=collection.files("population"),
                remedy="Remove `exposure_type`",
            )
        notes.append("Exposure is the mean or mid-year population.")
        return counts[0]
    shift = int(date == "december-31")
    start = replace(counts[0], first_year=counts[0].first_year + shift)
    day = "31 December of the year before" if shift else "1 January"
    if kind == "initial":
        notes.append(f"Initial exposure is the population on {day}.")
        return start
    end = replace(counts[-1], first_year=counts[-1].first_year + shift - 1).during(start.years)
    notes.append(f"Exposure is the mean of the population on {day} and that a year later.")
    return replace(
        start, values=(start.values + end.values) / 2, present=start.present & end.present
    )
