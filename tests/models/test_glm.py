from dataclasses import replace

import numpy as np
import pytest

import analysis
from tests.simulated import experience

DATA = experience((50, 90), (1980, 2010)).with_year_weights({1990: 0, 2000: 0.5})


def peer(name):
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    used = DATA.weights > 0
    x, t = (grid[used] for grid in np.meshgrid(DATA.ages, DATA.years, indexing="ij"))
    design = np.column_stack([np.ones(len(x)), x, t, x * t, x**2 * t])
    outcome = np.column_stack([DATA.deaths[used], (DATA.initial_exposure - DATA.deaths)[used]])
    design = design[:, : 3 if name == "glm-linear" else 5]
    return GLM(outcome, design, Binomial(), var_weights=DATA.weights[used]).fit(wls_method="qr")


@pytest.mark.parametrize("name", ["glm-linear", "glm-quadratic"])
def test_the_fit_is_that_of_statsmodels(name):
    fit, theirs = analysis.model(name).fit(DATA), peer(name)
    np.testing.assert_allclose(fit.coefficients["estimate"], theirs.params, rtol=1e-6)
    np.testing.assert_allclose(fit.coefficients["error"], theirs.bse, rtol=1e-5)
    assert fit.deviance == pytest.approx(theirs.deviance)
    assert fit.dispersion == pytest.approx(theirs.pearson_chi2 / theirs.df_resid)
    assert fit.aic == pytest.approx(2 * len(theirs.params) - 2 * fit.loglik)
    row = np.array([1, 65, 2040, 65 * 2040, 65**2 * 2040])[: len(theirs.params)]
    q = 1 - np.exp(-fit.forecast(30, 0).central.loc[65, 2040])
    assert q == pytest.approx(theirs.predict(row)[0])


def test_more_deaths_than_lives_get_no_weight_and_a_note():
    exposure = DATA.exposure.copy()
    exposure[-1, 0] = 1.0
    fit = analysis.model("glm-linear").fit(replace(DATA, exposure=exposure))
    assert fit.weights[-1, 0] == 0 and np.isfinite(fit.deviance)
    assert "more deaths than lives" in fit.notes[0]


def test_a_bootstrap_does_not_count_the_sampling_error_twice():
    smooth = analysis.model("glm-linear").fit(DATA)
    deaths = np.random.default_rng(1).poisson(smooth.deaths.expected).astype(float)
    fit = analysis.model("glm-linear").fit(replace(DATA, deaths=deaths))
    direct = np.log(fit.forecast(20, 2000).paths[:, 10, -1]).std()
    refitted = np.log(fit.bootstrap(200, 1).forecast(20, 200).paths[:, 10, -1]).std()
    assert refitted == pytest.approx(direct, rel=0.2)
