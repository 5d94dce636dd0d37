"""The summary's tables and sentences, for one country or for many."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import by_sex, interval, listing, number, people
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.exhibits import findings, style
from analysis.exhibits.countries import AT_HOME
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import NO_INTERVALS
from analysis.exhibits.recommended.values import MEASURES
from analysis.lifetables.valuation import ValuationSettings

_NONE_PASSES = "No other model passes the plausibility checks; among those that fail"
_MOST_NAMED = 12
_CROWD = {"color": style.ACCENT, "alpha": 0.4}


@dataclass(frozen=True, eq=False, kw_only=True)
class CountrySummary:
    """What the other chapters found for one country."""

    country: str
    years: tuple[int, int]
    recommendation: Recommendation
    headline: pd.DataFrame
    """Of the recommended table: sex, kind, age, year, value, low, high."""
    rivals: pd.DataFrame
    """Of every fitted model: label, sex, kind, value, and whether it is plausible."""

    def value(self, sex: str, kind: str) -> pd.Series:
        return self.headline.set_index(["sex", "kind"]).loc[sex, kind]

    @property
    def sexes(self) -> list[str]:
        return list(self.headline["sex"].unique())

    def departures(self, sex: str) -> pd.DataFrame:
        """Each model's annuity relative to the recommended one's, by label; not the baseline's."""
        rows = self.rivals[(self.rivals["sex"] == sex) & (self.rivals["kind"] == "annuity")]
        rows = rows[rows["label"] != BASELINE].set_index("label")
        return rows.assign(change=rows["value"] / self.value(sex, "annuity")["value"] - 1)


def opening(summaries: Sequence[CountrySummary], names: Mapping[str, str]) -> str:
    models: dict[str, list[str]] = {}
    for summary in summaries:
        models.setdefault(summary.recommendation.model, []).append(summary.country)
    if len(summaries) == 1:
        one = summaries[0]
        return (
            f"This book recommends a mortality table for {one.country}: the forecast of "
            f"{names[one.recommendation.model]}, fitted to the data of "
            f"{one.years[0]}–{one.years[1]}."
        )
    start = f"This book recommends a mortality table for each of {len(summaries)} populations"
    if len(models) == 1:
        return f"{start}: in each, the forecast of {names[next(iter(models))]}."
    choices = (f"{names[model]} for {listing(where)}" for model, where in models.items())
    return f"{start}: the forecast of {'; '.join(choices)}."


def expectations(summaries: Sequence[CountrySummary]) -> str:
    """Cohort life expectancy in words: by sex for one country, its range for several."""
    first = summaries[0]
    life = first.value(first.sexes[0], "cohort")
    if len(summaries) == 1:
        parts = [
            f"{first.value(sex, 'cohort')['value']:.1f} years for {people(sex)}"
            for sex in first.sexes
        ]
        return (
            f"On that table, those who are {life['age']:.0f} in {life['year']:.0f} have a cohort "
            f"life expectancy of {listing(parts)}."
        )
    ranges = []
    for sex in dict.fromkeys(sex for summary in summaries for sex in summary.sexes):
        years = sorted(
            (v.value(sex, "cohort")["value"], v.country) for v in summaries if sex in v.sexes
        )
        (low, last), (high, top) = years[0], years[-1]
        ranges.append(f"for {people(sex)} from {low:.1f} years ({last}) to {high:.1f} ({top})")
    return f"Cohort life expectancy at {life['age']:.0f} ranges {listing(ranges)}."


def headline(summaries: Sequence[CountrySummary], valuation: ValuationSettings) -> Table:
    data = pd.concat([v.headline.assign(country=v.country) for v in summaries], ignore_index=True)
    rows = []
    for summary in summaries:
        for sex in summary.sexes:
            life, annuity = summary.value(sex, "cohort"), summary.value(sex, "annuity")
            rows.append(
                {
                    "Country": summary.country if sex == summary.sexes[0] else "",
                    "Sex": heading(sex),
                    "Year": int(life["year"]),
                    "Life expectancy, years": life["value"],
                    "90% interval": interval(life["low"], life["high"]),
                    "Annuity value": annuity["value"],
                    "90% interval ": interval(annuity["low"], annuity["high"], ".2f"),
                }
            )
    shown = pd.DataFrame(rows)
    bounds = "Each interval contains 90% of the simulated paths."
    if data["low"].isna().all():
        shown, bounds = shown.drop(columns=["90% interval", "90% interval "]), NO_INTERVALS
    elif data["low"].isna().any():
        bounds += " A dash marks a deterministic model, which has none."
    years = shown["Year"].unique()
    when = listing(sorted(years), "or")
    constant = {"Country": len(summaries) == 1, "Year": len(years) == 1}
    needless = [column for column, same in constant.items() if same]
    return Table(
        key="headline",
        title=f"Cohort life expectancy and annuity value at {valuation.age} in {when}",
        caption="Both are best estimates: they allow for forecast mortality improvement, and "
        f"include no margin. The annuity is {valuation.describe()}. {bounds}",
        data=data[["country", *data.columns[:-1]]],
        shown=shown.drop(columns=needless),
        formats={"Life expectancy, years": ".1f", "Annuity value": ".2f"},
    )


def reasons(summaries: Sequence[CountrySummary]) -> str:
    if len(summaries) == 1:
        chosen = summaries[0].recommendation
        return f"{chosen.reason} {chosen.evidence} {chosen.plausibility}"
    given = {summary.recommendation.reason for summary in summaries}
    reason = given.pop() if len(given) == 1 else "The study takes the best single model in each."
    failed = [summary.country for summary in summaries if not summary.recommendation.passed]
    whose = f"The table of {listing(failed)} has a" if failed else "No table has a"
    return f"{reason} {whose} material breach of a plausibility check."


def alternatives(summary: CountrySummary, names: Mapping[str, str]) -> str:
    """What the runner-up, and the other plausible models, would make of the annuity."""
    runner_up, sentences = summary.recommendation.runner_up, []
    rows = list(_spread_rows(summary))
    changes = [
        f"{number(row['runner_up_change'], '+.1%')} for {people(str(row['sex']))}"
        for row in rows
        if pd.notna(row["runner_up_change"])
    ]
    if changes:
        sentences.append(
            f"The runner-up, {names[str(runner_up)]}, would change the annuity value by "
            f"{listing(changes)}."
        )
    if rows[0]["models"] == 1:
        sentences.append("Only one other model passes those checks.")
    elif rows[0]["models"]:
        spreads = {row["sex"]: interval(row["lowest"], row["highest"], "+.1%") for row in rows}
        sentences.append(
            f"On any other model that passes those checks ({rows[0]['models']} in all) the change "
            f"would be {by_sex(spreads)}."
        )
    if rows[0]["all_models"] > rows[0]["models"]:
        spreads = {r["sex"]: interval(r["all_lowest"], r["all_highest"], "+.1%") for r in rows}
        start = "Counting the implausible ones too" if rows[0]["models"] else _NONE_PASSES
        sentences.append(f"{start}, the range is {by_sex(spreads)}.")
    return " ".join(sentences) or "No other model of the study gives an annuity value."


def outlook(outlooks: Mapping[str, pd.DataFrame], age: int) -> Chart:
    """Period life expectancy, from the data of each country's own chart of it."""
    data = pd.concat(rows.assign(country=country) for country, rows in outlooks.items())
    data = data[data["measure"] == MEASURES["expectancy", "period"]]
    data = data[["country", *data.columns.drop(["country", "measure"])]]
    sexes, alone = list(data["sex"].unique()), len(outlooks) == 1
    figure, axes = style.panels(1, len(sexes), 2.3 if alone else 3.0, sharey=True)
    for ax, sex in zip(axes.flat, sexes, strict=True):
        for position, country in enumerate(outlooks):
            rows = data[(data["sex"] == sex) & (data["country"] == country)]
            past, future = rows.dropna(subset="observed"), rows.dropna(subset="value")
            if alone:
                bands = future.filter(like="%").to_numpy().T
                style.fan(ax, future["year"], bands, style.SEX_STYLES[sex]["color"])
                ax.plot(past["year"], past["observed"], "o", color=style.GREY, label="Observed")
                ax.plot(future["year"], future["value"], color=style.INK, label="Best estimate")
            else:
                named = len(outlooks) <= _MOST_NAMED
                look = style.series_style(position) | {"label": country} if named else _CROWD
                ax.plot(rows["year"], rows["observed"].fillna(rows["value"]), lw=1, **look)
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel(f"Life expectancy at {age} (years)")
    style.legend(figure)
    fanned = alone and data["5%"].notna().any()
    fan = " The fan contains 90% of the simulated paths." if fanned else ""
    return Chart(
        key="outlook",
        title=f"Period life expectancy at {age}, observed and forecast",
        caption="A period value uses one year’s death rates alone, so unlike a cohort value it "
        f"allows for no later improvement.{fan}",
        alt="The forecast, in years, "
        + (
            f"goes {findings.course(data, 'value', '.1f')}."
            if alone
            else f"spans {findings.extent(data, 'value', '.1f')}."
        ),
        data=data,
        figure=figure,
    )


def choices(summaries: Sequence[CountrySummary]) -> Table:
    data = pd.DataFrame(row for summary in summaries for row in _spread_rows(summary))
    again = data["country"].duplicated()
    at_home = data["country"].isin([one.country for one in summaries if one.recommendation.home])
    at_home &= data["rank"].notna()
    ranks = [
        f"{rank}*" if marked else rank for rank, marked in zip(data["rank"], at_home, strict=True)
    ]
    shown = pd.DataFrame(
        {
            "Country": data["country"].mask(again, ""),
            "Backtest rank": pd.Series(ranks).mask(again, ""),
            "Runner-up": data["runner_up"].mask(again, ""),
            "Sex": data["sex"].map(heading),
            "Annuity on the runner-up": data["runner_up_change"],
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
    return Table(
        key="choices",
        title="What another model would change",
        caption="The recommended model’s rank by the backtest’s RMSE of log death rates, and the "
        f"change in annuity value if another model were taken. {AT_HOME if at_home.any() else ''}",
        data=data,
        shown=shown,
        formats={"Annuity on the runner-up": "+.1%"},
    )


def records(summaries: Sequence[CountrySummary]) -> Table | None:
    """Each recommended model's bias and coverage in the longest backtest that it has."""
    rows = [
        {
            "country": one.country,
            "reach": scores.reach.removesuffix(" ahead"),
            "outcomes": len(scores.years),
            "periods": scores.periods,
            **scores.table.loc[one.recommendation.model],
        }
        for one in summaries
        for scores in one.recommendation.league.value_scores(one.recommendation.model)[:1]
    ]
    if not rows:
        return None
    level = next(v.recommendation.league.level for v in summaries if v.recommendation.league.tests)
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


def _spread_rows(summary: CountrySummary) -> Iterator[dict[str, Any]]:
    chosen = summary.recommendation
    league = list(chosen.league.table.index)
    rank = f"{league.index(chosen.model) + 1} of {len(league)}" if chosen.model in league else None
    for sex in summary.sexes:
        others = summary.departures(sex).drop(index=chosen.model, errors="ignore")
        plausible = others.loc[others["passed"].astype(bool), "change"]
        yield {
            "country": summary.country,
            "sex": sex,
            "model": chosen.model,
            "rank": rank,
            "runner_up": chosen.runner_up,
            "runner_up_change": others["change"].get(chosen.runner_up, np.nan),
            "models": len(plausible),
            "lowest": plausible.min(),
            "highest": plausible.max(),
            "all_models": len(others),
            "all_lowest": others["change"].min(),
            "all_highest": others["change"].max(),
        }
