"""Backtests with errors of a chosen size, for the tests of what is made of them."""

import numpy as np

from analysis.evaluation.backtest import Backtest
from analysis.evaluation.values import ValueTest, period_values
from tests import simulated


def made_up(error, *, ages=(55, 89), origins=(1990, 1995, 2000), reach=0.1):
    """``error`` is forecast less observed: a number, or an array origin × age × years ahead."""
    x = np.arange(ages[0], ages[1] + 1)
    crude = np.stack([simulated.true_rates(x, np.arange(10), seed=origin) for origin in origins])
    observed = np.log(crude)
    central = observed + error
    return Backtest(
        ages=x,
        origins=origins,
        level=0.9,
        central=central,
        observed=observed,
        crude=crude,
        lower=central - reach,
        upper=central + reach,
        crps=np.abs(central - observed),
        values=_values(x, origins, central, observed, reach),
        past_fitted=central[-1],
        past_observed=observed[-1],
    )


def _values(ages, origins, central, observed, reach):
    valued = ages >= (65 if ages[-1] > 65 else 0)

    def of(logs):
        return period_values(np.exp(np.concatenate(logs[:, valued], axis=1).T), 0.02)

    return ValueTest(
        ages=ages[valued],
        origins=np.repeat(origins, 10),
        years=np.add.outer(origins, np.arange(1, 11)).ravel(),
        central=of(central),
        observed=of(observed),
        lower=of(central + reach),
        upper=of(central - reach),
    )
