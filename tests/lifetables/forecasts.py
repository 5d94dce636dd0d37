"""Simulated forecasts whose distribution is known."""

import numpy as np

from analysis.lifetables.closure import CERTAIN, ClosureSettings, close
from analysis.lifetables.export.content import country_table
from analysis.lifetables.simulation import Completion
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import value_table
from analysis.models.forecast import Forecast, Projection
from tests.simulated import true_rates

FIRST_YEAR = 2020


def forecast(ages=(50, 95), horizon=80, paths=200, *, level=1.0, spread=0.1):
    """Each path is the central forecast times one lognormal factor."""
    x, t = np.arange(ages[0], ages[1] + 1), FIRST_YEAR + np.arange(horizon)
    central = true_rates(x, t, level=level, volatility=0)
    factors = np.exp(spread * np.random.default_rng(1).standard_normal(paths))
    return Forecast(x, t, paths, Projection(central, lambda at: central * factors[at, None, None]))


def table(**options):
    made = forecast(paths=0, **options)
    return MortalityTable(*close(made.central.to_numpy(), made.ages), made.years)


def constant(force, ages=(0, 150), horizon=151):
    x, t = np.arange(ages[0], ages[1] + 1), FIRST_YEAR + np.arange(horizon)
    rates = np.full((len(x), len(t)), float(force))
    rates[-1] = CERTAIN
    return MortalityTable(rates, x, t)


def valued_tables(valuation=None, references=None, sexes=("female", "male"), **options):
    levels = {"female": 0.65, "male": 1.0, "total": 0.8}
    return {
        sex: value_table(
            forecast(level=levels[sex], **options),
            sex,
            Completion(ClosureSettings()),
            valuation or ValuationSettings(),
            references,
        )
        for sex in sexes
    }


def country(name="Simulated", slug="simulated", **options):
    return country_table(name, slug, "simulated", valued_tables(**options), {"Model": "simulated"})
