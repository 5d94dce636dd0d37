"""Set a country's portfolios on top of its recommended model."""

from __future__ import annotations

import warnings

import numpy as np

from analysis import catalogue
from analysis.arrays import Floats
from analysis.book.country import Country
from analysis.book.method import Method
from analysis.book.results import headline_measures, prepare, table_horizon
from analysis.data.population import Experience
from analysis.errors import InputError, ModelError, MortbookWarning
from analysis.evaluation.outcome import Outcome
from analysis.lifetables.simulation import Completion
from analysis.portfolio.assessment import Assessment, assess
from analysis.portfolio.tally import tally
from analysis.seeds import derive_seed
from analysis.timeseries.shocks import shock_weights


def assess_portfolio(
    name: str, country: Country, method: Method, outcomes: dict[str, Outcome]
) -> dict[str, Assessment]:
    """By sex, for the study's sexes that the portfolio has."""
    portfolio = country.portfolios[name]
    settings, assessments = portfolio.settings, {}
    for sex in portfolio.sexes_among(country.sexes):
        outcome, observed = outcomes[sex], country.experience(sex)
        forecast = outcome.forecast(table_horizon(method, country.years[1]), method.paths)
        complete = Completion.to_ages_of(observed, forecast.ages, method.closure)
        rates = outcome.fit.rates.join(outcome.central)
        shocks = shock_weights(observed, method.shocks)
        counts = tally(
            portfolio.population.select(sex),
            complete(rates.to_numpy(), forecast.ages, rates.columns.to_numpy()),
            pooled=portfolio.population.pooled_years,
            ages=settings.ages,
            years=settings.years,
            excluded=[*method.shocks.exclude, *(y for y, weight in shocks.items() if not weight)],
        )
        try:
            dispersion: float | Floats | None = None
            if settings.prior == "population":
                by_age = _population_dispersion(prepare(method, observed))
                dispersion = np.interp(counts.ages, observed.ages, by_age)
            elif settings.prior != "portfolio":
                dispersion = settings.prior
            assessments[sex] = assess(
                counts,
                forecast,
                complete,
                headline_measures(method, country.years[1]),
                method=settings.method,
                dispersion=dispersion,
                seed=derive_seed(method.seed, country.name, name, sex),
            )
        except ModelError as error:
            raise InputError(
                f"for {sex} lives, {error}",
                place=f"`portfolios.{name}`",
                remedy="Leave out its `method` and `prior`",
            ) from None
    return assessments


def _population_dispersion(data: Experience) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortbookWarning)
        fit = catalogue.model("lc-negbin-age").fit(data)
    if not fit.converged or fit.shape is None:
        raise ModelError("the fit that gives the population’s dispersion did not converge")
    return 1 / fit.shape
