"""Totals, and the parts that are added up, in a frame of observations."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from analysis.core.arrays import Ints
from analysis.core.validation import listed
from analysis.data.parse.codes import CELL, DATES, MEASURES, UNNAMED
from analysis.data.parse.headings import RATES
from analysis.data.parse.labels import (
    ALL_AGES,
    ALL_YEARS,
    OPEN,
    UNKNOWN_AGE,
    fold,
    quoted,
)
from analysis.data.parse.lexis import counted_once
from analysis.data.parse.rows import Rows
from analysis.data.parse.selection import PARTS_OF_DEATHS
from analysis.data.population import SEXES, Caveat


def without_margins(frame: pd.DataFrame, rows: Rows, warnings: list[Caveat]) -> pd.DataFrame:
    totals = (frame["age"] == ALL_AGES.first) | (frame["year"] == ALL_YEARS.first)
    unknown = ~totals & ((frame["age"] == UNKNOWN_AGE.first) | (frame["sex"] == len(SEXES)))
    if totals.any():
        rows.notes.append("totals over ages or years are left out")
    lost = frame[unknown]
    if (lost["sex"] != SEXES.index("total")).any():
        lost = lost[lost["sex"] != SEXES.index("total")]
    for code, part in lost[lost["value"] > 0].groupby("measure")["value"]:
        if (measure := MEASURES[code]) not in RATES:
            text = (
                f"{rows.table.sheet.label}: {measure} of unknown age or sex, {part.sum():,.0f} in "
                "all, left out and not spread over the ages."
            )
            warnings.append(Caveat("lost", text, len(part), part.sum().item() if code == 0 else 0))
    return frame[~(totals | unknown)] if totals.any() or unknown.any() else frame


def of_triangles(frame: pd.DataFrame, rows: Rows, warnings: list[Caveat]) -> pd.DataFrame:
    """Lexis triangles, ready to be added."""
    if rows.upper is None:
        return frame
    upper = rows.upper[np.searchsorted(rows.table.rows, frame["row"])]
    deaths, population = (
        (frame["measure"] == MEASURES.index(name)).to_numpy() for name in ("deaths", "population")
    )
    closed = frame[~population & (frame["last_age"] != OPEN) & (frame["value"] > 0)]
    sizes = frame.groupby([*CELL, "measure"])["value"].transform("size")
    if halves := int((sizes[closed.index] == 1).sum()):
        text = (
            f"{rows.table.sheet.label}: {halves:,} cells have only one of their two Lexis "
            "triangles. The other is taken as nil; if it is not, add its row."
        )
        warnings.append(Caveat("doubt", text))
    if not population.any():
        return frame
    kept, dated = counted_once(frame, upper, population, deaths, rows)
    if dated:
        frame = frame.assign(date=np.where(population, DATES.index("january-1"), frame["date"]))
    return frame[kept]


def add_parts(frame: pd.DataFrame, rows: Rows, kept: Ints) -> pd.DataFrame:
    """Add the counts of the several labels that a filter keeps."""
    if not rows.added:
        return frame
    sheet, names = rows.table.sheet, listed(labels.name for labels in rows.added)
    if frame["measure"].isin([MEASURES.index(m) for m in (*RATES, UNNAMED)]).any():
        frame = frame[frame["measure"] < MEASURES.index("rate")]
        if not (frame["measure"] == MEASURES.index("deaths")).any():
            remedy = "Keep one label in `filter`" if rows.upper is None else "Give counts"
            raise sheet.error(
                f"rates cannot be added over {names}",
                f"{remedy}, or say with `holds` that these are counts",
            )
    at = kept[np.searchsorted(rows.table.rows[kept], frame["row"])]
    parts = {f"part {i}": labels.codes[at] for i, labels in enumerate(rows.added)}
    twice = frame.assign(**parts).duplicated([*CELL, "measure", *parts])
    if twice.any():
        row = int(frame["row"][twice].iloc[0])
        raise sheet.error("this row is a duplicate", "Remove it, or choose with `filter`", row)
    _check_parts(frame, rows, at)
    groups = frame.assign(gap=frame["value"].isna()).groupby([*CELL, "measure"], as_index=False)
    added = groups.agg({"value": "sum", "row": "min", "gap": "any"})
    rows.notes.append(f"counts are added over {names}")
    return added.assign(value=added["value"].mask(added["gap"])).drop(columns="gap")


def _check_parts(frame: pd.DataFrame, rows: Rows, at: Ints) -> None:
    """A total under a code of its own must not be added, nor a population over months."""
    sheet = rows.table.sheet
    for labels in rows.added:
        if (
            re.search(PARTS_OF_DEATHS, fold(labels.name))
            and (frame["measure"] == MEASURES.index("population")).any()
        ):
            cause = f"populations cannot be added over {labels.name}"
            raise sheet.error(
                cause, "Keep one label in `filter`, or give them in a file of their own"
            )
        sums = frame["value"].groupby(labels.codes[at]).sum()
        if (
            (sums > 0).sum() > 2
            and abs(2 * sums.max() / sums.sum() - 1) < 1e-6
            and sums.max() > 1000
        ):
            label = quoted(labels.distinct[sums.idxmax()])
            raise sheet.error(
                f"`filter` adds {label} in {labels.name} to the others, whose total it is",
                f"Keep it alone: `filter: {{{quoted(labels.name)}: {label}}}`",
            )
