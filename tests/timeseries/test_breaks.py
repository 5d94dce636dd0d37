from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from analysis.timeseries.breaks import (
    break_years,
    chow_test,
    partitions,
    start_after_break,
    trend_lines,
)
from tests.simulated import population

YEARS = np.arange(1970, 2010)
NOISE = np.random.default_rng(0).normal(size=40)


def line_rss(series, years):
    seen = np.isfinite(series)
    return np.polyfit(years[seen] - 1970, series[seen], 1, full=True)[1][0]


def test_dynamic_programming_finds_what_a_full_search_finds():
    series = NOISE.cumsum()

    def rss(cuts):
        return sum(line_rss(series[a:b], YEARS[a:b]) for a, b in pairwise((0, *cuts, 40)))

    for count, found in enumerate(partitions(series, YEARS, least=8)[:4]):
        allowed = (
            [c for c in combinations(range(8, 33), count) if min(np.diff([0, *c])) >= 8]
            if count
            else [()]
        )
        best = min(allowed, key=rss)
        assert found.breaks == tuple(YEARS[cut - 1] for cut in best)
        assert found.rss == pytest.approx(rss(best))


def test_bic_finds_real_breaks_and_only_those():
    series = np.where(YEARS <= 1990, 0.0, -3.0 * (YEARS - 1987)) + NOISE
    series[5] = np.nan
    assert break_years(series, YEARS) == (1990,)
    assert_allclose(trend_lines(series, YEARS, (1990,))[1], [0, -3], atol=0.1)
    assert break_years(0.1 * YEARS, YEARS) == ()
    lines = np.random.default_rng(1).normal(size=(300, 40)) - YEARS
    assert np.mean([bool(break_years(line, YEARS)) for line in lines]) < 0.1


def test_chow_agrees_with_an_f_test_of_two_regressions():
    from statsmodels.regression.linear_model import OLS

    series, time, late = NOISE.cumsum(), YEARS - 1970, YEARS > 1985
    series[30] = np.nan
    design = np.column_stack([np.ones(40), time, late, late * time])
    one, two = (OLS(series, x, missing="drop").fit() for x in (design[:, :2], design))
    found = chow_test(series, YEARS, 1985)
    assert_allclose([found.statistic, found.p], two.compare_f_test(one)[:2])


def test_only_the_random_walk_p_value_keeps_its_level_on_random_walks():
    walks = np.random.default_rng(1).normal(-1, 1, (150, 40)).cumsum(axis=1)
    tests = [
        chow_test(walk, YEARS, partitions(walk, YEARS)[1].breaks[0], searched=True)
        for walk in walks
    ]
    assert np.mean([test.rejects for test in tests]) > 0.9
    assert np.mean([test.walk_p < 0.05 for test in tests]) == pytest.approx(0.05, abs=0.04)


@pytest.mark.parametrize("year", [1900, 1971, 2008, 2100])
def test_chow_needs_years_on_both_sides(year):
    assert chow_test(NOISE, YEARS, year).verdict.startswith("Not tested")


@pytest.mark.parametrize(("year", "start"), [(1990, 1991), (2004, 1975)])
def test_a_fit_starts_after_the_last_break_that_leaves_enough_years(year, start):
    both = population(volatility=0)
    factor = np.where(both.years > year, 0.9 * 0.98 ** (both.years - year), 1)
    sexes = {s: replace(d, deaths=d.deaths * factor) for s, d in both.experiences.items()}
    both = replace(both, experiences=sexes)
    assert start_after_break(both.select("male")) == start
    assert start_after_break(both.select("female")) == start
