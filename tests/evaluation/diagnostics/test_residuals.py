from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import analysis
from analysis.evaluation.diagnostics.residuals import (
    AXES,
    axis_values,
    pattern_test,
    persistence_test,
    residuals,
    residuals_by,
)
from tests.simulated import experience


def test_residuals_agree_with_a_statsmodels_glm():
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    data = experience(lives=300)
    assert (data.deaths == 0).any()
    deaths, lives = data.deaths.ravel(), data.initial_exposure.ravel()
    design = [np.ones(deaths.size), *(axis_values(data, axis).ravel() for axis in AXES[:2])]
    peer = GLM(np.c_[deaths, lives - deaths], np.transpose(design), family=Binomial()).fit()
    fit = analysis.model("glm-linear").fit(data)
    assert_allclose(residuals(fit).ravel(), peer.resid_deviance, atol=1e-6)
    assert_allclose(residuals(fit, "pearson").ravel(), peer.resid_pearson, atol=1e-6)
    assert_allclose(residuals(fit, "raw").ravel(), deaths - lives * peer.mu, atol=1e-6)


def test_cells_without_weight_have_no_residual():
    fit = analysis.model("lc-poisson").fit(experience().with_year_weights({1990: 0}))
    assert np.nansum(residuals(fit) ** 2) == pytest.approx(fit.deviance)
    assert 1990 not in residuals_by(fit, "year")["year"].to_numpy()
    cohorts = residuals_by(fit, "cohort")
    assert cohorts["cells"].sum() == fit.n_obs
    assert cohorts.iloc[0].tolist()[:3] == [1975 - 89, 1, residuals(fit)[-1, 0]]
    assert_allclose(residuals_by(fit, "age", "raw")["mean"], 0, atol=1e-3)


def test_the_true_model_leaves_no_pattern_and_a_cohort_effect_shows():
    data = experience()
    fit = analysis.model("lc-poisson").fit(data)
    assert not any(pattern_test(fit, axis).rejects for axis in AXES)
    assert not persistence_test(fit).rejects
    wave = 1 + 0.05 * np.sin(axis_values(data, "cohort") / 3)
    fit = analysis.model("lc-poisson").fit(replace(data, deaths=data.deaths * wave))
    assert [pattern_test(fit, axis).rejects for axis in AXES] == [False, False, True]
    assert persistence_test(fit).rejects
