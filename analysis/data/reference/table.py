"""Reading a reference table, and resolving it to death probabilities by sex, year and age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.core.arrays import to_probability
from analysis.core.errors import InputError
from analysis.core.settings import MAX_AGE, YEAR_RANGE
from analysis.core.words import ranges
from analysis.data.assemble.collection import Collection, collect
from analysis.data.assemble.grids import to_grid
from analysis.data.files.search import locate
from analysis.data.parse.observations import UNNAMED
from analysis.data.parse.xtbml import is_xml, read_xtbml
from analysis.data.population import SEXES
from analysis.data.reference.columns import read_columns
from analysis.data.reference.plausibility import check_human
from analysis.data.reference.scale import project
from analysis.data.reference.source import RECOMMENDED, ReferenceSource, ScaleSource
from analysis.data.source import File, Files

_KEYS = ["sex", "year", "age"]


@dataclass(frozen=True, eq=False, kw_only=True)
class ReferenceTable:
    name: str
    frame: pd.DataFrame
    """sex, year, age, qx. The year is missing in a table that has none."""
    notes: tuple[str, ...] = ()
    log: tuple[str, ...] = ()
    """Those of the notes that say only how its files were parsed."""
    base_year: int | None = None
    """Set for a base table that awaits the study's own projection. ``frame`` has that year alone,
    so it must not be valued as it stands."""

    def stored_as(self, file: str) -> dict[str, str | int]:
        """The study's keys that give this table again from ``frame`` in a CSV file."""
        if self.base_year is None:
            return {"data": file}
        return {"data": file, "base_year": self.base_year, "improvement": RECOMMENDED}


def read_reference(
    source: ReferenceSource,
    search: Sequence[Path],
    name: str,
    *,
    until: int = 2200,
    checked: bool = True,
) -> ReferenceTable:
    """A scale carries a base table as far as the year ``until``. Unless ``checked``, any
    probabilities pass, however implausible."""
    log: list[str] = []
    frame, file, notes = _read(source, search, log)
    _check(frame, file)
    if checked:
        check_human(frame, file)
    years = f", years {frame['year'].min()}–{frame['year'].max()}" if frame["year"].any() else ""
    ages = f"ages {frame['age'].min()}–{frame['age'].max()}"
    notes.append(f"Read {', '.join(frame['sex'].unique())}: {ages}{years}.")
    frame = _adjusted(frame, source, file, notes)
    if (base_year := source.base_year) is not None:
        frame = _of_base_year(frame, base_year, file)
        if isinstance(scale := source.trend or source.improvement, ScaleSource):
            span = base_year, min(max(until, base_year), YEAR_RANGE[1])
            frame = project(frame, scale, search, span, notes, exponential=bool(source.trend))
    frame = frame.sort_values(_KEYS, ignore_index=True)
    frame["year"] = frame["year"].astype("Int64").where(frame["year"] > 0)
    return ReferenceTable(
        name=name,
        frame=frame,
        notes=tuple(dict.fromkeys(notes)),
        log=tuple(log),
        base_year=base_year if source.improvement == RECOMMENDED else None,
    )


def _read(
    source: ReferenceSource, search: Sequence[Path], log: list[str]
) -> tuple[pd.DataFrame, str, list[str]]:
    frames, notes, files = [], [], []
    others: list[str | File] = []
    for entry in source.entries():
        path = locate(entry.file, search)
        files.append(path.name)
        if is_xml(path):
            frame, said = read_xtbml(path, entry, source.issue_age, source.chosen)
        elif source.chosen:
            undated = entry.model_copy(update={"year": None})
            frame = read_columns(path, undated, source.chosen).rename(columns={"value": "qx"})
            said = [f"{path.name}: the columns {', '.join(source.chosen)}, as probabilities q."]
        else:
            others.append(entry)
            continue
        year = int(np.mean(entry.year)) if entry.year else 0
        frames.append(frame.assign(year=frame["year"].replace(0, year)))
        notes += said
    file = ", ".join(files)
    if source.issue_age is not None and not any(is_xml(Path(name)) for name in files):
        raise InputError("`issue_age` is for XTbML tables", file=file, remedy="Remove it")
    if others:
        collection = collect(Files(data=others), search, reference=True)
        notes += collection.notes
        log += collection.log
        frames.append(_probabilities(collection, notes))
    return pd.concat(frames).sort_values(_KEYS, ignore_index=True), file, notes


def _adjusted(
    frame: pd.DataFrame, source: ReferenceSource, file: str, notes: list[str]
) -> pd.DataFrame:
    """Shifted in age and scaled. Certain death stays certain."""

    def of(key: str, sex: str) -> float:
        given = getattr(source, key)
        if not isinstance(given, dict):
            return given
        if absent := sorted(set(given) - set(frame["sex"])):
            cause = f"`{key}` names {absent[0]}, for which the table has no rates"
            raise InputError(cause, file=file, remedy="Give one number, or the file's `sex`")
        return given.get(sex, ReferenceSource.model_fields[key].default)

    parts = []
    for sex, rows in frame.groupby("sex"):
        percentage, shift = of("percentage", str(sex)), int(of("age_shift", str(sex)))
        if percentage != 100:
            notes.append(f"The {sex} rates are taken at {percentage:g}%.")
        if shift:
            notes.append(f"A {sex} life aged 65 takes the rate of age {65 + shift}, and so on.")
        q = (rows["qx"] * (percentage / 100)).clip(upper=1).where(rows["qx"] < 1, 1.0)
        rows = rows.assign(age=rows["age"] - shift, qx=q)
        parts.append(rows[rows["age"].between(0, MAX_AGE)])
    return pd.concat(parts)


def _of_base_year(frame: pd.DataFrame, base_year: int, file: str) -> pd.DataFrame:
    rows = frame[frame["year"].isin([0, base_year])]
    if set(rows["sex"]) != set(frame["sex"]):
        cause = (
            f"`base_year` is {base_year}, but the table is of {ranges(sorted(set(frame['year'])))}"
        )
        raise InputError(cause, file=file, remedy="Give one of its years")
    return rows.assign(year=base_year)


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
        (
            frame.duplicated(_KEYS),
            "there are two values",
            "Give each file its `sex` or `year`, or choose with `table`",
        ),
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
