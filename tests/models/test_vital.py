"""Norwegian girls aged 0, forecast from 2001–23, against the tests of R's vital."""

import numpy as np
import pytest

import analysis
from analysis.data.population import Experience
from analysis.models.forecast import ForecastSettings
from analysis.models.gapc.cells import WeightedCells
from analysis.models.lee_carter.bms import poisson_index
from analysis.models.lee_carter.svd import least_squares
from analysis.timeseries.index.walk import fit_walk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LEE_CARTER_2024, FUNCTIONAL_2025 = 0.00175119, 0.001985665


@pytest.fixture(scope="module")
def women(shared):
    """Population, deaths and rates, each age × year."""
    import rdata

    frame = rdata.read_rda(shared / "standards" / "vital_norway_mortality.rda")["norway_mortality"]
    frame = frame[(frame["Year"] > 2000) & (frame["Sex"] == "Female")]
    return [
        frame.pivot(index="Age", columns="Year", values=column).to_numpy(float)
        for column in ("Population", "Deaths", "Mortality")
    ]


@pytest.fixture(scope="module")
def data(women):
    lives, deaths, rates = (values[:101] for values in women)
    exposure = np.divide(deaths, rates, out=lives.copy(), where=rates > 0)
    years = np.arange(2001, 2024)
    return Experience(ages=np.arange(101), years=years, deaths=deaths, exposure=exposure)


def test_lee_carter_agrees_under_the_conventions_of_vital(women):
    """It reads a rate of zero as one, regresses deaths by age on the population of 1 January where
    a death is expected, and reports the mean of the forecast to second order."""
    lives, deaths, rates = women
    factors, _ = least_squares(np.log(np.where(rates > 0, rates, 1)), np.ones(rates.shape))
    used = 1.0 * (lives * np.exp(factors.alpha[:, None]) >= 1)
    index = poisson_index(factors, WeightedCells(deaths * used, lives * used, used, []))
    walk, beta = fit_walk(index.factors.kappa.T, ForecastSettings()), factors.beta[0, 0]
    variance = beta**2 * (walk.covariance[0, 0] + walk.drift_se[0] ** 2)
    mean = rates[0, -1] * np.exp(beta * walk.drift[0]) * (1 + variance / 2)
    assert mean == pytest.approx(LEE_CARTER_2024, rel=1e-5)


def test_lee_carter_is_close_with_half_a_death_in_empty_cells(data):
    fit = analysis.model("bms", jump_off="observed", min_period=23).fit(data)
    assert fit.forecast(1, 0).central.loc[0, 2024] == pytest.approx(LEE_CARTER_2024, rel=0.02)


def test_the_unsmoothed_functional_model_is_close(data):
    """Only loosely: vital interpolates empty cells, and has its own search for ARIMA orders."""
    fit = analysis.model("fdm", smooth=False).fit(data)
    assert fit.forecast(2, 0).central.loc[0, 2025] == pytest.approx(FUNCTIONAL_2025, rel=0.07)
