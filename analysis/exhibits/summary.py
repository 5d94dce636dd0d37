"""The summary's tables and sentences, for one country or for many."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import by_sex, interval, listing, number, people
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.recommended.values import MEASURES
from analysis.lifetables.valuation import ValuationSettings

_NONE_PASSES = "No other model passes the checks of plausibility; among those that fail"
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
    """Of every fitted model: label, sex, kind, value, and whether it passed the gates."""
    warnings: Sequence[str]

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


def opening(verdicts: Sequence[CountrySummary]) -> str:
    models: dict[str, list[str]] = {}
    for verdict in verdicts:
        models.setdefault(verdict.recommendation.model, []).append(verdict.country)
    if len(verdicts) == 1:
        one = verdicts[0]
        return (
            f"This book recommends a mortality table for {one.country}: the forecast of "
            f"{_called(one.recommendation.model)} from the deaths of {one.years[0]}–{one.years[1]}."
        )
    start = f"This book recommends a mortality table for each of {len(verdicts)} populations"
    if len(models) == 1:
        return f"{start}: in each, the forecast of {_called(next(iter(models)))}."
    choices = (f"{_called(model)} for {listing(names)}" for model, names in models.items())
    return f"{start}: the forecast of {'; '.join(choices)}."


def expectations(verdicts: Sequence[CountrySummary]) -> str:
    """Cohort life expectancy in words: by sex for one country, its range for several."""
    first = verdicts[0]
    life = first.value(first.sexes[0], "cohort")
    if len(verdicts) == 1:
        parts = [
            f"{first.value(sex, 'cohort')['value']:.1f} years for {people(sex)}"
            for sex in first.sexes
        ]
        return (
            f"On that table, those who are {life['age']:.0f} in {life['year']:.0f} have a life "
            f"expectancy of {listing(parts)}."
        )
    ranges = []
    for sex in dict.fromkeys(sex for verdict in verdicts for sex in verdict.sexes):
        years = sorted(
            (v.value(sex, "cohort")["value"], v.country) for v in verdicts if sex in v.sexes
        )
        (low, last), (high, top) = years[0], years[-1]
        ranges.append(f"for {people(sex)} from {low:.1f} years ({last}) to {high:.1f} ({top})")
    return f"Life expectancy at {life['age']:.0f} ranges {listing(ranges)}."


def headline(verdicts: Sequence[CountrySummary], valuation: ValuationSettings) -> Table:
    data = pd.concat([v.headline.assign(country=v.country) for v in verdicts], ignore_index=True)
    rows = []
    for verdict in verdicts:
        for sex in verdict.sexes:
            life, annuity = verdict.value(sex, "cohort"), verdict.value(sex, "annuity")
            rows.append(
                {
                    "Country": verdict.country if sex == verdict.sexes[0] else "",
                    "Sex": people(sex).capitalize(),
                    "Year": int(life["year"]),
                    "Life expectancy, years": life["value"],
                    "90% interval": interval(life["low"], life["high"]),
                    "Annuity value": annuity["value"],
                    "90% interval ": interval(annuity["low"], annuity["high"], ".2f"),
                }
            )
    shown = pd.DataFrame(rows)
    years = shown["Year"].unique()
    when = listing(sorted(years), "or")
    needless = ["Country"] * (len(verdicts) == 1) + ["Year"] * (len(years) == 1)
    return Table(
        key="headline",
        title=f"Life expectancy and annuity value at {valuation.age} in {when}",
        caption="Both allow for the forecast changes in mortality, and hold no safety margin. The "
        f"annuity is {valuation.describe()}. Nine simulated futures in ten lie in the interval.",
        data=data[["country", *data.columns[:-1]]],
        shown=shown.drop(columns=needless),
        formats={"Life expectancy, years": ".1f", "Annuity value": ".2f"},
    )


def reasons(verdicts: Sequence[CountrySummary]) -> str:
    if len(verdicts) == 1:
        chosen = verdicts[0].recommendation
        gates = "passes" if chosen.passed else "does not pass"
        return f"{chosen.reason} {chosen.evidence} Its table {gates} all checks of plausibility."
    given = {verdict.recommendation.reason for verdict in verdicts}
    reason = given.pop() if len(given) == 1 else "The study takes the best single model in each."
    passed = sum(verdict.recommendation.passed for verdict in verdicts)
    which = "all" if passed == len(verdicts) else f"{passed or 'none'} of the"
    return f"{reason} The checks of plausibility are passed by {which} {len(verdicts)} tables."


def long_run(paces: Sequence[float]) -> str:
    """The assumption of the recommended ensembles, from their paces for each country and sex."""
    if not paces:
        return ""
    return (
        "One assumption lies beyond any backtest, and is the committee’s to accept: that in the "
        f"long run death rates fall by {interval(min(paces), max(paces), '.1%')} a year at ages 20 "
        "to 70, and more slowly above."
    )


def alternatives(verdict: CountrySummary) -> str:
    """What the runner-up, and the other plausible models, would make of the annuity."""
    runner_up, sentences = verdict.recommendation.runner_up, []
    rows = list(_spread_rows(verdict))
    changes = [
        f"{number(row['runner_up_change'], '+.1%')} for {people(str(row['sex']))}"
        for row in rows
        if pd.notna(row["runner_up_change"])
    ]
    if changes:
        sentences.append(
            f"The runner-up, {_called(str(runner_up))}, would change the annuity value by "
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
                ax.plot(future["year"], future["value"], color=style.INK, label="Recommended table")
            else:
                named = len(outlooks) <= _MOST_NAMED
                look = style.series_style(position) | {"label": country} if named else _CROWD
                ax.plot(rows["year"], rows["observed"].fillna(rows["value"]), lw=1, **look)
        ax.set(title=people(sex).capitalize(), xlabel="Year")
    axes[0, 0].set_ylabel(f"Years left at {age}")
    style.legend(figure)
    fan = " The fan holds nine simulated futures in ten." if alone else ""
    return Chart(
        key="outlook",
        title=f"Life expectancy at {age}, as observed and as forecast",
        caption="Each year’s value takes that year’s death rates alone, and so leaves out the "
        f"later changes that a pensioner will meet.{fan}",
        alt="Life expectancy by calendar year, with the forecast continuing the observed values.",
        data=data,
        figure=figure,
    )


def choices(verdicts: Sequence[CountrySummary]) -> Table:
    data = pd.DataFrame(row for verdict in verdicts for row in _spread_rows(verdict))
    again = data["country"].duplicated()
    shown = pd.DataFrame(
        {
            "Country": data["country"].mask(again, ""),
            "Backtest rank": data["rank"].mask(again, ""),
            "Runner-up": data["runner_up"].mask(again, ""),
            "Sex": data["sex"].map(people).str.capitalize(),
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
        caption="The recommended model’s rank by backtest error, and the change in annuity value "
        "if another model were taken.",
        data=data,
        shown=shown,
        formats={"Annuity on the runner-up": "+.1%"},
    )


def by_country(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Each sentence once, after the countries that it holds for unless there is but one in all."""
    concerned: dict[str, list[str]] = {}
    for country, own in sentences.items():
        for text in dict.fromkeys(own):
            concerned.setdefault(text, []).append(country)
    if len(sentences) == 1:
        return list(concerned)
    # Sentences that open alike are about the same thing, and stand together.
    openings = [text[:12] for text in concerned]
    concerned = dict(sorted(concerned.items(), key=lambda item: openings.index(item[0][:12])))
    return [
        f"{'All countries' if len(names) == len(sentences) else listing(names)}: {text}"
        for text, names in concerned.items()
    ]


def _called(model: str) -> str:
    return "the ensemble of models" if model == "ensemble" else f"the model {model}"


def _spread_rows(verdict: CountrySummary) -> Iterator[dict[str, Any]]:
    chosen = verdict.recommendation
    league = list(chosen.league.table.index)
    rank = f"{league.index(chosen.model) + 1} of {len(league)}" if chosen.model in league else None
    for sex in verdict.sexes:
        others = verdict.departures(sex).drop(index=chosen.model, errors="ignore")
        plausible = others.loc[others["passed"].astype(bool), "change"]
        yield {
            "country": verdict.country,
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
