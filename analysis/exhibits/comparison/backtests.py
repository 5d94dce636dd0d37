"""Exhibits of the backtest: the league table, and where and when the models missed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import counted, listing, sentence, spans
from analysis.evaluation import scores
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.league import League
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import capitalised, heading, name_of
from analysis.lifetables.valuation import ValuationSettings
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
    return (
        f"Each model was fitted to the years up to {listing(test.origins)}"
        f"{' in turn' if len(test.origins) > 1 else ''}, and forecast the "
        f"{counted(test.horizon, 'year')} that followed, out of sample. It is scored at "
        f"ages {spans(test.ages)}, which all the models cover; years without weight are not scored."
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
        "interval, and width is that interval’s length on the log scale. Other tables and "
        "figures show each model by its key.",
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
    low, high = table["coverage"].min(), table["coverage"].max()
    held = f"{low:.0%}" if f"{low:.0%}" == f"{high:.0%}" else f"{low:.0%} to {high:.0%}"
    return f"{text} The coverage of the {level:.0%} intervals was {held}."


def money_table(league: League, valuation: ValuationSettings) -> Table:
    """The backtest in the terms that a committee thinks in."""
    age, last = scores.valued_ages(_any_test(league).ages, valuation)
    headings = {
        "model": "Model",
        "expectancy error": "Life expectancy: error",
        "expectancy bias": "Life expectancy: bias",
        "annuity error": "Annuity: error",
        "annuity bias": "Annuity: bias",
        "rss": "RSS",
        "r2": "R²",
    }
    data = league.table.reset_index()[list(headings)]
    formats = ".2f", "+.2f", ".1%", "+.1%", ".2f", ".4f"
    return Table(
        key="value-errors",
        title=f"Backtest errors in life expectancy and annuity value at {age}",
        caption="Mean absolute and mean errors, in years of life and as a share of the annuity’s "
        f"value, on each forecast year’s own rates up to age {last}. A negative bias means "
        "that people lived longer than forecast. RSS and R² are those of the forecast log rates.",
        data=data,
        shown=data.rename(columns=headings),
        formats=dict(zip(list(headings.values())[1:], formats, strict=True)),
    )


def by_horizon(league: League, colour: Sequence[str], styles: style.ModelStyles) -> Chart | None:
    test = _any_test(league)
    if test.horizon < 2:
        return None
    figure, axes = style.panels(1, 3, 2.5, sharex=True)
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
    return Chart(
        key="horizon",
        title="Backtest scores by the number of years ahead",
        caption="An error in the first year comes from the starting rates and from Poisson "
        "noise; one that grows comes from the trend. Bias should stay near 0 and coverage near "
        f"{test.level:.0%}.",
        alt="Three panels with a line for each model: RMSE, bias and coverage by years ahead.",
        data=pd.concat(frames)[["model", "years ahead", *scores.SCORES]],
        figure=figure,
    )


def by_age(results: Sequence[ModelResult], league: League) -> Table | None:
    tests = {r.label: [outcome.backtest for outcome in r.sexes.values()] for r in results}
    ages = np.concatenate([tests[label][0].ages for label in league.table.index])
    bands = scores.age_bands(np.unique(ages))
    if len(bands) < 2:
        return None
    tables = {label: scores.by_age_band(tests[label], bands) for label in league.table.index}
    errors = pd.DataFrame({label: table["rmse"] for label, table in tables.items()}).T
    return Table(
        key="ages",
        title="Backtest RMSE by age band",
        caption="The RMSE of log death rates, on each model’s own ages. Compare down a "
        "column: where deaths are few, Poisson noise makes every model’s RMSE large.",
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
    shown = shown or [str(league.table.index[0])]
    test = _any_test(league)
    (age, last), by_sex = scores.valued_ages(test.ages, valuation), league.tests[shown[0]]
    figure, axes = style.panels(1, len(by_sex), 2.9, sharex=True)
    frames = []

    def expectancy(rates: np.ndarray) -> np.ndarray:
        return scores.period_values(rates, test.ages, valuation)["expectancy"]

    for ax, sex in zip(axes.flat, by_sex, strict=True):
        fits = (result.sexes[sex].fit for result in results if result.label in league.tests)
        rates = max((fit.data.rates for fit in fits), key=lambda frame: frame.shape[1])
        rates = rates.loc[test.ages, test.origins[0] - 10 : test.years.max()]
        seen = expectancy(rates.to_numpy()[None])[0]
        ax.plot(rates.columns, seen, "o", color=style.GREY, label="observed")
        frames.append(
            pd.DataFrame({"year": rates.columns, "value": seen}).assign(model="observed", sex=sex)
        )
        for label in shown:
            said = expectancy(np.exp(league.tests[label][sex].central))
            marker = "." if test.horizon == 1 else ""
            ax.plot(test.years.T, said.T, marker=marker, label=label, **styles[label])
            origins = np.repeat(test.origins, test.horizon)
            rows = {"origin": origins, "year": test.years.ravel(), "value": said.ravel()}
            frames.append(pd.DataFrame(rows).assign(model=label, sex=sex))
        ax.set(title=heading(sex), xlabel="Year")
    axes[0, 0].set_ylabel(f"Expected years lived, {age} to {last + 1}")
    style.legend(figure)
    return Chart(
        key="backtest",
        title=f"Period life expectancy at {age}: what was forecast and what happened",
        caption="Each line is one forecast, made from the data before its first year. Where the "
        "points run above the lines, people lived longer than the model expected.",
        alt="Observed life expectancy by year as points, and a line for each past forecast.",
        data=pd.concat(frames)[["model", "sex", "origin", "year", "value"]],
        figure=figure,
    )


def _any_test(league: League) -> Backtest:
    return next(iter(next(iter(league.tests.values())).values()))
