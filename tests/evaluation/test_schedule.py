import numpy as np
import pytest

from analysis.core.words import ranges
from analysis.evaluation.backtest import BacktestSettings
from analysis.evaluation.schedule import Scoring, long_schedule

PANDEMIC = Scoring(frozenset({2020, 2021}), pandemic=True)
EXCLUDED = Scoring(frozenset({2020, 2021}))


def scored(plan):
    rows = zip(plan.origins, plan.years, plan.scored, strict=True)
    return {origin: ranges(years[kept].tolist()) for origin, years, kept in rows}


@pytest.mark.parametrize(
    ("first", "last", "origins", "scoring", "expected"),
    [
        (1974, 2023, 2, PANDEMIC, {2004: "2005–2014", 2009: "2010–2019"}),
        (1974, 2023, 1, EXCLUDED, {2013: "2014–2019, 2022–2023"}),
        (2008, 2023, 4, PANDEMIC, {2017: "2018–2019"}),
        (2009, 2023, 4, PANDEMIC, {2018: "2019, 2023"}),
        (1984, 2033, 2, PANDEMIC, {2018: "2019, 2028", 2023: "2024–2033"}),
        (1974, 2023, (2015,), PANDEMIC, {2015: "2016–2019"}),
        (1974, 2023, (2019,), PANDEMIC, {2019: "2022–2023"}),
    ],
)
def test_the_years_scored_around_the_pandemic(first, last, origins, scoring, expected):
    plan = BacktestSettings(origins=origins).plan(np.arange(first, last + 1), scoring)
    assert scored(plan) == expected


@pytest.mark.parametrize(
    ("first", "last", "scoring", "expected"),
    [
        (1974, 2012, Scoring(), {1993: "2008–2012"}),
        (1974, 2023, PANDEMIC, {1993: "2015–2019"}),
        (1974, 2021, EXCLUDED, {1993: "2015–2019"}),
        (1974, 2023, EXCLUDED, {1993: "2017–2019, 2022–2023"}),
        (1900, 2019, Scoring(), {1979: "2005–2009", 1984: "2010–2014", 1989: "2015–2019"}),
    ],
)
def test_the_long_backtest_reaches_as_far_as_the_data_allow(first, last, scoring, expected):
    assert scored(long_schedule(np.arange(first, last + 1), scoring, beyond=10)) == expected


def test_there_is_no_long_backtest_that_is_no_longer():
    assert long_schedule(np.arange(1990, 2020), Scoring(), beyond=10) is None
