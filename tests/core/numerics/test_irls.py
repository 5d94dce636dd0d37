import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import expit
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from analysis.core.errors import ModelError
from analysis.core.numerics.irls import (
    Binomial,
    CompositePoisson,
    DesignSystem,
    Poisson,
    penalised_irls,
)
from analysis.core.numerics.penalties import difference_penalty

X = np.vander(np.linspace(-1, 1, 30), 3, increasing=True)
TRUTH = X @ [-4.0, 2.0, 0.3]
EXPOSURE = np.linspace(900, 200, 30).round()
DEATHS = np.random.default_rng(1).poisson(EXPOSURE * np.exp(TRUTH)).astype(float)
COUNTS, START = Poisson(DEATHS, EXPOSURE), np.full(30, -4.0)


@pytest.mark.parametrize("storage", [np.array, csr_array])
@pytest.mark.parametrize("start", [-25.0, -4.0, 5.0])
def test_poisson_regression_with_an_offset_is_that_of_statsmodels(storage, start):
    peer = GLM(DEATHS, X, families.Poisson(), exposure=EXPOSURE).fit(tol=1e-13)
    system = DesignSystem(storage(X))
    fit = penalised_irls(COUNTS, system, np.full(30, start))
    assert fit.converged and system.dimension(fit) == pytest.approx(3)
    np.testing.assert_allclose(fit.coefficients, peer.params, rtol=1e-8)
    np.testing.assert_allclose(system.covariance(fit), peer.cov_params(), rtol=1e-5)


def test_binomial_regression_is_that_of_statsmodels():
    deaths = np.random.default_rng(2).binomial(EXPOSURE.astype(int), expit(TRUTH))
    peer = GLM(np.column_stack([deaths, EXPOSURE - deaths]), X, families.Binomial()).fit(tol=1e-13)
    system = DesignSystem(X)
    fit = penalised_irls(Binomial(deaths, EXPOSURE), system, START)
    np.testing.assert_allclose(fit.coefficients, peer.params, rtol=1e-8)
    np.testing.assert_allclose(system.covariance(fit), peer.cov_params(), rtol=1e-5)


def test_a_heavy_second_order_penalty_leaves_the_gompertz_line():
    peer = GLM(DEATHS, X[:, :2], families.Poisson(), exposure=EXPOSURE).fit()
    system = DesignSystem(penalty=1e9 * difference_penalty(30, 2))
    fit = penalised_irls(COUNTS, system, START, tolerance=1e-6)
    np.testing.assert_allclose(fit.predictor, X[:, :2] @ peer.params, atol=1e-4)
    assert system.dimension(fit) == pytest.approx(2, abs=1e-3)


def test_cells_without_exposure_are_extrapolated():
    seen = np.arange(30) < 20
    line = -8 + 0.1 * np.arange(30)
    counts = Poisson(EXPOSURE * seen * np.exp(line), EXPOSURE * seen)
    fit = penalised_irls(counts, DesignSystem(penalty=difference_penalty(30, 2)), START)
    np.testing.assert_allclose(fit.predictor, line, atol=1e-8)


def test_the_composite_link_model_maximises_its_penalised_likelihood():
    groups = np.kron(np.eye(6), np.ones(5))
    counts, composition = groups @ DEATHS, groups * EXPOSURE
    penalty = 50 * difference_penalty(30, 2)

    def loss(eta):
        expected = composition @ np.exp(eta)
        return expected.sum() - counts @ np.log(expected) + eta @ penalty @ eta / 2

    fit = penalised_irls(CompositePoisson(counts, composition), DesignSystem(None, penalty), START)
    assert fit.converged
    np.testing.assert_allclose(fit.predictor, minimize(loss, TRUTH, jac="3-point").x, atol=1e-4)


def test_constraints_in_the_penalty_identify_a_two_way_layout():
    deaths = DEATHS.reshape(6, 5) + 1
    design = np.hstack([np.kron(np.eye(6), np.ones((5, 1))), np.tile(np.eye(5), (6, 1))])
    constraint = np.r_[np.zeros(6), np.ones(5)]
    system = DesignSystem(design, np.outer(constraint, constraint))
    fit = penalised_irls(Poisson(deaths.ravel(), np.ones(30)), system, np.zeros(30))
    independence = np.outer(deaths.sum(axis=1), deaths.sum(axis=0)) / deaths.sum()
    np.testing.assert_allclose(np.exp(fit.predictor), independence.ravel())
    assert constraint @ fit.coefficients == pytest.approx(0, abs=1e-9)


def test_a_fit_without_a_maximum_does_not_converge_and_keeps_its_bounds():
    fit = penalised_irls(Poisson(0 * DEATHS, EXPOSURE), DesignSystem(X), START, bounds=(-20, 0))
    assert not fit.converged and (fit.predictor == -20).all()


def test_a_singular_system_names_its_subject():
    with pytest.raises(ModelError, match="the line is not determined"):
        penalised_irls(COUNTS, DesignSystem(X * [1, 1, 0]), START, subject="the line")
