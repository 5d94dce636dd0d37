"""All models' forecasts side by side: plausibility, rates, values, and what the choice changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.words import listing, number, people
from analysis.evaluation.league import LEADS
from analysis.evaluation.plausibility import LIVES, RULES, AnnuityChange, dearest_first
from analysis.evaluation.recommendation import BASELINE, Recommendation
from analysis.exhibits import findings, style
from analysis.exhibits.comparison.backtests import line_style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import capitalised, heading, name_of
from analysis.exhibits.text import Markdown, markdown
from analysis.lifetables.interest import percent
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.results import ModelResult

_YEARS_AHEAD = 50
_PER = 1000
_GRADES = {
    "material": ("fails at least one", "fail at least one"),
    "immaterial": ("has only immaterial breaches", "have only immaterial breaches"),
    "imposed": (
        "imposes the order of the sexes, and meets the other checks",
        "impose the order of the sexes, and meet the other checks",
    ),
    "met": ("meets every check", "meet every check"),
}


def passes(result: ModelResult) -> bool:
    return all(gate.passed for gate in result.checks)


def plausibility_rules(results: Sequence[ModelResult]) -> list[Markdown]:
    applied = {gate.name for result in results for gate in result.checks}
    return [
        markdown("**{name}**: {rule}.", name=name, rule=rule)
        for name, rule in RULES.items()
        if name in applied
    ]


def materiality(share: float) -> str:
    """How a breach is graded."""
    grade = (
        "A breach is material, and fails the model, if the value of any of these pensions changes "
        f"by {percent(share)} or more."
        if share
        else "This study counts every breach as material, so that it fails the model."
    )
    return (
        "Each breach is sized by mending it and valuing pensions again, for lives aged "
        f"{LIVES[0]} to {LIVES[-1]}, deferred ones included. {grade} The size says nothing of "
        "death cover or of lives not yet adult."
    )


def plausibility_verdict(results: Sequence[ModelResult]) -> str:
    groups: dict[str, list[str]] = {}
    for result in results:
        grades = {check.grade for check in result.checks}
        groups.setdefault(next(g for g in _GRADES if g in grades), []).append(name_of(result))
    said = []
    for grade, (one, several) in reversed(_GRADES.items()):
        if names := groups.get(grade):
            who = listing(names)
            if len(names) == len(results) > 1:
                who = f"all {len(names)} models"
            elif grade != "met" and len(names) > 4:
                who = f"of the {len(results)} models, {len(names)}"
            said.append(f"{capitalised(who)} {one if len(names) == 1 else several}.")
    return " ".join(said)


def failed_checks(results: Sequence[ModelResult]) -> Table | None:
    """Every breach and every imposed rule. In print, each model's dearest."""
    rows = []
    for result in results:
        for check in sorted(result.checks, key=dearest_first):
            keys = result.label, check.name, check.sex
            if check.reason:
                reason = str(replace(check, price=None))
                rows.append((*keys, reason, check.grade, *_priced(check.price)))
            if check.imposed:
                reason = "the model moves both sexes where men’s q would fall below women’s"
                rows.append((*keys, reason, "imposed", *_priced(check.imposed)))
    if not rows:
        return None
    data = pd.DataFrame(rows, columns=["model", "gate", "sex", "reason", "grade", "change", "age"])
    size = data["change"].abs().fillna(np.inf)
    worst = data.loc[size.groupby(data["model"], sort=False).idxmax()]
    worst = worst.loc[size[worst.index].sort_values(ascending=False, kind="stable").index]
    shown = {
        "Model": worst["model"],
        "Grade": worst["grade"],
        "Annuity": worst["change"],
        "At age": worst["age"],
        "Check": worst["gate"],
        "Where it is worst": worst["reason"],
    }
    return Table(
        key="gates",
        title="Each model’s dearest breach of a plausibility check",
        caption="“Annuity” is the largest change in a pension’s value from mending the breach, or "
        "from imposing the rule. “At age” is the age of the life with that pension. A breach with "
        "a dash for its annuity cannot be valued. This table’s CSV file lists every breach.",
        data=data,
        shown=pd.DataFrame(shown),
        formats={"Annuity": "+.2%", "At age": ".0f"},
    )


def _priced(price: AnnuityChange | None) -> tuple[float, float]:
    if price is None:
        return np.nan, np.nan
    return price.change, np.nan if price.negligible else price.age


def values(results: Sequence[ModelResult]) -> pd.DataFrame:
    """A row for each model, sex and kind of value: period, cohort or annuity.

    A model without process risk has no interval.
    """
    rows = [
        {"label": r.label, "sex": sex, "kind": kind, **value.with_interval(), "passed": passes(r)}
        | ({} if outcome.process_risk else {"low": np.nan, "high": np.nan})
        for r in results
        for sex, outcome in r.sexes.items()
        for kind, value in outcome.values.items()
    ]
    return pd.DataFrame(rows, columns=["label", "sex", "kind", "value", "low", "high", "passed"])


def rates(
    results: Sequence[ModelResult], colour: Sequence[str], styles: style.ModelStyles
) -> Chart:
    """Every central forecast at two ages. The first model in ``colour`` sets the scale."""
    lead = next(result for result in results if result.label == colour[0])
    ages = list(next(iter(lead.sexes.values())).fan["age"].unique())
    figure, axes = style.sketch(len(ages), len(lead.sexes), 0.6 + 1.8 * len(ages), sharex=True)
    frames = []
    for (row, column), ax in np.ndenumerate(axes):
        age, (sex, outcome) = ages[row], list(lead.sexes.items())[column]
        lines = {"observed": outcome.fit.data.rates.loc[age].iloc[-_YEARS_AHEAD:]}
        seen = lines["observed"].where(lines["observed"] > 0) * _PER
        ax.plot(seen, "o", color=style.GREY, markersize=1.8, label="observed")
        for result in results:
            if result.ages[0] <= age <= result.ages[1]:
                lines[result.label] = result.sexes[sex].central.loc[age].iloc[:_YEARS_AHEAD]
                ax.plot(lines[result.label] * _PER, **line_style(result.label, colour, styles))
        # One runaway model must not flatten all the others.
        centre = pd.concat([lines[lead.label] * _PER, seen])
        style.log_scale(ax, within=(centre.min() / 4, centre.max() * 2))
        ax.set_title(f"{heading(sex)} aged {age}")
        frames.append(
            pd.concat(lines, names=["model"]).rename("m").reset_index().assign(sex=sex, age=age)
        )
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    style.side_label(figure, "Deaths per 1,000 person-years")
    style.legend(figure, 7)
    data = pd.concat(frames)[["model", "sex", "age", "year", "m"]]
    end = data[(data["age"] == ages[0]) & (data["year"] == data["year"].max())]
    return Chart(
        key="forecasts",
        title=f"Every model’s forecast of the death rate at {listing(ages)}",
        caption="The spread between the lines is model risk, which no single model’s interval "
        "includes.",
        alt=f"By {data['year'].max()} the models’ death rates at {ages[0]} span "
        f"{findings.extent(end, 'm', '.2%')}.",
        data=data,
        figure=figure,
    )


def annuities(
    frame: pd.DataFrame, choice: Recommendation, valuation: ValuationSettings
) -> Chart | None:
    data = frame[frame["kind"] == "annuity"].drop(columns="kind")
    if data.empty:
        return None
    order = list(data.groupby("label")["value"].mean().sort_values(kind="stable").index)
    by_sex = list(data.groupby("sex", sort=False))
    figure, axes = style.sketch(1, len(by_sex), 1.1 + 0.17 * len(order), sharey=True)
    kinds = {
        True: ("no material breach", style.ACCENT),
        False: ("fails a plausibility check", "white"),
    }
    for ax, (sex, rows) in zip(axes.flat, by_sex, strict=True):
        places = rows["label"].map(order.index)
        ax.hlines(places, rows["low"], rows["high"], color=style.ACCENT, linewidth=0.9)
        for passed, (words, face) in kinds.items():
            if (own := rows["passed"] == passed).any():
                marks = {"color": style.ACCENT, "markerfacecolor": face, "markersize": 4}
                ax.plot(rows["value"][own], places[own], "o", label=words, **marks)
        for value in rows["value"][rows["label"] == choice.model]:
            ax.axvline(value, color=style.INK, linewidth=0.6, label="recommended")
        middle, low, high = rows["value"].median(), rows["value"].min(), rows["value"].max()
        style.x_within(ax, min(0.8 * middle, 0.99 * low), max(1.2 * middle, 1.01 * high))
        ax.set(title=heading(str(sex)), xlabel="Value of an annuity of 1 a year")
    axes[0, 0].set_yticks(range(len(order)), order)
    axes[0, 0].set_ylim(-0.7, len(order) - 0.3)
    style.legend(figure)
    return Chart(
        key="annuities",
        title="The annuity’s value under each model, with its 90% interval",
        caption=f"The annuity is {valuation.describe()}. Trust a narrow interval only if that "
        "model’s coverage was good in the backtest. A model without process risk is drawn without "
        "an interval.",
        alt=f"The models’ annuity values span {findings.extent(data, 'value', '.2f')}.",
        data=data,
        figure=figure,
    )


def spread(frame: pd.DataFrame) -> str:
    """How far the models that assume improvement lie apart, in words."""
    data = frame[(frame["kind"] == "annuity") & (frame["label"] != BASELINE)]
    sound = data[data["passed"]]

    def apart(rows: pd.DataFrame) -> str:
        worth = rows.groupby("sex", sort=False)["value"]
        gaps = worth.max() / worth.min() - 1
        return listing(f"{gap:.1%} for {people(str(sex))}" for sex, gap in gaps.items())

    if data["label"].nunique() < 2:
        return ""
    text = (
        "Leaving the no-improvement baseline aside, the highest value exceeds the lowest by "
        f"{apart(data)}."
    )
    if 1 < sound["label"].nunique() < data["label"].nunique():
        same = "the same" if apart(sound) == apart(data) else apart(sound)
        text += f" Among the models that pass the plausibility checks it is {same}."
    return text


def runner_up(frame: pd.DataFrame, choice: Recommendation, names: Mapping[str, str]) -> str:
    """What the runner-up would change, in words."""
    if choice.runner_up is None:
        return "No other model was backtested that could take its place."
    table, rival = choice.league.table, choice.runner_up
    text = f"The runner-up is {names[rival]}"
    if rival != next(label for label in table.index if label not in (choice.model, BASELINE)):
        text += ", the best of the others that converge and pass the plausibility checks"
    sentences = [f"{text}."]
    if choice.model in table.index:
        errors = (number(table.loc[label, "rmse"], ".3f") for label in (rival, choice.model))
        sentences.append(f"Its RMSE of log death rates is {' against '.join(errors)}.")
        sentences.append(LEADS[choice.league.lead(choice.model, rival)])
    worth = frame[frame["kind"] == "annuity"].pivot(index="sex", columns="label", values="value")
    if rival in worth and choice.model in worth:
        change = worth[rival] / worth[choice.model] - 1
        parts = (f"{number(c, '+.1%')} for {people(str(sex))}" for sex, c in change.items())
        sentences.append(f"Choosing it would change the annuity value by {listing(parts)}.")
    if not frame["passed"][frame["label"] == rival].all():
        sentences.append("It fails a plausibility check.")
    return " ".join(sentences)
