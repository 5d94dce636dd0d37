"""From the old values to the new, one change at a time, refitting the recommended model at each.

Each step is the difference between two valuations, so the steps add up whatever their order. The
size of each does depend on the order: it is the effect of that change after those before it.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.book.changes.observations import SAME, revisions, updated
from analysis.book.changes.side import CountrySide, Side
from analysis.core.arrays import Bools, Floats
from analysis.core.errors import MortbookError, MortbookWarning
from analysis.core.settings import MAX_HORIZON
from analysis.core.words import listing, spans
from analysis.data.population import Population
from analysis.lifetables.simulation import Completion
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.study.country import Country
from analysis.study.fitting import fit_entry, table_horizon
from analysis.study.method import Method, ModelEntry
from analysis.timeseries.shocks.pandemic import FIRST_YEAR

MEASURES = ("period", "cohort", "annuity")
"""Period and cohort life expectancy, and the study's annuity."""
OLD, NEW = "old edition", "new edition"
_COLUMNS = ("sex", "measure", "step", "change", "value")
_SOFTWARE = None
"""The step between an edition's own table and a refit: the only one that may not be reported."""
_ROUNDING = 1e-5
"""More than the exported table's eight digits can move a value."""
_SETTINGS = ("shocks", "breaks", "forecast", "closure", "seed")
"""The keys that can move a given model's central forecast, besides its own entry."""


@dataclass(frozen=True, kw_only=True)
class _State:
    """What a valuation rests on: an edition's own table, or else a refit."""

    table: MortalityTable | None
    data: Country | None
    method: Method
    entry: ModelEntry
    valuation: ValuationSettings
    year: int


def waterfall(old: Side, new: Side, country: str) -> pd.DataFrame:
    """For each sex and measure: the old value, each step's ``change``, and the new value.

    A step that cannot be valued, as when data were withheld, is joined to the next.
    """
    then, now = old.countries[country], new.countries[country]
    upgraded = old.software != new.software
    rows = []
    for sex in (sex for sex in now.tables if sex in then.tables):
        steps = _valued(_states(old.method, then, new.method, now, sex), sex, upgraded)
        for at, measure in enumerate(MEASURES):
            values = [value[at] for _, value in steps]
            changes = np.diff(values, prepend=np.nan)
            rows += [
                (sex, measure, name, change, value)
                for (name, _), change, value in zip(steps, changes, values, strict=True)
            ]
            rows.append((sex, measure, NEW, np.nan, values[-1]))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _start(method: Method, side: CountrySide, sex: str) -> _State:
    return _State(
        table=side.tables[sex],
        data=side.data,
        method=method,
        entry=method.entries()[side.model],
        valuation=method.valuation,
        year=method.valuation.first_year(side.years[1]),
    )


def _states(
    old: Method, then: CountrySide, new: Method, now: CountrySide, sex: str
) -> Iterator[tuple[str | None, _State]]:
    state, end = _start(old, then, sex), _start(new, now, sex)
    yield OLD, state
    date = f"valuation in {end.year}, not {state.year}"
    # No table can value a year before its first, so a later date comes early and an earlier late.
    if end.year > state.year:
        yield date, (state := replace(state, year=end.year))
    yield _SOFTWARE, (state := replace(state, table=None))
    for name, data in _data_steps(then, now):
        yield name, (state := replace(state, data=data))
    for key in _SETTINGS:
        if _setting(old, key, now) != _setting(new, key, now):
            method = state.method.model_copy(update={key: getattr(new, key)})
            yield f"setting {key}", (state := replace(state, method=method))
    entry = new.entries().get(then.model, state.entry)
    if entry.model_dump() != state.entry.model_dump():
        yield f"options of {then.model}", (state := replace(state, entry=entry))
    if now.model != then.model:
        yield f"{now.model} for {then.model}", (state := replace(state, entry=end.entry))
    yield _SOFTWARE, (state := replace(state, table=end.table))
    if end.year < state.year:
        yield date, (state := replace(state, year=end.year))
    if end.valuation.terms() != state.valuation.terms():
        yield "valuation basis", end


def _setting(method: Method, key: str, side: CountrySide) -> object:
    """The treatment of the pandemic is no change for data that end before it."""
    if key != "shocks":
        return getattr(method, key)
    return method.resolved()[key] if side.years[1] >= FIRST_YEAR else method.shocks.under("keep")


def _data_steps(then: CountrySide, now: CountrySide) -> Iterator[tuple[str, Country | None]]:
    if then.data is None or now.data is None:
        yield "data (withheld)", now.data
        return
    old, new = then.data, now.data
    yield from _revision_steps(old, updated(old, new, old.years[1]))
    if new.years[1] != old.years[1] and new.years[1] > old.years[0]:
        first, last = sorted((old.years[1], new.years[1]))
        years = spans(range(first + 1, last + 1))
        name = f"new data for {years}" if last == new.years[1] else f"no data for {years}"
        yield name, updated(old, new, new.years[1])
    others = {
        f"data from {new.years[0]}, not {old.years[0]}": old.years[0] != new.years[0],
        "ages {}–{}".format(*new.ages): old.ages != new.ages,
        f"{new.population.exposure_type} exposure": old.population.exposure_type
        != new.population.exposure_type,
        "related populations": set(old.peers) != set(new.peers)
        or old.population.sexes != new.population.sexes,
    }
    if changed := [name for name, differs in others.items() if differs]:
        yield listing(changed), new


def _revision_steps(old: Country, revised: Country) -> Iterator[tuple[str, Country]]:
    """Other numbers for the old years. A sex that is not fitted and related populations count
    too, since coherent models see them, but "revised data" are the cells that are fitted."""

    def cells(population: Population) -> Floats:
        parts = (population.select(sex, old.ages, old.years) for sex in population.sexes)
        return np.array([(part.deaths, part.exposure) for part in parts])

    def changed(then: Population, now: Population) -> Bools:
        return ~np.isclose(cells(then), cells(now), rtol=SAME, atol=0, equal_nan=True)

    if changed(old.population, revised.population).any():
        fitted = revisions(old, revised)["revised"].any()
        name = "revised data" if fitted else "revised data of a sex that is not fitted"
        yield name, replace(revised, peers=old.peers)
    groups: dict[str, list[str]] = {}
    for name, peer in old.peers.items():
        if (differs := changed(peer, revised.peers[name])).any():
            added = np.isnan(cells(peer)).any(axis=1, keepdims=True) | ~differs
            groups.setdefault("more data" if added.all() else "revised data", []).append(name)
    if groups:
        yield listing(f"{what} of {listing(names)}" for what, names in groups.items()), revised


def _valued(
    states: Iterator[tuple[str | None, _State]], sex: str, upgraded: bool
) -> list[tuple[str, Floats]]:
    steps: list[tuple[str, Floats]] = []
    pending: list[str | None] = []
    for name, state in states:
        pending.append(name)
        try:
            values = _values(state, sex)
        except MortbookError:
            if steps:
                continue
            raise
        taken, pending = list(dict.fromkeys(pending)), []
        changed_inputs = any(step is not _SOFTWARE for step in taken)
        if changed_inputs and not upgraded:
            taken = [step for step in taken if step is not _SOFTWARE]
        if changed_inputs or np.abs(values - steps[-1][1]).max() > _ROUNDING:
            steps.append((listing(step or "software" for step in taken), values))
        elif state.table is not None and len(steps) > 1:
            # The refit gave the new edition's table again: end on that edition's own figures.
            steps[-1] = steps[-1][0], values
    return steps


def _values(state: _State, sex: str) -> Floats:
    table, age, year = state.table or _refit(state, sex), state.valuation.age, state.year
    return np.array(
        [
            table.life_expectancy(age=age, year=year, basis="period"),
            table.life_expectancy(age=age, year=year, basis="cohort"),
            state.valuation.annuity(table.rates, table.ages, table.years, year=year),
        ]
    )


def _refit(state: _State, sex: str) -> MortalityTable:
    data, method = state.data, state.method
    if data is None:
        raise MortbookError("the data were withheld")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortbookWarning)
        last = data.years[1]
        # The old edition's year of valuation may lie within the new data.
        undated = method.valuation.model_copy(update={"year": None})
        method = method.model_copy(update={"valuation": undated})
        horizon = min(MAX_HORIZON, table_horizon(method, last) + max(0, state.year - last))
        forecast = fit_entry(state.entry, data, sex, method)(horizon, 0)
    complete = Completion.to_ages_of(data.experience(sex), forecast.ages, method.closure)
    return complete(forecast.central.to_numpy(), forecast.ages, forecast.years)
