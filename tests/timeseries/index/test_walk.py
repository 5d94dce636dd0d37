import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from analysis.core.errors import InputError, ModelError
from analysis.timeseries.index.fitting import fit_index
from analysis.timeseries.index.settings import IndexSettings

DEFAULT = IndexSettings()
NOISE_ONLY = IndexSettings(uncertainty=("index",))
COVARIANCE = np.array([[1.0, 0.006], [0.006, 1e-4]])


def walk(years=30, seed=0):
    steps = np.random.default_rng(seed).multivariate_normal([-1.5, 0.002], COVARIANCE, years)
    return steps.cumsum(axis=0)


def test_complete_data_gives_the_mean_and_sample_covariance_of_the_steps():
    values = walk()
    steps, model = np.diff(values, axis=0), fit_index(values, NOISE_ONLY)
    assert_allclose(model.drift, steps.mean(axis=0))
    assert_allclose(model.covariance, np.cov(steps.T))
    assert_allclose(model.drift_se, stats.sem(steps))
    assert_allclose(model.mean(7)[-1], values[-1] + 7 * model.drift)
    assert_allclose(model.variance(7)[-1], 7 * model.covariance)


def test_closing_gaps_change_nothing_but_the_first_year():
    values = walk()
    spoilt = np.vstack([values, values[-1] + 40, [np.nan, 1.0]])
    short, long = fit_index(values, DEFAULT), fit_index(spoilt, DEFAULT, np.r_[np.ones(30), 0, 1])
    assert_allclose(long.mean(5), short.mean(7)[2:])
    assert_allclose(long.variance(5), short.variance(7)[2:])


@pytest.mark.parametrize("seed", range(5))
def test_gaps_and_weights_agree_with_kriging_on_the_levels(seed):
    values = walk(20, seed)[:, 0]
    weights = np.random.default_rng(seed).choice([0, 0.2, 0.7, 1, 1], 20)
    weights[5] = 1
    model = fit_index(values, IndexSettings(), weights)

    times, target = np.flatnonzero(weights) + 1.0, 24.0
    seen = values[weights > 0]
    inverse = np.linalg.inv(np.minimum.outer(times, times) + np.diag(1 / weights[weights > 0] - 1))
    design = np.column_stack([np.ones(len(times)), times])
    spread = np.linalg.inv(design.T @ inverse @ design)
    line = spread @ design.T @ inverse @ seen
    errors = seen - design @ line
    dof = len(times) - 2
    variance = errors @ inverse @ errors / dof
    miss = np.array([1, target]) - design.T @ inverse @ times
    factor = target - times @ inverse @ times + miss @ spread @ miss

    assert_allclose(model.drift, line[1])
    assert_allclose(model.drift_se**2, variance * spread[1, 1])
    assert_allclose(model.mean(4)[-1], line @ [1, target] + times @ inverse @ errors)
    assert_allclose(model.variance(4)[-1], variance * factor * dof / (dof - 2))


def test_weights_are_relative_and_a_tiny_one_is_a_gap():
    values, weights = walk(), np.r_[np.ones(29), 1e-30]
    left_out = fit_index(values, DEFAULT, np.round(weights))
    assert_allclose(fit_index(values, DEFAULT, 7 * weights).mean(3), left_out.mean(3), rtol=1e-6)


def test_the_windows_are_separate_and_count_usable_years():
    values = np.vstack([walk(), [np.nan, np.nan]])
    model = fit_index(values, IndexSettings(drift_window=10, volatility_window=20))
    assert_allclose(model.drift, (values[29] - values[20]) / 9)
    assert_allclose(model.covariance, np.cov(np.diff(values[10:30], axis=0).T))


def test_regression_drift_is_the_slope_with_a_random_walks_standard_error():
    values, n = walk(), 30
    model = fit_index(values, IndexSettings(index="regression"))
    assert_allclose(model.drift, np.polyfit(np.arange(n), values, 1)[0])
    assert_allclose(model.mean(1)[0], values[-1] + model.drift)
    factor = 6 * (n**2 + 1) / (5 * n * (n**2 - 1))
    assert_allclose(model.drift_se**2, factor * np.diag(model.covariance))


@pytest.mark.parametrize("uncertainty", [(), ("index",), ("drift",), ("index", "drift")])
def test_paths_have_the_stated_mean_and_variance(uncertainty):
    weights = np.r_[np.ones(27), 0.5, 0.3, 0]
    model = fit_index(walk(), IndexSettings(uncertainty=uncertainty), weights)
    paths = model.simulate(6, 40_000, np.random.default_rng(1))
    for step in (0, 5):
        assert_allclose(paths[:, step].mean(axis=0), model.mean(6)[step], rtol=0.01)
        assert_allclose(np.cov(paths[:, step].T), model.variance(6)[step], rtol=0.04, atol=1e-12)


def test_with_jeffreys_draws_one_index_follows_students_t():
    values = walk(8)[:, 0]
    model = fit_index(values, DEFAULT)
    ahead = model.simulate(10, 20_000, np.random.default_rng(2))[:, -1, 0]
    scale = np.diff(values).std(ddof=1) * np.sqrt(10 + 100 / 7)
    assert stats.kstest(ahead, stats.t(6, model.mean(10)[-1, 0], scale).cdf).pvalue > 0.01


def test_intervals_cover_90_percent_with_gaps_and_few_years():
    rng, weights = np.random.default_rng(3), np.r_[np.ones(6), 0, 0.4, np.ones(4), 0, 0]
    inside = []
    for _ in range(1500):
        truth = rng.normal(-1, 2, 24).cumsum()
        seen = truth[:14] + (weights == 0.4) * rng.normal(0, 2 * np.sqrt(1.5))
        ahead = fit_index(seen, DEFAULT, weights).simulate(10, 199, rng)[:, -1, 0]
        inside.append(10 <= np.sum(ahead < truth[-1]) < 190)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.02)


def test_a_singular_covariance_keeps_paths_in_its_subspace():
    first = walk()[:, 0]
    values = np.column_stack([first, 1e-6 * first, np.zeros(30)])
    paths = fit_index(values, DEFAULT).simulate(20, 50, np.random.default_rng(0))
    assert_allclose(paths[..., 1], 1e-6 * paths[..., 0])
    assert paths[:, -1, 0].std() > 1 and not paths[..., 2].any()


def test_more_indices_than_years_give_finite_paths_and_a_note():
    model = fit_index(np.random.default_rng(0).normal(size=(4, 6)), DEFAULT)
    assert np.isfinite(model.simulate(50, 500, np.random.default_rng(0))).all()
    assert "few years" in model.notes[0]


def test_two_years_give_a_mean_but_no_paths():
    model = fit_index(np.array([3.0, np.nan, 1.0]), DEFAULT)
    assert_allclose(model.mean(2)[:, 0], [0, -1], atol=1e-12)
    assert model.simulate(2, 0, np.random.default_rng(0)).shape == (0, 2, 1)
    with pytest.raises(ModelError, match="no volatility"):
        model.simulate(2, 1, np.random.default_rng(0))


def test_bad_input_is_refused():
    with pytest.raises(ModelError, match="at least 2 years"):
        fit_index(walk(), DEFAULT, np.zeros(30))
    with pytest.raises(InputError, match="weights"):
        fit_index(walk(), DEFAULT, -np.ones(30))
    with pytest.raises(ValueError, match="index: arima"):
        IndexSettings(order=(0, 1, 1))
