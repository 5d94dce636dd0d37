from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import analysis
from analysis.models.graduation.smoothers import graduated
from tests.simulated import experience

DATA = experience((55, 75), (1990, 2009))
LOGS = np.log(DATA.crude)


def fit(data=DATA, **options):
    return analysis.model("lc-svd", **options).fit(data)


def test_the_fit_is_the_first_singular_term():
    centred = LOGS - LOGS.mean(axis=1, keepdims=True)
    left, sizes, right = np.linalg.svd(centred)
    found = fit().parameters
    np.testing.assert_allclose(found["alpha"], LOGS.mean(axis=1))
    np.testing.assert_allclose(found["beta"], left[:, 0] / left[:, 0].sum())
    np.testing.assert_allclose(found["kappa"], right[0] * sizes[0] * left[:, 0].sum())


def test_the_shortcut_sums_and_regresses():
    centred = LOGS - LOGS.mean(axis=1, keepdims=True)
    kappa = centred.sum(axis=0)
    found = fit(method="sums").parameters
    np.testing.assert_allclose(found["kappa"], kappa)
    np.testing.assert_allclose(found["beta"], centred @ kappa / (kappa @ kappa))


@pytest.mark.parametrize("nonnegative", [False, True])
def test_weights_holes_and_the_bound_give_the_least_squares(nonnegative):
    deaths = DATA.deaths.copy()
    deaths[3, 4:9] = deaths[:, 12] = np.nan
    deaths[7] = deaths[7, ::-1]
    data = replace(DATA, deaths=deaths).with_year_weights({2008: 0.3})
    used, n = data.weights > 0, len(data.ages)

    def residuals(logs):
        return (np.sqrt(data.weights) * (np.log(data.crude) - logs))[used]

    start = np.concatenate([LOGS.mean(axis=1), np.full(n, 1 / n), np.linspace(3, -3, 20)])
    lower = np.full(len(start), -np.inf)
    lower[n : 2 * n] = 0 if nonnegative else -np.inf
    theirs = least_squares(
        lambda p: residuals(p[:n, None] + np.outer(p[n : 2 * n], p[2 * n :])),
        start,
        bounds=(lower, np.inf),
    )
    ours = fit(data, nonnegative=nonnegative)
    assert (residuals(np.log(ours.fitted)) ** 2).sum() == pytest.approx(2 * theirs.cost, rel=1e-5)
    assert (ours.parameters["beta"].min() < 0) != nonnegative
    assert any("age 62 has no trend" in note for note in ours.notes) == nonnegative


def test_matching_deaths():
    fitted = fit(match_deaths=True)
    np.testing.assert_allclose(fitted.deaths.expected.sum(axis=0), DATA.deaths.sum(axis=0))
    assert fitted.parameters["kappa"].sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"method": "sums"}, {"match_deaths": True}])
def test_a_pinned_fit_passes_through_the_last_year_with_weight(options):
    fitted = fit(DATA.with_year_weights({2009: 0}), jump_off="pinned", **options)
    np.testing.assert_allclose(fitted.rates[2008], DATA.rates[2008])
    assert fitted.parameters["kappa"][2008] == 0


def test_empty_cells_are_reported_and_too_many_are_refused():
    data = experience((0, 90), lives=3000)
    assert f"{(data.deaths == 0).sum():,} of 3,640 cells have no death" in fit(data).notes[0]
    with pytest.raises(analysis.ModelError, match="lc-poisson"):
        fit(experience((0, 40), lives=300))


def test_the_kernel_model_is_least_squares_on_the_graduated_surface():
    smooth = analysis.model("lc-kernel").fit(DATA)
    np.testing.assert_allclose(
        smooth.forecast(20, 0).central, fit(graduated(DATA)).forecast(20, 0).central
    )
    unsmoothed = analysis.model("lc-kernel", bandwidth=(1, 1)).fit(DATA)
    np.testing.assert_allclose(unsmoothed.fitted, fit().fitted)
