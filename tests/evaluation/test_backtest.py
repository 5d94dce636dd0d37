import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import analysis
from analysis.evaluation.backtest import BacktestSettings, backtest, crps
from analysis.evaluation.schedule import Scoring
from analysis.evaluation.scores import scores
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights
from tests import simulated

QUICK = BacktestSettings(origins=(2004,), paths=50)


def without_shocks(data):
    return data.with_year_weights(shock_weights(data, ShockSettings(automatic="all")))


def rewritten_after(data, year):
    """Other deaths after ``year``, for the peers too. Exposures stay: they set the noise."""
    later = data.years > year
    factors = np.where(later, np.random.default_rng(0).uniform(0.4, 1.8, len(later)), 1)
    peers = tuple(rewritten_after(peer, year) for peer in data.peers)
    return replace(data, deaths=np.round(data.deaths * factors), peers=peers)


@pytest.mark.parametrize("name", analysis.model_names())
def test_nothing_after_the_origin_reaches_a_forecast(name):
    data = simulated.population(ages=(60, 84), years=(1980, 2014)).select("male")
    first, second = (
        backtest(analysis.model(name), one, QUICK, prepare=without_shocks)
        for one in (data, rewritten_after(data, 2004))
    )
    assert first.failure is None and second.failure is None
    scored = np.isfinite(first.observed + second.observed)
    assert (first.observed != second.observed)[scored].mean() > 0.9
    assert np.array_equal(first.central, second.central)
    assert np.array_equal(first.past_fitted, second.past_fitted)


@pytest.mark.parametrize("name", ["ensemble", "lc-poisson"])
def test_nothing_after_the_origin_reaches_an_interval(name):
    data = simulated.population(ages=(60, 84)).select("male")
    first, second = (
        backtest(analysis.model(name), one, QUICK) for one in (data, rewritten_after(data, 2004))
    )
    assert np.array_equal(first.lower, second.lower)
    assert np.array_equal(first.upper, second.upper)


def test_preparation_and_the_window_see_only_the_past():
    seen = []

    def prepare(data):
        seen.append((data.years[0], data.years[-1], data.peers[0].years[-1]))
        return data

    settings = BacktestSettings(origins=(2000, 1990), window=20, paths=50)
    backtest(
        analysis.model("naive"), simulated.population().select("male"), settings, prepare=prepare
    )
    assert seen == [(1975, 1990, 1990), (1981, 2000, 2000)]


@pytest.mark.parametrize(
    ("first", "last", "origins", "horizon"),
    [
        (1974, 2012, (1993, 1996, 1999, 2002), 10),
        (1950, 2019, (1994, 1999, 2004, 2009), 10),
        (1990, 2020, (2009, 2010), 10),
        (2000, 2020, (2013,), 7),
        (2000, 2011, (2009,), 2),
    ],
)
def test_origins_follow_from_the_length_of_the_data(first, last, origins, horizon):
    assert BacktestSettings().schedule(np.arange(first, last + 1)) == (origins, horizon)


@pytest.mark.parametrize(
    ("years", "settings", "reason"),
    [
        ((2005, 2014), {}, "at least 12 years of data, not 10"),
        ((1975, 2014), {"origins": (2014,)}, "origin 2014 needs years both before and after"),
        ((1975, 2014), {"origins": (1976, 2000)}, "on the years 1975–1976: lc-poisson needs"),
    ],
)
def test_what_cannot_be_tested_has_a_reason(years, settings, reason):
    data = simulated.experience(years=years)
    test = backtest(analysis.model("lc-poisson"), data, BacktestSettings(**settings))
    assert reason in test.failure
    assert not test.covers((60, 70))


def test_the_baseline_is_scored_against_the_right_cells():
    data = simulated.experience()
    test = pickle.loads(pickle.dumps(backtest(analysis.model("naive"), data, QUICK)))
    logs = np.log(data.rates)
    errors = logs.loc[:, 2005:].rsub(logs[2004], axis=0).to_numpy()
    assert test.years.tolist() == [list(range(2005, 2015))]
    assert scores([test])["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert scores([test])["bias"] == pytest.approx(errors.mean())


def test_cells_without_weight_or_beyond_the_data_are_not_scored():
    data = simulated.experience().with_year_weights({2010: 0})
    data.deaths[0, -1] = np.nan
    test = backtest(
        analysis.model("naive"),
        data,
        BacktestSettings(origins=(2000, 2008), paths=50),
        prepare=lambda one: one.with_year_weights({y: 0 for y in (2007,) if y in one.years}),
        scoring=Scoring(frozenset({2012})),
    )
    scored = np.isfinite(test.observed[1])
    assert test.years[1][scored.any(axis=0)].tolist() == [2009, 2011, 2013, 2014]
    assert 2007 in test.scored_years
    assert scored.sum() == 4 * len(data.ages) - 1
    assert np.array_equal(np.isfinite(test.crps), np.isfinite(test.observed))


def test_forecast_options_and_the_seed_are_used():
    model, data = analysis.model("lc-poisson"), simulated.experience(lives=5e6)
    usual, again, other = (backtest(model, data, QUICK, seed) for seed in (1, 1, 2))
    certain = backtest(model, data, QUICK, 1, options={"uncertainty": ()})
    assert np.array_equal(usual.upper, again.upper)
    assert not np.array_equal(usual.upper, other.upper)
    assert usual.process_risk and not certain.process_risk
    assert np.isnan(certain.upper).all()


def test_a_true_model_covers_its_level_with_the_noise_of_deaths():
    settings = BacktestSettings(origins=1, paths=50, level=0.8)
    tests = [
        backtest(analysis.model("lc-poisson"), simulated.experience(seed=seed), settings, seed)
        for seed in range(40)
    ]
    assert scores(tests)["coverage"] == pytest.approx(0.8, abs=0.04)


def test_crps_matches_the_closed_form_of_a_normal_even_with_few_paths():
    z = np.array([-2.0, 0.0, 0.7])
    exact = z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi)
    draws = np.sort(np.random.default_rng(0).standard_normal((5, 50_000, 3)), axis=0)
    assert crps(draws, z).mean(axis=0) == pytest.approx(exact, abs=0.006)
