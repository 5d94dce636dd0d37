"""From a country's forecasts to its `Costs`. Nothing is fitted here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Ints, long_form
from analysis.core.errors import ModelError
from analysis.core.seeds import derive_seed
from analysis.core.words import listing, people, sentence
from analysis.evaluation.recommendation import Recommendation
from analysis.lifetables.base_table import base_table
from analysis.lifetables.interest import Interest, describe_interest, shifted
from analysis.lifetables.liabilities.pensions import Pensions, Tables, youngest_ages
from analysis.lifetables.liabilities.references import whole_reference
from analysis.lifetables.liabilities.risk import (
    Survivors,
    interval_with_noise,
    relative_values,
    survivors,
)
from analysis.lifetables.simulation import INTERVAL, Completion
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.portfolio.factors import ExperienceFactors
from analysis.portfolio.rating import times_factors
from analysis.study.costs.alternatives import STEP, Alternatives, alternatives
from analysis.study.costs.choices import choices
from analysis.study.costs.membership import last_year_of, members_of
from analysis.study.costs.results import (
    INTEREST,
    MODEL,
    RECOMMENDED,
    AssumptionPrice,
    Basis,
    Change,
    Costs,
    InUse,
    Uncertainty,
)
from analysis.study.costs.scenarios import Changes, changed
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.paths import TablePaths
from analysis.study.results import ModelResult

MOST_PATHS = 1000
_PRIVATE_DIGITS = 3
Factors = Mapping[str, ExperienceFactors]


def country_costs(
    country: Country,
    method: Method,
    models: Mapping[str, ModelResult],
    choice: Recommendation,
    scenarios: Mapping[str, Changes],
    factors: Factors | None = None,
) -> Costs:
    """``factors`` are by sex, of the members' portfolio."""
    last = last_year_of(members_of(country, method), country, method)
    found = alternatives(country, method, models, choice, scenarios, last)
    return value_costs(country, method, models[choice.model], found, scenarios, factors)


def members_liability(
    country: Country, method: Method, tables: Tables, factors: Factors
) -> float | None:
    """On the study's terms; None where it names no members."""
    if country.members is None:
        return None
    valuer = _Valuer(country, method, factors)
    return float(valuer.pensions.values(valuer.rated(tables)).sum())


def value_costs(
    country: Country,
    method: Method,
    model: ModelResult,
    found: Alternatives,
    scenarios: Mapping[str, Changes],
    factors: Factors | None = None,
) -> Costs:
    valuer = _Valuer(country, method, factors or {})
    members, pensions, tables = valuer.members, valuer.pensions, valuer.rated(found.best)
    best = valuer.basis(RECOMMENDED, tables)
    notes: list[str] = []
    references = dict(valuer.references(model, found.best, tables, notes))
    bases = {name: valuer.basis(name, theirs) for name, theirs in references.items()}
    in_use = None
    if country.in_use in references:
        in_use = valuer.in_use(bases[country.in_use], references[country.in_use], best, tables)
    flows = pensions.cash_flows(tables)
    cases = {
        assumption: [valuer.basis(name, valuer.rated(one)) for name, one in some.items()]
        for assumption, some in found.tables.items()
    }
    rivals = tuple(sorted(cases.get(MODEL, ()), key=lambda basis: basis.liability))
    if found.unpriced:
        cases[MODEL] = [basis for basis in rivals if basis.name not in found.unpriced]
    return Costs(
        country=country.name,
        year=valuer.year,
        age=method.valuation.age,
        members=members.name,
        description=members.description,
        lives=float(members.points["count"].sum()),
        pensions=float(
            _coarse(pensions.amounts.sum()) if members.private else pensions.amounts.sum()
        ),
        standard=None if country.members else members.points[["sex", "age", "starts"]],
        portfolio=members.portfolio,
        best=best,
        uncertainty=valuer.uncertainty(model, tables, best.liability) if country.members else None,
        cash_flows=_published(flows, private=members.private),
        duration=float(flows["weighted"].sum() / flows["present_value"].sum()),
        in_use=in_use,
        references=tuple(bases.values()),
        scenarios=tuple(
            valuer.basis(name, valuer.rated(one), changed(method, scenarios[name]).valuation)
            for name, one in found.scenarios.items()
        ),
        models=rivals,
        prices=tuple(sorted(valuer.prices(found, cases, best), key=lambda price: -price.size)),
        choices=choices(
            {pair: valuer.rated(one) for pair, one in found.combined.items()},
            pensions,
            tuple(found.no_choice),
            private=members.private,
        ),
        notes=(*notes, *found.notes),
    )


def _coarse(amounts: np.ndarray) -> np.ndarray:
    return np.round(amounts, _PRIVATE_DIGITS - 1 - int(np.floor(np.log10(np.max(amounts)))))


def _published(flows: pd.DataFrame, *, private: bool) -> pd.DataFrame:
    """Up to the last year that matters. Where the lives are persons, only rounded totals."""
    flows = flows.drop(columns="weighted")
    if private:
        flows = flows[["year"]].assign(
            **{name: _coarse(flows[name].to_numpy()) for name in ("total", "present_value")}
        )
    return flows[: np.flatnonzero(flows["total"] > 1e-9 * flows["total"].max())[-1] + 1]


class _Valuer:
    def __init__(self, country: Country, method: Method, factors: Factors) -> None:
        self.country, self.method, self.factors = country, method, factors
        self.members = members_of(country, method)
        self.year = method.valuation.first_year(country.years[1])
        self.pensions = self._pensions(method.valuation)

    def _pensions(self, valuation: ValuationSettings) -> Pensions:
        # Other closures and references may end later than the study's table, but not by much.
        last_age = max(self.method.closure.closing_age, 130)
        return Pensions(self.members.points, valuation, self.year, last_age)

    def rated(self, tables: Tables) -> Tables:
        """Times the experience factors of the members' portfolio."""
        return {
            sex: replace(t, rates=times_factors(t.rates, self.factors[sex].at(t.ages)[:, None]))
            if sex in self.factors
            else t
            for sex, t in tables.items()
        }

    def basis(
        self,
        name: str,
        tables: Tables,
        valuation: ValuationSettings | None = None,
        interest: Interest | None = None,
    ) -> Basis:
        study = self.method.valuation
        valuation = valuation or study
        pensions = (
            self.pensions if valuation.terms() == study.terms() else self._pensions(valuation)
        )
        values = pensions.values(tables, interest)
        terms = valuation.terms() | ({} if interest is None else {"interest": interest})
        return Basis(
            name=name,
            liability=float(values.sum()),
            annuities={
                sex: float(table.annuity(year=self.year, beyond="hold", **terms))
                for sex, table in tables.items()
            },
            points=() if self.country.members else tuple(values.tolist()),
        )

    def references(
        self, model: ModelResult, population: Tables, ours: Tables, notes: list[str]
    ) -> Iterator[tuple[str, Tables]]:
        closure = self.method.closure
        first = int(min(*youngest_ages(self.members.points).values(), self.method.valuation.age))
        needed = {sex: _from(table, first, self.year) for sex, table in ours.items()}
        for name, reference in self.country.references.items():
            try:
                made = {}
                for sex, table in needed.items():
                    frame = reference.frame
                    if reference.base_year is not None:
                        frame = self._carried(frame, model, sex, population[sex])
                    made[sex] = whole_reference(frame, sex, table, closure)
            except ModelError as error:
                notes.append(sentence(f"Nothing is valued on “{name}”: {error}"))
                continue
            clauses: dict[str, list[str]] = {}
            for sex, (_, said) in made.items():
                for clause in said:
                    clauses.setdefault(clause, []).append(people(sex))
            for clause, who in clauses.items():
                whose = "" if len(who) == len(made) else f"For {listing(who)}, "
                notes.append(f"{whose}“{name}” {clause}.")
            yield name, {sex: table for sex, (table, _) in made.items()}

    def _carried(
        self, base: pd.DataFrame, model: ModelResult, sex: str, table: MortalityTable
    ) -> pd.DataFrame:
        """A base table under the recommended table's improvements."""
        fitted, closure = model.sexes[sex].fit.rates, self.method.closure
        ages = fitted.index.to_numpy()
        complete = Completion.to_ages_of(self.country.experience(sex), ages, closure)
        past = complete(fitted.to_numpy(), ages, fitted.columns.to_numpy())
        carried = base_table(base, sex, past, table, closure)(table)
        return long_form(carried.q, carried.ages, carried.years, "qx", sex=sex)

    def in_use(self, before: Basis, theirs: Tables, after: Basis, ours: Tables) -> InUse:
        old, new = (
            self.basis("", {sex: _frozen(table, self.year) for sex, table in tables.items()})
            for tables in (theirs, ours)
        )
        return InUse(
            name=before.name,
            liability=Change(before.liability, after.liability, new.liability - old.liability),
            annuities={
                sex: Change(value, after.annuities[sex], new.annuities[sex] - old.annuities[sex])
                for sex, value in before.annuities.items()
            },
        )

    def prices(
        self, found: Alternatives, cases: Mapping[str, Sequence[Basis]], best: Basis
    ) -> Iterator[AssumptionPrice]:
        def price(assumption: str, assumed: str, bases: Sequence[Basis]) -> AssumptionPrice:
            return AssumptionPrice(
                assumption=assumption,
                assumed=assumed,
                alternatives=tuple(sorted(bases, key=lambda basis: basis.liability)),
                size=max(abs(basis.liability / best.liability - 1) for basis in bases),
            )

        for assumption, bases in cases.items():
            yield price(assumption, found.assumed[assumption], bases)
        interest, tables = self.method.valuation.interest, self.rated(found.best)
        bases = [
            self.basis(f"Half a point {way}", tables, interest=shifted(interest, step))
            for way, step in (("lower", -STEP), ("higher", STEP))
        ]
        yield price(INTEREST, describe_interest(interest).removesuffix(" interest"), bases)

    def uncertainty(self, model: ModelResult, tables: Tables, liability: float) -> Uncertainty:
        points, amounts = self.members.points, self.pensions.amounts
        process = self.pensions.process_variance(tables) ** 0.5
        lives = amounts.sum() ** 2 / (
            amounts @ (points["pension"] * (1 + points["variation"] ** 2))
        )
        trend = total = None
        if not any(result.forecast.deterministic for result in model.sexes.values()):

            def paths(sex: str, ages: Ints) -> Survivors:
                drawn = TablePaths(model, self.country, sex, self.method)
                return drawn.stored(_survivors, self.factors.get(sex), ages, self.year)

            draws = liability * relative_values(self.pensions, tables, paths)
            low, high = np.quantile(draws, INTERVAL)
            trend, total = (float(low), float(high)), interval_with_noise(draws, process)
        return Uncertainty(trend=trend, total=total, process=process, effective_lives=float(lives))


def _survivors(
    _entry: object,
    country: Country,
    sex: str,
    method: Method,
    paths: TablePaths,
    factors: ExperienceFactors | None,
    ages: Ints,
    year: int,
) -> Survivors:
    """On the first of the paths behind the recommended table's intervals."""
    rng = np.random.default_rng(derive_seed(method.seed, country.name, "members", sex))

    def stacks() -> Iterator[MortalityTable]:
        left = MOST_PATHS
        for chunk in paths.chunks():
            stack = paths.complete(chunk[:left], paths.ages, paths.years)
            if factors:
                draws = factors.draw(len(stack.rates), rng)[:, factors.rows(stack.ages), None]
                times_factors(stack.rates, draws, out=stack.rates)
            yield stack
            if (left := left - len(chunk)) <= 0:
                return

    return survivors(stacks(), ages, year)


def _from(table: MortalityTable, age: int, year: int) -> MortalityTable:
    row, column = table.row(age), table.column(year)
    return MortalityTable(table.rates[row:, column:], table.ages[row:], table.years[column:])


def _frozen(table: MortalityTable, year: int) -> MortalityTable:
    """With the rates of this year for ever."""
    return MortalityTable(table.rates[:, [table.column(year)]], table.ages, np.array([year]))
