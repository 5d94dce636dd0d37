"""A portfolio's own table: its values, its fan chart, its file, and what to say of it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.core.arrays import to_probability
from analysis.core.words import by_sex, interval, listing, number, people, spans
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.portfolio.experience import METHODS, RatedPortfolios, sex_column
from analysis.exhibits.recommended.rates import NO_INTERVALS
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import band_columns
from analysis.portfolio.rating import FACTORS, POPULATION

_FAN_YEARS = 30
_PER = 1000


def values(ratings: RatedPortfolios, valuation: ValuationSettings, year: int, key: str) -> Table:
    data = pd.DataFrame(
        {"sex": sex, "method": method, "chosen": method == one.chosen, "measure": measure}
        | simulation.estimates[measure].with_interval()
        for sex, one in ratings.items()
        for method, simulation in one.simulations.items()
        for measure in ("cohort", "annuity")
    )
    life, annuity = (data[data["measure"] == m].reset_index() for m in ("cohort", "annuity"))
    shown = pd.DataFrame(
        {
            "Sex": sex_column(life),
            "Table": life["method"].map(METHODS) + life["chosen"].map({True: " (used)", False: ""}),
            "Life expectancy": life["value"],
            "90% interval": [interval(r.low, r.high) for r in life.itertuples()],
            "Annuity": annuity["value"],
            "90% interval ": [interval(r.low, r.high, ".2f") for r in annuity.itertuples()],
        }
    )
    return Table(
        key=f"{key}-values",
        title=f"Cohort life expectancy and annuity value at {valuation.age} in {year}",
        caption="Each interval includes the uncertainty of the population’s forecast, and that "
        "of the experience factors where there are any."
        if data["low"].notna().any()
        else NO_INTERVALS,
        data=data,
        shown=shown,
        formats={"Life expectancy": ".1f", "Annuity": ".2f"},
    )


def fans(ratings: RatedPortfolios, age: int, key: str) -> Chart:
    figure, axes = style.sketch(1, len(ratings), 2.5, sharey=True)
    frames = []
    for ax, (sex, one) in zip(axes.flat, ratings.items(), strict=True):
        cells, years = (one.table.row(age), slice(_FAN_YEARS)), one.table.years[:_FAN_YEARS]
        bands = to_probability(one.simulations[one.chosen].bands[:, *cells])
        own, population = one.table.q[cells], one.simulations[POPULATION].table.q[cells]
        style.fan(ax, years, bands * _PER)
        ax.plot(years, own * _PER, color=style.INK, label="Portfolio")
        look = style.series_style(1)
        ax.plot(years, population * _PER, label="Population", **look)
        ax.set(title=f"{heading(sex)} aged {age}", xlabel="Year")
        columns = {"year": years, "population": population, "portfolio": own, **band_columns(bands)}
        frames.append(pd.DataFrame({"sex": sex, **columns}))
    axes[0, 0].set_ylabel("Deaths in the year per 1,000 alive")
    axes[0, 0].set_ylim(bottom=0)
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    return Chart(
        key=f"{key}-fan",
        title=f"The portfolio’s probability of death at {age}",
        caption="The fan holds the central 10%, 20%, … 90% of the simulated paths, with the "
        "uncertainty of any experience factors included."
        if data["5%"].notna().any()
        else NO_INTERVALS,
        alt="The portfolio’s probability of death goes "
        f"{findings.course(data, 'portfolio', '.2%')}.",
        data=data,
        figure=figure,
    )


def verdict(ratings: RatedPortfolios) -> str:
    """The portfolio's level of mortality and its annuity, against the population's."""
    exposed = with_experience(ratings)
    if not exposed:
        return "There is no exposure that counts, so the table is the population’s."
    ratios, changes = {}, {}
    for sex, one in exposed.items():
        ratios[sex] = f"{one.tally.actual.sum() / one.tally.expected.sum():.0%}"
        changes[sex] = number(one.annuity_against(POPULATION), "+.1%")
    return (
        f"Actual deaths, as a share of those expected in the population, were {by_sex(ratios)}. "
        f"The portfolio’s own table changes the annuity value by {by_sex(changes)}."
    )


def choice(ratings: RatedPortfolios) -> str:
    groups: dict[tuple[str, str], list[str]] = {}
    for sex, one in ratings.items():
        groups.setdefault((one.chosen, one.reason), []).append(people(sex))
    return " ".join(
        f"For {listing(who)} the table takes {FACTORS[method]}, because {reason}."
        for (method, reason), who in groups.items()
    )


def hold_out_verdict(ratings: RatedPortfolios) -> str:
    best = {
        sex: one.hold_out.set_index("method")["deviance"].idxmin()
        for sex, one in ratings.items()
        if len(one.hold_out)
    }
    if not best:
        return "The experience spans a single period, so no years can be held out to test it."
    winners = by_sex({sex: FACTORS[method] for sex, method in best.items()})
    said = [f"On the years held out, the smallest deviance comes from {winners}."]
    losers = {sex: ratings[sex] for sex in best if best[sex] != ratings[sex].chosen}
    if losers:
        said.append(f"{choice(losers)} The method is settled on all the years, not by this test.")
    for sex, one in losers.items():
        if one.outdone_by:
            said.append(f"For {people(sex)} it predicts worse than the best, by more than noise.")
        elif one.chosen in set(one.hold_out["method"]):
            said.append(f"For {people(sex)} it predicts as well as the best, within noise.")
        else:
            said.append(f"For {people(sex)} the earlier years were too few to test it.")
    return " ".join(said)


def notes(ratings: RatedPortfolios, last_fitted: int) -> Iterator[str]:
    for sex, one in ratings.items():
        for reason, deaths in one.tally.set_aside:
            yield f"Of the deaths of {people(sex)}, those {reason} do not count ({deaths:,.0f})."
        if not len(one.tally.exposed_ages):
            yield f"There is no exposure of {people(sex)}: their table is the population’s."
    exposed = with_experience(ratings).values()
    periods = (
        range(pooled[0], pooled[1] + 1) if (pooled := one.tally.pooled) else one.tally.exposed_years
        for one in exposed
    )
    if later := {int(year) for years in periods for year in years if year > last_fitted}:
        yield (
            f"The expected deaths of {spans(later)} rest on the forecast, since the population’s "
            "data end before. Its error in those years enters the factors."
        )
    if exposed:
        ages = np.concatenate([one.tally.exposed_ages for one in exposed])
        yield f"Beyond ages {ages.min()}–{ages.max()}, the factor of the nearest age is held."


def with_experience(ratings: RatedPortfolios) -> RatedPortfolios:
    return {sex: one for sex, one in ratings.items() if one.chosen != POPULATION}
