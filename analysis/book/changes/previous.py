"""Reduce an edition to the files that a comparison needs, and read a `Side` from them.

A book that says what changed keeps these files in ``inputs/previous/``, so that it can be
recomputed without the earlier edition. None of the edition's code is read or run.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from analysis.book.changes.side import CountrySide, Side, software
from analysis.book.edition.integrity import read_checked
from analysis.book.edition.manifest import RECOMMENDED, read_manifest
from analysis.core.errors import InputError
from analysis.core.hashes import digest_json
from analysis.core.validation import validate
from analysis.data.tidy import read_frame
from analysis.lifetables.export.files import LIABILITIES_CSV
from analysis.lifetables.table import MortalityTable, rate_of
from analysis.study import snapshot
from analysis.study.country import slugs
from analysis.study.method import Method

SUMMARY = "edition.json"
_TABLE = "table.csv"
_COLUMNS = ("sex", "year", "age", "qx", "qx_low", "qx_high")
_YEARS_WITH_BOUNDS = 30


def previous_files(edition: Path) -> dict[str, bytes]:
    """Raises InputError if a file that it needs is not as it was built."""
    manifest = read_manifest(edition)

    def read(name: str) -> bytes:
        return read_checked(edition, manifest, name)

    study = yaml.safe_load(read("inputs/study.yml"))
    hashes = {name.removeprefix("inputs/"): sha for name, sha in manifest.files.items()}
    if "inputs/withheld.json" in manifest.files:
        hashes |= json.loads(read("inputs/withheld.json"))
    table = read_frame(
        read(RECOMMENDED),
        usecols=["country", "model", *_COLUMNS],
        dtype=dict.fromkeys(("country", "model", "sex"), "category"),
        keep_default_na=False,
        na_values=[""],
    )
    # The tables spell names for spreadsheets, but have them in the study's order.
    by_country = (rows for _, rows in table.groupby("country", sort=False, observed=True))
    files: dict[str, bytes] = {}
    countries = {}
    for (name, slug), rows in zip(slugs(list(study["countries"])).items(), by_country, strict=True):
        folder = f"countries/{slug}"
        index = json.loads(read(f"inputs/{folder}/{snapshot.INDEX}"))
        needed = [entry["file"] for entry in (index["population"], *index["peers"].values())]
        published = all(f"inputs/{folder}/{file}" in manifest.files for file in needed)
        if published:
            files |= {f"{slug}/{file}": read(f"inputs/{folder}/{file}") for file in needed}
            bare = index | {"portfolios": {}, "references": {}}
            bare.pop("members", None)
            files[f"{slug}/{snapshot.INDEX}"] = _json(bare)
        files[f"{slug}/{_TABLE}"] = _compact(rows)
        countries[name] = {
            "ages": index["ages"],
            "years": index["years"],
            "published": published,
            "model": rows["model"].iloc[0],
            "attached": attached(index, hashes, f"{folder}/"),
        }
        if index.get("members"):
            values = read_frame(read(f"tables/{LIABILITIES_CSV}")).query("kind == 'recommended'")
            countries[name]["liability"] = float(values["value"].iloc[len(countries) - 1])
    summary = {
        "identifier": manifest.identifier,
        "method": {key: value for key, value in study.items() if key in Method.model_fields},
        "software": software(manifest.code.version, manifest.code.sha256, manifest.packages),
        "countries": countries,
    }
    return {SUMMARY: _json(summary), **files}


def attached(
    index: Mapping[str, Any], hashes: Mapping[str, str], prefix: str = ""
) -> dict[str, str]:
    """`CountrySide.attached`, from a frozen country's index and the hashes of its files."""
    found = {
        f"{kind} “{name}”": digest_json([hashes[prefix + entry["file"]], entry.get("settings")])
        for group, kind in (("portfolios", "portfolio"), ("references", "official table"))
        for name, entry in index[group].items()
    }
    for name, entry in index["references"].items():
        if entry.get("in_use"):
            found["choice of the table in use"] = digest_json(name)
    if members := index.get("members"):
        found["membership"] = digest_json([hashes[prefix + snapshot.MEMBERS], members["portfolio"]])
    return found


def read_side(read: Callable[[str], bytes]) -> Side:
    """The inverse of `previous_files`, given a function from a file's name to its content."""
    summary = json.loads(read(SUMMARY))
    try:
        method = validate(Method, summary["method"]).as_first_released()
    except InputError as error:
        error.file, error.remedy = summary["identifier"], "Upgrade mortbook to read this edition"
        raise
    return Side(
        identifier=summary["identifier"],
        method=method,
        software=summary["software"],
        countries={
            name: _country(name, summary["countries"][name], slug, read)
            for name, slug in slugs(list(summary["countries"])).items()
        },
    )


def _country(
    name: str, facts: Mapping[str, Any], slug: str, read: Callable[[str], bytes]
) -> CountrySide:
    def own(file: str) -> bytes:
        return read(f"{slug}/{Path(file).name}")

    frame = read_frame(own(_TABLE))
    tables, bounds = {}, {}
    for sex, rows in frame.groupby("sex"):
        ages, years = np.unique(rows["age"]), np.unique(rows["year"])
        central, low, high = _rates(rows)
        tables[str(sex)] = MortalityTable(central, ages, years)
        bounds[str(sex)] = low[:, :_YEARS_WITH_BOUNDS], high[:, :_YEARS_WITH_BOUNDS]
    return CountrySide(
        name=name,
        ages=tuple(facts["ages"]),
        years=tuple(facts["years"]),
        data=snapshot.thaw(own) if facts["published"] else None,
        model=facts["model"],
        tables=tables,
        bounds=bounds,
        attached=facts["attached"],
        liability=facts.get("liability"),
    )


def _rates(rows: pd.DataFrame) -> Iterator[np.ndarray]:
    for column in _COLUMNS[3:]:
        yield rate_of(rows.pivot(index="age", columns="year", values=column).to_numpy(float))


def _compact(rows: pd.DataFrame) -> bytes:
    kept = rows[list(_COLUMNS)].copy()
    kept.loc[kept["year"] >= kept["year"].min() + _YEARS_WITH_BOUNDS, list(_COLUMNS[4:])] = np.nan
    return kept.to_csv(index=False, lineterminator="\n").encode()


def _json(value: Any) -> bytes:
    return f"{json.dumps(value, indent=1, ensure_ascii=False)}\n".encode()
