"""One more year of data, simulated: the study refitted to it, and the value-at-risk."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.seeds import derive_seed
from analysis.core.threads import one_thread
from analysis.data.population import Experience, Population
from analysis.evaluation.failure import as_model_error
from analysis.lifetables.measures import Course
from analysis.lifetables.quantities import Life
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.value_at_risk import (
    ValueAtRisk,
    refitted_years,
    simulated_years,
    value_at_risk,
)
from analysis.models.unread import unread
from analysis.study.country import Country
from analysis.study.fitting import fit_entry
from analysis.study.method import Method, ModelEntry
from analysis.study.paths import TablePaths
from analysis.study.results import ModelResult, StudyFit

_KNOTS = np.array([-15, 0, 10, 20, 30])
"""The middles of the age bands, in years from the valuation age."""
_RECENT_YEARS = 5


class NextYear:
    """Simulated versions of the year after the data, for one model and sex."""

    def __init__(
        self,
        fit: StudyFit,
        entry: ModelEntry,
        country: Country,
        sex: str,
        method: Method,
        count: int,
    ) -> None:
        self.entry, self.country, self.sex, self.method = entry, country, sex, method
        self.seed, self.year = derive_seed(fit.seed, "next year"), country.years[1] + 1
        forecast = replace(fit, seed=self.seed)(1, count)
        if not forecast.process_risk:
            raise ModelError("the model’s paths have no process risk")
        own = country.experience(sex)
        self.ages, self.uses_peers = own.ages, fit.fit.model.uses_peers
        self.complete = Completion.to_ages_of(own, forecast.ages, method.closure)
        self.modelled = np.isin(own.ages, forecast.ages)
        nearest = np.clip(own.ages - forecast.ages[0], 0, len(forecast.ages) - 1)
        self.fitted = fit.fit.rates.to_numpy()[nearest, -_RECENT_YEARS:]
        self.rates = forecast.paths[:, nearest, 0].astype(float)
        """The true rates of each simulated year, at the nearest of the model's ages."""
        self.exposure = np.nan_to_num(self._exposure(own)) * self.modelled
        rng = np.random.default_rng(derive_seed(self.seed, "deaths"))
        self.deaths = rng.poisson(self.rates * self.exposure)

    def experience(self) -> Floats:
        """The log of each year's deaths over their mean, in overlapping age bands: year × band."""
        knots = self.method.valuation.age + _KNOTS
        bands = np.array([np.interp(self.ages, knots, row) for row in np.eye(len(knots))])
        totals = self.deaths @ bands.T
        if self.uses_peers:
            # The peers tell the model of the true rates, apart from this population's own noise.
            totals = np.column_stack([totals, self.rates @ self.exposure])
        totals = totals[:, totals.mean(axis=0) > 0]
        if not totals.size:
            raise ModelError("the last year has no exposure to carry forward")
        return np.log((totals + 0.5) / (totals.mean(axis=0) + 0.5))

    def extended(self, number: int) -> Country:
        """The country with that year appended, for both sexes and its peers."""
        country, rng = self.country, np.random.default_rng(derive_seed(self.seed, str(number)))

        def longer(population: Population, *, own: bool) -> Population:
            if population.years[-1] + 1 != self.year:
                return population
            sexes = (self.sex,) if self.sex == "total" else population.sexes
            experiences = {}
            for sex in sexes:
                data = replace(population.select(sex, country.ages), peers=())
                experiences[sex] = self._appended(data, number, rng, own=own and sex == self.sex)
            return replace(population, experiences=experiences)

        return replace(
            country,
            population=longer(country.population, own=True),
            peers={name: longer(peer, own=False) for name, peer in country.peers.items()},
            years=(country.years[0], self.year),
        )

    def refitted(self, number: int) -> Course | None:
        """The valued life's course on the refit's rates: fitted in the new year, and forecast
        after it. None where the refit fails or does not converge."""
        try:
            with (
                warnings.catch_warnings(action="ignore", category=MortbookWarning),
                unread("notes"),
            ):
                return self._course(self.extended(number))
        except ModelError:
            return None

    def revalue(self, number: int) -> float:
        """Today's annuity after that refit, or NaN."""
        return _annuity(self.refitted(number), self.method.valuation)

    @as_model_error()
    def _course(self, country: Country) -> Course:
        valuation, last = self.method.valuation, self.year - 1
        again = fit_entry(self.entry, country, self.sex, self.method)
        if not again.fit.converged:
            raise ModelError("the refit did not converge")
        future = again(valuation.horizon(last, self.method.closure.closing_age), 0)
        rates = np.column_stack([again.fit.last_fitted(), future.central.to_numpy()])
        table = self.complete(rates, future.ages, np.append(self.year, future.years))
        return Life(valuation.age, valuation.first_year(last), "cohort").course(table)

    def _exposure(self, data: Experience) -> Floats:
        """Last year's lives, a year older and less their deaths. The first age keeps its number."""
        exposure = data.central_exposure[:, -1]
        left = exposure * np.exp(-np.nan_to_num(data.crude[:, -1]))
        return np.append(exposure[0], left[:-1])

    def _appended(
        self, data: Experience, number: int, rng: np.random.Generator, *, own: bool
    ) -> Experience:
        """Other populations, and ages outside the model, keep their recent ratio to its rates."""
        recent = slice(-self.fitted.shape[1], None)
        seen = data.observed[:, recent]
        actual = np.where(seen, data.deaths[:, recent], 0).sum(axis=1)
        expected = np.where(seen, data.central_exposure[:, recent] * self.fitted, 0).sum(axis=1)
        rates = self.rates[number] * actual / np.maximum(expected, 1e-300)
        exposure = self._exposure(data)
        deaths = rng.poisson(rates * np.nan_to_num(exposure).clip(0)).astype(float)
        if own:
            deaths[self.modelled] = self.deaths[number, self.modelled]
        if data.exposure_type == "initial":
            exposure = exposure + deaths / 2
        return replace(
            data,
            years=np.append(data.years, self.year),
            deaths=np.column_stack([data.deaths, deaths]),
            exposure=np.column_stack([data.exposure, exposure]),
        )


def one_year_risks(country: Country, method: Method, model: ModelResult) -> dict[str, ValueAtRisk]:
    """By sex; empty if the study asks for no refits."""
    risks = {}
    for sex in model.sexes if method.valuation.refits else ():
        try:
            with one_thread():
                risks[sex] = _risk(TablePaths(model, country, sex, method), method.valuation)
        except ModelError as error:
            risks[sex] = ValueAtRisk(reason=str(error))
    return risks


def _risk(paths: TablePaths, valuation: ValuationSettings) -> ValueAtRisk:
    seed, experience, courses = paths.stored(_refitted, valuation.refits)
    rng = np.random.default_rng(derive_seed(seed, "residuals"))
    return value_at_risk(
        experience, lambda number: _annuity(courses[number], valuation), valuation.refits, rng
    )


def _refitted(
    entry: ModelEntry, country: Country, sex: str, method: Method, paths: TablePaths, refits: int
) -> tuple[int, Floats, dict[int, Course | None]]:
    """The seed and `experience` of the simulated years, and the refits to some of them."""
    year = NextYear(paths.fit, entry, country, sex, method, simulated_years(refits))
    experience = year.experience()
    numbers = refitted_years(experience, refits).tolist()
    return year.seed, experience, {number: year.refitted(number) for number in numbers}


def _annuity(course: Course | None, valuation: ValuationSettings) -> float:
    return np.nan if course is None else float(course.annuity(valuation.terms()))
