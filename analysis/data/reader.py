"""Deaths and exposures from the files that users have."""

from __future__ import annotations

import os
import warnings
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, get_args

import pandas as pd

from analysis.core.errors import DataWarning, InputError
from analysis.core.validation import validate
from analysis.data.assemble.checks import check_population
from analysis.data.assemble.collection import collect
from analysis.data.assemble.counts import assemble
from analysis.data.files.frames import frame_rows
from analysis.data.files.search import files_at, locate
from analysis.data.files.sheets import Sheet
from analysis.data.population import Caveat, Population
from analysis.data.source import Files, Measure, Source

Entry: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]

HMD_CITATION = (
    "HMD. Human Mortality Database. Max Planck Institute for Demographic Research (Germany), "
    "University of California, Berkeley (USA), and French Institute for Demographic Studies "
    "(France). Available at www.mortality.org."
)


def read(paths: Entry | Iterable[Entry], **options: Any) -> Population:
    """The `Population` in a folder, a file, a DataFrame or several of them.

    Its ``notes`` say how the files were understood, and its ``warnings`` what was lost or needs a
    look. Raises InputError, with the place and a remedy, for what cannot be read.

    Parameters:
        paths: A path or a DataFrame, or a list of them. A DataFrame can have any layout that a file
            may have. Frames of age × year say what they hold as ``{"deaths": D, "exposure": E}``.
        options: The keys of [data.md](data.md), such as ``population_at``, ``year``, ``columns``
            and ``filter``.

    Example:
        >>> analysis.read("denmark.csv")
        Population('denmark', female and male, ages 0–99, years 1974–2012, central exposure)
        >>> analysis.read(men.to_frame())
        Population('DataFrame', male, ages 60–89, years 1980–2009, central exposure)
    """
    if isinstance(paths, Mapping) and paths and set(paths) <= set(get_args(Measure)):
        paths = [{"file": data, "holds": measure} for measure, data in paths.items()]
    several = isinstance(paths, Iterable) and not isinstance(
        paths, str | Mapping | pd.DataFrame | pd.Series
    )
    given: dict[str, Sheet] = {}
    listed: Any = paths if several else [paths]
    entries = [_named(entry, given) for entry in listed]
    source = validate(Source, {**options, "data": entries if several else entries[0]})
    if (first := source.entries()[0].file) in given:
        return read_source(source, [], "DataFrame", given)
    path = locate(first, [])
    return read_source(source, [], path.resolve().name if path.is_dir() else path.stem, given)


def _named(entry: Any, given: dict[str, Sheet]) -> Any:
    """The entry with a name in place of its DataFrame, which is added to `given`."""
    if isinstance(entry, Mapping) and "file" in entry:
        return {**entry, "file": _named(entry["file"], given)}
    if not isinstance(entry, pd.DataFrame | pd.Series):
        return entry
    frame = entry.to_frame(entry.name or "value") if isinstance(entry, pd.Series) else entry
    name = f"DataFrame {len(given) + 1}"
    given[name] = Sheet(rows=frame_rows(_as_written(frame), name), file=name)
    return name


def _as_written(frame: pd.DataFrame) -> pd.DataFrame:
    """`to_frame` keeps the open group and the kind of exposure in `attrs`, a file in labels."""
    if frame.attrs.get("exposure_type") == "initial":
        frame = frame.rename(columns={"exposure": "initial_exposure"})
    top = frame.attrs.get("open_age")
    if top is not None and list(frame.columns).count("age") == 1:
        frame = frame.assign(age=frame["age"].astype(object).mask(frame["age"] == top, f"{top}+"))
    return frame


def read_source(
    source: Source, search: Sequence[Path], name: str, given: Mapping[str, Sheet] | None = None
) -> Population:
    """The population that a study describes. Relative paths are looked up in `search`."""
    paths = source_files(source, search, given or ())
    doubts: list[str] = []
    try:
        collection = collect(source, search, initial=source.exposure_type == "initial", given=given)
        population = assemble(collection, source, name, doubts)
        summary = check_population(population, collection.files(), doubts, collection.warnings)
    except InputError as error:
        # Every HMD country has the same file names. Notes go into editions, so they get no folder.
        for path in paths:
            if error.file and error.file.startswith(path.name):
                error.file = str(path).removesuffix(path.name) + error.file
                break
        raise
    caveats = dict.fromkeys([*(Caveat("doubt", doubt) for doubt in doubts), *collection.warnings])
    for caveat in caveats:
        warnings.warn(f"{name}: {caveat}", DataWarning, stacklevel=3)
    notes = (*dict.fromkeys(population.notes), *summary)
    from_hmd = any(table.place and table.place[0] == "HMD" for table in collection.tables)
    sources = (HMD_CITATION,) if from_hmd else ()
    return replace(population, notes=notes, sources=sources, warnings=tuple(caveats))


def source_files(source: Files, search: Sequence[Path], given: Container[str] = ()) -> list[Path]:
    """The files that reading `source` opens."""
    initial = isinstance(source, Source) and source.exposure_type == "initial"
    paths = (locate(entry.file, search) for entry in source.entries() if entry.file not in given)
    return [file for path in paths for file in files_at(path, initial=initial)]
