"""Official tables of death probabilities, to compare a recommended table with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.arrays import to_probability
from analysis.core.errors import InputError
from analysis.core.settings import Age
from analysis.data.assemble.collection import Collection, collect
from analysis.data.assemble.grids import to_grid
from analysis.data.files.search import locate
from analysis.data.parse.observations import UNNAMED
from analysis.data.parse.xtbml import is_xml, read_xtbml
from analysis.data.population import SEXES
from analysis.data.source import File, Files

_KEYS = ["sex", "year", "age"]


class ReferenceSource(Files):
    """A table of q or m: CSV, workbook, HMD life table or XTbML."""

    issue_age: Age | None = None
    """In a select-and-ultimate XTbML table, follow lives selected at this age. By default the
    ultimate rates are used."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ReferenceTable:
    name: str
    frame: pd.DataFrame
    """sex, year, age, qx. The year is missing in a table that has none."""
    notes: tuple[str, ...] = ()


def read_reference(source: ReferenceSource, search: Sequence[Path], name: str) -> ReferenceTable:
    frames, notes, files = [], [], []
    others: list[str | File] = []
    for entry in source.entries():
        path = locate(entry.file, search)
        files.append(path.name)
        if is_xml(path):
            frame, said = read_xtbml(path, entry, source.issue_age)
            year = int(np.mean(entry.year)) if entry.year else 0
            frames.append(frame.assign(year=frame["year"].replace(0, year)))
            notes += said
        else:
            others.append(entry)
    file = ", ".join(files)
    if source.issue_age is not None and not frames:
        raise InputError("`issue_age` is for XTbML tables", file=file, remedy="Remove it")
    if others:
        collection = collect(Files(data=others), search, reference=True)
        notes += collection.notes
        frames.append(_probabilities(collection, notes))
    frame = pd.concat(frames).sort_values(_KEYS, ignore_index=True)
    _check(frame, file)
    years = f", years {frame['year'].min()}–{frame['year'].max()}" if frame["year"].any() else ""
    ages = f"ages {frame['age'].min()}–{frame['age'].max()}"
    notes.append(f"Read {', '.join(frame['sex'].unique())}: {ages}{years}.")
    frame["year"] = frame["year"].astype("Int64").where(frame["year"] > 0)
    return ReferenceTable(name=name, frame=frame, notes=tuple(notes))


def _probabilities(collection: Collection, notes: list[str]) -> pd.DataFrame:
    measure = next((m for m in ("qx", "rate", UNNAMED) if collection.holding(m)), None)
    if measure is None:
        raise InputError(
            "there are counts, but no death probabilities or rates",
            file=collection.files(),
            remedy="Name their column in `columns`, as in `columns: {qx: HEADER}`",
        )
    for table in collection.tables:
        if measure not in table.frames and {"qx", "rate", UNNAMED} & set(table.frames):
            cause = f"this does not hold {measure}, as {collection.files(measure)} does"
            raise table.sheet.error(cause, "Say what each file holds with `holds`")
    numbers = collection.frame(measure)
    _check_years(numbers["year"], collection.files())
    grid = to_grid(numbers, measure, collection, notes)
    if grid.open_at.max() >= 0:
        notes.append("The open age group has no one-year probability, and is left out.")
    if measure != "qx":
        read = "rates m, with q = 1 − exp(−m)" if measure == "rate" else "probabilities q"
        notes.append(f"The numbers are read as {read}.")
    sex, age, year = np.nonzero(np.isfinite(grid.values))
    values = grid.values[sex, age, year]
    if measure == "rate" and (values > 1).mean() < 0.2:
        values = to_probability(values)
    frame = pd.DataFrame(
        {"sex": np.array(SEXES)[sex], "year": grid.years[year], "age": age, "qx": values}
    )
    return frame[age != grid.open_at[sex, year]]


def _check_years(years: pd.Series, file: str) -> None:
    if years.any() and not years.all():
        raise InputError(
            "only some tables have a year", file=file, remedy="Set `year` for the rest"
        )


def _check(frame: pd.DataFrame, file: str) -> None:
    if frame.empty:
        raise InputError("the table has no values", file=file, remedy="Export it again")
    _check_years(frame["year"], file)
    for bad, cause, remedy in (
        (frame.duplicated(_KEYS), "there are two values", "Give each file its `sex` or `year`"),
        (
            ~frame["qx"].between(0, 1),
            "the value is not a probability",
            "Correct it, or give the base of the values, as in `per: 1000`",
        ),
    ):
        if bad.any():
            row = frame[bad].iloc[0]
            place = f"{row['sex']}, age {row['age']}" + (
                f" in {row['year']}" if row["year"] else ""
            )
            raise InputError(cause, file=file, place=place, remedy=remedy)
