import numpy as np
import pytest
from scipy import stats

from analysis.core.arrays import to_probability, to_rate
from analysis.core.errors import InputError, ModelError
from analysis.lifetables import prudence
from tests.lifetables.forecasts import table

TABLE = table()
RATES = TABLE.rates[15:46, 0]
Q = to_probability(RATES)
RUNS = 40_000


def portfolio(total):
    return prudence.stationary_lives(TABLE, 2020, (65, 95), total)[15:46].round()


def deaths(lives, q):
    return np.random.default_rng(3).binomial(lives.astype(int), q, (RUNS, len(lives)))


def held(observed, allowed, cover):
    return np.mean(observed >= allowed if cover == "annuity" else observed <= allowed, axis=0)


@pytest.mark.parametrize("cover", ["annuity", "death"])
def test_binders_loadings_hold_their_confidence(cover):
    lives = portfolio(1_000_000)
    observed = deaths(lives, Q)
    alone = prudence.first_order(Q, prudence.one_age_loading(Q, lives, 0.95), cover)
    np.testing.assert_allclose(held(observed, lives * alone, cover), 0.95, atol=0.008)
    together = prudence.first_order(Q, prudence.portfolio_loading(Q, lives, 0.95), cover)
    assert held(observed.sum(axis=1), lives @ together, cover) == pytest.approx(0.95, abs=0.004)


def test_the_portfolio_loading_is_z_standard_deviations_of_total_deaths():
    lives = portfolio(10_000)
    total = lives @ prudence.portfolio_loading(Q, lives, 0.99)
    assert total == pytest.approx(2.3263479 * np.sqrt(lives @ (Q * (1 - Q))))


@pytest.mark.parametrize("cover", ["annuity", "death"])
@pytest.mark.parametrize(("total", "most"), [(300, 0.997), (10_000, 0.993), (1_000_000, 0.992)])
@pytest.mark.parametrize("spread", [0, 0.03])
def test_the_factor_holds_its_confidence_and_no_more(cover, total, most, spread):
    lives = portfolio(total)
    normal = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    draws = RATES * np.exp(spread * normal)[:, None]
    factor = prudence.loading_factor(RATES, lives, 0.99, cover, draws if spread else None)
    truth = RATES * np.exp(spread * np.random.default_rng(4).standard_normal((RUNS, 1)))
    observed = deaths(lives, to_probability(truth)).sum(axis=1)
    assert 0.9885 < held(observed, lives @ to_probability(RATES * factor), cover) < most


@pytest.mark.parametrize(("cover", "level"), [("annuity", 0.01), ("death", 0.99)])
def test_prudent_deaths_at_one_age_are_the_binomial_quantile(cover, level):
    found = prudence.prudent_deaths(to_rate(np.array([0.02])), np.array([900.0]), 0.99, cover)
    assert found == stats.binom.ppf(level, 900, 0.02)


def test_parameter_risk_matches_binders_lognormal_example():
    loadings, volatility = np.linspace(1, 0.3, len(Q)), 0.05
    normal = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    draws = to_rate(Q * np.exp(np.outer(volatility * normal, loadings)))
    means = Q * np.exp((loadings * volatility) ** 2 / 2)
    variance = means @ np.expm1(np.outer(loadings, loadings) * volatility**2) @ means
    risk = prudence.one_year_risk(RATES, np.ones(len(Q)), draws)
    assert risk.parameter == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_a_tiny_portfolio_and_bad_input_have_reasons():
    with pytest.raises(ModelError, match="too few"):
        prudence.loading_factor(RATES, portfolio(30), 0.99, "annuity")
    with pytest.raises(InputError, match="99%"):
        prudence.one_age_loading(Q, portfolio(100), 99)


def test_the_equivalent_shock_recovers_a_flat_one():
    def value(rates):
        return rates.annuity(age=65, year=2020)

    found = prudence.equivalent_shock(value, TABLE, value(TABLE.shocked(-0.137)))
    assert found == pytest.approx(-0.137)
    assert np.isnan(prudence.equivalent_shock(value, TABLE, 1000))
