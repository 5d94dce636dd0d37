"""Exhibits of a portfolio's experience, and of the two ways to turn it into factors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.core.numerics.deviance import poisson_interval
from analysis.core.words import interval
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.lifetables.simulation import INTERVAL
from analysis.portfolio.credibility import GammaFactors, with_prior
from analysis.portfolio.rating import GAMMA, PIGGY, POPULATION, RatedPortfolio

RatedPortfolios = Mapping[str, RatedPortfolio]
METHODS = {POPULATION: "Population", GAMMA: "Poisson–gamma", PIGGY: "Piggy-back"}
_DRAWN = (GAMMA, PIGGY)
_VARIANCES = np.geomspace(1e-5, 1, 26)
_FEW_DEATHS = 1.0


def actual_and_expected(ratings: RatedPortfolios, key: str) -> Table:
    frames = []
    for sex, one in ratings.items():
        tally = one.tally
        actual, expected = tally.by_age
        cells = {"exposure": tally.exposure.sum(axis=1), "actual": actual, "expected": expected}
        rows = pd.DataFrame({"age": tally.ages, **cells})[expected > 0]
        # The young ages, which have few deaths, are one band.
        bands = rows.groupby(np.maximum(rows["age"] // 10, 3))
        sums = bands[list(cells)].sum()
        sums.insert(0, "ages", [f"{ages.min()}–{ages.max()}" for _, ages in bands["age"]])
        total = pd.DataFrame([{"ages": "All", **rows[list(cells)].sum()}])
        frames.append(pd.concat([sums, total]).assign(sex=sex))
    data = pd.concat(frames, ignore_index=True)
    data = data[["sex", *data.columns[:-1]]].assign(ratio=data["actual"] / data["expected"])
    data["low"], data["high"] = (
        poisson_interval(data["actual"], INTERVAL) / data["expected"].to_numpy()
    )
    counts = {"Person-years": "exposure", "Actual": "actual", "Expected": "expected"}
    shown = pd.DataFrame(
        {
            "Sex": sex_column(data),
            "Ages": data["ages"],
            **{title: data[column] for title, column in counts.items()},
            "Ratio": data["ratio"],
            "90% interval": [interval(r.low, r.high, ".2f") for r in data.itertuples()],
        }
    )
    return Table(
        key=f"{key}-experience",
        title="Actual and expected deaths",
        caption="Expected deaths are those of the recommended model for the population. A ratio "
        "above 1 is heavier mortality, and the interval reflects Poisson noise alone.",
        data=data,
        shown=shown,
        formats={**dict.fromkeys(counts, ",.0f"), "Ratio": ".2f"},
    )


def factors(ratings: RatedPortfolios, key: str) -> Chart:
    figure, axes = style.sketch(1, len(ratings), 2.9, sharey=True)
    frames = []
    for ax, (sex, one) in zip(axes.flat, ratings.items(), strict=True):
        actual, expected = one.tally.by_age
        seen = (expected >= _FEW_DEATHS) & (actual > 0)
        ages, ratios = one.tally.ages[seen], actual[seen] / expected[seen]
        ax.plot(ages, ratios, "o", color=style.GREY, markersize=2, label="Actual ÷ expected")
        frames.append(pd.DataFrame({"sex": sex, "series": "ratio", "age": ages, "factor": ratios}))
        for position, method in enumerate(_DRAWN):
            if found := one.factors.get(method):
                low, high = one.bands[method]
                look = style.series_style(position)
                ax.fill_between(found.ages, low, high, color=look["color"], alpha=0.18, linewidth=0)
                ax.plot(found.ages, found.central, label=METHODS[method], **look)
                columns = {"age": found.ages, "factor": found.central, "low": low, "high": high}
                frames.append(pd.DataFrame({"sex": sex, "series": method, **columns}))
        ax.axhline(1, color=style.INK, linewidth=0.6)
        ax.set(title=heading(sex), xlabel="Age")
    style.log_scale(axes[0, 0])
    axes[0, 0].set_ylabel("Multiple of the population’s death rate")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    return Chart(
        key=f"{key}-factors",
        title="Experience factors by age, with 90% intervals",
        caption="The Poisson–gamma factors follow an age’s own deaths where there are many, and "
        "fall back on their prior where there are few. The piggy-back line smooths over all ages. "
        "Ages without a death, or with less than one expected, have no point.",
        alt="Over the ages, the Poisson–gamma factors span "
        f"{findings.extent(data[data['series'] == GAMMA], 'factor', '.2f')}.",
        data=data,
        figure=figure,
    )


def credibility(ratings: RatedPortfolios, key: str) -> Table:
    rows = []
    for sex, one in ratings.items():
        gamma, line = one.factors[GAMMA], one.factors.get(PIGGY)
        assert isinstance(gamma, GammaFactors)
        for age in style.spread(gamma.ages[gamma.ages >= min(30, gamma.ages[-1])], 5):
            at = age - gamma.ages[0]
            rows.append(
                {
                    "sex": sex,
                    "age": age,
                    "actual": gamma.actual[at],
                    "credibility": gamma.credibility[at],
                    "factor": gamma.central[at],
                    "low": one.bands[GAMMA][0, at],
                    "high": one.bands[GAMMA][1, at],
                    "piggy_back": line.central[at] if line else np.nan,
                }
            )
    data = pd.DataFrame(rows)
    shown = pd.DataFrame(
        {
            "Sex": sex_column(data),
            "Age": data["age"],
            "Deaths": data["actual"],
            "Credibility": data["credibility"],
            METHODS[GAMMA]: data["factor"],
            "90% interval": [interval(r.low, r.high, ".2f") for r in data.itertuples()],
            METHODS[PIGGY]: data["piggy_back"],
        }
    )
    return Table(
        key=f"{key}-credibility",
        title="Experience factors at a few ages",
        caption="Credibility is the weight that the Poisson–gamma factor gives to the age’s own "
        "deaths; the rest goes to the prior.",
        data=data,
        shown=shown,
        formats={"Deaths": ",.0f", "Credibility": ".0%", **dict.fromkeys(METHODS.values(), ".2f")},
    )


def prior_sensitivity(ratings: RatedPortfolios, key: str) -> Chart:
    figure, axes = style.sketch(1, len(ratings), 2.4, sharey=True)
    frames = []
    for ax, (sex, one) in zip(axes.flat, ratings.items(), strict=True):
        exposed = one.tally.exposed_ages
        ages = np.unique(np.clip([45, 65, 85], exposed[0], exposed[-1]))
        means = np.array([with_prior(one.tally, variance).at(ages) for variance in _VARIANCES])
        for position, (age, mean) in enumerate(zip(ages, means.T, strict=True)):
            ax.plot(_VARIANCES, mean, label=f"Age {age}", **style.series_style(position + 2))
            columns = {"sex": sex, "age": age, "variance": _VARIANCES, "factor": mean}
            frames.append(pd.DataFrame(columns))
        ax.set(title=heading(sex), xlabel="Variance of the prior", xscale="log")
        ax.set_xticks([1e-4, 1e-2, 1], ["0.0001", "0.01", "1"])
        ax.minorticks_off()
    axes[0, 0].set_ylabel("Poisson–gamma factor")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    return Chart(
        key=f"{key}-prior",
        title="Sensitivity of the factors to a prior with mean 1",
        caption="A tight prior, on the left, keeps the population’s mortality whatever the "
        "portfolio shows. A loose one takes each age’s experience at face value.",
        alt="From the tightest prior to the loosest, the factors at a few ages span "
        f"{findings.extent(data, 'factor', '.2f')}.",
        data=data,
        figure=figure,
    )


def by_year(ratings: RatedPortfolios, key: str) -> Chart | None:
    if all(len(one.tally.exposed_years) < 2 for one in ratings.values()):
        return None
    figure, axes = style.sketch(1, 1, 2.2)
    ax, frames = axes[0, 0], []
    for sex, one in ratings.items():
        sums = {"actual": one.tally.actual.sum(0), "expected": one.expected(one.chosen).sum(0)}
        rows = pd.DataFrame({"sex": sex, "year": one.tally.years, **sums})[sums["expected"] > 0]
        ratio = 100 * rows["actual"] / rows["expected"]
        ax.plot(rows["year"], ratio, marker="o", label=heading(sex), **style.SEX_STYLES[sex])
        frames.append(rows)
    ax.axhline(100, color=style.INK, linewidth=0.6)
    ax.set(xlabel="Year", ylabel="Actual as % of expected")
    style.legend(figure)
    data = pd.concat(frames, ignore_index=True)
    ratios = data.assign(ratio=data["actual"] / data["expected"])
    return Chart(
        key=f"{key}-years",
        title="Actual deaths against the portfolio’s own table, by year",
        caption="Both methods assume a constant ratio to the population’s mortality. A slope "
        "here means that the ratio has changed.",
        alt="Actual deaths as a share of those expected go "
        f"{findings.course(ratios, 'ratio', '.0%')}.",
        data=data,
        figure=figure,
    )


def hold_out(ratings: RatedPortfolios, key: str) -> Table | None:
    frames = [one.hold_out.assign(sex=sex) for sex, one in ratings.items() if len(one.hold_out)]
    if not frames:
        return None
    data = pd.concat(frames, ignore_index=True)
    shown = pd.DataFrame(
        {
            "Sex": sex_column(data),
            "Factors": data["method"].map(METHODS),
            "Years held out": [f"{r.first_year}–{r.last_year}" for r in data.itertuples()],
            "Actual": data["actual"],
            "Predicted": data["predicted"],
            "Deviance per age": data["deviance"] / data["ages"],
        }
    )
    return Table(
        key=f"{key}-hold-out",
        title="The factors of the earlier years, tested on the later ones",
        caption="A smaller deviance is better, and Poisson noise alone gives about 1. All rows "
        "rest on the same population rates, so only the factors are tested.",
        data=data,
        shown=shown,
        formats={"Actual": ",.0f", "Predicted": ",.0f", "Deviance per age": ",.1f"},
    )


def sex_column(data: pd.DataFrame) -> pd.Series:
    """Each sex named once, at the head of its rows."""
    return data["sex"].map(heading).mask(data["sex"].duplicated(), "")
