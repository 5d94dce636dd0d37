import pickle
from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.models.forecast import ForecastSettings
from analysis.models.functional.curves import smooth_curves
from tests.simulated import experience, true_rates

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")
DATA = experience()


def fdm(data=DATA, **options):
    return analysis.model("fdm", **options).fit(data)


def with_rates(data, rates):
    return replace(data, deaths=1.0 * np.random.default_rng(0).poisson(rates * data.exposure))


@pytest.mark.parametrize("decay", [0.0, 0.1])
def test_unsmoothed_components_are_eigenvectors_of_the_weighted_covariance(decay):
    fit, logs = fdm(smooth=False, components=3, decay=decay), np.log(DATA.crude)
    weights = (1 - decay) ** (2014 - DATA.years)
    mean = np.average(logs, axis=1, weights=weights)[:, None]
    weighted = (logs - mean) * weights
    axes = np.linalg.eigh(weighted @ weighted.T)[1][:, -3:]
    np.testing.assert_allclose(np.log(fit.fitted), mean + axes @ axes.T @ (logs - mean))


def test_one_unsmoothed_component_is_lee_carter():
    theirs = analysis.model("lc-svd").fit(DATA)
    ours = fdm(smooth=False, components=1)
    np.testing.assert_allclose(ours.forecast(20, 0).central, theirs.forecast(20, 0).central)
    assert ours.n_params == theirs.n_params


def test_it_recovers_two_planted_components():
    data = experience(lives=2e6)
    tilt, wave = (data.ages - 72) / 17, 0.05 * np.sin(data.years / 2)
    truth = true_rates(data.ages, data.years) * np.exp(np.outer(tilt, wave))
    fit = fdm(with_rates(data, truth))
    assert np.log(fit.fitted / truth).std() < 0.003
    assert abs(np.corrcoef(fit.parameters["kappa2"], wave)[0, 1]) > 0.97
    first, whole = fit.parameters["share of variance"]
    assert first < 0.995 < 0.999 < whole <= 1


def test_smoothing_removes_noise_keeps_the_infant_peak_and_states_its_variance():
    data = experience((0, 95))
    truth, curves = np.log(true_rates(data.ages, data.years)), smooth_curves(data)
    errors, crude = curves.log_rates - truth, np.log(np.maximum(data.deaths, 0.5) / data.exposure)
    assert errors.std() < 0.5 * (crude - truth).std()
    assert abs(errors[0].mean()) < 0.03
    assert errors.var(axis=1).sum() == pytest.approx(curves.noise(np.eye(96)).sum() / 40, rel=0.25)


def test_curves_do_not_fall_in_old_age():
    hump = 0.02 * np.exp(-(((DATA.ages - 80) / 15) ** 2))
    curves = smooth_curves(with_rates(DATA, hump[:, None]))
    assert (np.diff(curves.log_rates[DATA.ages >= 65], axis=0) >= 0).all()


def test_weights_follow_the_recent_age_pattern_of_improvement():
    data, old = experience(lives=1e6), np.linspace(0, 1, 35)[:, None]
    early, late = np.minimum(data.years - 1995, 0), np.maximum(data.years - 1995, 0)
    level = true_rates(data.ages, data.years, drift=0, volatility=0)
    data = with_rates(data, level * np.exp(-0.03 * (early * (1 - old) + late * old)))
    plain, weighted = (fdm(data, decay=decay).parameters["beta1"] for decay in (0.0, 0.3))
    assert weighted[89] > 5 * abs(weighted[55])
    assert plain[89] < 1.5 * plain[55]


def test_a_year_s_weight_moves_the_forecast_between_keeping_and_dropping_it():
    deaths = DATA.deaths * np.where(DATA.years == 2014, 1.2, 1)
    none, half, whole = (
        fdm(replace(DATA, deaths=deaths).with_year_weights({2014: weight}))
        .forecast(1, 0)
        .central.sum()
        .item()
        for weight in (0, 0.5, 1)
    )
    assert 1.03 * none < half < whole / 1.03


def test_a_small_fund_is_fitted_without_bias_and_what_is_filled_is_said():
    data = experience((55, 94), (2000, 2014), lives=80)
    assert (data.deaths == 0).mean() > 0.15
    fit = fdm(data)
    assert fit.converged
    assert "standard error above 2%" in fit.forecast(1, 0).notes[-1]
    assert not fdm().forecast(1, 0).notes
    assert (fit.fitted * data.exposure).sum() == pytest.approx(data.deaths.sum(), rel=0.01)
    data = replace(data, deaths=data.deaths.copy())
    data.deaths[0], data.deaths[:, 3], data.deaths[5, 5] = 0, 0, np.nan
    assert "Ages 55 have no death" in " ".join(fdm(data).notes)
    assert "Years 2003 have too few deaths" in " ".join(fdm(data).notes)
    crude = " ".join(fdm(data, smooth=False).notes)
    assert "half a death" in crude and "interpolated" in crude


def test_arima_is_fitted_to_every_score():
    fit, options = fdm(components=3), {"index": "arima", "order": (0, 1, 0)}
    assert len(fit.index_model(ForecastSettings(**options)).estimates) == 3
    step = np.log(fit.rates[2014] / fit.rates[1975]) / 39
    central = fit.forecast(10, 0, **options).central
    np.testing.assert_allclose(central[2024], fit.rates[2014] * np.exp(10 * step), rtol=1e-3)


def test_the_expected_rate_is_the_mean_of_the_paths_which_pickle():
    fit = fdm(experience(lives=3000), components=2)
    forecast = pickle.loads(pickle.dumps(fit.forecast(10, 8000, central="expected")))
    np.testing.assert_allclose(forecast.paths.mean(axis=0), forecast.central, rtol=0.015)
    still = fit.forecast(10, 2, uncertainty=())
    np.testing.assert_allclose(still.paths[1], still.central)
