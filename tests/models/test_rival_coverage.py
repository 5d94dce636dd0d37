"""On a simulated Lee–Carter surface, 90% intervals hold the true rate nine times in ten."""

import numpy as np
import pytest

import analysis
from tests.simulated import population, true_rates

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")


@pytest.mark.parametrize("name", ["lee-miller", "bms", "fdm", "product-ratio", "m8"])
def test_coverage_ten_years_ahead(name):
    inside = []
    for seed in range(80):
        men = population((60, 71), (1980, 2019), lives=2e6, seed=seed).select("male")
        truth = true_rates(men.ages, men.years, seed=seed)[:, -10:]
        fit = analysis.model(name).fit(men.select(years=(1980, 2009)))
        low, high = np.quantile(fit.forecast(10, 200, seed).paths, [0.05, 0.95], axis=0)
        inside.append((low < truth) & (truth < high))
    assert 0.85 < np.mean(inside) < 0.95
