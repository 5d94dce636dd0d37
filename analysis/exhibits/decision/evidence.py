"""Why this model: its record in the backtests, and what its rivals would change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import by_sex, interval, listing, number
from analysis.evaluation.recommendation import BASELINE
from analysis.exhibits.countries import AT_HOME
from analysis.exhibits.decision.blocks import Block, SectionTitle, clipped, ref
from analysis.exhibits.decision.findings import Findings
from analysis.exhibits.exhibit import Table
from analysis.exhibits.names import heading
from analysis.exhibits.text import Markdown, markdown

_BACKTESTS = (
    "The models were *backtested*: fitted to the data up to some past year, and judged on the "
    "years that followed. The *RMSE of log death rates* is the typical relative error of those "
    "forecasts, and a *period* value uses one year’s death rates alone. "
)
_CHECKS = "*Plausibility checks* test a table’s shape a century ahead."


def evidence(
    found: Sequence[Findings], names: Mapping[str, str], *, brief: bool
) -> Iterator[Block]:
    tested = any(one.recommendation.league.tests for one in found)
    given = {one.recommendation.reason for one in found}
    reason = given.pop() if len(given) == 1 else "The study takes the best single model in each."
    reason = clipped(reason) if brief else reason
    yield SectionTitle("Why this table, and its record")
    yield Markdown(_BACKTESTS + _CHECKS if tested else _CHECKS)
    if len(found) == 1:
        chosen = found[0].recommendation
        yield f"{reason} {chosen.evidence} {chosen.plausibility}"
        yield chosen.record
        yield None if brief else alternatives(found[0], names)
        return
    failed = [one.country for one in found if not one.recommendation.passed]
    whose = f"The table of {listing(failed)} has a" if failed else "No table has a"
    rivals, record = choices(found, names), records(found)
    yield markdown(
        "{reason} {whose} material breach of a plausibility check. "
        "{rivals} shows how much the choice of model matters{record}.",
        reason=reason,
        whose=whose,
        rivals=ref(rivals),
        record=markdown(", and {it} how far past forecasts held", it=ref(record)) if record else "",
    )
    yield from (rivals, record)


def alternatives(one: Findings, names: Mapping[str, str]) -> str:
    """What the other models would make of the annuity. The baseline is no candidate."""
    rows, sentences = list(_spread_rows(one)), []
    first = rows[0]

    def spread(low: str, high: str) -> str:
        return by_sex({row["sex"]: interval(row[low], row[high], "+.1%") for row in rows})

    if not first["all_models"]:
        return "The study has no other model with an annuity value that could take its place."
    if first["rival"]:
        changes = by_sex({row["sex"]: number(row["rival_change"], "+.1%") for row in rows})
        sentences.append(
            f"The best plausible rival, {names[first['rival']]}, would change the annuity value "
            f"by {changes}."
        )
    if first["models"] > bool(first["rival"]):
        sentences.append(
            f"Over all plausible rivals ({first['models']}), the change in the annuity value would "
            f"be {spread('lowest', 'highest')}."
        )
    if not first["models"]:
        baseline = one.rivals.loc[one.rivals["label"] == BASELINE, "passed"].any()
        but = baseline and one.recommendation.model != BASELINE
        sentences.append(
            "No other model with an annuity value passes the plausibility checks"
            f"{', except the no-improvement baseline' if but else ''}. Those that fail would "
            f"change it by {spread('all_lowest', 'all_highest')}."
        )
    elif first["all_models"] > first["models"]:
        wider = spread("all_lowest", "all_highest")
        same = wider == spread("lowest", "highest")
        sentences.append(
            f"Counting the implausible ones too, it would be {'the same' if same else wider}."
        )
    return " ".join(sentences)


def choices(found: Sequence[Findings], names: Mapping[str, str] | None = None) -> Table:
    data = pd.DataFrame(row for one in found for row in _spread_rows(one))
    again = data["country"].duplicated()
    at_home = data["country"].isin([one.country for one in found if one.recommendation.home])
    at_home &= data["rank"].notna()
    ranks = [
        f"{rank}*" if marked else rank for rank, marked in zip(data["rank"], at_home, strict=True)
    ]
    shown = pd.DataFrame(
        {
            "Country": data["country"].mask(again, ""),
            "Backtest rank": pd.Series(ranks).mask(again, ""),
            "Best plausible rival": data["rival"].mask(again, ""),
            "Sex": data["sex"].map(heading),
            "Annuity on that rival": data["rival_change"],
            "On other plausible models": [
                interval(row.lowest, row.highest, "+.1%") if row.models else "none"
                for row in data.itertuples()
            ],
            "On all other models": [
                interval(row.all_lowest, row.all_highest, "+.1%") if row.all_models else "none"
                for row in data.itertuples()
            ],
        }
    )
    keys = [f"{key} is {name}" for key, name in (names or {}).items() if key in set(data["rival"])]
    gloss = f"Of the rivals, {listing(keys)}. " if keys else ""
    return Table(
        key="choices",
        title="What another model would change",
        caption="The recommended model’s rank by the backtest’s RMSE of log death rates, and the "
        "change in annuity value if another model were taken. The best plausible rival ranks "
        "highest among the other models that pass the plausibility checks. The no-improvement "
        f"baseline counts in the rank alone. {gloss}{AT_HOME if at_home.any() else ''}",
        data=data,
        shown=shown,
        formats={"Annuity on that rival": "+.1%"},
    )


def records(found: Sequence[Findings]) -> Table | None:
    """Each recommended model's bias and coverage in the longest backtest that it has."""
    rows = [
        {
            "country": one.country,
            "reach": scores.reach.removesuffix(" ahead"),
            "outcomes": len(scores.years),
            "periods": scores.periods,
            **scores.table.loc[one.recommendation.model],
        }
        for one in found
        for scores in one.recommendation.league.value_scores(one.recommendation.model)[:1]
    ]
    if not rows:
        return None
    level = next(v.recommendation.league.level for v in found if v.recommendation.league.tests)
    columns = {
        "country": ("Country", ""),
        "reach": ("Ahead", ""),
        "expectancy bias": ("Life exp.: bias, years", "+.2f"),
        "expectancy coverage": ("Life exp.: coverage", ".0%"),
        "annuity bias": ("Annuity: bias", "+.1%"),
        "annuity coverage": ("Annuity: coverage", ".0%"),
        "periods": ("Independent periods", ""),
    }
    data = pd.DataFrame(rows)
    return Table(
        key="records",
        title="The recommended model in the longest backtest that the data allow",
        caption="Bias is forecast less observed period value, so a negative one is unsafe for a "
        f"pension fund. Coverage is the share of outcomes inside the {level:.0%} interval; a model "
        "with a dash has no intervals. Years, sexes and countries move together, so the figures "
        "rest on only as many independent outcomes as the last column shows.",
        data=data,
        shown=data[list(columns)].rename(columns={k: v[0] for k, v in columns.items()}),
        formats=dict(columns.values()),
    )


def _spread_rows(one: Findings) -> Iterator[dict[str, Any]]:
    chosen = one.recommendation
    league = list(chosen.league.table.index)
    rank = f"{league.index(chosen.model) + 1} of {len(league)}" if chosen.model in league else None
    rivals = one.rivals[~one.rivals["label"].isin([BASELINE, chosen.model])]
    for sex in one.sexes:
        others = rivals[(rivals["sex"] == sex) & (rivals["kind"] == "annuity")].set_index("label")
        changes = others["value"] / one.value(sex, "annuity")["value"] - 1
        plausible = changes[others["passed"].astype(bool)]
        rival = next((label for label in league if label in plausible.index), None)
        yield {
            "country": one.country,
            "sex": sex,
            "model": chosen.model,
            "rank": rank,
            "rival": rival,
            "rival_change": changes.get(rival, np.nan),
            "models": len(plausible),
            "lowest": plausible.min(),
            "highest": plausible.max(),
            "all_models": len(changes),
            "all_lowest": changes.min(),
            "all_highest": changes.max(),
        }
