"""A study with everything that it reads, from its own files or from an edition's ``inputs/``."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from analysis import resources
from analysis.book import snapshot
from analysis.book.changes.previous import previous_files
from analysis.book.country import Country, slugs
from analysis.book.expected import check_expected
from analysis.book.loading import load_country, with_peers
from analysis.book.plugins import load_plugins
from analysis.book.provenance import digest
from analysis.book.study import Study, find_study, load_study
from analysis.data import limits, text
from analysis.data.files import locate
from analysis.data.population import Population
from analysis.data.validation import blaming
from analysis.data.yamlfile import faults_of
from analysis.errors import InputError
from analysis.exhibits.text import counted, listing

STUDY = "study.yml"
WITHHELD = "withheld.json"
COUNTRIES = "countries"
OWN = "own"
PREVIOUS = "previous"
_UNSAFE = re.compile(r"^\d+-|[^A-Za-z0-9._-]")


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    study: Study
    name: str
    countries: tuple[Country, ...]
    own: Mapping[str, bytes] = field(default_factory=dict)
    """The study's commentary, chapters and plugins as UTF-8, by their path in the study."""
    previous: Mapping[str, bytes] = field(default_factory=dict)
    """What the book needs of the previous edition."""
    needs: tuple[Path, ...] = ()
    """The files and folders that were read."""
    remarks: tuple[str, ...] = ()
    """For the terminal only: what was taken from another place than the user may think."""

    @property
    def last_year(self) -> int:
        return max(country.years[1] for country in self.countries)

    @property
    def subtitle(self) -> str:
        if self.study.subtitle is not None:
            return self.study.subtitle
        names = [country.name for country in self.countries]
        where = listing(names) if len(names) <= 3 else counted(len(names), "country", "countries")
        *earlier, last = sorted({str(country.years[1]) for country in self.countries})
        ends = f"{', '.join(earlier)} or {last}" if earlier else last
        return f"{where}, data to {ends if len(earlier) < 3 else f'{earlier[0]}–{last}'}"

    @cached_property
    def snapshots(self) -> dict[str, dict[str, bytes]]:
        """Each country's files, by its slug."""
        return {country.slug: snapshot.freeze(country) for country in self.countries}

    @cached_property
    def own_names(self) -> dict[str, str]:
        """The study's own files by names that tell nothing of the folders they came from."""
        return {
            path: f"{OWN}/{position}-{_UNSAFE.sub('', Path(path).name)}"
            for position, path in enumerate(self.own, 1)
        }

    def files(self) -> dict[str, bytes]:
        """The edition's ``inputs/``. Its study file builds as it is, unless data were withheld."""
        files = {
            STUDY: yaml.safe_dump(self._resolved(), sort_keys=False, allow_unicode=True).encode()
        }
        files |= {name: self.own[path] for path, name in self.own_names.items()}
        files |= {f"{PREVIOUS}/{name}": content for name, content in self.previous.items()}
        withheld = {}
        for country in self.countries:
            secret = set(self._confidential(country))
            for name, content in self.snapshots[country.slug].items():
                path = f"{COUNTRIES}/{country.slug}/{name}"
                if name in secret:
                    withheld[path] = digest(content)
                else:
                    files[path] = content
        if withheld:
            files[WITHHELD] = json.dumps(withheld, indent=1).encode() + b"\n"
        return files

    def describe(self) -> str:
        """What was read and how it was understood."""
        lines = [self.study.title, *self.remarks, f"Models: {', '.join(self.study.entries())}"]
        for country in self.countries:
            cells = np.array([country.experience(sex).observed for sex in country.sexes])
            lines += [
                "",
                *_described(country.name, country.population),
                f"  Fitted: {listing(country.sexes)}, ages {country.ages[0]}–{country.ages[1]}, "
                f"years {country.years[0]}–{country.years[1]}; "
                f"{np.count_nonzero(~cells):,} of {cells.size:,} cells are empty.",
            ]
            for name, portfolio in country.portfolios.items():
                lines += [f"  {line}" for line in _described(name, portfolio.population)]
            for name, table in country.references.items():
                lines += [f"  {name}: a reference table", *(f"    {n}" for n in table.notes)]
        return "\n".join(lines)

    def _confidential(self, country: Country) -> Iterator[str]:
        entries = self.study.countries
        whole = entries[country.name].confidential
        if whole:
            yield snapshot.DATA
        for name, slug in slugs(list(country.peers)).items():
            if entries[name].confidential:
                yield snapshot.file_of("peer", slug)
        for name, slug in slugs(list(country.portfolios)).items():
            if whole or country.portfolios[name].settings.confidential:
                yield snapshot.file_of("portfolio", slug)

    def _resolved(self) -> dict[str, Any]:
        study, own = self.study, self.own_names
        return {
            **study.model_dump(mode="json", include={"format", "title", "subtitle", "expected"}),
            "countries": {c.name: self._resolved_country(c) for c in self.countries},
            **study.resolved(),
            "plugins": [own[path] for path in study.plugins],
            "chapters": [own[path] for path in study.chapters],
            "commentary": study.commentary and own[study.commentary],
        }

    def _resolved_country(self, country: Country) -> dict[str, Any]:
        entry, folder = self.study.countries[country.name], f"{COUNTRIES}/{country.slug}"
        portfolios = {
            name: country.portfolios[name]
            .settings.as_totals(f"{folder}/{snapshot.file_of('portfolio', slug)}")
            .model_dump(mode="json", exclude_unset=True)
            for name, slug in slugs(list(country.portfolios)).items()
        }
        return {
            "data": f"{folder}/{snapshot.DATA}",
            "years": list(country.years),
            "ages": list(country.ages),
            **entry.model_dump(
                mode="json", include={"description", "coherent_with", "confidential"}
            ),
            "portfolios": portfolios,
            "references": {
                name: {"data": f"{folder}/{snapshot.file_of('reference', slug)}"}
                for name, slug in slugs(list(country.references)).items()
            },
            "commentary": {key: self.own_names[path] for key, path in entry.commentary.items()},
        }


def load_inputs(study_path: Path | None, data_dir: Path | None = None) -> Inputs:
    """Read and validate a study and its data. Nothing is fitted."""
    path = find_study(study_path)
    study = load_study(path)
    if data_dir is not None and not data_dir.is_dir():
        raise InputError("there is no such folder", file=data_dir, remedy="Correct --data")
    search = [path.parent, resources.DATA] if data_dir is None else [data_dir, path.parent]
    own = _own_files(study, path.parent)
    load_plugins({file: own[file] for file in study.plugins})
    with faults_of(path):
        study.check_models()
        countries = tuple(_countries(study, search))
        check_expected(study.expected, study, countries)
    previous = None if study.previous is None else locate(study.previous, [path.parent])
    return Inputs(
        study=study,
        name=path.stem,
        countries=countries,
        own=own,
        previous={} if previous is None else previous_files(previous),
        needs=tuple(p.resolve() for p in (path, data_dir, previous) if p is not None),
        remarks=tuple(dict.fromkeys(_fallbacks(study, path, search))),
    )


def inputs_of_edition(folder: Path) -> Inputs:
    """Runs no code that the edition holds."""
    root = folder / "inputs"
    study = load_study(root / STUDY)

    def read(path: Path) -> bytes:
        if not path.is_file():
            cause = "the study withheld it" if (root / WITHHELD).is_file() else "it is missing"
            remedy = "Ask the edition's author for the data, and build the study again"
            raise InputError(f"this input cannot be read: {cause}", file=path, remedy=remedy)
        return path.read_bytes()

    def country(slug: str) -> Country:
        return snapshot.thaw(lambda name: read(root / COUNTRIES / slug / Path(name).name))

    earlier = sorted(path for path in (root / PREVIOUS).rglob("*") if path.is_file())
    return Inputs(
        study=study,
        name=folder.name,
        countries=tuple(country(slug) for slug in slugs(list(study.countries)).values()),
        own={path: read(root / OWN / Path(path).name) for path in study.own_files()},
        previous={p.relative_to(root / PREVIOUS).as_posix(): p.read_bytes() for p in earlier},
    )


def _countries(study: Study, search: list[Path]) -> Iterator[Country]:
    alone = {}
    for name, slug in slugs(list(study.countries)).items():
        with blaming("countries", name):
            alone[name] = load_country(study, name, slug, search)
    for name, country in alone.items():
        peers = [alone[peer] for peer in study.countries[name].coherent_with]
        with blaming("countries", name, "coherent_with"):
            yield with_peers(country, peers)


def _fallbacks(study: Study, path: Path, search: list[Path]) -> Iterator[str]:
    """Say what is read in place of a study or data file that is not where it is first sought."""
    shipped = search[-1] == resources.DATA
    if shipped and path.resolve().is_relative_to(resources.PARAMS.resolve()):
        yield f"This is mortbook's own study {path.name}, on its shipped data."
        return
    for country in study.countries.values():
        for source in (country, *country.portfolios.values(), *country.references.values()):
            for entry in source.entries():
                try:
                    locate(entry.file, search[:1])
                except InputError:
                    yield (
                        f"{entry.file} is not beside the study: mortbook's shipped data are used."
                        if shipped
                        else f"{entry.file} is not in --data: the one beside the study is used."
                    )


def _own_files(study: Study, folder: Path) -> dict[str, bytes]:
    files = {}
    for name in study.own_files():
        path = locate(name, [folder])
        content, _ = text.decode(text.read_bytes(path, limits.MAX_STUDY_BYTES), str(path))
        files[name] = content.replace("\r\n", "\n").encode()
    return files


def _described(name: str, population: Population) -> list[str]:
    group = "+" * (population.open_age is not None)
    years = population.pooled_years or (population.years[0], population.years[-1])
    deaths = sum(np.nansum(one.deaths) for one in population.experiences.values())
    return [
        f"{name}: {listing(population.sexes)}, ages {population.ages[0]}–{population.ages[-1]}"
        f"{group}, years {years[0]}–{years[1]}, {deaths:,.0f} deaths, "
        f"{population.exposure_type} exposure",
        *(f"  {note}" for note in population.notes),
    ]
