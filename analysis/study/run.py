"""From a study to its results and tables, by the steps that its notebooks take."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path

from analysis.core.cautions import Caution, ranked
from analysis.core.errors import DataWarning, ModelError, MortbookWarning, ShockWarning
from analysis.core.threads import one_thread
from analysis.core.validation import one_of
from analysis.core.words import people
from analysis.evaluation import plausibility
from analysis.evaluation.failure import as_model_error
from analysis.evaluation.recommendation import Recommendation
from analysis.lifetables.export.content import CountryTable, country_table
from analysis.lifetables.export.files import CSV, LIABILITIES_CSV, write_exports
from analysis.lifetables.export.text import write_csv
from analysis.lifetables.projected import ProjectedTable
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valued import value_table
from analysis.models.ensemble.sharing import sharing_members
from analysis.models.forecast import Forecast
from analysis.portfolio.export import portfolio_csv
from analysis.portfolio.rating import RatedPortfolio, chosen_factors
from analysis.study.cautions import of_portfolio, portfolio_cautions, with_cautions
from analysis.study.comparison import choose
from analysis.study.costs.export import liabilities_csv
from analysis.study.costs.results import Costs
from analysis.study.costs.scenarios import recorded
from analysis.study.costs.valuing import country_costs
from analysis.study.country import Country
from analysis.study.data_warnings import Concern, data_warnings
from analysis.study.file import Study
from analysis.study.fitting import bootstrapped, fit_entry
from analysis.study.inputs import Inputs, load_inputs
from analysis.study.method import Method, ModelEntry
from analysis.study.models import decisive_models, plausibility_checks, run_model
from analysis.study.paths import table_forecast
from analysis.study.portfolios import portfolio_file, rate_portfolio
from analysis.study.recommended import (
    RecommendedTable,
    basis_cautions,
    recommended_table,
)
from analysis.study.results import ModelResult


class CountryRun:
    """One country's results, each computed when it is first asked for."""

    def __init__(self, country: Country, method: Method, *, tables_only: bool = False) -> None:
        """With ``tables_only``, the models that are not recommended have no intervals."""
        self.country, self.method, self._tables_only = country, method, tables_only
        self._tables: dict[str, ProjectedTable] = {}

    @cached_property
    def models(self) -> dict[str, ModelResult]:
        if self._tables_only:
            return decisive_models(self.country, self.method)
        entries = self.method.entries().items()
        return {label: run_model(entry, self.country, self.method) for label, entry in entries}

    @cached_property
    def recommendation(self) -> Recommendation:
        return choose(self.models, self.country, self.method)

    @cached_property
    def recommended(self) -> RecommendedTable:
        choice = self.recommendation
        model, brief = self.models[choice.model], self._tables_only
        return recommended_table(self.country, self.method, choice, model, headline_only=brief)

    @cached_property
    def portfolios(self) -> dict[str, dict[str, RatedPortfolio]]:
        """By name and sex."""
        model = self.models[self.recommendation.model]
        return {
            name: rate_portfolio(name, self.country, self.method, model)
            for name in self.country.portfolios
        }

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Every warning of the book's first chapter, in its order."""
        found = list(self.recommended.cautions)
        for name, ratings in self.portfolios.items():
            found += of_portfolio(
                name, portfolio_cautions(name, ratings, self.country, self.method)
            )
        return ranked(found)

    @cached_property
    def costs(self) -> Costs:
        """The liability on every basis, and the price of each assumption."""
        members, method = self.country.members, self.method
        ratings = self.portfolios[members.portfolio] if members and members.portfolio else {}
        scenarios = recorded(method, method.scenarios) if isinstance(method, Study) else {}
        choice, factors = self.recommendation, chosen_factors(ratings)
        return country_costs(self.country, method, self.models, choice, scenarios, factors)

    @property
    def entry(self) -> ModelEntry:
        """The recommended model's. It fits nothing, unless the rule needs the backtests."""
        return self.method.entries()[self.method.recommendation.label or self.recommendation.model]

    def table(self, sex: str) -> ProjectedTable:
        """Fits the recommended model alone, and warns of what speaks against its table."""
        if sex not in self._tables:
            forecast, complete, cautions = self._alone(sex)
            self._tables[sex] = ProjectedTable(forecast, complete, self.method.valuation)
            for caution in cautions:
                warnings.warn(caution, stacklevel=3)
        return self._tables[sex]

    def exported_alone(self) -> tuple[CountryTable, list[MortbookWarning]]:
        """As `table`, for all sexes: enough for the rows of the table's CSV."""
        country, valuation, valued, found = self.country, self.method.valuation, {}, []
        for sex in country.sexes:
            forecast, complete, cautions = self._alone(sex)
            valued[sex] = value_table(forecast, sex, complete, valuation, headline_only=True)
            found += cautions
        return country_table(country.name, country.slug, self.entry.key, valued, {}), found

    def _alone(self, sex: str) -> tuple[Forecast, Completion, list[MortbookWarning]]:
        entry, whose = self.entry, f"{self.country.name}, {people(sex)}"
        try:
            with sharing_members():
                forecast, complete, cautions = self._project(entry, sex)
        except ModelError as error:
            raise ModelError(f"{entry.key} gives no table for {whose}: {error}") from error
        return forecast, complete, [type(one)(f"{whose}: {one}") for one in cautions]

    @cached_property
    def concerns(self) -> list[Concern]:
        """The warnings about the data, as a book gives them."""
        return data_warnings(self.country, self.method)

    @as_model_error()
    def _project(
        self, entry: ModelEntry, sex: str
    ) -> tuple[Forecast, Completion, list[MortbookWarning]]:
        """With the warnings that need neither a backtest nor the other sex."""
        country, method = self.country, self.method
        fit = bootstrapped(fit_entry(entry, country, sex, method), entry, method)
        forecast, complete = table_forecast(fit, country, sex, method)
        far = fit(max(plausibility.HORIZON, len(forecast.years)), 0).central
        cautions = [
            MortbookWarning(f"The table fails a plausibility check: {replace(check, sex=None)}.")
            for check in plausibility_checks({sex: (fit.fit, far)}, method)
            if not check.passed
        ]
        cautions += (MortbookWarning(one.text) for one in basis_cautions(forecast, complete))
        if shock := fit.fit.shock_caution:
            cautions.append(ShockWarning(shock))
        departures = (c for c in self.concerns if c.kind == "departure" and c.sex == sex)
        cautions += (DataWarning(concern.with_keys) for concern in departures)
        return forecast, complete, cautions


class StudyResults:
    """What `run` gives. Nothing is fitted until it is asked for.

    Example:
        >>> analysis.run("study.yml").countries
        ['Denmark']
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._runs = {c.name: CountryRun(c, inputs.study) for c in inputs.countries}

    def __repr__(self) -> str:
        return f"StudyResults({self._inputs.study.title!r}, countries {self.countries})"

    @property
    def countries(self) -> list[str]:
        """The names of the study's countries."""
        return list(self._runs)

    def table(self, country: str, sex: str) -> ProjectedTable:
        """The recommended `ProjectedTable`, with the rates of an edition's `recommended.csv`.

        It fits the recommended model; under `rule: best` it backtests all models first. Raises
        ModelError where the model fails. What speaks against the table is a MortbookWarning,
        but for the backtest and the comparison of the sexes: `mortbook table` reports those.

        Parameters:
            country: One of `countries`.
            sex: `female`, `male` or `total`, as far as the study has them.

        Example:
            >>> analysis.run("study.yml").table("Denmark", "male")
            ProjectedTable(ages 0–130, years 2013–...)
        """
        run = self._runs[one_of(self._runs, country, "the study has no country")]
        return run.table(one_of(run.country.sexes, sex, "the study has no sex"))


def run(
    study: str | PathLike[str] | None = None, data: str | PathLike[str] | None = None
) -> StudyResults:
    """Read and check a study as `mortbook check` does, and give its `StudyResults`.

    It runs no notebook and writes no file. Raises InputError for a bad study.

    Parameters:
        study: A study file or its folder. The default is that of the command line.
        data: The folder in which the study's data paths are looked up, as `--data`.

    Example:
        >>> analysis.run("study.yml")
        StudyResults(..., countries ['Denmark'])
    """
    return StudyResults(load_inputs(*(None if p is None else Path(p) for p in (study, data))))


def write_tables(inputs: Inputs, folder: Path, note: Callable[[str], None]) -> None:
    """The files of an edition's ``tables/``. Only one country's fits are held at a time."""
    tables: list[CountryTable] = []
    costs: list[Costs] = []
    for position, country in enumerate(inputs.countries, 1):
        note(f"[{position}/{len(inputs.countries)}] {country.name}")
        results = CountryRun(country, inputs.study, tables_only=True)
        with one_thread():
            tables.append(with_cautions(results.recommended.exported, results.cautions))
            costs.append(results.costs)
            for name, ratings in results.portfolios.items():
                path = folder / portfolio_file(country, name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(portfolio_csv(ratings))
        for assumption in results.recommended.assumptions:
            note(f"{assumption.name}: {assumption}")
        for caution in results.cautions:
            note(f"Warning: {caution}")
    write_exports(tables, folder, inputs.study.title)
    (folder / LIABILITIES_CSV).write_bytes(liabilities_csv(costs))


def write_table_alone(inputs: Inputs, folder: Path, note: Callable[[str], None]) -> None:
    """An edition's ``recommended.csv``, from the recommended model alone."""
    tables = []
    for position, country in enumerate(inputs.countries, 1):
        note(f"[{position}/{len(inputs.countries)}] {country.name}")
        with one_thread():
            table, cautions = CountryRun(country, inputs.study, tables_only=True).exported_alone()
        tables.append(table)
        for caution in cautions:
            note(f"Warning: {caution}")
    write_csv(tables, folder / CSV)
    note("These are not all the warnings. Before you adopt the table, run without --alone.")
