import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import analysis
from analysis.data.population import Experience
from tests.simulated import experience


@pytest.mark.parametrize(
    "options", [{}, {"clip": 0}, {"xc": 110}, {"xc": 66, "clip": 0}, {"link": "log"}]
)
def test_it_is_the_glm_of_statsmodels(options):
    data = experience((60, 71), (1995, 2009))
    fit = analysis.model("m8", **options).fit(data)
    used = fit.weights > 0
    x, t = (grid[used] for grid in np.meshgrid(data.ages, data.years, indexing="ij"))
    years, cohorts = t[:, None] == data.years, (t - x)[:, None] == np.unique(t - x)
    fading = cohorts * (options.get("xc", 71) - x)[:, None]
    design = np.hstack([years, years * (x - 65.5)[:, None], fading[:, fading.any(axis=0)][:, 1:]])
    deaths = data.deaths[used]
    if "link" in options:
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=data.exposure[used]).fit()
        rates = glm.mu / data.exposure[used]
    else:
        outcomes = np.column_stack([deaths, data.initial_exposure[used] - deaths])
        glm = sm.GLM(outcomes, design, sm.families.Binomial()).fit()
        rates = -np.log1p(-glm.mu)

    np.testing.assert_allclose(fit.fitted[used], rates, rtol=1e-6)
    assert (fit.deviance, fit.loglik) == pytest.approx((glm.deviance, glm.llf), abs=1e-4)
    assert fit.n_params == np.linalg.matrix_rank(design)
    assert fit.parameters["gamma"].sum() == pytest.approx(0, abs=1e-10)


def test_it_recovers_its_parameters_and_its_forecast_continues_them():
    x, t = np.arange(60, 85), np.arange(1980, 2020)
    rng = np.random.default_rng(1)
    gamma = rng.normal(0, 0.003, 100)

    def q(years):
        cohort = (84 - x)[:, None] * gamma[years - x[:, None] - 1896]
        return expit(-3 - 0.02 * (years - 1980) + 0.1 * (x[:, None] - 72) + cohort)

    lives = np.full((25, 40), 5_000_000)
    deaths = rng.binomial(lives, q(t)).astype(float)
    data = Experience(ages=x, years=t, deaths=deaths, exposure=1.0 * lives, exposure_type="initial")
    fit = analysis.model("m8").fit(data)
    found = fit.parameters["gamma"].dropna()
    assert np.corrcoef(found, gamma[found.index - 1896])[0, 1] > 0.98
    assert fit.parameters["kappa1"].diff().mean() == pytest.approx(-0.02, abs=5e-4)
    known = slice(14, None)
    ahead = -np.expm1(-fit.forecast(10, 0).central[2029].to_numpy())
    np.testing.assert_allclose(ahead[known], q(np.array([2029]))[known, 0], rtol=0.02)
