import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from analysis.core.errors import ModelError
from analysis.timeseries.index.boxjenkins import box_jenkins
from analysis.timeseries.index.fitting import fit_index
from analysis.timeseries.index.settings import IndexSettings
from analysis.timeseries.index.walk import walk_residuals


def arima(order=None, **options):
    return IndexSettings(index="arima", order=order, **options)


def integrated(ar=(), ma=(), years=60, seed=0):
    noise = np.random.default_rng(seed).normal(size=years)
    return (lfilter([1, *ma], [1, *(-np.array(ar))], noise) - 1).cumsum()


@pytest.mark.parametrize("uncertainty", [("index",), ("index", "drift")])
def test_order_010_is_the_random_walk_with_gaps_and_weights(uncertainty):
    values = np.column_stack([integrated(), 1e-3 * (integrated() + integrated(seed=1))])
    weights = np.r_[0, 0, np.ones(20), 0, np.ones(34), 0.5, 0.3, 0]
    walk = fit_index(values, IndexSettings(uncertainty=uncertainty), weights)
    model = fit_index(values, arima((0, 1, 0), uncertainty=uncertainty), weights)
    assert_allclose(model.drift, walk.drift, rtol=1e-4)
    assert_allclose(model.estimates[0].residuals, walk_residuals(values, weights)[:, 0], atol=1e-4)
    assert_allclose(model.drift_se, walk.drift_se, rtol=1e-4)
    assert_allclose(model.mean(8), walk.mean(8), rtol=1e-5)
    assert_allclose(model.variance(8), walk.variance(8), rtol=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("order", "trend"), [((1, 1, 1), "t"), ((2, 0, 0), "c"), ((0, 2, 2), "n")])
def test_likelihood_and_forecast_agree_with_statsmodels_arima(order, trend):
    from statsmodels.tsa.arima.model import ARIMA

    series = integrated(ar=[0.5], ma=[0.3])
    series = series if order[1] else np.diff(series)
    series[[9, 30, -1]] = np.nan
    peer = ARIMA(series, order=order, trend=trend).fit()
    model = fit_index(series, arima(order, uncertainty=("index",)))
    (estimate,) = model.estimates
    ahead = peer.get_forecast(10)
    assert estimate.loglik == pytest.approx(peer.llf, abs=1e-3)
    assert estimate.bic == pytest.approx(peer.bic, abs=0.3)
    assert_allclose(model.mean(10)[:, 0], ahead.predicted_mean, atol=0.01)
    unbiased = estimate.n_obs / (estimate.n_obs - estimate.n_coefficients)
    assert_allclose(model.variance(10)[:, 0, 0], unbiased * ahead.var_pred_mean, rtol=0.01)


def test_paths_of_several_indices_have_the_stated_covariance():
    first = integrated(ma=[-0.4])
    values = np.column_stack([first, first / 50 + integrated(seed=1) / 100])
    values[-2:] = np.nan
    model = pickle.loads(pickle.dumps(fit_index(values, arima((1, 1, 1)))))
    ahead = model.simulate(12, 30_000, np.random.default_rng(0))[:, -1]
    assert_allclose(ahead.mean(axis=0), model.mean(12)[-1], rtol=0.005)
    assert_allclose(np.cov(ahead.T), model.variance(12)[-1], rtol=0.04)
    assert np.corrcoef(ahead.T)[0, 1] > 0.7


def test_intervals_cover_90_percent():
    rng, inside = np.random.default_rng(0), []
    for seed in range(200):
        truth = integrated(ar=[-0.4], years=70, seed=seed)
        ahead = fit_index(truth[:60], arima((1, 1, 0))).simulate(10, 199, rng)[:, -1, 0]
        inside.append(10 <= np.sum(ahead < truth[-1]) < 190)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize(
    ("series", "order"),
    [
        (integrated(years=150), (0, 1, 0)),
        (integrated(ma=[-0.7], years=150), (0, 1, 1)),
        (integrated(ar=[0.3, -0.6], years=150), (2, 1, 0)),
        (np.diff(integrated(ar=[0.6], years=150)), (1, 0, 0)),
    ],
)
def test_box_jenkins_recovers_the_order(series, order):
    selection = box_jenkins(series)
    assert selection.chosen.estimate.order == order
    assert len(selection.candidates) == 10


def test_box_jenkins_passes_over_a_root_that_undoes_the_differencing():
    selection = box_jenkins(np.random.default_rng(1).normal(size=40) - np.arange(40))
    faults = {c.estimate.order: c.fault for c in selection.candidates}
    assert faults[0, 1, 1] == "root on the unit circle"
    assert selection.chosen.estimate.least_root > 1.01


def test_a_replicate_keeps_the_orders_of_the_original():
    original = fit_index(integrated(ma=[-0.7], years=150), arima())
    assert "ARIMA(0,1,1)" in original.notes[0]
    replicate = fit_index(integrated(years=150), arima(), like=original)
    assert replicate.estimates[0].order == (0, 1, 1)


def test_the_drift_window_limits_the_years():
    series = integrated()
    model = fit_index(series, arima((0, 1, 0), drift_window=20))
    assert_allclose(model.drift, (series[-1] - series[-20]) / 19, rtol=1e-4)


def test_series_that_cannot_be_modelled_say_why():
    with pytest.raises(ModelError, match="needs at least 7 years"):
        fit_index(integrated(years=5), arima((0, 1, 3)))
    with pytest.raises(ModelError, match="straight line"):
        fit_index(np.arange(30.0), arima())
