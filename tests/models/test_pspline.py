import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

import analysis
from analysis.core.settings import MAX_HORIZON
from tests.simulated import experience

DATA = experience((60, 80), (1970, 2010), lives=20_000).with_year_weights({1985: 0, 2000: 0.5})


def fit(data=DATA, **options):
    return analysis.model("pspline", **options).fit(data)


def dense(data, knots, penalties, order, ahead):
    """The textbook fit with the full Kronecker matrix: log rates, their errors, the dimension."""

    def basis(n, segments, ahead=0):
        step = 1.02 * (n - 1) / segments
        count = int((n - 1 + ahead + 0.01 * (n - 1)) / step) + 1
        breaks = -0.01 * (n - 1) + step * np.arange(-3, count + 4)
        return BSpline.design_matrix(np.arange(n + ahead), breaks, 3).toarray()

    def rough(b):
        differences = np.diff(np.eye(b.shape[1]), order, axis=0)
        return differences.T @ differences

    by_age, by_year = basis(len(data.ages), knots[0]), basis(len(data.years), knots[1], ahead)
    penalty = penalties[0] * np.kron(rough(by_age), np.eye(by_year.shape[1]))
    penalty += penalties[1] * np.kron(np.eye(by_age.shape[1]), rough(by_year))
    design = np.kron(by_age, by_year[: len(data.years)])
    deaths, exposure = (data.deaths * data.weights).ravel(), (data.exposure * data.weights).ravel()
    eta = np.log(data.crude).ravel()
    for _ in range(6):
        mu = exposure * np.exp(eta)
        information = design.T * mu @ design
        covariance = np.linalg.inv(information + penalty)
        theta = covariance @ design.T @ (mu * eta + deaths - mu)
        eta = design @ theta
    shown = np.kron(by_age, by_year[: len(data.years) + 30])
    errors = np.sqrt(((shown @ covariance) * shown).sum(axis=1))
    shape = len(data.ages), -1
    return (shown @ theta).reshape(shape), errors.reshape(shape), np.vdot(covariance, information)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_fit_and_forecast_are_those_of_the_full_matrix(order):
    fitted = fit(knots=(3, 4), penalties=(5, 300), penalty_order=order)
    log_rates, _, dimension = dense(DATA, (3, 4), (5, 300), order, 0)
    np.testing.assert_allclose(np.log(fitted.fitted), log_rates, atol=1e-8)
    assert fitted.n_params == pytest.approx(dimension)

    log_rates, errors, _ = dense(DATA, (3, 4), (5, 300), order, MAX_HORIZON)
    forecast = fitted.forecast(30, 4000)
    np.testing.assert_allclose(np.log(forecast.central), log_rates[:, -30:], atol=1e-5)
    np.testing.assert_allclose(np.log(forecast.paths).std(axis=0), errors[:, -30:], rtol=0.05)
    expected = np.log(fitted.forecast(30, 0, central="expected").central)
    np.testing.assert_allclose(expected, (log_rates + errors**2 / 2)[:, -30:], atol=1e-5)


def test_a_plane_is_continued_for_a_century_whatever_the_horizon():
    def rates(years):
        return np.exp(-10 + 0.09 * DATA.ages[:, None] - 0.015 * (years - 1970))

    fitted = fit(replace(DATA, deaths=rates(DATA.years) * DATA.exposure))
    long = fitted.forecast(100, 0)
    np.testing.assert_allclose(long.central, rates(long.years), rtol=1e-5)
    np.testing.assert_allclose(fitted.forecast(1, 0).central, long.central.iloc[:, :1])


def test_the_search_finds_the_least_bic_of_its_grid():
    def bic(fitted):
        return fitted.deviance + np.log(fitted.n_obs) * fitted.n_params

    grid = 10.0 ** np.arange(-1, 7)
    least = min(bic(fit(knots=(4, 8), penalties=(a, b))) for a in grid for b in grid)
    assert bic(fit()) <= bic(fit(knots=(4, 8))) <= least + 0.01


def test_the_infant_peak_is_kept():
    data = experience((0, 50), lives=200_000)
    data.deaths[0] *= 4
    fitted = fit(data)
    assert fitted.deaths.expected[0].sum() == pytest.approx(data.deaths[0].sum())
    assert fitted.deaths.expected[1].sum() == pytest.approx(data.deaths[1].sum(), rel=0.35)


@pytest.mark.parametrize(
    ("key", "overdispersion", "tolerance"),
    [("default_bic_search", False, 1e-7), ("overdispersion_true", True, 1e-4)],
)
def test_mortalitysmooth(shared, ew_male, key, overdispersion, tolerance):
    reference = json.loads((shared / "reference" / "stmomo.json").read_text())["mort2dsmooth"][key]
    fitted = fit(ew_male.select(ages=(50, 100)), knots=(10, 10), overdispersion=overdispersion)
    penalties = fitted.parameters["lambda"] / (reference["psi2"] if overdispersion else 1)
    assert list(penalties) == pytest.approx(
        [reference["lambda_age"], reference["lambda_year"]], rel=tolerance
    )
    assert fitted.n_params == pytest.approx(reference["effective_dimension"], rel=tolerance)
    assert fitted.deviance == pytest.approx(reference["deviance"], rel=tolerance)
    for cell in reference["fitted"]:
        rate = fitted.rates.loc[cell["age"], cell["year"]]
        assert rate == pytest.approx(cell["rate"], rel=tolerance)


def test_salazars_best_knots(hmd):
    data = hmd("NLD").select("total", (40, 89), (1957, 2016))
    knots = itertools.product(range(2, 16), repeat=2)
    assert min(knots, key=lambda pair: fit(data, knots=pair).best.bic) == (6, 13)
