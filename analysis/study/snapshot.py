"""A country as files: the form in which notebooks get it and an edition's ``inputs/`` keeps it."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.store import stored
from analysis.data.members import Members
from analysis.data.population import Caveat, Experience, Population
from analysis.data.reference import ReferenceTable
from analysis.data.tidy import read_frame, to_csv
from analysis.portfolio.settings import PortfolioSettings
from analysis.study.country import Country, Portfolio, slugs

INDEX = "country.json"
DATA = "data.csv"
MEMBERS = "members.csv"


def freeze(country: Country) -> dict[str, bytes]:
    files: dict[str, bytes] = {}

    def keep(file: str, population: Population) -> dict[str, Any]:
        files[file] = to_csv(population).encode()
        return {
            "file": file,
            "notes": population.notes,
            **({"sources": population.sources} if population.sources else {}),
            **({"warnings": list(map(asdict, population.warnings))} if population.warnings else {}),
            "exposure_type": population.exposure_type,
            "open_age": population.open_age,
            "pooled_years": population.pooled_years,
            "ages": [int(population.ages[0]), int(population.ages[-1])],
            "years": [int(population.years[0]), int(population.years[-1])],
        }

    index: dict[str, Any] = {
        **{key: getattr(country, key) for key in ("name", "slug", "ages", "years", "sexes")},
        "population": keep(DATA, country.population),
        "peers": {},
        "portfolios": {},
        "references": {},
    }
    for name, slug in slugs(list(country.peers)).items():
        index["peers"][name] = keep(file_of("peer", slug), country.peers[name])
    for name, slug in slugs(list(country.portfolios)).items():
        portfolio, file = country.portfolios[name], file_of("portfolio", slug)
        settings = portfolio.settings.as_totals(file).model_dump(mode="json", exclude_unset=True)
        index["portfolios"][name] = keep(file, portfolio.population) | {"settings": settings}
    for name, slug in slugs(list(country.references)).items():
        table, file = country.references[name], file_of("reference", slug)
        files[file] = table.frame.to_csv(index=False, lineterminator="\n").encode()
        index["references"][name] = {"file": file, "notes": table.notes}
        if table.log:
            index["references"][name]["log"] = table.log
        if table.base_year is not None:
            index["references"][name]["base_year"] = table.base_year
    if country.in_use:
        index["references"][country.in_use]["in_use"] = True
    if members := country.members:
        files[MEMBERS] = members.points.to_csv(index=False, lineterminator="\n").encode()
        index["members"] = {key: value for key, value in vars(members).items() if key != "points"}
    files[INDEX] = _encoded(index)
    return files


def file_of(kind: str, slug: str) -> str:
    return f"{kind}-{slug}.csv"


def restricted(files: dict[str, bytes], *kept: str | None) -> dict[str, bytes]:
    """A frozen country without its ``portfolios``, ``references`` and ``members``, unless kept."""
    files, index = dict(files), json.loads(files[INDEX])
    for group in {"portfolios", "references"} - set(kept):
        for entry in index[group].values():
            del files[entry["file"]]
        index[group] = {}
    if "members" not in kept and index.pop("members", None):
        del files[MEMBERS]
    return files | {INDEX: _encoded(index)}


def _encoded(index: dict[str, Any]) -> bytes:
    return json.dumps(index, indent=1, ensure_ascii=False).encode() + b"\n"


def thaw(read: Callable[[str], bytes]) -> Country:
    """The inverse of `freeze`, given a function from a file's name to its content."""
    index = json.loads(read(INDEX))

    def frame(entry: dict[str, Any]) -> pd.DataFrame:
        return read_frame(read(entry["file"]))

    def population(name: str, entry: dict[str, Any]) -> Population:
        return _population(name, entry, read(entry["file"]))

    members = None
    if facts := index.get("members"):
        points = read_frame(read(MEMBERS))
        members = Members(points=points, **facts | {"notes": tuple(facts["notes"])})
    return Country(
        members=members,
        in_use=next((name for name, one in index["references"].items() if "in_use" in one), None),
        name=index["name"],
        slug=index["slug"],
        ages=tuple(index["ages"]),
        years=tuple(index["years"]),
        sexes=tuple(index["sexes"]),
        population=population(index["name"], index["population"]),
        peers={name: population(name, entry) for name, entry in index["peers"].items()},
        portfolios={
            name: Portfolio(PortfolioSettings(**entry["settings"]), population(name, entry))
            for name, entry in index["portfolios"].items()
        },
        references={
            name: ReferenceTable(
                name=name,
                frame=frame(entry).astype({"year": "Int64"}),
                notes=tuple(entry["notes"]),
                log=tuple(entry.get("log", ())),
                base_year=entry.get("base_year"),
            )
            for name, entry in index["references"].items()
        },
    )


@stored
def _population(name: str, entry: dict[str, Any], content: bytes) -> Population:
    """``content`` is what `to_csv` wrote: every cell, by year and then by age."""
    ages, years = (np.arange(entry[axis][0], entry[axis][1] + 1) for axis in ("ages", "years"))
    experiences = {}
    for sex, rows in read_frame(content).groupby("sex"):
        deaths, exposure = (
            np.ascontiguousarray(rows.iloc[:, i].to_numpy(float).reshape(len(years), len(ages)).T)
            for i in (3, 4)
        )
        experiences[str(sex)] = Experience(
            ages=ages,
            years=years,
            deaths=deaths,
            exposure=exposure,
            exposure_type=entry["exposure_type"],
            open_age=entry["open_age"],
            sex=str(sex),
            name=name,
        )
    pooled = entry["pooled_years"]
    return Population(
        experiences=experiences,
        name=name,
        notes=tuple(entry["notes"]),
        sources=tuple(entry.get("sources", ())),
        warnings=tuple(map(_caveat, entry.get("warnings", ()))),
        pooled_years=pooled and tuple(pooled),
    )


def _caveat(entry: dict[str, Any]) -> Caveat:
    ages, years = (entry[key] and tuple(entry[key]) for key in ("ages", "years"))
    return replace(Caveat(**entry), ages=ages, years=years)
