import tracemalloc

import numpy as np
import pytest

import analysis
from analysis.lifetables import simulation
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.simulation import Completion, simulate
from analysis.models import forecast as forecasting
from tests import simulated
from tests.lifetables.forecasts import forecast

COMPLETE = Completion(ClosureSettings(), first_age=45)
MEASURES = {"annuity": lambda table: table.annuity(age=65, year=2020)}
LEVELS = (0.05, 0.5, 0.95)


@pytest.mark.parametrize("cells", [10**8, 100_000])
def test_chunks_and_blocks_give_what_the_whole_array_gives(monkeypatch, cells):
    monkeypatch.setattr(simulation, "_BAND_CELLS", cells)
    monkeypatch.setattr(forecasting, "_CHUNK_CELLS", 50_000)
    made = forecast(paths=50)
    result = simulate(made, COMPLETE, MEASURES, LEVELS)
    whole = COMPLETE(made.paths, made.ages, made.years)
    np.testing.assert_allclose(result.estimates["annuity"].draws, MEASURES["annuity"](whole))
    np.testing.assert_allclose(result.bands, np.quantile(whole.rates, LEVELS, axis=0), rtol=1e-6)


def test_memory_does_not_grow_with_the_paths(monkeypatch):
    monkeypatch.setattr(simulation, "_BAND_CELLS", 1_000_000)
    monkeypatch.setattr(forecasting, "_CHUNK_CELLS", 100_000)
    tracemalloc.start()
    simulate(forecast(paths=1000), COMPLETE, MEASURES, LEVELS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 86 * 80 * 8 / 4


def test_without_paths_there_is_a_value_and_no_interval():
    result = simulate(forecast(paths=0), COMPLETE, MEASURES, LEVELS)
    found = result.estimates["annuity"].with_interval()
    assert found["value"] == pytest.approx(result.table.annuity(age=65, year=2020))
    assert np.isnan(found["low"]) and np.isnan(result.bands).all()


def test_very_many_paths_take_one_pass_and_give_nearly_the_same_bands(monkeypatch):
    forecast = analysis.model("cbd").fit(simulated.experience()).forecast(5, 20_000, seed=1)
    complete, levels = Completion(ClosureSettings()), (0.05, 0.95)
    exact = simulate(forecast, complete, {}, levels)
    passes, chunks = [], forecast.chunks
    monkeypatch.setattr(forecast, "chunks", lambda: passes.append(1) or chunks())
    monkeypatch.setattr(simulation, "_BAND_CELLS", 1700 * exact.table.rates.size)
    batched = simulate(forecast, complete, {"first": lambda t: t.rates[..., 0, 0]}, levels)
    width = (exact.bands[1] - exact.bands[0])[:-1]
    assert len(passes) == 1
    assert (np.abs(batched.bands - exact.bands)[:, :-1] < 0.01 * width).all()
    assert batched.estimates["first"].draws == pytest.approx(forecast.paths[:, 0, 0])
