"""Years that come as spans: pooled years, subtotals, financial years, life tables' periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.data.assemble.collection import Collection
from analysis.data.parse.labels import quoted
from analysis.data.population import Caveat, Span


def single_years(
    frame: pd.DataFrame, measure: str, collection: Collection, notes: list[str]
) -> tuple[pd.DataFrame, Span | None]:
    """The numbers with one `year` each, and the span if they are all pooled over the same."""
    keys = [table.options.financial_year for table in collection.tables]
    told = np.array([key is not None for key in keys])[frame["table"]]
    if (financial := told & (frame["last_year"] == frame["year"] + 1)).any():
        year = frame["year"] + financial * np.array([key == "end" for key in keys])[frame["table"]]
        frame = frame.assign(year=year, last_year=year.where(financial, frame["last_year"]))
        notes.append(
            f"A financial year stands as the year of its {listed(sorted(filter(None, set(keys))))}."
        )
    spanned = frame["year"] != frame["last_year"]
    if not spanned.any():
        return frame, None
    spans = sorted(frame.loc[spanned, ["year", "last_year"]].drop_duplicates().to_numpy().tolist())
    names = listed(f"{first}–{last}" for first, last in spans)
    middle = frame.assign(year=(frame["year"] + frame["last_year"]) // 2)
    if spanned.all() and len(spans) == 1:
        return middle, (spans[0][0], spans[0][1])
    singles = set(frame.loc[~spanned, "year"])
    if all(set(range(first, last + 1)) & singles for first, last in spans):
        notes.append(f"The subtotals for {names} are left out.")
        return frame[~spanned], None
    if collection.reference and len(spans) + len(singles) == middle["year"].nunique():
        notes.append(f"Each of the periods {names} stands as its middle year.")
        return middle, None
    starts, ends = np.array(spans).T
    if spanned.all() and (ends == starts + 1).all() and (np.diff(starts) == 1).any():
        text = (
            f"Years such as {starts[0]}/{ends[0] % 100:02} are read as financial years, and each "
            "stands as the year in which it starts. Set `financial_year` to start or end."
        )
        collection.warnings.append(Caveat("doubt", text))
        return middle, None
    keep = _keep_last(frame, spans, collection)
    raise InputError(
        f"years are in groups ({names})",
        file=collection.files(measure),
        remedy=f"Use single years (from HMD, the 1x1 files), or keep one group, as in `{keep}`",
    )


def _keep_last(frame: pd.DataFrame, spans: list[list[int]], collection: Collection) -> str:
    *others, last = ("'{}-{}'".format(*span) for span in spans)
    own = frame[(frame["year"] == spans[-1][0]) & (frame["last_year"] == spans[-1][1])]
    tables = [collection.tables[i] for i in own["table"].unique()]
    if tables[0].year_header:
        return f"filter: {{year: {last}}}"
    if any(meaning.years for meaning in tables[0].values.values()):
        singles = frame.loc[frame["year"] == frame["last_year"], "year"].unique()
        return f"exclude: {{year: [{', '.join([*others, *map(str, singles)])}]}}"
    if tables[0].sheet.name:
        return f"sheet: [{', '.join(quoted(table.sheet.name) for table in tables)}]"
    return f"data: {quoted(tables[0].sheet.file)}"
