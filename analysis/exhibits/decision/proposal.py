"""What is proposed: the opening, the main values and the outlook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from analysis.core.words import by_sex, interval, listing, number, people, sentence
from analysis.evaluation.verdicts import countries_in_prose
from analysis.exhibits import findings, style
from analysis.exhibits.costs.sentences import change_from_in_use
from analysis.exhibits.decision.blocks import Block, Items, SectionTitle, clipped, ref
from analysis.exhibits.decision.findings import Findings, by_country
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import NO_INTERVALS
from analysis.exhibits.recommended.values import MEASURES
from analysis.exhibits.text import markdown
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.costs.results import Costs

_MOST_NAMED = 12
_CROWD = {"color": style.ACCENT, "alpha": 0.4}


def proposal(
    found: Sequence[Findings], names: Mapping[str, str], valuation: ValuationSettings
) -> Iterator[Block]:
    alone, table = len(found) == 1, headline(found, valuation)
    where = countries_in_prose([found[0].country]) if alone else f"each of {len(found)} populations"
    request = f"The committee is asked to adopt the recommended mortality table for {where}."
    changes = {one.country: [_change(one.costs)] for one in found if one.costs.in_use}
    yield SectionTitle("The proposal")
    if alone:
        yield f"{request} {_change(found[0].costs)}"
    else:
        yield request
        yield Items(by_country({one.country: [] for one in found} | changes))
    yield markdown(
        "A *mortality table* gives the probability of dying at each age in each future year, and "
        "so how fast death rates fall, or *improve*. The *liability* is the present value of the "
        "pensions to be paid, and an *annuity value* that of a pension of 1 a year. *Cohort life "
        "expectancy* is the years that a generation can expect to live, future improvement "
        "included."
    )
    yield markdown(
        "{forecast} {expectations} {table} gives the main values. They describe the lives in the "
        "data; pensioners and insured lives often outlive the general population.",
        forecast=_forecast(found, names),
        expectations=expectations(found),
        table=ref(table),
    )
    yield table
    if alone and found[0].sources:
        yield clipped(f"The data: {' '.join(map(sentence, found[0].sources))}")


def _change(costs: Costs) -> str:
    """Amounts on model points mean nothing to a trustee, so those get shares alone."""
    if costs.in_use is None or costs.standard is None:
        return change_from_in_use(costs)
    change = costs.in_use.liability
    # Rounded so that the printed parts add up.
    whole, first = (round(part / change.before, 3) for part in (change.total, change.today))
    total, today, later = (number(share, "+.1%") for share in (whole, first, whole - first))
    annuities = {s: number(c.total / c.before, "+.1%") for s, c in costs.in_use.annuities.items()}
    return (
        f"Moving from the table in use, “{costs.in_use.name}”, changes the liability for a "
        f"standard set of members by {total}: {today} for today’s death rates, and {later} for "
        f"future improvement. The annuity at {costs.age} changes by {by_sex(annuities)}."
    )


def _forecast(found: Sequence[Findings], names: Mapping[str, str]) -> str:
    models: dict[str, list[str]] = {}
    for one in found:
        blend = ", a blend of several models" if one.recommendation.rule == "ensemble" else ""
        models.setdefault(names[one.recommendation.model] + blend, []).append(one.country)
    if len(models) == 1:
        return f"{'Each' if found[1:] else 'The'} table is the forecast of {next(iter(models))}."
    choices = (f"{model} for {countries_in_prose(where)}" for model, where in models.items())
    return f"The tables are the forecasts of {'; '.join(choices)}."


def expectations(found: Sequence[Findings]) -> str:
    """Cohort life expectancy in words: by sex for one country, its range for several."""
    first = found[0]
    life = first.value(first.sexes[0], "cohort")
    if len(found) == 1:
        parts = [
            f"{first.value(sex, 'cohort')['value']:.1f} years for {people(sex)}"
            for sex in first.sexes
        ]
        return (
            f"On it, those who are {life['age']:.0f} in {life['year']:.0f} have a cohort "
            f"life expectancy of {listing(parts)}."
        )
    ranges = []
    for sex in dict.fromkeys(sex for one in found for sex in one.sexes):
        years = sorted(
            (v.value(sex, "cohort")["value"], v.country) for v in found if sex in v.sexes
        )
        (low, last), (high, top) = years[0], years[-1]
        ranges.append(f"for {people(sex)} from {low:.1f} years ({last}) to {high:.1f} ({top})")
    return f"Cohort life expectancy at {life['age']:.0f} ranges {listing(ranges)}."


def headline(found: Sequence[Findings], valuation: ValuationSettings) -> Table:
    data = pd.concat([v.headline.assign(country=v.country) for v in found], ignore_index=True)
    rows = []
    for one in found:
        for sex in one.sexes:
            life, annuity = one.value(sex, "cohort"), one.value(sex, "annuity")
            rows.append(
                {
                    "Country": one.country if sex == one.sexes[0] else "",
                    "Sex": heading(sex),
                    "Year": int(life["year"]),
                    "Life expectancy, years": life["value"],
                    "90% interval": interval(life["low"], life["high"]),
                    "Annuity value": annuity["value"],
                    "90% interval ": interval(annuity["low"], annuity["high"], ".2f"),
                }
            )
    shown = pd.DataFrame(rows)
    bounds = "Each interval contains 90% of the simulated paths of future mortality."
    if data["low"].isna().all():
        shown, bounds = shown.drop(columns=["90% interval", "90% interval "]), NO_INTERVALS
    elif data["low"].isna().any():
        bounds += " A dash marks a deterministic model, which has none."
    years = shown["Year"].unique()
    when = listing(sorted(years), "or")
    constant = {"Country": len(found) == 1, "Year": len(years) == 1}
    needless = [column for column, same in constant.items() if same]
    return Table(
        key="headline",
        title=f"Cohort life expectancy and annuity value at {valuation.age} in {when}",
        caption="Both are best estimates: central forecasts, with no margin for prudence. "
        f"The annuity is {valuation.describe()}. {bounds}",
        data=data[["country", *data.columns[:-1]]],
        shown=shown.drop(columns=needless),
        formats={"Life expectancy, years": ".1f", "Annuity value": ".2f"},
    )


def outlook(outlooks: Mapping[str, pd.DataFrame], age: int) -> Chart:
    """Period life expectancy, from the data of each country's own chart of it."""
    data = pd.concat(rows.assign(country=country) for country, rows in outlooks.items())
    data = data[data["measure"] == MEASURES["expectancy", "period"]]
    data = data[["country", *data.columns.drop(["country", "measure"])]]
    sexes, alone = list(data["sex"].unique()), len(outlooks) == 1
    figure, axes = style.sketch(1, len(sexes), 2.3 if alone else 3.0, sharey=True)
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
