from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluation import scores
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.league import difference_p, league
from tests.evaluation.backtests import made_up

STEPS = np.arange(1, 11)


def test_scores_of_known_errors():
    test = made_up(-0.018 * STEPS)
    found = scores.scores([test])
    assert found["bias"] == pytest.approx(-0.099)
    assert found["rmse"] == pytest.approx(0.018 * np.sqrt(38.5))
    assert found["rss"] == pytest.approx(3 * 35 * 385 * 0.018**2)
    assert found["r2"] == pytest.approx(1 - found["rmse"] ** 2 / test.observed.var())
    assert (found["coverage"], found["width"]) == pytest.approx((0.5, 0.2))
    table = scores.by_horizon([test])
    assert table["rmse"].to_numpy() == pytest.approx(0.018 * STEPS)
    assert table["coverage"].tolist() == [1] * 5 + [0] * 5


def test_bands_cover_the_ages_once_and_a_model_only_whole_bands():
    bands = scores.age_bands(np.arange(19, 87))
    assert bands == [(19, 39), (40, 54), (55, 64), (65, 74), (75, 86)]
    error = np.where(np.arange(50, 90) < 65, 0.1, 0.3)[:, None]
    table = scores.by_age_band([made_up(error, ages=(50, 89))], bands)
    assert table["rmse"].to_numpy() == pytest.approx([np.nan, np.nan, 0.1, 0.3, 0.3], nan_ok=True)


def test_opposite_errors_cancel_in_a_combination():
    tests = {"high": [made_up(0.1)], "low": [made_up(-0.1)], "far": [made_up(0.5)]}
    table = scores.equal_combinations(tests).set_index("models")
    assert len(table) == 7 and table.index[0] == ("high", "low")
    assert table["rmse"].iloc[0] == pytest.approx(np.log(np.cosh(0.1)), abs=5e-4)
    assert table["rss in sample"].iloc[-1] == pytest.approx(350 * 0.25)


def test_the_league_scores_all_models_on_their_common_ages():
    bad_when_young = np.where(np.arange(90) < 55, 5.0, 0.05)[:, None]
    ranking = league(
        {
            "old": {"male": made_up(0.1, ages=(55, 95))},
            "wide": {"male": made_up(bad_when_young, ages=(0, 89))},
            "children": {"male": made_up(0.0, ages=(0, 15))},
            "broken": {"male": Backtest.failed(np.arange(90), "no luck")},
        }
    )
    assert ranking.ages == (55, 89)
    assert ranking.table["rmse"].to_dict() == pytest.approx({"wide": 0.05, "old": 0.1})
    assert ranking.table["lead"].tolist() == ["noise", "clear"]
    assert set(ranking.unranked) == {"children", "broken"}


def test_equally_good_models_are_seldom_told_apart_though_errors_go_together():
    rng = np.random.default_rng(0)

    def wandering(size=1.0):
        level = rng.normal(0, 0.015, 21).cumsum()
        missed = np.array([level[t + 1 : t + 11] - level[t] for t in (0, 5, 10)])
        return [made_up(size * (missed[:, None] + rng.normal(0, 0.03, (3, 35, 10))))]

    false = np.mean([difference_p(wandering(), wandering()) < 0.05 for _ in range(300)])
    true = np.mean([difference_p(wandering(2), wandering()) < 0.05 for _ in range(100)])
    assert false < 0.1 and true > 0.6


def test_two_test_years_decide_nothing():
    def short(error):
        test = made_up(error, origins=(2000,))
        return [replace(test, observed=np.where(STEPS <= 2, test.observed, np.nan))]

    assert np.isnan(difference_p(short(0.1), short(0.5)))


def test_a_cell_that_one_model_does_not_score_counts_for_none():
    missed_late = made_up(np.where(STEPS > 5, 0.5, 0.05), ages=(0, 89))
    spared = made_up(0.1)
    spared.observed[..., 5:] = np.nan
    ranking = league({"whole": {"male": missed_late}, "spared": {"male": spared}})
    assert ranking.table["rmse"].to_dict() == pytest.approx({"whole": 0.05, "spared": 0.1})
    horizons = scores.by_horizon([ranking.tests["whole"]["male"]])["rmse"]
    assert horizons.notna().tolist() == [True] * 5 + [False] * 5
    bands = scores.by_age_band([ranking.all_ages["whole"]["male"]], [(0, 54), (55, 89)])
    assert bands["rmse"].tolist() == pytest.approx([np.sqrt((0.5**2 + 0.05**2) / 2), 0.05])
    means = scores.equal_combinations(
        {"whole": [missed_late.on_ages((55, 89))], "spared": [spared]}
    )
    assert means["rmse"].tolist() == pytest.approx([0.05, 0.075, 0.1], abs=0.001)


def test_a_model_tested_on_other_years_is_not_ranked():
    other = made_up(0.0, origins=(1991, 1996, 2001))
    ranking = league({"usual": {"male": made_up(0.1)}, "other": {"male": other}})
    assert list(ranking.table.index) == ["usual"] and "other origins" in ranking.unranked["other"]
