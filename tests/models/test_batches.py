import pickle

import numpy as np
import pytest

import analysis
from analysis.core import progress
from analysis.models import base, forecast
from tests import simulated


@pytest.mark.parametrize("name", ["m7", "ensemble"])
def test_paths_drawn_in_batches_are_distinct_repeatable_and_as_wide(monkeypatch, name):
    fit = analysis.model(name).fit(simulated.experience((70, 89)))
    whole = fit.forecast(10, 2500, seed=1)
    monkeypatch.setattr(base, "_MOST_PATH_YEARS", 1000)
    monkeypatch.setattr(base, "_BATCH", 700)
    monkeypatch.setattr(forecast, "_CHUNK_CELLS", 300 * 200)
    batched = fit.forecast(10, 2500, seed=1)
    last = batched.paths[:, 0, -1]
    assert batched.central.equals(whole.central)
    assert not np.allclose(last[:700], last[700:1400])
    assert np.log(last).std() == pytest.approx(np.log(whole.paths[:, 0, -1]).std(), rel=0.08)
    again = pickle.loads(pickle.dumps(fit.forecast(10, 2500, seed=1)))
    assert np.concatenate(list(again.chunks())) == pytest.approx(batched.paths)


def test_a_long_pass_over_the_paths_reports_how_far_it_is(monkeypatch):
    paths = analysis.model("cbd").fit(simulated.experience((70, 89))).forecast(10, 2500)
    said = []
    monkeypatch.setattr(progress, "_listener", said.append)
    monkeypatch.setattr(forecast, "_CHUNK_CELLS", 1000 * 200)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    list(paths.chunks())
    assert said[-1] == "2,000 of 2,500 simulated paths"
