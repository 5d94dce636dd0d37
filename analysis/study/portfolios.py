"""Set a country's portfolios on top of its recommended model."""

from __future__ import annotations

import warnings

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import InputError, ModelError, MortbookWarning
from analysis.core.seeds import derive_seed
from analysis.data.population import Experience
from analysis.lifetables.export.files import PORTFOLIOS
from analysis.lifetables.quantities import Life
from analysis.lifetables.table import MortalityTable
from analysis.models import catalogue
from analysis.portfolio.rating import RatedPortfolio, rate
from analysis.portfolio.tally import Tally, tally
from analysis.study.country import Country, Portfolio, slugs
from analysis.study.fitting import prepare
from analysis.study.method import Method
from analysis.study.paths import TablePaths
from analysis.study.results import ModelResult
from analysis.timeseries.shocks.treatment import shock_weights

DISPERSION_MODEL = "lc-negbin-age"


def rate_portfolio(
    name: str, country: Country, method: Method, recommended: ModelResult
) -> dict[str, RatedPortfolio]:
    """By sex, for the study's sexes that the portfolio has."""
    portfolio, valuation = country.portfolios[name], method.valuation
    settings, ratings = portfolio.settings, {}
    life = Life(valuation.age, valuation.first_year(country.years[1]), "cohort")

    for sex in portfolio.sexes_among(country.sexes):
        paths = TablePaths(recommended, country, sex, method)
        rates = paths.fitted().join(recommended.sexes[sex].central)
        past_and_future = paths.complete(rates.to_numpy(), paths.ages, rates.columns.to_numpy())
        counts = portfolio_tally(portfolio, country, method, sex, past_and_future)
        try:
            found = paths.stored(_rated, name, counts, life, settings.method, settings.prior)
        except ModelError as error:
            raise InputError(
                f"for {sex} lives, {error}",
                place=f"`countries.{country.name}.portfolios.{name}`",
                remedy="Leave out its `method` and `prior`",
            ) from None
        ratings[sex] = found.valued(valuation.terms())
    return ratings


def _rated(
    _entry: object,
    country: Country,
    sex: str,
    method: Method,
    paths: TablePaths,
    name: str,
    counts: Tally,
    life: Life,
    rating_method: str,
    prior: str | float,
) -> RatedPortfolio:
    """All but the annuity."""
    dispersion: float | Floats | None = None if isinstance(prior, str) else prior
    if prior == "population":
        observed = country.experience(sex)
        by_age = _population_dispersion(prepare(method, observed))
        dispersion = np.interp(counts.ages, observed.ages, by_age)
    seed = derive_seed(method.seed, country.name, name, sex)
    return rate(
        counts, paths, paths.complete, life, method=rating_method, dispersion=dispersion, seed=seed
    )


def portfolio_tally(
    portfolio: Portfolio, country: Country, method: Method, sex: str, table: MortalityTable
) -> Tally:
    """The portfolio's deaths that count, beside those that the population's ``table`` expects."""
    shocks = shock_weights(country.experience(sex), method.shocks)
    return tally(
        portfolio.population.select(sex),
        table,
        pooled=portfolio.population.pooled_years,
        ages=portfolio.settings.ages,
        years=portfolio.settings.years,
        excluded=[*method.shocks.exclude, *(year for year, weight in shocks.items() if not weight)],
    )


def portfolio_file(country: Country, name: str) -> str:
    """Where a portfolio's table is written, within ``tables/``."""
    return f"{PORTFOLIOS}/{country.slug}/{slugs(list(country.portfolios))[name]}.csv"


def _population_dispersion(data: Experience) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortbookWarning)
        fit = catalogue.model(DISPERSION_MODEL).fit(data)
    if not fit.converged or fit.shape is None:
        raise ModelError("the fit that gives the population’s dispersion did not converge")
    return 1 / fit.shape
