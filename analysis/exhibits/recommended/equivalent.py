"""The equivalent long-term rate of the recommended table, in words and as a table."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.words import interval, listing, number, people, sentence
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.study.equivalent import RATE_RANGE, EquivalentRate
from analysis.study.method import ModelEntry


def verdict(rates: Mapping[str, EquivalentRate]) -> str:
    said = ["British actuaries quote a basis by its long-term rate of mortality improvement."]
    matched = [
        f"{number(one.rate, '.2%')} a year for {people(sex)}"
        for sex, one in rates.items()
        if not np.isnan(one.rate)
    ]
    if matched:
        said.append(
            "A CMI-style projection of the same data gives this table’s annuity value with a "
            f"long-term rate of {listing(matched)}."
        )
    failures: dict[str, list[str]] = {}
    for sex, one in rates.items():
        if one.failure:
            failures.setdefault(one.failure, []).append(people(sex))
        elif np.isnan(one.rate):
            said.append(
                f"For {people(sex)}, no long-term rate from {interval(*RATE_RANGE, '.0%')} matches "
                f"this table’s annuity value of {one.annuity:.2f}: over that range a CMI-style "
                f"projection gives {interval(*one.reach, '.2f')}."
            )
    said += [
        sentence(f"For {listing(who)} there is none, since the CMI-style model fails: {reason}")
        for reason, who in failures.items()
    ]
    return " ".join(said)


def table(rates: Mapping[str, EquivalentRate], entry: ModelEntry) -> Table | None:
    data = pd.DataFrame(
        {"sex": sex, "annuity": one.annuity, "long_term_rate": one.rate}
        for sex, one in rates.items()
    )
    if data["long_term_rate"].isna().all():
        return None
    options = entry.build().model_dump(mode="json", exclude_defaults=True)
    options.pop("long_term_rate", None)
    settings = listing(f"{key}: {value}" for key, value in options.items())
    names = {"sex": "Sex", "annuity": "Annuity value", "long_term_rate": "Long-term rate"}
    return Table(
        key="equivalent-rate",
        title="The equivalent CMI-style long-term rate",
        caption=f"The model is {entry.key}, with {settings or 'its default settings'}. The rate "
        "also absorbs any difference in today’s mortality and initial improvement, and holds for "
        "the study’s annuity alone. The CMI’s own software would give a somewhat different rate.",
        data=data,
        shown=data.assign(sex=data["sex"].map(heading)).rename(columns=names),
        formats={"Annuity value": ".2f", "Long-term rate": ".2%"},
    )
