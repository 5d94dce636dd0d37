"""What is exported of one country, whatever the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, to_probability
from analysis.lifetables.interest import percent
from analysis.lifetables.sensitivity import METHOD_NAMES
from analysis.lifetables.table import MortalityTable, unisex
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import ValuedTable

NUMBER = "%.8g"
"""Every format holds the same eight significant digits."""
UNISEX = "unisex"
_GENERATION_STEPS = (-40, -20, 0, 20)


@dataclass(frozen=True, eq=False, kw_only=True)
class SexTable:
    table: MortalityTable
    low: Floats
    high: Floats
    """q at the ends of the 90% interval, age × year."""
    factors: dict[str, float]
    """The first-order factor on m, by cover."""
    modelled: tuple[int, int]
    """The ages whose rates are the model's own."""
    trends: dict[str, float] = field(default_factory=dict)
    """The first-order trend margin, by cover."""
    last_fitted: Floats | None = None
    """q by age in the last year of the data."""
    bases: dict[str, MortalityTable] = field(default_factory=dict)
    """The study's own base tables under this table's improvements, by name."""

    def improvements(self) -> Floats:
        """1 − q(x, t) / q(x, t − 1), age × year; the first year is against `last_fitted`."""
        q = self.table.q
        before = np.full(len(q), np.nan) if self.last_fitted is None else self.last_fitted
        return 1 - q / np.column_stack([before, q[:, :-1]])

    def columns(self, base_year: int) -> dict[str, Floats]:
        """Every number of the table, age × year, by its column in the CSV."""
        return {
            "qx": self.table.q,
            "qx_low": self.low,
            "qx_high": self.high,
            **{
                f"qx_{cover}": self.table.with_margin(factor, self.trends.get(cover, 0)).q
                for cover, factor in self.factors.items()
            },
            "improvement_factor": self.table.improvement_factors(base_year),
        }

    def sources(self) -> list[str]:
        """Where each age's rates come from."""
        first, last = self.modelled
        ages = self.table.ages
        return ["extension" if x < first else "closure" if x > last else "model" for x in ages]


@dataclass(frozen=True, eq=False, kw_only=True)
class CountryTable:
    """A country's recommended tables and headline values: small, and without the paths."""

    name: str
    slug: str
    """Unique in the study, and safe in a file name."""
    model: str
    """The recommended model's label."""
    age: int
    year: int
    """The age and year of valuation. That year's rates are the base table."""
    valuation: ValuationSettings
    sexes: dict[str, SexTable]
    unisex: MortalityTable | None
    headline: pd.DataFrame
    """sex, kind (expectancy, annuity), basis, age, year, value, and low and high (90%)."""
    assumptions: dict[str, str]

    def tables(self) -> dict[str, MortalityTable]:
        """By sex, the unisex table last."""
        tables = {sex: part.table for sex, part in self.sexes.items()}
        return tables if self.unisex is None else tables | {UNISEX: self.unisex}

    def annuities(self) -> dict[str, float]:
        """The best estimate of the study's annuity, by sex."""
        rows = self.headline[self.headline["kind"] == "annuity"]
        return dict(zip(rows["sex"], map(float, rows["value"]), strict=True))

    def generations(self) -> list[int]:
        """Years of birth around that of the valued life, which the table follows to its end."""
        table = next(iter(self.sexes.values())).table
        ages = (self.age + step for step in reversed(_GENERATION_STEPS))
        return [self.year - age for age in ages if age <= 100 and table.follows(age, self.year)]


def country_table(
    name: str,
    slug: str,
    model: str,
    valued_tables: Mapping[str, ValuedTable],
    origin: Mapping[str, str],
) -> CountryTable:
    """``origin`` opens the list of assumptions: the data, the model, the seed."""
    first = next(iter(valued_tables.values()))
    valuation = first.valuation
    mixed = None
    if "female" in valued_tables and "male" in valued_tables:
        women, men = valued_tables["female"].table, valued_tables["male"].table
        mixed = unisex(women, men, valuation.male_share, valuation.age)
    headline = pd.concat([a.values("headline") for a in valued_tables.values()], ignore_index=True)
    assumptions = {**origin, **_assumptions(valued_tables)}
    if mixed is not None:
        assumptions["Unisex table"] = (
            f"{percent(valuation.male_share)} men among those alive at age {valuation.age} and "
            "below; above it the share follows the survivors"
        )
    return CountryTable(
        name=name,
        slug=slug,
        model=model,
        age=valuation.age,
        year=first.year,
        valuation=valuation,
        sexes={sex: _sex_table(valued) for sex, valued in valued_tables.items()},
        unisex=mixed,
        headline=headline.drop(columns="label"),
        assumptions=assumptions,
    )


def rounded(values: Floats) -> Floats:
    """To the digits that the text formats print."""
    return np.array([float(NUMBER % v) for v in values.ravel().tolist()]).reshape(values.shape)


def _sex_table(valued: ValuedTable) -> SexTable:
    return SexTable(
        table=valued.table,
        low=to_probability(valued.bands[0]),
        high=to_probability(valued.bands[-1]),
        factors={cover: margin.factor for cover, margin in valued.margins.items()},
        modelled=(valued.first_modelled, valued.closure.last_kept),
        trends={cover: margin.trend for cover, margin in valued.margins.items()},
        last_fitted=None if valued.past is None else valued.past.q[:, -1],
        bases={name: base(valued.table) for name, base in valued.bases.items()},
    )


def _assumptions(valued_tables: Mapping[str, ValuedTable]) -> dict[str, str]:
    first = next(iter(valued_tables.values()))
    table, valuation, settings = first.table, first.valuation, first.completion.closure
    found = {
        "Table": f"ages {table.ages[0]}–{table.ages[-1]}, years {table.years[0]}–{table.years[-1]}",
        "qx": "the probability that a life aged exactly x on 1 January dies within the year; "
        "q = 1 − exp(−m)",
        "Intervals": f"90%, from {first.n_paths:,} simulated paths, without Poisson noise"
        if first.n_paths
        else "none: the model is deterministic",
        "Valuation date": f"1 January {first.year}",
        "Annuity": valuation.describe(),
    }
    if isinstance(valuation.interest, dict):
        spots = sorted(valuation.interest.items())
        found["Yield curve"] = "; ".join(f"year {term}: {percent(rate)}" for term, rate in spots)
    for sex, valued in valued_tables.items():
        plan = valued.closure
        found[f"Closure, {sex}"] = (
            f"{METHOD_NAMES[settings.method]} above age {plan.last_kept}, fitted to ages "
            f"{plan.fit_ages[0]}–{plan.fit_ages[1]}, {'' if settings.join else 'not '}joined; "
            f"q is 1 at {settings.closing_age}"
        )
        if valued.first_modelled > table.ages[0]:
            found[f"Young ages, {sex}"] = (
                f"below {valued.first_modelled}, logit q is extended linearly, not forecast"
            )
        for cover, margin in valued.margins.items():
            found[f"First order, {cover}, {sex}"] = (
                f"none: {margin.reason}"
                if margin.reason
                else f"m × {margin.factor:.6f}, for one year's deaths among {valuation.lives:,} "
                f"lives aged {margin.ages[0]}–{margin.ages[1]}, "
                f"at {percent(valuation.confidence)} confidence"
            )
            if valuation.trend_confidence and not margin.reason:
                found[f"Trend margin, {cover}, {sex}"] = (
                    f"m × {1 + margin.trend:.6f} for each year after {table.years[0] - 1}, "
                    f"at {percent(valuation.trend_confidence)} confidence"
                )
    return found
