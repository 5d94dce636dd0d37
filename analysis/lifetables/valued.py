"""One sex's recommended table with all its values, intervals, margins and comparisons."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, to_probability
from analysis.core.errors import ModelError
from analysis.lifetables import prudence
from analysis.lifetables.base_table import BaseTable, base_table
from analysis.lifetables.closure import ClosurePlan, plan_closure
from analysis.lifetables.margins import COVERS, Margin, margin
from analysis.lifetables.official import Official, match_official
from analysis.lifetables.quantities import Life, Quantity, quantities
from analysis.lifetables.sensitivity import closure_sensitivity, closure_tables
from analysis.lifetables.simulation import (
    Completion,
    Measure,
    Paths,
    SimulatedValue,
    Simulation,
    simulate,
)
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

BAND_LEVELS = tuple(step / 20 for step in range(1, 20) if step != 10)
"""The edges of the central 10%, 20%, … 90% intervals (Jakstas, 2014, section 10.1)."""
_VALUE_COLUMNS = ("sex", "label", "kind", "basis", "age", "year", "value", "low", "high")
_MOST_KEPT_LIVES = 100_000
"""Lives times paths: up to about 50 MB of their forces are kept."""

Simulator = Callable[[Mapping[Any, Measure], Sequence[float]], Simulation]
"""`simulate`, for one forecast and its completion."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ValuedTable:
    sex: str
    valuation: ValuationSettings
    year: int
    """Of valuation."""
    n_paths: int
    table: MortalityTable
    bands: Floats
    """m at `BAND_LEVELS`, level × age × year."""
    first_modelled: int
    """Below this age the table is extended, not forecast."""
    completion: Completion
    closure: ClosurePlan
    closures: dict[str, MortalityTable]
    """The central forecast under the study's closure and its variants."""
    estimates: dict[Quantity, SimulatedValue]
    margins: dict[str, Margin]
    officials: tuple[Official, ...]
    past: MortalityTable | None = None
    """The model's fitted years, completed alike."""
    bases: dict[str, BaseTable] = field(default_factory=dict)
    """The study's own base tables, which take this table's improvements."""
    base_estimates: dict[str, SimulatedValue] = field(default_factory=dict)
    """The headline values of each."""
    unused_bases: dict[str, str] = field(default_factory=dict)
    """Why a base table could not be carried forward."""

    def topic(self, name: str) -> dict[Quantity, SimulatedValue]:
        return {key: value for key, value in self.estimates.items() if key.topic == name}

    def values(self, topic: str) -> pd.DataFrame:
        """One row a quantity: sex, label, kind, basis, age, year, value, and low and high (90%)."""
        rows = (
            {"sex": self.sex, **vars(quantity), **estimate.with_interval()}
            for quantity, estimate in self.topic(topic).items()
        )
        return pd.DataFrame(rows, columns=_VALUE_COLUMNS)

    def base_values(self, name: str) -> pd.DataFrame:
        """The headline `values` of a base table, and ours as ``recommended``; or no rows."""
        if name not in self.base_estimates:
            return pd.DataFrame()
        ours = self.values("headline")
        theirs = self.base_estimates[name].with_interval()
        return ours.assign(label=name, recommended=ours["value"], **theirs)

    def stress(self) -> pd.DataFrame:
        """The study's annuity by age: at its 99.5% quantile, and under Solvency II's shock."""
        return self._stress.copy()

    @cached_property
    def _stress(self) -> pd.DataFrame:
        rows = []
        for quantity, estimate in self.topic("stress").items():
            stressed = float(estimate.quantiles([prudence.STRESS_LEVEL])[0])
            rows.append(
                {
                    "sex": self.sex,
                    "age": quantity.age,
                    "value": float(estimate.central),
                    "stressed": stressed,
                    "standard": float(quantity(self.table.shocked(prudence.STANDARD_SHOCK))),
                    "equivalent_shock": prudence.equivalent_shock(quantity, self.table, stressed),
                }
            )
        return pd.DataFrame(rows)

    def official_values(self) -> pd.DataFrame:
        """`values` beside each official table's own, and whether that is ``within`` ours."""
        by_name = {official.name: official for official in self.officials}
        theirs = []
        for quantity in self.topic("official"):
            # An official generation is held as one column of rates, so it is read as a period.
            column = getattr(by_name[quantity.label], quantity.basis)
            theirs.append(float(replace(quantity, basis="period")(column)))
        frame = self.values("official").assign(official=theirs)
        return frame.assign(within=_within(frame))

    def official_ratios(self) -> pd.DataFrame:
        """Each official q beside ours and its interval, at the ages that both tables have."""
        frames = []
        for official in self.officials:
            q = official.q[official.q.index.isin(self.table.ages[:-1])]
            cells = (
                q.index.to_numpy(int) - self.table.ages[0],
                self.table.column(official.our_year),
            )
            frame = pd.DataFrame(
                {
                    "sex": self.sex,
                    "label": official.name,
                    "year": official.our_year,
                    "age": q.index.to_numpy(int),
                    "official": q.to_numpy(),
                    "value": self.table.q[cells],
                    "low": to_probability(self.bands[0][cells]),
                    "high": to_probability(self.bands[-1][cells]),
                }
            )
            frame["ratio"] = frame["official"] / frame["value"]
            frames.append(frame.assign(within=_within(frame)))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def value_table(
    forecast: Paths,
    sex: str,
    complete: Completion,
    valuation: ValuationSettings,
    references: Mapping[str, pd.DataFrame] | None = None,
    *,
    fitted: pd.DataFrame | None = None,
    base_tables: Mapping[str, pd.DataFrame] | None = None,
    simulator: Simulator | None = None,
    headline_only: bool = False,
) -> ValuedTable:
    """Complete a forecast and value it. ``references`` are frames of sex, year, age and qx, and so
    are ``base_tables``, which need the ``fitted`` m of the past, age × year."""
    ages, years, closure = forecast.ages, forecast.years, complete.closure
    central = forecast.central.to_numpy()
    table = complete(central, ages, years)
    year = valuation.first_year(int(years[0]) - 1)
    matches = (
        match_official(name, frame, sex, age=valuation.age, year=year, years=years, closure=closure)
        for name, frame in (references or {}).items()
    )
    officials = tuple(official for official in matches if official is not None)

    past, bases, unused = None, {}, {}
    if fitted is not None:
        past = complete(fitted.to_numpy(), ages, fitted.columns.to_numpy())
        for name, frame in (base_tables or {}).items():
            try:
                bases[name] = base_table(frame, sex, past, table, closure)
            except ModelError as error:
                unused[name] = str(error)

    wanted = quantities(table, valuation, sex, year, officials)
    headline = [quantity for quantity in wanted if quantity.topic == "headline"]
    wanted = headline if headline_only else wanted
    every_age = Life(int(table.ages[0]), year, "period")
    lives = [every_age, *(quantity.life for quantity in headline)]
    simulator = simulator or partial(simulate, forecast, complete)
    estimates, forces, bands = _estimated(wanted, lives, table, forecast.n_paths, simulator)
    base_estimates = {
        name: _on_base(base, headline, forces)
        for name, base in bases.items()
        if base.ages[0] <= valuation.age
    }
    draws = forces[every_age].draws
    annuities = next(estimates[one].draws for one in headline if one.kind == "annuity")
    modelled = table.row(min(int(ages[0]), valuation.age))
    unclosed = np.vstack([table.rates[modelled : table.row(int(ages[0]))], central])
    return ValuedTable(
        sex=sex,
        valuation=valuation,
        year=year,
        n_paths=forecast.n_paths,
        table=table,
        bands=bands,
        first_modelled=int(ages[0]),
        completion=complete,
        closure=plan_closure(ages, closure),
        closures=closure_tables(
            unclosed, np.arange(table.ages[modelled], ages[-1] + 1), years, closure
        ),
        estimates=estimates,
        margins={
            cover: margin(table, draws, valuation, year, cover, annuities) for cover in COVERS
        },
        officials=officials,
        past=past,
        bases=bases,
        base_estimates=base_estimates,
        unused_bases=unused,
    )


def _estimated(
    wanted: Sequence[Quantity],
    lives: Sequence[Life],
    table: MortalityTable,
    n_paths: int,
    simulator: Simulator,
) -> tuple[dict[Quantity, SimulatedValue], dict[Life, SimulatedValue], Floats]:
    """In one pass: the quantities, the forces that the ``lives`` meet, and the bands.

    Where the paths are few enough, all annuities are valued after it, so it needs no interest.
    """
    annuities = [quantity for quantity in wanted if quantity.kind == "annuity"]
    kept = {life: life for life in lives}
    if n_paths * len(theirs := {one.life: one.life for one in annuities}) <= _MOST_KEPT_LIVES:
        kept |= theirs
    later = [quantity for quantity in annuities if quantity.life in kept]
    at_once = [quantity for quantity in wanted if quantity not in later]
    measures: dict[Any, Measure] = {**kept, **dict(enumerate(at_once))}
    simulation = simulator(measures, BAND_LEVELS)
    forces = {life: simulation.estimates[life] for life in kept}
    found = {quantity: simulation.estimates[at] for at, quantity in enumerate(at_once)}
    found |= {one: one.life.annuity(table, forces[one.life].draws, one.terms) for one in later}
    return {quantity: found[quantity] for quantity in wanted}, forces, simulation.bands


def _on_base(
    base: BaseTable, headline: Iterable[Quantity], forces: Mapping[Life, SimulatedValue]
) -> SimulatedValue:
    """A life's forces are read as the one year of a table that begins at its age."""
    values = []
    for quantity in headline:
        met, above = forces[quantity.life], base.ages >= quantity.age
        rates = np.vstack([met.central, met.draws])[..., None]
        ours = MortalityTable(rates, base.ages[above], np.array([quantity.year]))
        theirs = replace(base, ages=ours.ages, ratios=base.ratios[above])(ours)
        values.append(replace(quantity, basis="period")(theirs))
    stacked = np.column_stack(values)
    return SimulatedValue(stacked[0], stacked[1:])


def largest_closure_change(
    tables: Iterable[ValuedTable], among: Container[str]
) -> tuple[str, float]:
    """The variant of the closure that moves the annuity most, and by what share."""
    frames = (closure_sensitivity(one.closures, one.valuation, one.year) for one in tables)
    changes = [(row.closure, row.change) for frame in frames for row in frame[1:].itertuples()]
    return max((pair for pair in changes if pair[0] in among), key=lambda pair: abs(pair[1]))


def _within(frame: pd.DataFrame) -> pd.Series:
    inside = frame["official"].between(frame["low"], frame["high"])
    return inside.astype("boolean").mask(frame["low"].isna())


def band_columns(bands: Floats) -> dict[str, Floats]:
    return {f"{level:.0%}": band for level, band in zip(BAND_LEVELS, bands, strict=True)}
