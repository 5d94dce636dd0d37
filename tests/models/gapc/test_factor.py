"""Forecasts of the age–period–cohort models."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import analysis
from analysis import InputError, ShockWarning
from analysis.models.cbd import age_terms
from analysis.models.gapc.predictor import by_cell, polynomials
from analysis.timeseries.index.reverting import MeanReverting, fit_reverting
from tests.simulated import experience, population

DATA = experience((60, 79), (1975, 2009), lives=200_000)
COHORT_MODELS = ["apc", "m6", "m7", "plat", "rh"]


def reverting(rng, n, persistence=0.6, volatility=0.02):
    values = rng.normal(0, volatility, n)
    values[0] /= np.sqrt(1 - persistence**2)
    for i in range(1, n):
        values[i] += persistence * values[i - 1]
    return values


def with_cohorts(data):
    effects = by_cell(
        reverting(np.random.default_rng(4), sum(data.deaths.shape) - 1), len(data.ages)
    )
    return replace(data, deaths=np.round(data.deaths * np.exp(effects)))


@pytest.mark.parametrize("name", COHORT_MODELS)
def test_the_forecast_does_not_depend_on_the_constraints(name):
    options = {"cohort_trend": False} if name == "rh" else {}
    fit = analysis.model(name, **options).fit(with_cohorts(DATA))
    rng = np.random.default_rng(0)
    basis = polynomials(len(fit.factors.gamma), fit.cohort_degree)
    factors = fit.factors.absorbing(basis @ rng.normal(0, 2, basis.shape[1]))
    if factors.alpha is not None:
        factors = factors.centred(rng.normal(0, 1, len(factors.kappa)))
    other = replace(fit, factors=factors)
    assert np.abs(other.factors.gamma - fit.factors.gamma).max() > 0.2
    np.testing.assert_allclose(other.fitted, fit.fitted, rtol=1e-9)
    one, two = fit.forecast(100, 20, seed=1), other.forecast(100, 20, seed=1)
    np.testing.assert_allclose(two.central, one.central, rtol=1e-7)
    np.testing.assert_allclose(two.paths, one.paths, rtol=1e-6)


@pytest.mark.parametrize("name", ["apc", "plat"])
def test_a_thinly_observed_cohort_does_not_carry_its_luck_along(name):
    data = experience((60, 79), (1975, 2009), lives=1500)
    lucky = replace(data, deaths=data.deaths.copy())
    lucky.deaths[0, -1] = 1
    model = analysis.model(name, clip=0)
    plain, fit = model.fit(data), model.fit(lucky)
    assert fit.parameters["gamma"][1949] < plain.parameters["gamma"][1949] - 1
    at_70 = [found.forecast(10, 0).central.loc[70, 2019] for found in (plain, fit)]
    # Taken at face value, the one cell would cut this rate by four fifths.
    assert at_70[1] == pytest.approx(at_70[0], rel=0.1)


def test_the_reverting_series_matches_gaussian_conditioning():
    rng = np.random.default_rng(0)
    estimates, information = rng.normal(0, 0.1, 8), np.array([0, 50, 900, 0, 300, 80, 5, 0.0])
    series = MeanReverting(0.7, 0.01, estimates, information)
    prior = linalg.toeplitz(0.7 ** np.arange(12)) * 0.01 / (1 - 0.7**2)
    seen = np.flatnonzero(information)
    gain = prior[:, seen] @ np.linalg.inv(
        prior[np.ix_(seen, seen)] + np.diag(1 / information[seen])
    )
    covariance = (prior - gain @ prior[seen])[-7:, -7:]
    np.testing.assert_allclose(series.mean(4, 7), (gain @ estimates[seen])[-7:])
    np.testing.assert_allclose(series.variance(4, 7), covariance.diagonal())
    np.testing.assert_allclose(np.cov(series.noise(4, 7, 40_000, rng).T), covariance, atol=5e-4)


def test_the_reverting_series_is_told_from_trend_and_estimation_error():
    rng, basis = np.random.default_rng(1), polynomials(2000, 1)
    values = basis @ [3, -2] + reverting(rng, 2000, 0.8) + rng.normal(0, 0.02, 2000)
    trend, series = fit_reverting(values, np.full(2000, 0.02**-2), basis)
    np.testing.assert_allclose(trend, basis @ [3, -2], atol=0.02)
    assert series.persistence == pytest.approx(0.8, abs=0.06)
    assert series.innovation_variance == pytest.approx(0.02**2, rel=0.25)


def test_the_expected_rate_is_binders_formula():
    fit = analysis.model("lc-poisson").fit(DATA)
    plain = fit.forecast(30, 0).central
    expected = fit.forecast(30, 0, central="expected", uncertainty=["index"]).central
    variance = (
        np.outer(fit.parameters["beta"] ** 2, np.arange(1, 31)) * fit.indices.kappa.diff().var()
    )
    np.testing.assert_allclose(expected, plain * np.exp(variance / 2))


@pytest.mark.parametrize("name", ["cbd", "m7", "rh", "li-lee"])
def test_the_expected_rate_is_the_mean_of_the_paths(name):
    fit = analysis.model(name).fit(diverging(volatility=0.06).select("male"))
    forecast = fit.forecast(25, 8000, central="expected", uncertainty=["index"])
    mean = forecast.paths[:, :, -1].mean(axis=0)
    np.testing.assert_allclose(forecast.central.iloc[:, -1], mean, rtol=0.012)
    assert (mean / fit.forecast(25, 0).central.iloc[:, -1]).mean() > 1.015


@pytest.mark.parametrize("name", ["lc-poisson", "m6", "rh", "li-lee"])
def test_without_uncertainty_every_path_is_the_central_one(name):
    forecast = analysis.model(name).fit(diverging().select("male")).forecast(20, 3, uncertainty=())
    np.testing.assert_allclose(forecast.paths, [forecast.central] * 3)


def test_an_observed_jump_off_is_jakstas_formula_and_skips_zeros():
    data = replace(DATA, deaths=DATA.deaths.copy())
    data.deaths[2, -1] = 0
    fit = analysis.model("lc-poisson", jump_off="observed").fit(data)
    forecast = fit.forecast(5, 0)
    start = data.rates[2009].where(data.ages != 62, fit.rates[2009])
    change = 5 * fit.indices.kappa.diff().mean() * fit.parameters["beta"]
    np.testing.assert_allclose(forecast.central[2014], start * np.exp(change))
    assert "Ages 62 have no observed death in 2009" in forecast.notes[0]


@pytest.mark.filterwarnings("error")
def test_a_shock_at_the_jump_off_brings_a_warning_unless_it_is_left_out():
    data = experience((60, 79), (1980, 2020), lives=200_000)
    data.deaths[:, -1] *= 1.2
    model = analysis.model("lc-poisson")
    with pytest.warns(ShockWarning, match="2020"):
        model.fit(data).forecast(5, 0)
    without = model.fit(data.with_year_weights({2020: 0})).forecast(5, 0)
    earlier = model.fit(data.select(years=(1980, 2019))).forecast(6, 0)
    np.testing.assert_allclose(without.central, earlier.central.loc[:, 2021:], rtol=1e-6)


def test_quantiles_in_pieces_are_numpys(monkeypatch):
    forecast, levels = analysis.model("m6").fit(DATA).forecast(6, 101), [0, 0.123, 0.5, 1]
    monkeypatch.setattr("analysis.models.forecast._CHUNK_CELLS", 30 * 20 * 6)
    monkeypatch.setattr("analysis.models.forecast._QUANTILE_CELLS", 7 * 101 * 6)
    np.testing.assert_allclose(forecast.quantiles(levels), np.quantile(forecast.paths, levels, 0))
    with pytest.raises(InputError, match="from 0 to 1"):
        forecast.quantiles([5, 95])


def test_paths_too_large_to_hold_are_refused_but_come_in_chunks(monkeypatch):
    monkeypatch.setattr("analysis.models.forecast._MOST_CELLS", 100)
    forecast = analysis.model("cbd").fit(DATA).forecast(4, 3)
    with pytest.raises(InputError, match="quantiles"):
        _ = forecast.paths
    assert next(forecast.chunks()).shape == (3, 20, 4)


def test_scaling_a_forecast_scales_its_paths():
    forecast = analysis.model("cbd").fit(DATA).forecast(4, 3)
    factors = np.linspace(1, 2, 80).reshape(20, 4)
    np.testing.assert_allclose(forecast.scaled(factors).paths, forecast.paths * factors)
    np.testing.assert_allclose(forecast.scaled(factors).central, forecast.central * factors)


def diverging(**trend):
    """Men who fall behind women over the years, most at the younger ages."""
    both = population((60, 79), (1975, 2009), lives=200_000, **trend)
    men = both.experiences["male"]
    men.deaths[:] = np.round(men.deaths * np.exp(np.outer(85 - men.ages, men.years - 1975) / 2500))
    return both


@pytest.mark.parametrize(("name", "apart"), [("lc-poisson", 1), ("li-lee", 0), ("lc-groups", 0)])
def test_coherent_forecasts_of_the_sexes_stay_together(name, apart):
    both, model = diverging(), analysis.model(name)
    women, men = (model.fit(both.select(sex)).forecast(200, 0).central for sex in both.sexes)
    gap = np.log(men / women)
    assert ((gap[2209] - gap[2109]).abs().max() > 0.05) == apart


def test_group_levels_are_recovered_and_shared():
    both = population((60, 79), (1975, 2009), lives=200_000)
    women, men = (analysis.model("lc-groups").fit(both.select(sex)) for sex in both.sexes)
    assert men.parameters["level"]["male"] == pytest.approx(-np.log(0.65), abs=0.003)
    np.testing.assert_allclose(men.parameters["alpha"], women.parameters["alpha"])
    assert men.n_params == 2 * 20 + 35 - 2 + 1
    assert men.deaths.expected.sum() == pytest.approx(men.data.deaths.sum())


def test_li_lee_fits_a_second_factor_only_where_there_is_one():
    model = analysis.model("li-lee")
    assert "kappa2" in model.fit(diverging().select("male")).parameters
    alike = model.fit(population((60, 79), (1975, 2009)).select("male"))
    assert "no clear departure" in alike.notes[-1]


@pytest.mark.parametrize("name", ["li-lee", "lc-groups"])
def test_without_peers_a_coherent_model_is_lee_carter(name):
    fit, plain = analysis.model(name).fit(DATA), analysis.model("lc-poisson").fit(DATA)
    np.testing.assert_allclose(fit.forecast(9, 4).paths, plain.forecast(9, 4).paths, rtol=1e-6)
    assert fit.n_params == plain.n_params
    assert "no related population" in fit.notes[-1]


# Large, because the index models take the factors as known. The bootstrap adds their error.
GRID = experience((60, 74), (1970, 2009), lives=2e6)
YEARS, REPEATS = 50, 150
BASE = np.log(5e-5) + 0.09 * GRID.ages[:, None]
BETA = np.linspace(1.4, 0.6, 15)[:, None]


def walks(rng, count):
    drift, volatility = np.array([-0.02, 2e-4, 0])[:count], np.array([0.02, 1e-3, 5e-5])[:count]
    return np.cumsum(rng.normal(drift, volatility, (YEARS, count)), axis=0).T


def true_predictor(name, rng):
    count = {"cbd": 2, "m6": 2, "plat": 2, "m7": 3}.get(name, 1)
    loadings = BETA if name.startswith(("l", "rh")) else age_terms(GRID.ages, count)
    eta = BASE + loadings @ walks(rng, count)
    return eta + by_cell(reverting(rng, 14 + YEARS), 15) if name in COHORT_MODELS else eta


def observe(rates, rng, name, sex):
    mean = GRID.exposure * rates[:, :40]
    if "negbin" in name:
        mean = rng.gamma(5e4, mean / 5e4)
    return replace(GRID, deaths=rng.poisson(mean).astype(float), sex=sex)


@pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")
@pytest.mark.parametrize(
    "name",
    [
        "lc-poisson",
        "lc-negbin",
        "lc-negbin-age",
        "lc-smooth",
        "lc-groups",
        "li-lee",
        "cbd",
        *COHORT_MODELS,
    ],
)
def test_90_per_cent_intervals_cover_90_per_cent(name):
    # rh forecasts from its fit without a cohort trend, so the other need not be sought.
    model = analysis.model(name, **({"cohort_trend": False} if name == "rh" else {}))
    rng, inside = np.random.default_rng(list(name.encode())), []
    for seed in range(REPEATS):
        eta = true_predictor(name, rng)
        own = BETA[::-1] * reverting(rng, YEARS) if name == "li-lee" else 0
        rates = np.exp(eta + own)
        if getattr(model, "link", "log") == "logit":
            rates = np.log1p(rates)
        data = observe(rates, rng, name, "male")
        if model.uses_peers:
            data = data.with_peers([observe(0.7 * np.exp(eta - own), rng, name, "female")])
        low, high = model.fit(data).forecast(10, 300, seed).quantiles([0.05, 0.95])
        inside.append(((low < rates[:, 40:]) & (rates[:, 40:] < high)).mean())
    error = stats.sem(inside)
    assert error < 0.025
    assert np.mean(inside) == pytest.approx(0.9, abs=3 * error)
