"""The solver against general-purpose optimisers, and what it does with awkward cells."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import analysis
from analysis import ConvergenceWarning, InputError, ModelError
from analysis.models.gapc import objectives
from analysis.models.gapc.predictor import Terms, by_cell, cohort_of, polynomials
from analysis.models.gapc.problem import FactorProblem
from tests.simulated import experience, true_rates

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL = experience((65, 74), (1995, 2006), lives=200_000)
RNG = np.random.default_rng(1)
WEIGHTED = replace(SMALL, cell_weights=RNG.choice([0, 0.3, 1, 1, 1, 1], SMALL.deaths.shape))
SOLVED = ["lc-poisson", "lc-negbin", "lc-smooth", "cbd", "apc", "m6", "m7", "plat", "rh"]


def fit(name, data=SMALL, **options):
    return analysis.model(name, **options).fit(data)


@pytest.mark.parametrize(
    "objective",
    [
        objectives.poisson,
        objectives.poisson_logit,
        objectives.binomial,
        lambda *cells: objectives.negative_binomial(*cells, np.full(10, 30.0)),
    ],
)
def test_objectives_know_their_derivatives(objective):
    score = objective(WEIGHTED.deaths, WEIGHTED.exposure, WEIGHTED.weights)
    eta, h = np.log(SMALL.crude) + 0.1, 1e-5
    _, gradient, information = score(eta)
    above, below = score(eta + h), score(eta - h)
    assert (above[0] - below[0]) / (2 * h) == pytest.approx(gradient.sum(), rel=1e-6)
    np.testing.assert_allclose((below[1] - above[1]) / (2 * h), information, rtol=1e-6)


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize(
    ("name", "options"),
    [("cbd", {}), ("apc", {}), ("m6", {}), ("m7", {}), ("plat", {}), ("plat", {"factors": 3})],
)
def test_linear_models_match_a_dense_design(name, options, link):
    found = fit(name, WEIGHTED, link=link, clip=1, **options)
    factors, used = found.factors, found.weights > 0
    age, year = np.nonzero(used)
    columns = [np.eye(12)[year] * loading[age, None] for loading in factors.beta.T]
    if factors.alpha is not None:
        columns.append(np.eye(10)[age])
    if factors.gamma is not None:
        columns.append(np.eye(21)[year - age + 9])
    design = np.hstack(columns)
    assert found.n_params == np.linalg.matrix_rank(design)

    eta = np.log(found.fitted if link == "log" else np.expm1(found.fitted))[used]
    np.testing.assert_allclose(design @ np.linalg.lstsq(design, eta)[0], eta, atol=1e-9)
    score = design.T @ (found.weights * (WEIGHTED.deaths - found.deaths.expected))[used]
    np.testing.assert_allclose(score, 0, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("lc-poisson", {}),
        ("lc-poisson", {"link": "logit"}),
        ("lc-negbin-age", {}),
        ("cbd", {"method": "poisson"}),
        ("rh", {}),
        ("rh", {"loading": "free"}),
    ],
)
def test_no_nearby_parameters_are_more_likely(name, options):
    data = experience((60, 79), (1980, 2009), lives=1e6)
    born = np.random.default_rng(0).normal(0, 0.05, 49)
    data = replace(data, deaths=np.round(data.deaths * np.exp(by_cell(born, 20))))
    found = fit(name, data.with_year_weights({1990: 0.4}), **options)
    assert found.converged
    rng, used = np.random.default_rng(2), found.weights > 0
    present = {key: value for key, value in vars(found.factors).items() if value is not None}
    for _ in range(10):
        nudge = {key: 1e-6 * rng.standard_normal(value.shape) for key, value in present.items()}
        if not found.free_beta:
            nudge["beta"] *= 0
        for sign in (1, -1):
            eta = Terms(**{k: v + sign * nudge[k] for k, v in present.items()}).predictor()
            rates = np.exp(eta) if found.link == "log" else np.log1p(np.exp(eta))
            cells = type(found.deaths).under(rates, data, found.likelihood, found.shape)
            assert found.weights[used] @ cells.deviance()[used] > found.deviance - 1e-7


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("seed", range(3))
def test_constraints_leave_the_rates_unchanged(name, seed):
    problem = FactorProblem(analysis.model(name).structure(SMALL.ages), WEIGHTED)
    rng, shapes = np.random.default_rng(seed), vars(fit(name, WEIGHTED).factors)
    drawn = {k: rng.normal(1, 1, v.shape) for k, v in shapes.items() if v is not None}
    if problem.structure.loadings is not None:
        drawn["beta"] = problem.structure.loadings
    before = Terms(**drawn)
    after = problem.identified(before)
    np.testing.assert_allclose(after.predictor(), before.predictor(), atol=1e-9)
    if after.alpha is not None:
        np.testing.assert_allclose(after.kappa.sum(axis=1), 0, atol=1e-9)
    if problem.structure.loadings is None:
        assert after.beta.sum() == pytest.approx(1)
    if after.gamma is not None:
        known = problem.unknowns.free["gamma"]
        basis = polynomials(len(known), problem.structure.cohort_degree)
        np.testing.assert_allclose(after.gamma[known] @ basis[known], 0, atol=1e-9)


def test_cohorts_run_along_the_diagonals():
    np.testing.assert_array_equal(cohort_of((2, 3)), [[1, 2, 3], [0, 1, 2]])
    np.testing.assert_array_equal(
        by_cell(np.arange(8.0).reshape(2, 4), 2)[1], cohort_of((2, 3)) + 4
    )


def test_a_weight_of_a_half_is_half_the_deaths_and_exposure():
    half = np.where(SMALL.years == 2000, 0.5, 1.0)
    scaled = replace(SMALL, deaths=SMALL.deaths * half, exposure=SMALL.exposure * half)
    weighted = fit("lc-poisson", SMALL.with_year_weights({2000: 0.5}))
    np.testing.assert_allclose(weighted.fitted, fit("lc-poisson", scaled).fitted, rtol=1e-7)


@pytest.mark.parametrize("name", ["lc-poisson", "lc-negbin", "lc-smooth"])
def test_pinning_meets_the_last_year_with_weight(name):
    deaths = SMALL.deaths.copy()
    deaths[2, -2] = 0
    data = replace(SMALL, deaths=deaths).with_year_weights({2006: 0})
    found = fit(name, data, jump_off="pinned")
    pinned = data.ages != 67
    np.testing.assert_allclose(found.rates[2005][pinned], data.rates[2005][pinned])
    assert found.parameters["kappa"][2005] == 0
    assert any("67" in note and "estimated instead of pinned" in note for note in found.notes)


def test_least_squares_cbd_is_a_line_through_each_years_logits():
    found = fit("cbd", method="least-squares")
    logits = np.log(SMALL.deaths / (SMALL.initial_exposure - SMALL.deaths))
    slope, level = np.polyfit(SMALL.ages - SMALL.ages.mean(), logits, 1)
    np.testing.assert_allclose(found.indices.T, [level, slope])
    with pytest.raises(InputError, match="needs the link 'logit'"):
        analysis.model("cbd", link="log", method="binomial")


def overdispersed(shape):
    data, rng = experience((60, 79), (1950, 2009), lives=5e5), np.random.default_rng(3)
    mean = data.exposure * true_rates(data.ages, data.years)
    deaths = rng.poisson(rng.gamma(shape, mean / shape))
    return replace(data, deaths=deaths.astype(float))


def test_the_dispersion_maximises_scipys_likelihood():
    data = overdispersed(400.0)
    found = fit("lc-negbin", data)
    mean = found.deaths.expected

    def loss(log_shape):
        shape = np.exp(log_shape)
        return -stats.nbinom.logpmf(data.deaths, shape, shape / (shape + mean)).sum()

    best = optimize.minimize_scalar(loss, bounds=(0, 12), options={"xatol": 1e-8})
    assert found.shape[0] == pytest.approx(np.exp(best.x), rel=1e-3)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert found.shape[0] == pytest.approx(400, rel=0.2)


def test_dispersions_by_age_are_recovered():
    shape = np.where(np.arange(20) < 10, 50.0, 800.0)[:, None]
    dispersion = fit("lc-negbin-age", overdispersed(shape)).parameters["dispersion"]
    assert dispersion.loc[:69].mean() == pytest.approx(1 / 50, rel=0.2)
    assert dispersion.loc[70:].mean() == pytest.approx(1 / 800, rel=0.3)


def test_without_excess_scatter_the_negative_binomial_is_poisson():
    data = replace(SMALL, deaths=np.round(SMALL.exposure * true_rates(SMALL.ages, SMALL.years)))
    poisson = fit("lc-poisson", data).loglik
    assert fit("lc-negbin-age", data).loglik == pytest.approx(poisson, abs=1e-3)


def test_the_cross_validated_penalty_brings_beta_closer_to_the_truth():
    data = experience((40, 89), (1980, 2009), lives=10_000)
    truth = (1.5 - data.ages / 100) / (1.5 - data.ages / 100).sum()
    plain, smooth = fit("lc-poisson", data), fit("lc-smooth", data)
    errors = [np.abs(found.parameters["beta"] - truth).mean() for found in (plain, smooth)]
    assert errors[1] < errors[0] / 2
    assert smooth.n_params < plain.n_params - 35
    again = fit("lc-smooth", data, penalty=smooth.penalty)
    np.testing.assert_allclose(again.fitted, smooth.fitted, rtol=1e-5)


def test_the_penalty_runs_from_lee_carter_to_a_straight_line():
    plain, none = fit("lc-poisson"), fit("lc-smooth", penalty=0)
    assert (none.deviance, none.n_params) == pytest.approx((plain.deviance, plain.n_params))
    stiff = fit("lc-smooth", penalty=1e10)
    np.testing.assert_allclose(np.diff(stiff.parameters["beta"], 2), 0, atol=1e-6)
    assert stiff.n_params == pytest.approx(plain.n_params - 8, abs=0.01)


def changed(cells, deaths, data=SMALL):
    values = data.deaths.copy()
    values[cells] = deaths
    return replace(data, deaths=values)


@pytest.mark.parametrize(
    ("name", "cells", "deaths", "note"),
    [
        ("lc-poisson", np.s_[3], 0, "Ages 68 have too few deaths"),
        ("lc-poisson", np.s_[3], np.nan, "Ages 68 have too few cells"),
        ("lc-poisson", np.s_[:, 4], 0, "Years 1999 have too few deaths"),
        ("cbd", np.s_[1:, 4], np.nan, "Years 1999 have too few cells"),
        ("cbd", np.s_[9, 0], 1e6, "more deaths than lives"),
        ("apc", cohort_of((10, 12)) == 5, 0, "Cohorts 1926 have no usable death"),
    ],
)
def test_awkward_cells_give_a_fit_that_says_what_it_did(name, cells, deaths, note):
    found = fit(name, changed(cells, deaths))
    assert found.converged
    assert any(note in text for text in found.notes)
    assert np.isfinite(found.deviance)
    assert (found.fitted > 0).all()


def test_an_age_without_data_lies_between_its_neighbours():
    found = fit("lc-poisson", changed(np.s_[3], np.nan))
    np.testing.assert_allclose(found.fitted[3], np.sqrt(found.fitted[2] * found.fitted[4]))
    assert found.n_params == 2 * 9 + 12 - 2


def test_ages_whose_trend_is_noise_are_named():
    found = fit("lc-poisson", experience((5, 80), (1995, 2009), lives=20_000))
    assert any("At ages 5–" in note for note in found.notes)
    assert not fit("lc-poisson").notes


def test_cells_that_cannot_identify_the_model_are_refused():
    chequered = cohort_of(SMALL.deaths.shape) % 2 == 0
    with pytest.raises(ModelError, match="identify"):
        fit("apc", changed(chequered, np.nan), clip=0)
    with pytest.raises(ModelError, match="clip=11 leaves none"):
        fit("lc-poisson", clip=11)


@pytest.mark.parametrize("name", ["lc-poisson", "apc", "rh"])
def test_stopping_early_is_never_silent(name, monkeypatch):
    monkeypatch.setattr("analysis.models.gapc.solver.MAX_SWEEPS", 1)
    monkeypatch.setattr("analysis.models.gapc.solver.MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match=name):
        found = fit(name)
    assert not found.converged
    assert "did not converge" in found.forecast(2, 0).notes[-1]
