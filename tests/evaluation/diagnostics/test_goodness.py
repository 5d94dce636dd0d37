from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.evaluation.diagnostics.goodness import (
    criteria,
    dispersion,
    dispersion_test,
    log_fit,
    overdispersion_tests,
)
from analysis.evaluation.diagnostics.nested import f_test, likelihood_ratio, nested_pairs
from analysis.evaluation.diagnostics.residuals import axis_values
from analysis.models.base import Fit
from tests.simulated import experience, true_rates


def fitted(name, data, **options):
    return analysis.model(name, **options).fit(data)


def overdispersed(shape=300):
    data, rng = experience(), np.random.default_rng(1)
    mean = data.exposure * true_rates(data.ages, data.years)
    return replace(data, deaths=rng.poisson(mean * rng.gamma(shape, 1 / shape, mean.shape)) * 1.0)


@pytest.mark.parametrize("lives", [100, 50_000])
def test_the_tests_keep_their_level_under_the_true_rates(lives):
    model, rejected = analysis.model("naive"), []
    for seed in range(600):
        data = experience(lives=lives, seed=seed)
        rates = true_rates(data.ages, data.years, seed=seed)
        fit = Fit(model=model, data=data, fitted=rates, n_params=0)
        rejected.append(
            [test.rejects for test in (dispersion_test(fit), *overdispersion_tests(fit))]
        )
    assert np.mean(rejected, axis=0) == pytest.approx([0.05] * 4, abs=0.025)


def test_overdispersion_is_found_and_measured():
    fit = fitted("lc-poisson", overdispersed())
    assert all(test.rejects for test in (dispersion_test(fit), *overdispersion_tests(fit)))
    assert dispersion(fit) == pytest.approx([1 + fit.deaths.expected.mean() / 300] * 2, rel=0.15)


def test_down_weighted_years_do_not_hide_dispersion():
    data = experience().with_year_weights(dict.fromkeys(range(1975, 2000), 0.3))
    assert dispersion(fitted("lc-poisson", data)) == pytest.approx((1, 1), abs=0.1)


def test_kans_overdispersion_statistics(hmd):
    men, women = (
        overdispersion_tests(
            fitted("lc-poisson", hmd("NLD").select(sex, (0, 99), (1950, 2009)), jump_off="pinned")
        )
        for sex in ("male", "female")
    )
    assert [test.statistic for test in men] == pytest.approx([287.40, 9.54, 20.22], rel=0.02)
    assert all(test.p < 1e-6 for test in women)


def test_log_fit_counts_the_cells_that_have_no_logarithm():
    found = log_fit(np.array([1, np.e**2, 0, np.nan]), np.array([np.e**0.5, np.e**2, 1, 1]))
    assert (found.rss, found.r_squared, found.zero_cells) == pytest.approx((0.25, 0.875, 1))


def test_criteria_compare_only_one_likelihood_of_the_same_cells():
    data = experience()
    fits = {
        "lc": fitted("lc-poisson", data),
        "apc": fitted("apc", data, link="log", clip=0),
        "logit": fitted("lc-poisson", data, link="logit"),
        "clipped": fitted("apc", data, link="log", clip=3),
        "older": fitted("lc-poisson", data.select(ages=(60, 89))),
        "exposure": fitted("lc-poisson", replace(data, exposure=data.exposure * 1.01)),
    }
    table = criteria(fits)
    assert table["group"].tolist() == [1, 1, 2, 3, 4, 5]
    assert table["delta_bic"].tolist() == [0, fits["apc"].bic - fits["lc"].bic, 0, 0, 0, 0]


def test_nested_tests_agree_with_statsmodels_glms():
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    data = experience(lives=100)
    x, t = axis_values(data, "age").ravel() / 100, axis_values(data, "year").ravel() / 2000
    counts = np.c_[data.deaths.ravel(), (data.initial_exposure - data.deaths).ravel()]
    design = np.c_[np.ones(x.size), x, t, x * t, x * x * t]
    small, large = (GLM(counts, design[:, :k], family=Binomial()).fit() for k in (3, 5))
    pair = fitted("glm-linear", data), fitted("glm-quadratic", data)
    gain = small.deviance - large.deviance
    assert likelihood_ratio(*pair).p == pytest.approx(stats.chi2.sf(gain, 2), rel=1e-4)
    ratio = gain / 2 / (large.deviance / large.df_resid)
    assert f_test(*pair).p == pytest.approx(stats.f.sf(ratio, 2, large.df_resid), rel=1e-4)


@pytest.mark.parametrize("dispersions", [1, 3])
def test_on_the_boundary_the_chi_square_is_mixed(dispersions):
    poisson = fitted("lc-poisson", overdispersed(shape=5000))
    gamma = Fit(
        model=poisson.model,
        data=poisson.data,
        fitted=poisson.fitted,
        n_params=poisson.n_params + dispersions,
        likelihood="negbin",
        shape=np.full(35, 20_000.0),
    )
    found = likelihood_ratio(poisson, gamma)
    shares = {1: [1 / 2], 3: [3 / 8, 3 / 8, 1 / 8]}[dispersions]
    tails = stats.chi2.sf(2 * (gamma.loglik - poisson.loglik), np.arange(1, dispersions + 1))
    assert found.statistic > 0 and found.p == pytest.approx(shares @ tails)
    assert f_test(poisson, gamma).verdict.startswith("Not tested")


def test_only_nested_fits_of_the_same_cells_are_tested():
    data = experience()
    fits = {name: fitted(name, data, link="logit", clip=0) for name in ("cbd", "m6", "m7")}
    fits["log"] = fitted("m7", data, link="log", clip=0)
    assert nested_pairs(fits) == [("cbd", "m6"), ("cbd", "m7"), ("m6", "m7")]
    pair = {"cbd": fits["cbd"], "m8": analysis.model("m8").fit(fits["cbd"].data)}
    assert nested_pairs(pair) == [("cbd", "m8")]
    clipped = fitted("m6", data, link="logit", clip=3)
    assert "different cells" in likelihood_ratio(fits["cbd"], clipped).verdict
    assert "different likelihoods" in f_test(fits["cbd"], fits["log"]).verdict
    assert "no more parameters" in f_test(fits["m7"], fits["cbd"]).verdict
