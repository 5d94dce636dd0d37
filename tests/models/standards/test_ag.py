"""`ag` on data simulated from its own formula."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis import InputError, ModelError
from analysis.data.population import Experience, Population
from analysis.models.standards.ag.series import fit_dynamics
from analysis.study.method import Method
from analysis.timeseries.shocks.treatment import shock_warning
from tests.study.studies import country_run, named, write_plain

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning", "error::RuntimeWarning")

SEXES = ("male", "female")
AGES = np.arange(50, 96)
A = np.log(2.2e-5) + 0.1 * AGES
B, BETA = np.linspace(1.5, 0.5, 46), np.linspace(0.6, 1.4, 46)
C = np.clip(AGES - 54, 0, 36) / 666
THETA, CONSTANT, AR = -0.02, 0.004, 0.6
SD = np.array([0.012, 0.012, 0.02, 0.02])
COVARIANCE = np.outer(SD, SD) * np.kron([[1, 0.3], [0.3, 1]], [[1, 0.8], [0.8, 1]])


def series(rng, length, a=AR):
    """K and κ, year × sex."""
    shocks = rng.multivariate_normal(np.zeros(4), COVARIANCE, length)
    kappa = np.zeros((length, 2))
    for t in range(1, length):
        kappa[t] = CONSTANT + a * kappa[t - 1] + shocks[t, 2:]
    return np.cumsum(THETA + shocks[:, :2], axis=0), kappa


@cache
def world(seed=0, first=1970, last=2019, a=AR, excess=()):
    """A country, its large peer, and the country's true rates by sex. ``excess`` is X from 2020."""
    rng, years = np.random.default_rng(seed), np.arange(first, last + 1)
    K, kappa = series(rng, len(years), a)
    X = np.zeros(len(years))
    X[len(years) - len(excess) :] = excess
    group = {sex: A[:, None] - 0.4 * i + np.outer(B, K[:, i]) for i, sex in enumerate(SEXES)}
    own = {
        sex: group[sex] + 0.1 + np.outer(BETA, kappa[:, i]) + np.outer(C, X)
        for i, sex in enumerate(SEXES)
    }

    def observed(name, logs, lives):
        exposure = np.full((len(AGES), len(years)), lives)
        grid = {"ages": AGES, "years": years, "exposure": exposure, "name": name}
        experiences = {
            sex: Experience(deaths=1.0 * rng.poisson(lives * np.exp(one)), sex=sex, **grid)
            for sex, one in logs.items()
        }
        return Population(experiences=experiences, name=name)

    truth = {sex: np.exp(logs) for sex, logs in own.items()}
    return observed("North", own, 5e6), observed("South", group, 1e9), truth


def men(years=None, **keys):
    north, south, _ = world(**keys)
    return north.select("male", years=years).with_peers([south.select("male")])


def fit(data=None, **options):
    return analysis.model("ag", **options).fit(data or men())


def said(fitted):
    return " ".join(fitted.notes)


def test_the_rates_and_age_patterns_are_recovered():
    found = fit()
    np.testing.assert_allclose(found.fitted[:41], world()[2]["male"][:41], rtol=0.02)
    np.testing.assert_allclose(found.parameters["B"], B[:41] / B[:41].sum(), rtol=0.005)
    np.testing.assert_allclose(found.parameters["beta"], BETA[:41] / BETA[:41].sum(), atol=0.004)
    assert found.parameters["K"].sum() == pytest.approx(0, abs=1e-8)
    assert not found.weights[41:].any()
    np.testing.assert_allclose(fit(scale="squares").fitted, found.fitted, rtol=1e-8)


def test_the_time_series_are_recovered_from_periods_of_unequal_length_with_a_gap():
    K, kappa = series(np.random.default_rng(1), 6000)
    kappa[:1500] = K[3000:3003] = kappa[3000:3003] = np.nan
    for i, found in enumerate(fit_dynamics(K, kappa, np.ones(6000))):
        assert found.theta == pytest.approx((K[-1, i] - K[0, i]) / 5999)
        assert found.a == pytest.approx(AR, abs=0.025)
        assert found.c == pytest.approx(CONSTANT, abs=0.001)
        np.testing.assert_allclose(found.covariance, COVARIANCE[i::2, i::2], rtol=0.12)


def test_90_per_cent_intervals_cover_about_90_per_cent():
    inside = []
    for seed in range(100):
        keys = {"seed": seed, "first": 1930}
        forecast = fit(men((1930, 2009), **keys), drift_risk=True).forecast(10, 200, seed)
        low, high = forecast.quantiles([0.05, 0.95])[:, :41]
        truth = world(**keys)[2]["male"][:41, -10:]
        inside.append(((low < truth) & (truth < high)).mean())
    world.cache_clear()
    assert stats.sem(inside) < 0.025
    assert np.mean(inside) == pytest.approx(0.9, abs=3 * stats.sem(inside))


def test_paths_follow_the_settings_and_pickle():
    plain, risky = fit(), fit(drift_risk=True)
    expected = risky.forecast(40, 4000, central="expected")
    assert expected.paths[:, 0, -1].mean() == pytest.approx(expected.central.iat[0, -1], rel=0.008)
    assert expected.central.iat[0, -1] > 1.005 * risky.forecast(40, 0).central.iat[0, -1]
    spread = [one.forecast(40, 20, uncertainty=("drift",)).paths.std(0) for one in (plain, risky)]
    assert spread[0].max() < 1e-12 < spread[1].min()
    assert "do not apply" in plain.forecast(5, 0, index="arima").notes[0]
    forecast = plain.bootstrap(2).forecast(5, 4)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(forecast)).paths, forecast.paths)


def test_one_sex_alone_is_noted_and_is_the_fit_with_the_sexes_apart():
    alone, apart = fit(replace(men(), other_sex=None)), fit(sexes="apart")
    assert "cannot be estimated together" in said(alone)
    assert "together" not in said(apart) + said(fit())
    assert alone.dynamics.a == apart.dynamics.a != fit().dynamics.a


def test_without_peers_it_is_lee_carter_and_says_so():
    data = world()[0].select("male", ages=(50, 90))
    ours, plain = fit(data), analysis.model("lc-poisson").fit(data)
    assert "no peer group" in said(ours)
    np.testing.assert_allclose(ours.forecast(30, 0).central, plain.forecast(30, 0).central, 1e-6)


def test_the_country_is_not_its_own_peer():
    data = world()[0].select("male")
    with pytest.raises(ModelError, match="own deaths"):
        fit(data.with_peers([data]))


def test_peers_that_end_early_extend_k_by_its_mean_step():
    north, south, _ = world()
    early = fit(north.select("male").with_peers([south.select("male", years=(1970, 2016))]))
    K = early.parameters["K"]
    np.testing.assert_allclose(np.diff(K.loc[2016:]), (K[2016] - K[1970]) / 46)
    np.testing.assert_allclose(fit(group_to=2016).fitted, early.fitted)
    assert "extended by its mean step to 2019" in said(early)


def test_a_cell_that_a_peer_lacks_is_left_out_of_the_sum():
    data = men()
    data.peers[0].deaths[5, 10] = np.nan
    assert "missing for South: 1 in 1980" in said(fit(data))
    np.testing.assert_allclose(fit(data).fitted, fit().fitted, rtol=1e-3)


def test_the_options_of_the_editions():
    later = fit(country_from=1983)
    assert later.parameters["kappa"].first_valid_index() == 1983
    np.testing.assert_allclose(later.K, fit().K)
    assert later.indices is None
    assert fit().indices["K"].diff().mean() == pytest.approx(later.dynamics.theta)
    assert fit(constant=False).dynamics.c == 0 != later.dynamics.c
    cut, short = fit(country_to=2010), fit(men((1970, 2010)))
    np.testing.assert_allclose(
        cut.forecast(5, 0).central, short.forecast(14, 0).central.iloc[:, 9:]
    )
    with pytest.raises(ModelError, match="at least 6 years"):
        fit(country_from=2017)
    with pytest.raises(InputError, match="belong to"):
        analysis.model("ag", pandemic="keep", eta=0.5)


def test_closed_parameters_start_from_kannisto_s_curve_or_fall_back():
    last = fit().parameters["kappa"].loc[2000:].abs().idxmax()
    data = men((1970, last))
    yearly, closed = fit(data), fit(data, old_ages="parameters")
    assert closed.surface.ages[-1] == 120
    one, other = yearly.standard_table(50), closed.standard_table(50)
    np.testing.assert_allclose(one[last], other[last])
    assert abs(one.at[110, last + 50] / other.at[110, last + 50] - 1) > 0.001
    with pytest.raises(ModelError, match="too close to zero"):
        yearly.surface.closed(yearly.K[-1], 1e-6)


def test_a_deviation_that_does_not_revert_is_refused_or_held():
    data = men(a=1.06)
    with pytest.raises(ModelError, match=r"does not revert.*max_a"):
        fit(data)
    held = fit(data, max_a=0.98)
    assert held.dynamics.a == 0.98
    assert "held at 0.98" in said(held)


PANDEMIC = {"last": 2021, "excess": (8.0, 6.0)}


def left_after(fitted, years):
    """The share of 2021's excess at age 85 that the forecast still has."""
    calm = fit(men((1970, 2019), **PANDEMIC))
    excess = np.log(fitted.forecast(years, 0).central / calm.forecast(years + 2, 0).central)
    start = np.log(fitted.rates.at[85, 2021] / calm.forecast(2, 0).central.at[85, 2021])
    return excess.at[85, 2021 + years] / start


def test_the_covid_term_is_the_excess_over_the_trend_of_2019_and_fades():
    found = fit(men(**PANDEMIC))
    truth = world(**PANDEMIC)[2]["male"]
    np.testing.assert_allclose(found.fitted[20:41, -2:], truth[20:41, -2:], rtol=0.03)
    assert found.surface.excess.sum() == pytest.approx(1)
    assert not found.surface.excess[:5].any()
    assert left_after(found, 3) == pytest.approx(0.125)
    slow = fit(men(**PANDEMIC), eta=0.95, permanent=0.25)
    assert left_after(slow, 3) == pytest.approx(0.25 + 0.75 * 0.95**3)


def test_the_years_of_the_covid_term_bring_no_warning_that_the_shock_is_carried_on():
    found = fit(men(**PANDEMIC))
    assert "2021" in shock_warning(found.data) and found.shock_caution is None


@pytest.fixture
def study(tmp_path):
    def fitted(options=None, **keys):
        north, south, _ = world(**PANDEMIC)
        keys |= {"models": [{"name": "ag", **(options or {})}], "years": [1970, 2021]}
        keys |= {"peers": {"South": {"data": "south.csv"}}, "recommendation": named("ag")}
        files, country = {"north": north, "south": south}, {"coherent_with": ["South"]}
        run = country_run(write_plain(tmp_path, files, country=country, **keys))
        outcome = run.models["ag"].sexes["male"]
        assert outcome.backtest.failure is None
        return outcome.fit

    return fitted


@pytest.mark.parametrize(
    ("options", "shocks", "left"),
    [
        ({}, {}, 0.25),
        ({}, {"half_life": 1.5}, 0.5 ** (2 / 1.5)),
        ({}, {"half_life": 2.0, "permanent": 0.2}, 0.6),
        ({"eta": 0.75}, {"half_life": 2.0}, 0.5625),
        ({"eta": 0.75}, {"pandemic": "keep"}, 0.5625),
    ],
)
def test_a_study_gives_it_both_sexes_of_its_peers_and_its_fading(study, options, shocks, left):
    found = study(options, shocks=shocks)
    assert found.dynamics.a == pytest.approx(fit(men(**PANDEMIC)).dynamics.a)
    assert left_after(found, 2) == pytest.approx(left)


@pytest.mark.parametrize(("shocks", "eta"), [({}, 0.5), ({"half_life": 1.5}, 0.5 ** (1 / 1.5))])
def test_an_editions_settings_tell_a_half_life_that_was_given_from_the_default(shocks, eta):
    recorded = Method(**Method(models=["ag"], shocks=shocks).resolved())
    assert recorded.setup(recorded.entries()["ag"])[0].eta == eta


@pytest.mark.parametrize(("treatment", "last"), [("keep", 2021), ("exclude", 2019)])
def test_it_follows_a_study_s_other_treatments_of_the_pandemic(study, treatment, last):
    found = study({"max_a": 0.99}, shocks={"pandemic": treatment})
    direct = fit(men(**PANDEMIC), pandemic=treatment, max_a=0.99)
    assert found.covid is None
    assert found.parameters["kappa"].last_valid_index() == last
    np.testing.assert_allclose(found.fitted, direct.fitted, rtol=1e-6)
