"""Exhibits of the backtest: the league table, and where and when the models missed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import counted, interval, listing, sentence, spans
from analysis.evaluation import scores
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.league import League
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.evaluation.values import VALUE_SCORES, ValueScores, period_values, valued_ages
from analysis.evaluation.verdicts import countries_in_prose, tuning_caveat
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import capitalised, heading, name_of
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.country import Country
from analysis.study.home import home_countries
from analysis.study.results import ModelResult

OTHERS: dict[str, Any] = {"color": "#C4C4C4", "linewidth": 0.6, "zorder": 1}
_STANDARD = "lc-poisson"
_MOST_FEATURED = 5
_AGAINST_LEADER = {
    "untested": "–",
    "noise": "within noise",
    "unsteady": "worse on average",
    "clear": "steadily worse",
}


def featured(choice: Recommendation, labels: Sequence[str]) -> list[str]:
    """The few models that figures draw in colour, the recommended one first."""
    if len(labels) <= _MOST_FEATURED:
        return list(dict.fromkeys([choice.model, *labels]))
    wanted = [choice.model, choice.runner_up, *choice.league.table.index[:1], _STANDARD, BASELINE]
    return [label for label in dict.fromkeys(wanted) if label and label in labels]


def line_style(label: str, colour: Sequence[str], styles: style.ModelStyles) -> dict[str, Any]:
    return {"label": label, **styles[label]} if label in colour else {"label": "others", **OTHERS}


def design(league: League) -> str:
    """How the backtest was made, in words."""
    test = _any_test(league)
    tests = next(iter(league.tests.values())).values()
    scored = {int(year) for one in tests for year in one.scored_years}
    text = (
        f"Each model was fitted to the years up to {listing(test.origins)}"
        f"{' in turn' if len(test.origins) > 1 else ''}, and forecast the "
        f"{counted(test.horizon, 'year')} that followed, out of sample. All are scored on the same "
        f"cells: ages {spans(test.ages)}, which they all cover, in {spans(scored)}."
    )
    if test.spared:
        text += (
            f" No forecast is scored on {spans(test.spared)}: excess deaths in and after the "
            "pandemic would make every model look safe."
        )
    return text


def tuning(results: Sequence[ModelResult], choice: Recommendation, country: Country) -> str:
    """On which countries the constants of the ranked ensembles were chosen."""
    league = choice.league
    chosen_on = sorted({name for r in results if r.label in league.tests for name in r.chosen_on})
    if not chosen_on:
        return ""
    everywhere = countries_in_prose(chosen_on)
    if choice.home and choice.model in league.tests:
        # The evidence for the recommended model, which opens the chapter, has the caveat.
        return f"The ensemble’s constants were chosen on the past of {everywhere}."
    if home := home_countries(country, chosen_on):
        return f"{tuning_caveat(home)} In all they were chosen on {everywhere}."
    return (
        f"The ensemble’s constants were chosen on the past of {everywhere}. Its backtest "
        "is an independent test only if this population is not part of one of those."
    )


def absences(results: Sequence[ModelResult], league: League) -> list[str]:
    """Why models are missing from the league table, each reason once."""
    reasons: dict[str, list[str]] = {}
    for result in results:
        if result.failure:
            reasons.setdefault(f"no forecast: {result.failure}", []).append(name_of(result))
        elif result.label in league.unranked:
            why = league.unranked[result.label]
            reasons.setdefault(f"no backtest: {why}", []).append(name_of(result))
    return [sentence(f"For {listing(labels)} there is {why}") for why, labels in reasons.items()]


def league_table(league: League, names: Mapping[str, str]) -> Table:
    table, level = league.table, _any_test(league).level
    verdicts = table["lead"].map(_AGAINST_LEADER).tolist()
    columns = {
        "Model": [capitalised(names[label]) for label in table.index],
        "Key": table.index,
        "RMSE": table["rmse"],
        "Against the leader": ["leader", *verdicts[1:]],
        "Bias": table["bias"],
        "CRPS": table["crps"],
        "Coverage": table["coverage"],
        "Width": table["width"],
    }
    return Table(
        key="league",
        title="The models ranked by the RMSE of their backtests",
        caption="RMSE is the root mean square error of log death rates, so 0.10 is a typical "
        "error of about 10%, Poisson noise included. A positive bias means that too many deaths "
        "were forecast. The continuous ranked probability score (CRPS) judges the whole forecast "
        f"distribution; lower is better. Coverage is the share of outcomes inside the {level:.0%} "
        "interval, and width is that interval’s length on the log scale. A model with "
        "dashes has no intervals. Other tables and figures show each model by its key.",
        data=table.reset_index(),
        shown=pd.DataFrame(columns),
        formats={"RMSE": ".3f", "Bias": "+.3f", "CRPS": ".3f", "Coverage": ".0%", "Width": ".2f"},
    )


def significance(league: League, names: Mapping[str, str]) -> str:
    """Which differences in the league table mean something, in words."""
    table, level = league.table, _any_test(league).level
    leader, rest = table.index[0], table.iloc[1:]
    text = f"{capitalised(names[leader])} has the lowest RMSE."
    if (rest["lead"] == "untested").any():
        text += " There are too few test years to tell any difference from noise."
    findings = {
        "noise": "Its lead over {} is within noise.",
        "unsteady": "Its lead over {} is large on average, but not steady over the test years.",
        "clear": "Its lead over {} is steady, and more than noise.",
    }
    for lead, finding in findings.items():
        rivals = rest.index[rest["lead"] == lead]
        who = listing(names[label] for label in rivals)
        if len(rivals) > 3 and (lead == "clear" or len(rivals) == len(rest)):
            who = "every other model" if len(rivals) == len(rest) else f"the other {len(rivals)}"
        if len(rivals):
            text += f" {finding.format(who)}"
    if len(coverage := table["coverage"].dropna()):
        held = interval(coverage.min(), coverage.max(), ".0%")
        text += f" The {level:.0%} intervals held {held} of the observed rates."
    if certain := [names[label] for label in table.index if not league.has_intervals(label)]:
        have = "has" if len(certain) == 1 else "have"
        who = capitalised(listing(certain))
        text += f" {who} {have} no process risk, and so no intervals to test."
    return text


def money_table(league: League) -> Table | None:
    """The backtest in the terms that a committee thinks in."""
    if league.values is None:
        return None
    more = league.table[["rss", "r2"]]
    return _value_table("value-errors", league, league.values, more, "RSS and R² are of log rates.")


def long_table(league: League) -> Table | None:
    if league.long is None:
        return None
    return _value_table("long", league, league.long, league.table[[]], "")


def long_design(league: League, names: Mapping[str, str]) -> str:
    """How the long backtest was made and what it found, or why there is none."""
    failures = " ".join(
        sentence(f"{capitalised(names[label])} has no long backtest: {why}")
        for label, why in league.not_long.items()
    )
    if (long := league.long) is None:
        return failures or (
            "The data allow no longer backtest that leaves twenty years to fit, although pensions "
            "run for decades."
        )
    biases = long.table["annuity bias"].drop(BASELINE, errors="ignore")
    text = (
        f"Pensions run for decades, so the models also forecast {long.horizon} years, and are "
        f"scored {long.reach}. This does not affect their ranks. {long.basis}"
    )
    if len(biases) > 1:
        low = int((biases < 0).sum())
        count = f"{low or 'none'} of the {len(biases)}" if low < len(biases) else "all the"
        text += (
            f" Leaving the baseline aside, {count} models put the annuity value too low, which is "
            "the unsafe side."
        )
    return f"{text} {failures}".strip()


def _value_table(
    key: str, league: League, values: ValueScores, more: pd.DataFrame, remark: str
) -> Table:
    age, last = values.ages
    data = more.join(values.table, how="inner")[[*VALUE_SCORES, *more]]
    data = data.rename_axis("model").reset_index()
    if len(data) < len(league.table):
        remark += f" Models that begin above age {age}, or that failed in this test, are not shown."
    columns = {
        "expectancy error": ("Life exp.: error", ".2f"),
        "expectancy bias": ("Life exp.: bias", "+.2f"),
        "expectancy coverage": ("Life exp.: coverage", ".0%"),
        "annuity error": ("Annuity: error", ".1%"),
        "annuity bias": ("Annuity: bias", "+.1%"),
        "annuity coverage": ("Annuity: coverage", ".0%"),
        "rss": ("RSS", ".2f"),
        "r2": ("R²", ".4f"),
    }
    return Table(
        key=key,
        title=f"Backtest of life expectancy and annuity value at {age}, {values.reach}",
        caption="Mean absolute errors and mean errors (bias), in years of life and as a share of "
        f"the annuity’s value, on each forecast year’s own rates up to age {last}. A negative bias "
        "means that people lived longer than forecast. Coverage is the share of outcomes inside "
        f"the {league.level:.0%} interval; a model with a dash has no intervals. {remark}",
        data=data,
        shown=data.rename(columns={"model": "Model"} | {k: v[0] for k, v in columns.items()}),
        formats=dict(columns.values()),
    )


def by_horizon(league: League, colour: Sequence[str], styles: style.ModelStyles) -> Chart | None:
    test = _any_test(league)
    if test.horizon < 2:
        return None
    figure, axes = style.sketch(1, 3, 2.5, sharex=True)
    panels = {
        "rmse": "RMSE of log death rates",
        "bias": "Bias of log death rates",
        "coverage": "Coverage, %",
    }
    frames = []
    for label in league.table.index:
        table = scores.by_horizon(list(league.tests[label].values()))
        for ax, score in zip(axes.flat, panels, strict=True):
            values = table[score] * (100 if score == "coverage" else 1)
            ax.plot(values, **line_style(label, colour, styles))
        frames.append(table.reset_index().assign(model=label))
    for ax, title in zip(axes.flat, panels.values(), strict=True):
        ax.set(xlabel="Years ahead", ylabel=title)
    axes[0, 1].axhline(0, color=style.INK, linewidth=0.5)
    axes[0, 2].axhline(100 * test.level, color=style.INK, linewidth=0.5)
    style.legend(figure, 6)
    data = pd.concat(frames)[["model", "years ahead", *scores.SCORES]]
    best = data[data["model"] == league.table.index[0]].dropna(subset="rmse")
    first, last = best.iloc[0], best.iloc[-1]
    return Chart(
        key="horizon",
        title="Backtest scores by the number of years ahead",
        caption="An error in the first year comes from the starting rates and from Poisson "
        "noise; one that grows comes from the trend. Bias should stay near 0 and coverage near "
        f"{test.level:.0%}. A model without intervals has no line for coverage.",
        alt=f"RMSE, bias and coverage by years ahead. The RMSE of the leader, {first['model']}, "
        f"is {first['rmse']:.3f} in year {first['years ahead']} and {last['rmse']:.3f} in year "
        f"{last['years ahead']}.",
        data=data,
        figure=figure,
    )


def by_age(league: League) -> Table | None:
    tests = {label: list(by_sex.values()) for label, by_sex in league.all_ages.items()}
    ages = np.concatenate([tests[label][0].ages for label in league.table.index])
    bands = scores.age_bands(np.unique(ages))
    if len(bands) < 2:
        return None
    tables = {label: scores.by_age_band(tests[label], bands) for label in league.table.index}
    errors = pd.DataFrame({label: table["rmse"] for label, table in tables.items()}).T
    return Table(
        key="ages",
        title="Backtest RMSE by age band",
        caption="The RMSE of log death rates, for the models that cover a band, on the same cells. "
        "Compare down a column: where deaths are few, Poisson noise makes every RMSE large.",
        data=pd.concat(tables, names=["model"]).reset_index(),
        shown=errors.rename_axis("Model").reset_index(),
        formats=dict.fromkeys(errors.columns, ".3f"),
    )


def hindsight(
    league: League,
    results: Sequence[ModelResult],
    colour: Sequence[str],
    styles: style.ModelStyles,
    valuation: ValuationSettings,
) -> Chart:
    """Life expectancy as it went, and as the featured models forecast it from each origin."""
    shown = [label for label in colour if label in league.tests and label != BASELINE][:3]
    test = _any_test(league)
    age, last = league.values.ages if league.values else valued_ages(test.ages, valuation)
    shown = [label for label in shown if _any_of(league.all_ages[label]).covers((age, last))]
    shown = shown or [min(league.tests, key=lambda k: _any_of(league.all_ages[k]).ages[0])]
    by_sex = league.tests[shown[0]]
    figure, axes = style.sketch(1, len(by_sex), 2.9, sharex=True)
    frames = []

    def expectancy(rates: np.ndarray) -> np.ndarray:
        return period_values(np.moveaxis(rates, 1, -1), valuation.interest)[0, ..., -1]

    for ax, sex in zip(axes.flat, by_sex, strict=True):
        fits = (r.sexes[sex].fit for r in results if r.ages[0] <= age <= last <= r.ages[1])
        rates = max((fit.data.rates for fit in fits), key=lambda frame: frame.shape[1])
        rates = rates.loc[age:last, test.origins[0] - 10 : test.years.max()]
        seen = expectancy(rates.to_numpy()[None])[0]
        ax.plot(rates.columns, seen, "o", color=style.GREY, label="observed")
        frames.append(
            pd.DataFrame({"year": rates.columns, "value": seen}).assign(model="observed", sex=sex)
        )
        for label in shown:
            said = expectancy(np.exp(league.all_ages[label][sex].on_ages((age, last)).central))
            marker = "." if test.horizon == 1 else ""
            ax.plot(test.years.T, said.T, marker=marker, label=label, **styles[label])
            origins = np.repeat(test.origins, test.horizon)
            rows = {"origin": origins, "year": test.years.ravel(), "value": said.ravel()}
            frames.append(pd.DataFrame(rows).assign(model=label, sex=sex))
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel(f"Expected years lived, {age} to {last + 1}")
    style.legend(figure)
    data = pd.concat(frames)[["model", "sex", "origin", "year", "value"]]
    own, outcome = (data[data["model"] == model] for model in (shown[0], "observed"))
    both = own.merge(outcome, on=["sex", "year"])
    both["error"] = both["value_x"] - both["value_y"]
    return Chart(
        key="backtest",
        title=f"Period life expectancy at {age}: what was forecast and what happened",
        caption="Each line is one forecast, made from the data before its first year. Where the "
        "points run above the lines, people lived longer than the model expected.",
        alt=f"Observed life expectancy and past forecasts. The median error of {shown[0]}, "
        f"forecast less observed, is in years {findings.typical(both, 'error', '.2f')}.",
        data=data,
        figure=figure,
    )


def _any_test(league: League) -> Backtest:
    return _any_of(next(iter(league.tests.values())))


def _any_of(by_sex: Mapping[str, Backtest]) -> Backtest:
    return next(iter(by_sex.values()))
