"""Whether a study's population is one on which the ensemble's constants were chosen.

A study names its countries freely, so the match is generous: a needless caution costs little.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from analysis.study.country import Country, plain_words

# Two-letter codes, then patterns of whole words: English and native names, HMD and ISO codes, and
# populations that overlap.
_KNOWN_AS = {
    "Austria": ("AT", r"aut|austrian?s?|oe?sterreich\w*"),
    "Belgium": ("BE", r"bel|belg\w*|flanders|flemish|vlaanderen|wallon\w*|benelux"),
    "Denmark": ("DK", r"dnk|d[ae]nmark|danish|danes|dansk\w*|nordics?|scandinavian?"),
    "England and Wales": (
        "UK GB EW",
        r"gbr\w*|england|english|wales|welsh|cymru|e w|united kingdom|u k|britain|british",
    ),
    "Estonia": ("EE", r"est|estonian?s?|eesti|baltics?"),
    "Finland": ("FI", r"fin|finland|finnish|finns|suomi|nordics?"),
    "France": ("FR", r"fra|fra[tc]np|france|french|francaise?s?"),
    "Iceland": ("IS", r"isl|iceland\w*|^island|nordics?"),
    "Ireland": ("IE", r"irl|ireland|irish|eire"),
    "Latvia": ("LV", r"lva|latvi\w*|baltics?"),
    "Lithuania": ("LT", r"ltu|lithuanian?s?|lietuv\w*|baltics?"),
    "Luxembourg": ("LU", r"lux|luxembo?urg\w*|letzebuerg|benelux"),
    "Netherlands": ("NL", r"nld|netherlands|nederland\w*|dutch|holland|benelux"),
    "Norway": ("NO", r"nor|norway|norwegians?|norge|noreg|norsk\w*|nordics?|scandinavian?"),
    "Spain": ("ES", r"esp|spain|spanish|espan\w*"),
    "Sweden": ("SE", r"swe|sweden|swedish|swedes|sverige|svensk\w*|nordics?|scandinavian?"),
    "Switzerland": ("CH", r"che|switzerland|swiss|schweiz\w*|suisses?|svizz?e?ra"),
    "United States": ("US", r"usa|united states|u s|american?s?"),
    "West Germany": ("DE", r"deu|deutw|deutnp|germany|germans?|(west)?deutsch\w*|brd|frg"),
}
_ELSEWHERE = re.compile(
    r"\b(new south wales|northern ir\w+|east(ern)? german\w*|british columbia|gbr (sco|nir)"
    r"|(latin|south|central) america\w*)\b"
)
_SOURCE = re.compile(r"([^:]+?)\.\w{2,4}(?:, sheet [^:]*)?: (?:HMD, ([^,;]+))?")
"""The reader's note on a file: its name, and the country in the title of an HMD file."""


def home_countries(country: Country, among: Iterable[str]) -> tuple[str, ...]:
    """Those of ``among`` to which the country's name, or the files of its data, point."""
    sources = filter(None, map(_SOURCE.match, country.population.notes))
    names = [country.name, *(name for source in sources for name in source.groups() if name)]
    return tuple(known for known in among if any(_points_to(name, known) for name in names))


def _points_to(name: str, known: str) -> bool:
    codes, pattern = _KNOWN_AS[known]
    text = _ELSEWHERE.sub("", " ".join(re.findall("[a-z]+", " ".join(plain_words(name)))))
    # In small letters, several codes are ordinary words.
    words = {*re.findall(r"[^\W\d_]+", name), text.upper()}
    words |= set(text.upper().split()) - {"AT", "BE", "DE", "ES", "IS", "NO", "SE", "US"}
    return bool(words & set(codes.split()) or re.search(rf"\b({pattern})\b", text))
