"""The ensemble's members against the same model written out as one dense Gaussian."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.models.ensemble import prior
from analysis.models.ensemble.member import LogRates, Member
from analysis.models.ensemble.versions import VERSIONS

AGES, PAST, AHEAD = np.arange(78, 90), 9, 6
CONSTANTS = replace(VERSIONS[2], cohort_years=np.inf)
TIMES = np.arange(1 - PAST, AHEAD + 1)
LONG_TERM_RATE = 0.02 * CONSTANTS.taper(AGES)


def dense_covariance(shapes, year_weights):
    profile = np.linalg.inv(prior.profile_penalty(AGES) + 1e-4 * np.eye(len(AGES)))
    born = (TIMES - AGES[:, None]).ravel()
    born -= born.min()
    loading = np.repeat(prior.cohort_loading(AGES), len(TIMES))
    return (
        np.kron(profile, np.ones((len(TIMES), len(TIMES))))
        + np.kron(
            np.outer(shapes[:, 0], shapes[:, 0]), CONSTANTS.common.covariance(year_weights, AHEAD)
        )
        + np.kron(shapes[:, 1:] @ shapes[:, 1:].T, CONSTANTS.by_age.covariance(year_weights, AHEAD))
        + prior.cohort_covariance(born.max() + 1)[np.ix_(born, born)] * np.outer(loading, loading)
    )


@pytest.fixture(params=[prior.smooth_shapes, prior.curve_shapes])
def case(request):
    rng = np.random.default_rng(0)
    values = 0.1 * AGES[:, None] - 10 - 0.03 * TIMES[:PAST] + rng.normal(0, 0.05, (len(AGES), PAST))
    weights = np.ones(len(TIMES))
    weights[[3, PAST - 1]] = 0.5, 0
    precision = rng.uniform(100, 2000, values.shape) * weights[:PAST]
    shapes = request.param(AGES)
    cells = LogRates(
        AGES, 2010 + TIMES[:PAST], values, precision, weights[:PAST], LONG_TERM_RATE, CONSTANTS
    )

    covariance, mean = dense_covariance(shapes, weights[:PAST]), -np.outer(LONG_TERM_RATE, TIMES)
    seen = np.pad(precision > 0, ((0, 0), (0, AHEAD))).ravel()
    noise = np.diag(1 / precision[precision > 0])
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)] + noise, covariance[seen]).T
    expected = mean + (gain @ (values - mean[:, :PAST])[precision > 0]).reshape(mean.shape)
    ahead = np.tile(TIMES > 0, len(AGES))
    left = (covariance - gain @ covariance[seen])[np.ix_(ahead, ahead)]
    return Member(cells, shapes, cohorts=True, errors=True), expected, left, np.trace(gain[seen])


def test_fit_forecast_variance_and_dimension(case):
    member, expected, covariance, dimension = case
    assert member.fitted == pytest.approx(expected[:, :PAST], abs=1e-6)
    assert member.central(AHEAD) == pytest.approx(expected[:, PAST:], abs=1e-6)
    assert sum(member.variances(AHEAD)).ravel() == pytest.approx(np.diag(covariance), rel=1e-4)
    assert member.dimension() == pytest.approx(dimension, abs=1e-3)


def test_paths_have_the_covariance_across_ages_and_years(case):
    member, _, covariance, _ = case
    errors = member.simulate(AHEAD, 20_000, np.random.default_rng(1), estimation=True, process=True)
    found = np.cov(errors.expand(slice(0, 20_000)).reshape(20_000, -1).T)
    size = np.sqrt(np.diag(covariance))
    assert np.abs((found - covariance) / np.outer(size, size)).max() < 0.04


def test_shocks_and_level_innovations_are_told_apart():
    news = np.random.default_rng(2).normal(0, 0.04, 60)
    transitory, permanent = (
        CONSTANTS.common.adapted(levels, np.full(60, 1e5), np.ones(60))
        for levels in (news, news.cumsum())
    )
    assert transitory.transitory == pytest.approx(0.04, rel=0.3) and transitory.level < 0.015
    assert permanent.level == pytest.approx(0.04, rel=0.3) and permanent.transitory < 0.02
