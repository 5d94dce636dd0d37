"""Exhibits that set the models of one family side by side: fits, forecasts and values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.words import interval, listing, people, sentence, spans
from analysis.evaluation.plausibility import material
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import capitalised, heading, name_of
from analysis.exhibits.numbers import stacked
from analysis.exhibits.text import Markdown, escape, markdown
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.results import AnyModel, ModelResult

M = TypeVar("M", bound=AnyModel)
_PER = 1000
_ENOUGH_DEATHS = 25
_NO_BOUNDS = {"low": np.nan, "high": np.nan}
_SOURCES = {
    "index": "Process risk in the period indices",
    "drift": "Their drift and covariance",
    "semiparametric": "Fitted parameters (semi-parametric bootstrap)",
    "residual": "Fitted parameters (residual bootstrap)",
    "all": "All together",
}


def fitted(results: Sequence[M]) -> list[M]:
    return [result for result in results if result.sexes]


def definition(result: AnyModel) -> Markdown:
    """A model's label, title, options and formula."""
    model = result.model
    options = model.model_dump(mode="json", exclude_defaults=True)
    settings = "; ".join(
        f"{key}: {value if isinstance(value, str) else str(value).lower()}"
        for key, value in options.items()
    )
    head = markdown(
        "**{title}** (key {label}), at ages {first}–{last}.{options}",
        label=result.label,
        title=model.title or model.name,
        options=Markdown(f" Its options are {escape(settings)}." if settings else ""),
        first=result.ages[0],
        last=result.ages[1],
    )
    return Markdown(f"{head}\n\n$${model.equation()}$$") if model.equation() else head


def failures(results: Sequence[AnyModel]) -> list[str]:
    return [
        sentence(f"{capitalised(name_of(r))} gives no forecast: {r.failure}")
        for r in results
        if r.failure
    ]


def remarks(results: Sequence[AnyModel]) -> list[str]:
    """The fits' notes, each once, after the models and sexes that it concerns."""
    concerned: dict[str, dict[str, list[str]]] = {}
    for result in results:
        for sex, outcome in result.sexes.items():
            for note in (*outcome.notes, *outcome.backtest.notes):
                concerned.setdefault(note, {}).setdefault(name_of(result), []).append(sex)
    every = max((len(result.sexes) for result in results), default=0)

    def whom(models: dict[str, list[str]]) -> str:
        groups: dict[str, list[str]] = {}
        for name, sexes in models.items():
            only = "" if len(sexes) == every else f", for {listing(map(people, sexes))}"
            groups.setdefault(only, []).append(name)
        said = "; ".join(listing(names) + only for only, names in groups.items())
        return capitalised(said) if len(models) == 1 else f"Each of {said}"

    return [f"{whom(models)}: {note}" for note, models in concerned.items()]


def age_profile(results: Sequence[AnyModel], styles: style.ModelStyles) -> Chart:
    """Observed and fitted rates in the last year that counts, and their ratio."""
    sexes = list(results[0].sexes)
    figure, axes = style.sketch(2, len(sexes), 4.0, sharex=True, sharey="row")
    frames, years = [], set()
    for (above, below), sex in zip(axes.T, sexes, strict=True):
        widest = max((r.sexes[sex].fit.data for r in results), key=lambda data: len(data.ages))
        year = int(widest.years[widest.weights.any(axis=0)][-1])
        years.add(year)
        observed = widest.rates[year].where(lambda m: m > 0) * _PER
        above.plot(observed, "o", color=style.GREY, markersize=1.8, label="observed")
        for result in results:
            fit = result.sexes[sex].fit
            rates, seen = fit.rates[year], fit.data.rates[year]
            above.plot(rates * _PER, label=result.label, **styles[result.label])
            enough = fit.deaths.expected[:, year - fit.data.years[0]] >= _ENOUGH_DEATHS
            below.plot(100 * (seen / rates).where(enough), linewidth=0.8, **styles[result.label])
            columns = {"year": year, "observed": seen, "fitted": rates}
            frames.append(pd.DataFrame({"model": result.label, "sex": sex, **columns}))
        above.set_title(f"{heading(sex)}, {year}")
        below.axhline(100, color=style.INK, linewidth=0.6)
        below.set_xlabel("Age")
    style.log_scale(axes[0, 0])
    axes[0, 0].set_ylabel("Deaths per 1,000 person-years")
    axes[1, 0].set_ylabel("Observed as % of fitted")
    style.legend(figure, 5)
    data = pd.concat(frames).reset_index()
    ratios = data[data["model"] == results[0].label]
    ratios = ratios.assign(ratio=ratios["observed"] / ratios["fitted"])
    return Chart(
        key="fit",
        title=f"Observed and fitted death rates in {spans(years)}",
        caption="This is the last year that counts. In the lower panels, which leave out ages with "
        f"fewer than {_ENOUGH_DEATHS} expected deaths, scatter around 100% is Poisson noise, and "
        "a run of ages on one side of it is a misfit.",
        alt=f"At the median age, the observed rate as a share of the fit of {results[0].label} is "
        f"{findings.typical(ratios, 'ratio', '.0%')}.",
        data=data,
        figure=figure,
    )


def forecasts(results: Sequence[AnyModel], styles: style.ModelStyles) -> Chart:
    """Each model's fit and forecast at two ages, over the first fan that a model has."""
    stochastic = [result for result in results if not _is_deterministic(result)]
    lead, sexes = (stochastic or results)[0], list(results[0].sexes)
    ages = list(lead.sexes[sexes[0]].fan["age"].unique())
    figure, axes = style.sketch(len(ages), len(sexes), 0.6 + 1.75 * len(ages), sharex=True)
    parts = []
    for (row, column), ax in np.ndenumerate(axes):
        age, sex = ages[row], sexes[column]
        keys, fan = {"sex": sex, "age": age}, lead.sexes[sex].fan
        fan = fan[fan["age"].to_numpy() == age]
        ahead, quantiles = fan["year"].to_numpy(), fan.to_numpy(float)[:, 3:].T
        levels = dict(zip(fan.columns[3:], quantiles, strict=True)) if stochastic else {}
        if stochastic:
            style.fan(ax, ahead, quantiles * _PER, style.PALE)
        years, observed = _at_age(lead.sexes[sex].fit.data.rates, age)
        points = np.where(observed > 0, observed, np.nan) * _PER
        ax.plot(years, points, "o", color=style.GREY, markersize=1.8, label="observed")
        parts += [
            {"model": lead.label, **keys, "year": ahead, "m": fan["central"].to_numpy(), **levels},
            {"model": "observed", **keys, "year": years, "m": observed},
        ]
        for result in results:
            if result.ages[0] <= age <= result.ages[1]:
                outcome = result.sexes[sex]
                years, past = _at_age(outcome.fit.rates, age)
                later, future = _at_age(outcome.central, age)
                future = future[np.searchsorted(later, ahead)]
                line = np.concatenate([years, ahead]), np.concatenate([past, future])
                ax.plot(line[0], line[1] * _PER, label=result.label, **styles[result.label])
                listed = (years, past) if result is lead else line
                parts.append({"model": result.label, **keys, "year": listed[0], "m": listed[1]})
        ax.axvline(ahead[0] - 0.5, color=style.GREY, linewidth=0.5)
        ax.set_title(f"{heading(sex)} aged {age}")
        style.log_scale(ax)
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    style.side_label(figure, "Deaths per 1,000 person-years")
    style.legend(figure, 5)
    data = stacked(parts)
    choice = "The distance between the lines is model risk."
    bands = (
        f"The fan contains the central 10%, 20%, … 90% of the simulated paths of {name_of(lead)}."
        if stochastic
        else "A deterministic model has no intervals, so there is no fan."
    )
    own = data[(data["model"] == lead.label) & (data["age"] == ages[0])]
    return Chart(
        key="forecast",
        title=f"Death rates at {listing(ages)}: observed, fitted and forecast",
        caption=f"{bands} {choice if len(results) > 1 else ''}",
        alt=f"Under {name_of(lead)}, the fitted and forecast death rate at {ages[0]} goes "
        f"{findings.course(own, 'm', '.2%')}.",
        data=data,
        figure=figure,
    )


def values(
    results: Sequence[ModelResult], valuation: ValuationSettings, family: str = ""
) -> Table | None:
    """The title names a ``family``, whose chapter then says what the columns mean."""
    rows = [
        {
            "model": result.label,
            "sex": sex,
            "measure": measure,
            **estimate.with_interval(),
            **(_NO_BOUNDS if outcome.forecast.deterministic else {}),
            "gates_passed": all(g.passed for g in result.checks if g.sex in (sex, None)),
        }
        for result, sex, outcome in _each(results)
        for measure, estimate in outcome.values.items()
    ]
    if not rows:
        return None
    data = pd.DataFrame(rows)
    life, annuity = (data[data["measure"] == m].reset_index() for m in ("cohort", "annuity"))
    shown = pd.DataFrame(
        {
            "Sex": life["sex"].map(heading),
            "Model": life["model"],
            "Life expectancy": life["value"],
            "90% interval": _intervals(life, ".1f"),
            "Annuity": annuity["value"],
            "90% interval ": _intervals(annuity, ".2f"),
            "Plausible": life["gates_passed"],
        }
    )
    year = valuation.first_year(int(next(_each(results))[2].fit.data.years[-1]))
    what = f"cohort life expectancy and annuity value at {valuation.age} in {year}"
    meaning = (
        f"The annuity is {valuation.describe()}. Each interval reflects only the uncertainty "
        "within its own model. The last column says whether the model is free of material "
        "breaches of the plausibility checks."
    )
    return Table(
        key="values",
        title=f"{capitalised(family)}: {what}" if family else capitalised(what),
        caption="" if family else meaning,
        data=data,
        shown=shown,
        formats={"Life expectancy": ".1f", "Annuity": ".2f"},
    )


def value_range(table: Table | None) -> str:
    """How far the models' annuity values lie apart, in words."""
    if table is None:
        return "No model of this family gives a value."
    annuities = table.data[table.data["measure"] == "annuity"]
    parts = []
    for sex, rows in annuities.groupby("sex"):
        low, high = rows["value"].min(), rows["value"].max()
        span = f"{low:.2f}" if len(rows) == 1 else interval(low, high, ".2f")
        apart = "" if len(rows) == 1 else f" ({high / low - 1:.1%} apart)"
        parts.append(f"{span} for {people(str(sex))}{apart}")
    return f"The annuity’s value is {listing(parts)}."


def breaches(results: Sequence[ModelResult]) -> list[str]:
    """Each model's dearest failed plausibility check."""
    failed = ((result, material(result.checks)) for result in results)
    return [f"{capitalised(name_of(result))}: {gates[0]}." for result, gates in failed if gates]


def sources(results: Sequence[ModelResult]) -> Table | None:
    frames = [
        outcome.sources.assign(model=result.label, sex=sex, value=outcome.values["annuity"].central)
        for result, sex, outcome in _each(results)
        if len(outcome.sources)
    ]
    if not frames:
        return None
    data = pd.concat(frames, ignore_index=True)[["model", "sex", "source", "value", "low", "high"]]
    data["relative_width"] = (data["high"] - data["low"]) / data["value"]
    wide = data.pivot_table("relative_width", ["model", "source"], "sex", sort=False).reset_index()
    shown = wide.assign(source=wide["source"].map(_SOURCES))
    headings = {sex: heading(sex) for sex in data["sex"].unique()}
    return Table(
        key="sources",
        title="Where the uncertainty of the annuity value comes from",
        caption="The width of the 90% interval, as a share of the value, when one source alone "
        "varies. The variances of independent sources add up, so the largest dominates.",
        data=data,
        shown=shown.rename(columns={"model": "Model", "source": "Source", **headings}),
        formats=dict.fromkeys(headings.values(), ".1%"),
    )


def widths(results: Sequence[AnyModel]) -> Table | None:
    """Only where several models are bootstrapped, so that their intervals hold the same things."""
    comparable = [result for result in results if _is_bootstrapped(result)]
    if len(comparable) < 2:
        return None
    fans = pd.concat(o.fan.assign(model=r.label, sex=sex) for r, sex, o in _each(comparable))
    fans["relative_width"] = (fans["95%"] - fans["5%"]) / fans["central"]
    data = fans.groupby(["model", "sex", "age"], sort=False)["relative_width"].mean().reset_index()
    lives = data["sex"].map(heading) + " aged " + data["age"].astype(str)
    shown = data.assign(at=lives).pivot_table("relative_width", "model", "at", sort=False)
    return Table(
        key="widths",
        title="Relative width of the death rates’ 90% intervals",
        caption=f"The mean over {spans(fans['year'])}. A model that admits more variation in the "
        "deaths has less certain parameters.",
        data=data,
        shown=shown.rename_axis("Model").reset_index(),
        formats=dict.fromkeys(shown, ".1%"),
    )


def _each(results: Sequence[M]) -> Iterator[tuple[M, str, Any]]:
    """Sex by sex, so that the rows to compare stand together."""
    for sex in results[0].sexes if results else ():
        for result in results:
            yield result, sex, result.sexes[sex]


def _is_bootstrapped(result: AnyModel) -> bool:
    return any(outcome.forecast.bootstraps for outcome in result.sexes.values())


def _is_deterministic(result: AnyModel) -> bool:
    return all(outcome.forecast.deterministic for outcome in result.sexes.values())


def _at_age(rates: pd.DataFrame, age: int) -> tuple[Ints, Floats]:
    """The years, and the rates in them."""
    return rates.columns.to_numpy(), rates.to_numpy()[rates.index.get_loc(age)]


def _intervals(frame: pd.DataFrame, spec: str) -> list[str]:
    """A model without uncertainty has no interval to show."""
    return [
        interval(low, high, spec) if high > low else "no interval"
        for low, high in zip(frame["low"], frame["high"], strict=True)
    ]
