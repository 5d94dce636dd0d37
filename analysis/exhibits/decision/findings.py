"""What the other chapters found, as the decision needs it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd

from analysis.core.cautions import Caution
from analysis.core.words import listing
from analysis.evaluation.recommendation import Recommendation
from analysis.study.assumed import Assumption
from analysis.study.costs.results import Costs


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """Of one country."""

    country: str
    recommendation: Recommendation
    headline: pd.DataFrame
    """Of the recommended table: sex, kind, age, year, value, low, high."""
    rivals: pd.DataFrame
    """Of every fitted model: label, sex, kind, value, and whether it is plausible."""
    assumptions: Sequence[Assumption]
    cautions: Sequence[Caution]
    costs: Costs
    sources: Sequence[str] = ()
    """Of its deaths and exposures."""
    portfolios: Sequence[str] = ()
    """A sentence or two on each."""

    def value(self, sex: str, kind: str) -> pd.Series:
        return self.headline.set_index(["sex", "kind"]).loc[sex, kind]

    @property
    def sexes(self) -> list[str]:
        return list(self.headline["sex"].unique())


def by_country(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Each sentence once, after the countries that it holds for unless there is but one in all."""
    concerned: dict[str, list[str]] = {}
    # Every country's first sentence, then its second: those on one subject stand together.
    for texts in zip_longest(*map(dict.fromkeys, sentences.values())):
        for country, text in zip(sentences, texts, strict=True):
            if text is not None:
                concerned.setdefault(text, []).append(country)
    if len(sentences) == 1:
        return list(concerned)
    lines = []
    for text, countries in concerned.items():
        where = listing(country for country in sentences if country in countries)
        lines.append(f"{'All countries' if len(countries) == len(sentences) else where}: {text}")
    return lines
