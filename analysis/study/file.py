"""The study file: what a book is about."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StringConstraints, ValidationInfo, field_validator

from analysis.core import resources
from analysis.core.errors import InputError
from analysis.core.settings import AgeSpan, Whole
from analysis.data.files.sheets import is_data_file
from analysis.data.members import MemberSettings
from analysis.data.reference import ReferenceSource
from analysis.data.source import Source
from analysis.portfolio.settings import PortfolioSettings
from analysis.study.expected import Expected
from analysis.study.method import Method, Years
from analysis.study.yamlfile import load_settings

FORMAT = 1
MAX_COUNTRIES = 200
MAX_SCENARIOS = 30
_NAMES = ("study.yml", "study.yaml")
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class PeerSettings(Source):
    """One entry of ``peers``: a population that is data for coherent models, and no more."""

    description: str = Field(default="", max_length=2000)
    """What the data are and whom to credit."""
    years: Years | None = None
    """The years to take from `data`; all by default. A peer may end before the country does."""
    earlier: Source | None = None
    """Other data for the years before those, such as West Germany's before 1990."""
    confidential: bool = False
    """Keep its deaths and exposures out of the edition's `inputs/`."""


class CountrySettings(Source):
    """One entry of ``countries``: its data, how to read them, and what belongs to it."""

    description: str = Field(default="", max_length=2000)
    """What the data are and whom to credit, in a sentence or two for the book."""
    years: Years | None = None
    """This country's years, in place of the study's."""
    ages: AgeSpan | None = None
    """This country's ages, in place of the study's."""
    coherent_with: tuple[Name, ...] = ()
    """Other countries or `peers` of the study that coherent models fit together with this one, sex
    by sex. By default they fit the country's two sexes together."""
    portfolios: dict[Name, PortfolioSettings] = Field(default_factory=dict)
    """Portfolios by name."""
    references: dict[Name, ReferenceSource] = Field(default_factory=dict)
    """Official tables by name, to compare the recommended table with."""
    members: MemberSettings | None = None
    """The fund's members, whose pensions the book values. By default, standard model points."""
    commentary: dict[str, str] = Field(default_factory=dict)
    """Markdown files to print at the head of this country's chapters, by chapter: `data`,
    `comparison`, `table`, `portfolio`, `costs`, `values` or a model family."""
    confidential: bool = False
    """Keep the deaths and exposures of this country and its portfolios out of the edition's
    `inputs/`. Exhibits still hold what they show, observed rates included."""

    @field_validator("references")
    @classmethod
    def _one_in_use(cls, references: dict[str, ReferenceSource]) -> dict[str, ReferenceSource]:
        if len(used := [name for name, entry in references.items() if entry.in_use]) > 1:
            raise ValueError(f"both {used[0]} and {used[1]} are `in_use`; mark only one")
        return references

    @property
    def in_use(self) -> str | None:
        return next((name for name, entry in self.references.items() if entry.in_use), None)


class Study(Method):
    """A study file. Paths in it are relative to the file, and data paths also to ``--data``."""

    format: Whole = FORMAT
    """The version of the study format."""
    title: Name
    """The book's title."""
    subtitle: str | None = Field(default=None, max_length=400)
    """The line under the title; by default the countries and years."""
    author: Name | None = None
    """Who prepared the study, for the decision paper and the first chapter."""
    date: Name | None = None
    """The date on the decision paper and the first chapter, as you write it; none by default."""
    status: Name | None = None
    """Printed beside the date: `Draft` or `For approval`, say."""
    peers: dict[Name, PeerSettings] = Field(default_factory=dict, max_length=MAX_COUNTRIES)
    """Populations that a country's `coherent_with` may name, and that get no part of the book."""
    countries: dict[Name, CountrySettings] = Field(min_length=1, max_length=MAX_COUNTRIES)
    """The populations, by the name that the book gives them."""
    scenarios: dict[Name, dict[str, Any]] = Field(default_factory=dict, max_length=MAX_SCENARIOS)
    """The committee's own [scenarios](liabilities.md#prices-and-scenarios) by name, each the study
    with some keys changed, as in `Slower: {models: [{name: ensemble, long_run: 0.01}]}`."""
    previous: str | None = None
    """The folder of an earlier edition. The book then says what changed since."""
    commentary: str | None = None
    """A Markdown file to print at the head of the first chapter."""
    chapters: tuple[str, ...] = ()
    """Your own chapters: `.qmd` or `.md` prose, or `.py` notebooks in Jupytext's percent format."""
    expected: tuple[Expected, ...] = ()
    """Published values, which a chapter sets beside the computed ones."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this release reads format {FORMAT}; upgrade mortbook to read later")
        return version

    @field_validator("chapters")
    @classmethod
    def _known_chapter_kinds(cls, files: tuple[str, ...]) -> tuple[str, ...]:
        for file in files:
            if Path(file).suffix not in (".qmd", ".md", ".py"):
                raise ValueError(f"{file} is no chapter; give a .qmd, .md or .py file")
        return files

    @field_validator("countries")
    @classmethod
    def _peers_exist(cls, countries: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "peers" not in info.data:
            return countries
        peers = info.data["peers"]
        for name, country in countries.items():
            if name in peers:
                raise ValueError(f"{name} is both a country and one of `peers`; keep one")
            for peer in country.coherent_with:
                if peer == name or not (peer in countries or peer in peers):
                    raise ValueError(
                        f"`coherent_with` of {name} names {peer!r}, which is no other country here "
                        "and none of `peers`"
                    )
        named = {peer for country in countries.values() for peer in country.coherent_with}
        if unused := [peer for peer in peers if peer not in named]:
            raise ValueError(f"no `coherent_with` names the peer {unused[0]}; add it or remove it")
        return countries

    @property
    def byline(self) -> dict[str, str]:
        """Those of `author`, `date` and `status` that are given."""
        return self.model_dump(include={"author", "date", "status"}, exclude_none=True)

    def named_models(self) -> set[object]:
        named = ((*entry.labels, entry.where.get("model")) for entry in self.expected)
        return super().named_models().union(*named)

    def place_of(self, country: str, key: str) -> tuple[str, ...]:
        """Where the study sets ``key`` for this country, or else the country's own entry."""
        if getattr(self.countries[country], key, None):
            return ("countries", country, key)
        return (key,) if getattr(self, key) else ("countries", country)

    def own_files(self) -> list[str]:
        """The paths of its plugins, chapters and commentary, each once."""
        comments = [path for entry in self.countries.values() for path in entry.commentary.values()]
        paths = [*self.plugins, *self.chapters, self.commentary, *comments]
        return list(dict.fromkeys(filter(None, paths)))


def find_study(path: Path | None) -> Path:
    """The study file meant by ``path``: a file, a study folder, or by default the nearest one."""
    if path is None:
        nearby = map(Path, (*_NAMES, "params/default.yml"))
        return next((file for file in nearby if file.is_file()), resources.PARAMS / "default.yml")
    if path.is_dir():
        return next((path / name for name in _NAMES if (path / name).is_file()), path / _NAMES[0])
    if is_data_file(path.name) and path.suffix.lower() not in (".txt", ""):
        remedy = "Name it under `data` in a study file, or try `mortbook convert`"
        raise InputError("this is a data file, not a study", file=path, remedy=remedy)
    return path


def load_study(path: Path | None) -> Study:
    """The study in an edition's ``inputs/`` keeps the meaning that it had in its own release."""
    file = find_study(path)
    study = load_settings(file, Study)
    return study.as_first_released() if is_recorded(file.resolve().parent) else study


def is_recorded(folder: Path) -> bool:
    """Whether this is an edition's ``inputs/``."""
    return folder.name == "inputs" and (folder.parent / "manifest.json").is_file()
