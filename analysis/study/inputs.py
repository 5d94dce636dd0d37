"""A study with everything that it reads, validated as far as is possible without a fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from analysis.core import resources
from analysis.core.errors import InputError
from analysis.core.validation import blaming
from analysis.core.words import listing
from analysis.data import limits
from analysis.data.files import text
from analysis.data.files.search import locate
from analysis.data.population import Population
from analysis.study.costs.checks import check_costs
from analysis.study.costs.membership import horizon_for
from analysis.study.country import Country, slugs
from analysis.study.data_warnings import data_warnings
from analysis.study.expected import check_expected
from analysis.study.file import Study, find_study, is_recorded, load_study
from analysis.study.loading import load_country, load_peer, observed_years, with_peers
from analysis.study.plugins import load_plugins
from analysis.study.preflight import check_country
from analysis.study.yamlfile import faults_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    study: Study
    name: str
    folder: Path
    """Where the study's own paths are looked up."""
    countries: tuple[Country, ...]
    own: Mapping[str, bytes] = field(default_factory=dict)
    """The study's commentary, chapters and plugins as UTF-8, by their path in the study."""
    needs: tuple[Path, ...] = ()
    """The files and folders that were read."""
    remarks: tuple[str, ...] = ()
    """For the terminal only: which files were found elsewhere than the user may expect."""

    @property
    def last_year(self) -> int:
        return max(country.years[1] for country in self.countries)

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
                *(f"  Warning: {one.with_keys}" for one in data_warnings(country, self.study)),
            ]
            for name, peer in country.peers.items():
                held = peer.on_years(observed_years(peer))
                if name not in self.study.peers:
                    held = replace(held, notes=())
                lines += [f"  {line}" for line in _described(f"Peer {name}", held)]
            for name, portfolio in country.portfolios.items():
                lines += [f"  {line}" for line in _described(name, portfolio.population)]
            for name, table in country.references.items():
                kind = "the table in use" if name == country.in_use else "a reference table"
                lines += [f"  {name}: {kind}", *(f"    {n}" for n in table.notes)]
            if members := country.members:
                lines.append(f"  Members: {members.points['count'].sum():,.0f} lives")
                lines += [f"    {note}" for note in members.notes]
        if self.study.scenarios:
            lines += ["", f"Scenarios: {', '.join(self.study.scenarios)}"]
        return "\n".join(lines)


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
        ends = {country.years[1] for country in countries}
        # An edition that records no year valued each country in its own.
        if (
            study.valuation.year is None
            and len(ends) > 1
            and not is_recorded(path.resolve().parent)
        ):
            valuation = study.valuation.model_copy(update={"year": max(ends) + 1})
            study = study.model_copy(update={"valuation": valuation})
            # Reference tables reach as far as the valuation needs them.
            countries = tuple(_countries(study, search))
        if (horizon := max(horizon_for(country, study) for country in countries)) > study.horizon:
            study = study.model_copy(update={"horizon": horizon})
        for country in countries:
            check_country(study, country)
        check_costs(study, countries)
        check_expected(study.expected, study, countries)
    return Inputs(
        study=study,
        name=path.stem,
        folder=path.parent,
        countries=countries,
        own=own,
        needs=tuple(p.resolve() for p in (path, data_dir) if p is not None),
        remarks=tuple(dict.fromkeys(_fallbacks(study, path, search))),
    )


def _countries(study: Study, search: list[Path]) -> Iterator[Country]:
    alone = {}
    for name, slug in slugs(list(study.countries)).items():
        with blaming("countries", name):
            alone[name] = load_country(study, name, slug, search)
    populations = {name: country.population for name, country in alone.items()}
    for name, settings in study.peers.items():
        with blaming("peers", name):
            populations[name] = load_peer(settings, name, search)
    for name, country in alone.items():
        peers = [populations[peer] for peer in study.countries[name].coherent_with]
        with blaming("countries", name, "coherent_with"):
            yield with_peers(country, peers)


def _fallbacks(study: Study, path: Path, search: list[Path]) -> Iterator[str]:
    """Say what is read in place of a study or data file that is not where it is first sought."""
    shipped = search[-1] == resources.DATA
    if shipped and path.resolve().is_relative_to(resources.PARAMS.resolve()):
        yield f"This is mortbook's own study {path.name}, on its shipped data."
        return
    groups = [(c, *c.portfolios.values(), *c.references.values()) for c in study.countries.values()]
    names = [name for c in study.countries.values() if c.members for name in c.members.files()]
    for sources in (*groups, *((peer, peer.earlier) for peer in study.peers.values())):
        names += [entry.file for source in filter(None, sources) for entry in source.entries()]
    for name in names:
        try:
            locate(name, search[:1])
        except InputError:
            yield (
                f"{name} is not beside the study: mortbook's shipped data are used."
                if shipped
                else f"{name} is not in --data: the one beside the study is used."
            )


def _own_files(study: Study, folder: Path) -> dict[str, bytes]:
    files = {}
    for name in study.own_files():
        path = locate(name, [folder])
        content, _ = text.decode(text.read_bytes(path, limits.MAX_STUDY_BYTES), str(path))
        files[name] = content.replace("\r\n", "\n").encode()
    return files


def _described(name: str, population: Population) -> list[str]:
    group = "" if population.open_age is None else "+"
    years = population.pooled_years or (population.years[0], population.years[-1])
    deaths = sum(np.nansum(one.deaths) for one in population.experiences.values())
    return [
        f"{name}: {listing(population.sexes)}, ages {population.ages[0]}–{population.ages[-1]}"
        f"{group}, years {years[0]}–{years[1]}, {deaths:,.0f} deaths, "
        f"{population.exposure_type} exposure",
        *(f"  {note}" for note in (*population.sources, *population.remarks)),
    ]
