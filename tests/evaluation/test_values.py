from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import analysis
from analysis.core.errors import ModelError
from analysis.evaluation.backtest import BacktestSettings, backtest
from analysis.evaluation.league import league
from analysis.evaluation.values import period_values, value_scores
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.forecast import Forecast, Projection
from tests import simulated
from tests.evaluation.backtests import made_up

QUICK = BacktestSettings(paths=50)
LC = analysis.model("lc-poisson")


def by_hand(rates, interest):
    alive, lived, paid = 1.0, 0.0, 1.0
    for year, m in enumerate(rates, 1):
        lived += alive * (1 - np.exp(-m)) / m
        alive *= np.exp(-m)
        paid += alive / (1 + interest) ** year
    return lived, paid


def test_values_match_closed_forms_under_a_constant_force():
    rates = np.full((3, 25), 0.05)
    rates[1, 10], rates[2] = np.nan, 0
    expectancy, annuity = period_values(rates, 0.03)
    ratio = np.exp(-0.05) / 1.03
    assert expectancy[0, -1] == pytest.approx((1 - np.exp(-1.25)) / 0.05)
    assert annuity[0, -1] == pytest.approx((1 - ratio**26) / (1 - ratio))
    assert np.isfinite(expectancy[1]).sum() == 10 and expectancy[2, -1] == pytest.approx(25)


def test_the_long_backtest_gives_the_bias_of_a_calculation_by_hand():
    data, valuation = simulated.experience(), ValuationSettings(age=70, interest=0.04)
    long = league({"lc": {"total": backtest(LC, data, QUICK, valuation=valuation, long=True)}}).long
    central = LC.fit(data.select(years=(1975, 1994))).forecast(20, 0).central
    said, seen = (
        np.array([by_hand(rates.loc[70:, year], 0.04) for year in range(2010, 2015)])
        for rates in (central, data.rates)
    )
    assert (long.ages, long.reach, long.periods) == ((70, 89), "16 to 20 years ahead", 1)
    assert long.table.at["lc", "expectancy bias"] == pytest.approx((said - seen)[:, 0].mean())
    assert long.table.at["lc", "annuity bias"] == pytest.approx((said / seen - 1)[:, 1].mean())


def test_coverage_is_the_share_of_outcomes_inside_the_interval():
    table = value_scores({"one": [made_up(0.018 * np.arange(1, 11)).values]}).table
    assert table.filter(like="coverage").loc["one"].tolist() == [0.5, 0.5]


def oracle(past):
    """A fit that knows the true rates of a population whose trend has no noise."""

    def forecast(horizon, paths, seed):
        years = np.arange(past.years[0], past.years[-1] + horizon + 1)
        rates = simulated.true_rates(past.ages, years, volatility=0)[:, -horizon:]
        projection = Projection(rates, lambda part: np.tile(rates, (paths, 1, 1)))
        return Forecast(past.ages, years[-horizon:], paths, projection)

    return SimpleNamespace(data=past, fitted=past.crude + 1, converged=True, forecast=forecast)


@pytest.mark.parametrize(
    ("model", "truth"),
    [(LC, {"lives": 5e6}), (SimpleNamespace(fit=oracle), {"lives": 2000, "volatility": 0})],
    ids=["process risk", "Poisson noise"],
)
def test_a_true_model_covers_its_level_and_has_no_bias(model, truth):
    """Lee–Carter needs many lives here: it takes Poisson noise in its index for process risk."""
    settings = BacktestSettings(origins=1, paths=100, level=0.8)
    populations = (simulated.experience((65, 74), seed=seed, **truth) for seed in range(120))
    tests = [
        backtest(model, one, settings, seed, long=True) for seed, one in enumerate(populations)
    ]
    for name in ("values", "long"):
        row = value_scores({"true": [getattr(test, name) for test in tests]}).table.loc["true"]
        assert row.filter(like="coverage").tolist() == pytest.approx([0.8, 0.8], abs=0.06)
        assert abs(row["annuity bias"]) < 0.002


def test_models_are_valued_on_the_ages_and_outcomes_that_they_share():
    wide, narrow = made_up(0.1, ages=(55, 95)).values, made_up(0.1).values
    narrow.observed[:, :3] = np.nan
    late = replace(narrow, ages=narrow.ages + 5)
    found = value_scores({"wide": [wide], "narrow": [narrow], "late": [late]})
    assert (found.ages, len(found.years)) == ((65, 89), 27)
    assert list(found.table.index) == ["wide", "narrow"]
    assert found.table.loc["wide"].tolist() == pytest.approx(found.table.loc["narrow"].tolist())


def test_values_stop_before_ages_that_are_mostly_empty():
    data = simulated.experience()
    data.exposure[-2:, :-1] = 0
    assert league({"lc": {"total": backtest(LC, data, QUICK)}}).values.ages == (65, 87)


def test_the_long_backtest_shares_fits_and_changes_no_score():
    data, fitted = simulated.experience(), []

    def prepare(past):
        fitted.append(past.years[-1])
        return past

    test = backtest(LC, data, QUICK, prepare=prepare, long=True)
    assert fitted == [1995, 1998, 2001, 2004, 1994]
    assert np.array_equal(test.crps, backtest(LC, data, QUICK).crps)
    fitted.clear()
    backtest(LC, data, BacktestSettings(origins=(1994,), paths=50), prepare=prepare, long=True)
    assert fitted == [1994]


def test_a_model_that_fails_only_in_the_long_backtest_keeps_its_rank():
    def choosy(past):
        if len(past.years) <= 20:
            raise ModelError("too short")
        return past

    tests = {
        label: {"total": backtest(LC, simulated.experience(), QUICK, prepare=prepare, long=True)}
        for label, prepare in (("choosy", choosy), ("plain", None))
    }
    ranking = league(tests)
    assert list(ranking.table.index) == ["choosy", "plain"]
    assert list(ranking.long.table.index) == ["plain"]
    assert ranking.not_long == {"choosy": "on the years 1975–1994: too short"}
