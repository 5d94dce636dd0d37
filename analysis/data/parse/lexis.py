"""Tables by Lexis triangle: each year and age has a row for either of its two cohorts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from analysis.data.parse import vocabulary as words
from analysis.data.parse.headings import role_of
from analysis.data.parse.labels import fold, parse_age, parse_year, tokens
from analysis.data.parse.rows import Labels, Rows

_MOST_COHORTS = 600
_UPPER = {"2", "tu", "u", "upper", "oben"}


def is_triangle(labels: Labels) -> bool:
    seen = set(map(fold, labels.distinct[:4])) - {""}
    named = words.TRIANGLE & set(tokens(fold(labels.name))) and len(seen) == 2
    return bool(named) or seen in ({"lower", "upper"}, {"tl", "tu"})


def find_triangles(rows: Rows) -> None:
    """Have the two triangles added. A column names them, or their cohorts tell them apart."""
    free = [labels for labels in rows.labels if not labels.role]
    found = next(filter(is_triangle, free), None)
    upper = found.where(lambda label: fold(label) in _UPPER) if found else None
    for labels in free:
        chosen = any(labels is added for added in rows.added)
        if not chosen and (older := _older_cohort(rows, labels)) is not None:
            found, upper = found or labels, older
    if found:
        rows.upper = upper
        rows.added = [*(labels for labels in rows.added if labels is not found), found]


def _older_cohort(rows: Rows, labels: Labels) -> np.ndarray | None:
    """Its rows, if the column has the year of birth or the age reached, two for most cells."""
    ages, years = rows.get("age"), rows.get("year")
    if not ages or not 2 <= len(labels.distinct) <= _MOST_COHORTS:
        return None

    def numbers(of: Labels, meanings: Iterable[Any]) -> np.ndarray:
        return np.array([m.first if m and m.first >= 0 else np.nan for m in meanings])[of.codes]

    age = numbers(ages, ages.meanings)
    year = numbers(years, years.meanings) if years else np.zeros(len(age))
    lags = [year - age - numbers(labels, map(parse_year, labels.distinct))]
    if role_of(labels.name)[0] == "age":
        lags.append(numbers(labels, map(parse_age, labels.distinct)) - age)
    for lag in lags:
        if np.isin(lag[rows.kept], (0, 1)).mean() > 0.9:
            cells = pd.Series(lag[rows.kept]).groupby([year[rows.kept], age[rows.kept]])
            if (cells.nunique() == 2).mean() > 0.5:
                return np.asarray(lag == 1)
    return None


def counted_once(
    frame: pd.DataFrame, upper: np.ndarray, population: np.ndarray, deaths: np.ndarray, rows: Rows
) -> tuple[np.ndarray, bool]:
    """The numbers of `frame` to keep, and whether its populations are those of 1 January.

    Deaths and person-years add up over the triangles, and a population does not. In the
    Kannisto–Thatcher database the upper triangle has those alive on 1 January, and the lower those
    who reach the age in the year: the upper triangle's survivors from the age below.
    """

    def of(chosen: np.ndarray, shift: int = 0) -> pd.Series:
        part = frame[chosen].assign(age=lambda f: f["age"] + shift)
        return part.groupby(["sex", "year", "age"])["value"].first()

    older, younger = of(population & upper), of(population & ~upper)
    gaps = (of(population & upper, 1) - of(deaths & upper, 1) - younger)[lambda s: s.notna()]
    gaps = gaps[younger.reindex(gaps.index) > 0]
    on_january_1 = len(gaps) > 0 and (gaps.abs() < 1).mean() > 0.5
    if not on_january_1 and older.isna().all():
        return ~(population & upper), False
    if not on_january_1 and (older - younger).abs().max() > 0:
        raise rows.table.sheet.error(
            "the two Lexis triangles have different populations, whose meaning is not clear",
            "If they are person-years, say so with `columns: {exposure: HEADER}`. Or leave them "
            "out with `exclude: {column: HEADER}`, and give the population in a file of its own",
        )
    rows.notes.append("the population is counted once, from the upper triangle")
    paired = frame.set_index(["sex", "year", "age"]).index.isin(older.index)
    return ~(population & ~upper & (paired | on_january_1)), bool(on_january_1)
