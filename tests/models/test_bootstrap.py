from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis import ConvergenceWarning, InputError, ModelError
from analysis.models.bootstrap.resampling import binomial_quantile, deaths_with_residuals, resampler
from analysis.models.gapc.specification import SolvedFit
from analysis.models.likelihood import DeathDistribution
from tests.simulated import experience, population, true_rates

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::analysis.ShockWarning")

DATA = experience((60, 74), (1985, 2009), lives=30_000)
FIT = analysis.model("lc-poisson").fit(DATA)


def redrawn(rng, shape=np.inf):
    mean = DATA.exposure * true_rates(DATA.ages, DATA.years)
    if np.isfinite(shape):
        mean = rng.gamma(shape, mean / shape)
    return replace(DATA, deaths=rng.poisson(mean).astype(float))


@pytest.mark.parametrize(
    ("name", "kind", "shape"),
    [
        ("lc-poisson", "semiparametric", np.inf),
        ("cbd", "semiparametric", np.inf),
        ("lc-negbin", "semiparametric", 200),
        ("lc-poisson", "residual", 200),
    ],
)
def test_the_spread_is_that_of_fits_to_new_data(name, kind, shape):
    model, rng = analysis.model(name), np.random.default_rng(0)
    fits = [model.fit(redrawn(rng, shape)) for _ in range(150)]
    truth = np.log([fit.forecast(10, 0).central for fit in fits]).std(axis=0)
    paths = fits[0].bootstrap(150, kind=kind).forecast(10, 150, uncertainty=()).paths
    assert np.log(paths).std(axis=0).mean() == pytest.approx(truth.mean(), rel=0.2)


@pytest.mark.parametrize("name", ["lc-poisson", "lc-negbin", "m7", "rh"])
def test_a_warm_refit_is_the_fit_from_scratch(name):
    for refit in analysis.model(name).fit(DATA).bootstrap(3, seed=1):
        assert refit.loglik > refit.model.fit(refit.data).loglik - 0.02


def test_the_parameters_are_centred_on_the_fit():
    alpha = FIT.bootstrap(300, seed=1).parameters["alpha"]
    assert alpha.shape == (15, 300)
    error = DATA.deaths.sum(axis=1) ** -0.5
    np.testing.assert_allclose(alpha.std(axis=1), error, rtol=0.2)
    assert (np.abs(alpha.mean(axis=1) - FIT.parameters["alpha"]) < error / 4).all()


def test_each_refit_projects_its_own_index():
    bootstrap = FIT.bootstrap(4, seed=3)
    forecast = bootstrap.forecast(6, 8, uncertainty=())
    own = [refit.forecast(6, 0).central for refit in bootstrap]
    np.testing.assert_allclose(forecast.paths, np.repeat(own, 2, axis=0))
    np.testing.assert_array_equal(forecast.central, FIT.forecast(6, 0).central)
    assert bootstrap.forecast(6, 0).paths.shape == (0, 15, 6)


def test_refits_keep_the_arima_order(monkeypatch):
    fit = analysis.model("lc-poisson").fit(DATA)
    fit.forecast(3, 0, index="arima")
    monkeypatch.setattr("analysis.timeseries.index.boxjenkins.box_jenkins", None)
    assert fit.bootstrap(2).forecast(3, 2, index="arima").paths.shape == (2, 15, 3)


def test_observed_jump_offs_scatter_around_the_observed_rates():
    fit = analysis.model("lc-poisson", jump_off="observed").fit(DATA)
    forecast = fit.bootstrap(200).forecast(1, 200, uncertainty=())
    ratios = forecast.paths[:, :, 0] / forecast.central[2010].to_numpy()
    np.testing.assert_allclose(ratios.mean(axis=0), 1, atol=0.015)
    np.testing.assert_allclose(ratios.std(axis=0), DATA.deaths[:, -1] ** -0.5, rtol=0.25)


@pytest.mark.parametrize("name", ["lc-poisson", "naive"])
def test_results_depend_on_the_seed_and_not_on_what_fits_in_memory(name, monkeypatch):
    fit = analysis.model(name).fit(DATA)
    kept = fit.bootstrap(5, seed=1).forecast(4, 13, seed=2).paths
    assert not np.array_equal(fit.bootstrap(5, seed=2).forecast(4, 13, seed=2).paths, kept)
    monkeypatch.setattr("analysis.models.bootstrap.refits._KEPT_BYTES", 0)
    monkeypatch.setattr("analysis.models.forecast._CHUNK_CELLS", 4 * 15 * 4)
    chunks = fit.bootstrap(5, seed=1).forecast(4, 13, seed=2).chunks()
    np.testing.assert_allclose(np.concatenate(list(chunks)), kept)


def test_peers_are_resampled_for_coherent_models():
    fit = analysis.model("lc-groups").fit(population((60, 74), (1985, 2009)).select("male"))
    levels = fit.bootstrap(100).parameters["level"].loc["male"]
    error = np.sqrt(sum(1 / data.deaths.sum() for data in (fit.data, *fit.data.peers)))
    assert levels.std() == pytest.approx(error, rel=0.2)


@pytest.mark.parametrize("kind", ["semiparametric", "residual"])
def test_cells_without_weight_are_not_resampled(kind):
    data = replace(DATA, deaths=DATA.deaths.copy()).with_year_weights({1990: 0})
    data.deaths[3, 3] = np.nan
    fit = analysis.model("cbd").fit(data)
    resample = resampler(data, fit.deaths, fit.weights > 0, kind, with_peers=False)
    drawn = resample(np.random.default_rng(0))
    np.testing.assert_array_equal(drawn.weights, data.weights)
    np.testing.assert_array_equal(drawn.deaths[:, 5], data.deaths[:, 5])
    np.testing.assert_array_equal(drawn.initial_exposure, data.initial_exposure)


@pytest.mark.parametrize(
    ("likelihood", "size"), [("poisson", np.inf), ("binomial", 2e4), ("negbin", 8)]
)
def test_residuals_are_inverted_exactly(likelihood, size):
    rng = np.random.default_rng(0)
    mean, residuals = np.geomspace(0.01, 19_999, 3000), rng.normal(0, 2.5, 3000)
    cells = DeathDistribution(likelihood, mean, mean, np.full(3000, float(size)))
    deaths = deaths_with_residuals(cells, residuals)
    found = np.sign(deaths - mean) * np.sqrt(np.abs(replace(cells, observed=deaths).deviance()))
    most = size if likelihood == "binomial" else np.inf
    inner = (deaths > 0) & (deaths < most)
    np.testing.assert_allclose(found[inner], residuals[inner], atol=1e-3)
    assert (np.abs(found[~inner]) <= np.abs(residuals[~inner])).all()


def test_failed_refits_are_counted(monkeypatch):
    refit, outcomes = SolvedFit.refit, iter([True, False, True, True] + [False] * 4)
    monkeypatch.setattr(
        SolvedFit, "refit", lambda *given: replace(refit(*given), converged=next(outcomes))
    )
    with pytest.warns(ConvergenceWarning, match="1 of 4 refits"):
        bootstrap = FIT.bootstrap(4)
    assert len(bootstrap) == 3
    assert "1 of 4" in bootstrap.forecast(2, 3).notes[-1]
    with pytest.raises(ModelError, match="4 of 4 refits"):
        FIT.bootstrap(4)


@pytest.mark.parametrize("options", [{"n": 0}, {"n": True}, {"seed": -1}, {"kind": "wild"}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        FIT.bootstrap(**options)


def test_binomial_deaths_are_the_exact_quantiles_of_uniforms():
    from scipy.stats import binom

    rng = np.random.default_rng(1)
    lives = np.ceil(10 ** rng.uniform(-0.5, 6.5, 30_000))
    q = np.concatenate([10 ** rng.uniform(-6, 0, 20_000), rng.random(9_998), [0, 1]])
    levels = rng.random(30_000)
    assert np.array_equal(binomial_quantile(levels, lives, q), binom.ppf(levels, lives, q))
