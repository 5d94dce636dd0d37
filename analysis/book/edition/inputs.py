"""A study's inputs as an edition keeps them in ``inputs/``."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from analysis.book.changes.previous import previous_files
from analysis.core.errors import InputError
from analysis.core.hashes import digest
from analysis.core.words import counted, listing
from analysis.data.files.search import locate
from analysis.data.population import span
from analysis.data.tidy import to_csv
from analysis.study import snapshot
from analysis.study.costs.scenarios import recorded
from analysis.study.country import Country, slugs
from analysis.study.file import load_study
from analysis.study.inputs import Inputs, load_inputs

STUDY = "study.yml"
WITHHELD = "withheld.json"
COUNTRIES = "countries"
PEERS = "peers"
OWN = "own"
PREVIOUS = "previous"
_UNSAFE = re.compile(r"^\d+-|[^A-Za-z0-9._-]")


@dataclass(frozen=True, eq=False, kw_only=True)
class EditionInputs(Inputs):
    previous: Mapping[str, bytes] = field(default_factory=dict)
    """What the book needs of the previous edition."""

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
        for name, (path, content) in self._peer_files.items():
            if self.study.peers[name].confidential:
                withheld[path] = digest(content)
            else:
                files[path] = content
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

    def data_files(self) -> dict[str, bytes]:
        """The data by their paths in ``inputs/``, whether or not they are withheld."""
        return dict(self._peer_files.values()) | {
            f"{COUNTRIES}/{slug}/{name}": content
            for slug, files in self.snapshots.items()
            for name, content in files.items()
        }

    @cached_property
    def _peer_files(self) -> dict[str, tuple[str, bytes]]:
        """The path and content of the file from which the resolved study reads each of `peers`.

        It is a country's copy, unless countries with other years share the peer.
        """
        found = {}
        for name, slug in slugs(list(self.study.peers)).items():
            users = sorted((c for c in self.countries if name in c.peers), key=lambda c: c.years)
            if users[0].years == users[-1].years:
                file = snapshot.file_of("peer", slugs(list(users[0].peers))[name])
                path = f"{COUNTRIES}/{users[0].slug}/{file}"
                found[name] = path, self.snapshots[users[0].slug][file]
                continue
            whole = users[0].peers[name]
            for user in users[1:]:
                (start, end), (first, last) = span(whole.years), user.years
                if last > end:
                    later = user.peers[name].on_years((max(first, end + 1), last))
                    whole = later.preceded_by(whole.on_years((start, last)))
            found[name] = f"{PEERS}/{slug}.csv", to_csv(whole).encode()
        return found

    def _confidential(self, country: Country) -> Iterator[str]:
        entries = self.study.countries
        whole = entries[country.name].confidential
        if whole:
            yield snapshot.DATA
        for name, slug in slugs(list(country.peers)).items():
            if (entries.get(name) or self.study.peers[name]).confidential:
                yield snapshot.file_of("peer", slug)
        for name, slug in slugs(list(country.portfolios)).items():
            if whole or country.portfolios[name].settings.confidential:
                yield snapshot.file_of("portfolio", slug)
        if country.members and (whole or country.members.private):
            yield snapshot.MEMBERS

    def _resolved(self) -> dict[str, Any]:
        study, own = self.study, self.own_names
        peers = {
            name: {"data": self._peer_files[name][0]}
            | entry.model_dump(include={"description", "confidential"})
            for name, entry in study.peers.items()
        }
        return {
            **study.model_dump(mode="json", include={"format", "title", "subtitle", "expected"}),
            **study.byline,
            **({"peers": peers} if peers else {}),
            "countries": {c.name: self._resolved_country(c) for c in self.countries},
            **study.resolved(),
            **({"scenarios": recorded(study, study.scenarios)} if study.scenarios else {}),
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
        members = {}
        if entry.members:
            kept = entry.members.model_dump(include={"name", "description", "portfolio"})
            file = {"data": f"{folder}/{snapshot.MEMBERS}", "model_points": True}
            private = bool(country.members and country.members.private)
            members["members"] = file | kept | {"confidential": private}
        return {
            "data": f"{folder}/{snapshot.DATA}",
            "years": list(country.years),
            "ages": list(country.ages),
            **entry.model_dump(
                mode="json", include={"description", "coherent_with", "confidential"}
            ),
            "portfolios": portfolios,
            "references": {
                name: country.references[name].stored_as(
                    f"{folder}/{snapshot.file_of('reference', slug)}"
                )
                | ({"in_use": True} if name == country.in_use else {})
                for name, slug in slugs(list(country.references)).items()
            },
            **members,
            "commentary": {key: self.own_names[path] for key, path in entry.commentary.items()},
        }


def load_edition_inputs(study_path: Path | None, data_dir: Path | None = None) -> EditionInputs:
    """`load_inputs`, and the previous edition if the study names one."""
    inputs = EditionInputs(**vars(load_inputs(study_path, data_dir)))
    if inputs.study.previous is None:
        return inputs
    earlier = locate(inputs.study.previous, [inputs.folder])
    needs = (*inputs.needs, earlier.resolve())
    return replace(inputs, previous=previous_files(earlier), needs=needs)


def members_withheld(folder: Path) -> list[str]:
    """The slugs of the countries whose members an edition does not hold."""
    file = folder / "inputs" / WITHHELD
    paths = map(Path, json.loads(file.read_bytes()) if file.is_file() else ())
    return [path.parent.name for path in paths if path.name == snapshot.MEMBERS]


def inputs_of_edition(folder: Path) -> EditionInputs:
    """Runs no code that the edition holds. A country whose members were withheld has none."""
    root = folder / "inputs"
    study = load_study(root / STUDY)

    def read(path: Path) -> bytes:
        if not path.is_file():
            cause = "the study withheld it" if (root / WITHHELD).is_file() else "it is missing"
            remedy = "Ask the edition's author for the data, and build the study again"
            raise InputError(f"this input cannot be read: {cause}", file=path, remedy=remedy)
        return path.read_bytes()

    def country(slug: str) -> Country:
        own = root / COUNTRIES / slug
        index = json.loads(read(own / snapshot.INDEX))
        if slug in members_withheld(folder) and not (own / snapshot.MEMBERS).is_file():
            del index["members"]
        known = {snapshot.INDEX: json.dumps(index).encode()}
        return snapshot.thaw(lambda name: known.get(name) or read(own / Path(name).name))

    earlier = sorted(path for path in (root / PREVIOUS).rglob("*") if path.is_file())
    return EditionInputs(
        study=study,
        name=folder.name,
        folder=root,
        countries=tuple(country(slug) for slug in slugs(list(study.countries)).values()),
        own={path: read(root / OWN / Path(path).name) for path in study.own_files()},
        previous={p.relative_to(root / PREVIOUS).as_posix(): p.read_bytes() for p in earlier},
    )
