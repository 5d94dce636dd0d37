"""Deaths and exposures from the files that users have."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.core.errors import DataWarning, InputError
from analysis.core.validation import validate
from analysis.data.assemble.checks import check_population
from analysis.data.assemble.collection import collect
from analysis.data.assemble.counts import assemble
from analysis.data.files.search import files_at, locate
from analysis.data.population import Population
from analysis.data.source import Files, Source

Entry = str | os.PathLike[str] | Mapping[str, Any]


def read(paths: Entry | Iterable[Entry], **options: Any) -> Population:
    """Read deaths and exposures from a folder, a file or several files.

    The options are the keys of a country in a study, such as ``population_at``, ``year``,
    ``columns`` and ``filter``. ``notes`` of the result says how the files were understood.
    """
    several = isinstance(paths, Iterable) and not isinstance(paths, str | Mapping)
    source = validate(Source, {**options, "data": list(paths) if several else paths})  # type: ignore[arg-type]
    path = locate(source.entries()[0].file, [])
    return read_source(source, [], path.resolve().name if path.is_dir() else path.stem)


def read_source(source: Source, search: Sequence[Path], name: str) -> Population:
    """The population that a study describes. Relative paths are looked up in `search`."""
    paths = source_files(source, search)
    doubts: list[str] = []
    try:
        collection = collect(source, search, initial=source.exposure_type == "initial")
        population = assemble(collection, source, name, doubts)
        summary = check_population(population, collection.files(), doubts)
    except InputError as error:
        # Every HMD country has the same file names. Notes go into editions, so they get no folder.
        for path in paths:
            if error.file and error.file.startswith(path.name):
                error.file = str(path).removesuffix(path.name) + error.file
                break
        raise
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", DataWarning, stacklevel=3)
    return replace(population, notes=(*dict.fromkeys(population.notes), *summary, *doubts))


def source_files(source: Files, search: Sequence[Path]) -> list[Path]:
    """The files that reading `source` opens."""
    initial = isinstance(source, Source) and source.exposure_type == "initial"
    paths = (locate(entry.file, search) for entry in source.entries())
    return [file for path in paths for file in files_at(path, initial=initial)]
