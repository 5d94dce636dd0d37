"""One country's data as a study uses them."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.data.members import Members
from analysis.data.population import Experience, Population, Span
from analysis.data.reference import ReferenceTable
from analysis.portfolio.settings import PortfolioSettings

_LONGEST_SLUG = 30
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ß": "ss", "đ": "d", "ł": "l", "þ": "th", "ð": "d"})


@dataclass(frozen=True, eq=False)
class Portfolio:
    settings: PortfolioSettings
    population: Population

    def sexes_among(self, sexes: tuple[str, ...]) -> list[str]:
        own = set(self.population.sexes)
        own |= {"total"} if own >= {"female", "male"} else set()
        return [sex for sex in sexes if sex in own]


@dataclass(frozen=True, eq=False, kw_only=True)
class Country:
    name: str
    slug: str
    """Its name in labels and file names."""
    population: Population
    """The study's years, with all the ages that were read."""
    ages: Span
    years: Span
    sexes: tuple[str, ...]
    peers: Mapping[str, Population] = field(default_factory=dict)
    """The populations that it is coherent with, on its years: NaN after a peer's last."""
    portfolios: Mapping[str, Portfolio] = field(default_factory=dict)
    references: Mapping[str, ReferenceTable] = field(default_factory=dict)
    in_use: str | None = None
    """The name of the reference that is in use."""
    members: Members | None = None

    def experience(self, sex: str, *, coherent: bool = False) -> Experience:
        """The study's ages and years, unweighted. If ``coherent``, its peers are the countries."""
        data = self.population.select(sex, self.ages, self.years)
        if coherent and self.peers:
            return data.with_peers(peer.select(sex) for peer in self.peers.values())
        return data


def slugs(names: list[str]) -> dict[str, str]:
    """Lower-case letters, digits and hyphens. Names that would share them get a hash each."""
    plain = {name: _slug(name) for name in names}
    taken = list(plain.values())
    return {
        name: slug if slug[:1].isalpha() and taken.count(slug) == 1 else _hashed(name, slug)
        for name, slug in plain.items()
    }


def plain_words(name: str) -> list[str]:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", name.lower().translate(_LETTERS))
    return re.findall("[a-z0-9]+", letters.encode("ascii", "ignore").decode())


def _slug(name: str) -> str:
    return "-".join(plain_words(name))[:_LONGEST_SLUG].strip("-")


def _hashed(name: str, slug: str) -> str:
    prefix = "" if slug[:1].isalpha() else "x"
    return "-".join(filter(None, [prefix, slug, hashlib.sha256(name.encode()).hexdigest()[:6]]))
