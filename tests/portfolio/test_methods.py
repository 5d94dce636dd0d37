from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import analysis
from analysis.core.seeds import derive_seed
from analysis.data.population import Experience
from analysis.exhibits.portfolio import own_table
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.quantities import Life
from analysis.lifetables.simulation import Completion
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings
from analysis.portfolio.credibility import empirical_bayes, with_prior
from analysis.portfolio.piggyback import piggy_back
from analysis.portfolio.rating import GAMMA, PIGGY, POPULATION, rate
from analysis.portfolio.tally import tally
from analysis.study.cautions import rating_cautions
from tests import simulated

AGES, YEARS = np.arange(60, 90), np.arange(2005, 2015)
TABLE = MortalityTable(
    simulated.true_rates(np.arange(55, 100), np.arange(2000, 2020)),
    np.arange(55, 100),
    np.arange(2000, 2020),
)
RATES = TABLE.rates[5:35, 5:15]
LIFE = Life(65, 2015, "cohort")


def portfolio(factor, lives=1000, seed=0):
    exposure = np.full(RATES.shape, float(lives))
    mean = exposure * RATES * np.broadcast_to(factor, AGES.shape)[:, None]
    deaths = np.random.default_rng(seed).poisson(mean).astype(float)
    return Experience(ages=AGES, years=YEARS, deaths=deaths, exposure=exposure)


@pytest.fixture(scope="module")
def assessed():
    forecast = analysis.model("lc-poisson").fit(simulated.experience()).forecast(70, 300, seed=1)
    complete = Completion(ClosureSettings())

    def assess(data, **options):
        rated = rate(tally(data, TABLE), forecast, complete, LIFE, **options)
        return rated.valued(ValuationSettings().terms())

    return assess


def test_kan_s_posterior_is_the_conjugate_gamma():
    counts = tally(portfolio(0.8), TABLE)
    actual, expected = counts.by_age
    factors = with_prior(counts, 0.02)
    posterior = stats.gamma(50 + actual, scale=1 / (50 + expected))
    np.testing.assert_allclose(factors.central, posterior.mean())
    weight = factors.credibility
    np.testing.assert_allclose(factors.central, weight * actual / expected + 1 - weight)
    draws = factors.draw(20_000, np.random.default_rng(1))
    np.testing.assert_allclose(np.quantile(draws, 0.95, axis=0), posterior.ppf(0.95), rtol=0.01)


def test_the_piggy_back_line_is_statsmodels_poisson_regression():
    data = portfolio(np.exp(-0.3 + 0.01 * (AGES - 75)))
    line = piggy_back(tally(data, TABLE)).line
    design = sm.add_constant(np.repeat(AGES, len(YEARS)) - line.centre)
    offset = np.log(data.exposure * RATES).ravel()
    peer = sm.GLM(data.deaths.ravel(), design, sm.families.Poisson(), offset=offset).fit()
    np.testing.assert_allclose(line.coefficients, peer.params, rtol=1e-7)
    np.testing.assert_allclose(line.errors, peer.bse * max(1, line.dispersion) ** 0.5, rtol=1e-5)


@pytest.mark.parametrize("estimate", [empirical_bayes, piggy_back])
@pytest.mark.parametrize("factor", [0.6, 1.0, 2.5])
def test_a_known_factor_is_recovered(estimate, factor):
    found = estimate(tally(portfolio(factor, lives=20_000), TABLE))
    np.testing.assert_allclose(found.central, factor, rtol=0.025)


def test_empirical_bayes_recovers_the_spread_between_ages():
    shapes = [
        empirical_bayes(tally(portfolio(truth, lives=20_000), TABLE)).shape[0]
        for truth in 0.7 * np.random.default_rng(3).gamma(25, 1 / 25, (12, len(AGES)))
    ]
    assert np.median(shapes) == pytest.approx(25, rel=0.25)


@pytest.mark.parametrize("estimate", [empirical_bayes, piggy_back])
def test_intervals_of_the_overall_level_hold_nine_times_in_ten(estimate):
    rng, held = np.random.default_rng(5), []
    for seed in range(120):
        counts = tally(portfolio(0.8, lives=60, seed=seed), TABLE)
        expected = counts.by_age[1]
        level = estimate(counts).draw(400, rng) @ expected / expected.sum()
        held.append(np.quantile(level, 0.05) < 0.8 < np.quantile(level, 0.95))
    assert 0.83 < np.mean(held) < 0.98


def test_an_empty_portfolio_gives_the_population_s_table(assessed):
    empty = assessed(portfolio(1, lives=0))
    forecast = analysis.model("lc-poisson").fit(simulated.experience()).forecast(70, 0)
    assert empty.chosen == POPULATION
    np.testing.assert_allclose(empty.table.rates[:35], forecast.central)


def test_a_few_lives_without_a_death_stay_near_the_population(assessed):
    tiny = assessed(portfolio(0, lives=0.005))
    assert tiny.chosen == GAMMA
    assert PIGGY not in tiny.factors
    level = 4 / (4 + tiny.tally.expected.sum())  # the mean of the level's gamma posterior
    assert tiny.factors[GAMMA].level == pytest.approx(level, abs=1e-3)
    assert tiny.factors[GAMMA].central.min() > 0.95


def test_the_table_is_the_population_s_times_the_factor_with_wider_intervals(assessed):
    small = assessed(portfolio(0.7, lives=15))
    own, population = (small.simulations[name] for name in (PIGGY, POPULATION))
    ratio = own.table.rates[:-1] / population.table.rates[:-1]
    factors = small.factors[PIGGY].at(own.table.ages[:-1])
    np.testing.assert_allclose(ratio, np.broadcast_to(factors[:, None], ratio.shape))
    assert (own.table.q[-1] == 1).all()
    assert own.estimates["cohort"].draws.std() > 1.3 * population.estimates["cohort"].draws.std()


def test_each_method_s_values_are_those_of_its_whole_paths(assessed):
    data = portfolio(0.7, lives=15)
    forecast = analysis.model("lc-poisson").fit(simulated.experience()).forecast(70, 300, seed=1)
    whole = Completion(ClosureSettings())(forecast.paths, forecast.ages, forecast.years)
    rated = assessed(data, method=GAMMA)
    for method, factors in rated.factors.items():
        rng = np.random.default_rng(derive_seed(0, method))
        factors.draw(4000, rng)  # Those of the factors' own interval.
        rates = whole.rates.copy()
        rates[:, :-1] *= factors.draw(300, rng)[:, factors.rows(whole.ages[:-1]), None]
        found = rated.simulations[method]
        annuities = replace(whole, rates=rates).annuity(age=65, year=2015)
        np.testing.assert_allclose(found.estimates["annuity"].draws, annuities, rtol=1e-12)
        if method == GAMMA:
            np.testing.assert_allclose(found.bands[0], np.quantile(rates, 0.05, axis=0), rtol=1e-6)


def test_the_hold_out_fits_only_the_earlier_years(assessed):
    data = portfolio(0.7)
    changed = replace(data, deaths=data.deaths * np.where(YEARS >= 2012, 2, 1))
    before, after = assessed(data).hold_out, assessed(changed).hold_out
    np.testing.assert_allclose(before["predicted"], after["predicted"])
    assert before.set_index("method")["deviance"].idxmax() == POPULATION


def test_every_death_is_counted_or_set_aside_with_a_reason():
    data = replace(portfolio(1), open_age=89)
    late = MortalityTable(TABLE.rates[:, 7:], TABLE.ages, TABLE.years[7:])
    counts = tally(data, late, ages=(62, 95), excluded=[2010])
    assert len(counts.set_aside) == 4
    assert counts.actual.sum() + sum(lost for _, lost in counts.set_aside) == data.deaths.sum()


def test_pooled_years_expect_the_mean_of_their_rates():
    pooled = tally(portfolio(1).select(years=(2009, 2009)), TABLE, pooled=(2005, 2014))
    np.testing.assert_allclose(pooled.expected[:, 0], 1000 * RATES.mean(axis=1))


def test_unreported_deaths_are_seen_and_no_line_is_forced_through_them(assessed):
    sound = assessed(portfolio(0.7, lives=3000))
    lacking = assessed(portfolio(np.where(AGES < 85, 0.7, 0.2), lives=3000))
    assert (sound.chosen, sound.tally.falls_from()) == (PIGGY, None)
    assert (lacking.chosen, lacking.tally.falls_from()) == (GAMMA, 85)
    np.testing.assert_allclose(lacking.factors[GAMMA].central[10:25], 0.7, rtol=0.1)


def test_a_prior_that_overrules_the_experience_is_a_warning(assessed):
    def said(**prior):
        one = assessed(portfolio(1.5), method=GAMMA, **prior)
        return " ".join(map(str, rating_cautions({"male": one}, lambda _, factor: factor - 1)))

    assert "away from its experience" in said(dispersion=0.001)
    assert "away from its experience" not in said()


def cautions_of(one):
    return list(rating_cautions({"male": one}, lambda _, factor: factor - 1))


def test_a_table_that_rests_on_one_death_says_so_with_its_effect(assessed):
    data = portfolio(0, lives=0.5)
    data.deaths[15, 3] = 1
    one = assessed(data)
    own, population = (
        one.simulations[m].table.annuity(age=65, year=2015) for m in (GAMMA, "population")
    )
    (caution,) = cautions_of(one)
    assert "only 1 death for men" in caution.text and f"{own / population - 1:+.1%}" in caution.text
    assert caution.size == pytest.approx(own / population - 1) and caution.size > 0.02
    assert not cautions_of(assessed(portfolio(0.8)))


def test_a_method_that_clearly_loses_its_hold_out_test_is_a_warning(assessed):
    one = assessed(portfolio(np.where(AGES // 5 % 2, 1.4, 0.7), lives=5000), method=PIGGY)
    assert one.outdone_by == GAMMA
    assert any("clearly better by the Poisson–gamma" in c.text for c in cautions_of(one))
    assert "because the study asks" in own_table.hold_out_verdict({"male": one})


@pytest.mark.parametrize("lives", [3, 30, 300])
def test_a_method_that_does_not_win_its_hold_out_test_has_a_reason(assessed, lives):
    for seed in range(3):
        one = assessed(portfolio(0.95, lives=lives, seed=seed))
        wins = one.hold_out.set_index("method")["deviance"].idxmin() == one.chosen
        assert ("because" not in own_table.hold_out_verdict({"male": one})) == wins
