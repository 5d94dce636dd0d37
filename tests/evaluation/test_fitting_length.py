from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.core.errors import ModelError
from analysis.evaluation.fitting_length import FittingLengthSettings, fitting_lengths
from tests import simulated


def search(data, model="lc-svd", **settings):
    return fitting_lengths(analysis.model(model), data, FittingLengthSettings(**settings))


def test_a_steady_trend_favours_long_fits_and_a_recent_turn_short_ones():
    data = simulated.experience(years=(1960, 2014), lives=1e6, volatility=0)
    settings = {"lengths": (3, 20), "horizon": 10, "first_years": (2001, 2005)}
    assert search(data, **settings).best() > 10
    turned = replace(data, deaths=data.deaths * np.exp(-0.02 * np.maximum(data.years - 1995, 0)))
    assert search(turned, **settings).best() <= 7


def test_observed_expectancies_match_closed_forms():
    data = simulated.experience(ages=(65, 74))
    data = replace(data, deaths=0.1 * data.exposure)
    exact, his = (
        search(data, "naive", convention=c, lengths=(2, 3)) for c in ("exact", "wohlfart")
    )
    assert exact.observed.to_numpy() == pytest.approx(10 * (1 - np.exp(-1)))
    assert his.observed.to_numpy() == pytest.approx(0.5 + 9 * (1 - 0.9**10))
    assert exact.errors.to_numpy() == pytest.approx(0)


def test_graduation_does_not_see_past_the_origin():
    data = simulated.experience()
    changed = replace(data, deaths=data.deaths * np.where(data.years >= 2000, 1.5, 1))
    settings = {"graduate": True, "lengths": (8, 9), "horizon": 5, "first_years": (2000, 2000)}
    first, second = search(data, **settings), search(changed, **settings)
    assert first.predicted.equals(second.predicted)
    assert (second.latest < first.latest).all()


def test_defaults_suit_forty_years_and_too_few_have_a_reason():
    study = search(simulated.experience())
    assert (study.horizon, len(study.observed), study.errors.index[-1]) == (10, 5, 26)
    with pytest.raises(ModelError, match="needs 16 years of data, not 12"):
        search(simulated.experience(years=(2000, 2011)))


def test_lengths_that_a_model_cannot_fit_are_named():
    study = search(simulated.experience(), "ensemble", lengths=(4, 5), first_years=(1990, 1990))
    assert list(study.errors.index) == [5] and "at least 5 years" in study.failures[4]
