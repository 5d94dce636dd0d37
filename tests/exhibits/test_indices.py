import numpy as np
import pytest

import analysis
from analysis.core.store import store_environment
from analysis.exhibits.family.indices import IndexAnalysis, index_table
from analysis.timeseries.index.settings import IndexSettings
from tests.simulated import experience

DEFAULT = IndexSettings()


def fitted(name, **options):
    return {"total": analysis.model(name).fit(experience(**options).with_year_weights({2012: 0}))}


def test_the_table_follows_each_models_settings():
    fits = {"cbd": fitted("cbd"), "lc": fitted("lc-poisson"), "glm": fitted("glm-linear")}
    settings = {
        "cbd": IndexSettings(index="arima", order=(1, 1, 0)),
        "lc": IndexSettings(drift_window=10),
        "glm": DEFAULT,
    }
    table = index_table(fits, settings).data.set_index("Index")
    assert table["Process"].to_dict() == dict.fromkeys(["κ₁", "κ₂"], "ARIMA(1,1,0)") | {
        "κ": "Random walk"
    }
    kappa = fits["lc"]["total"].indices["kappa"]
    assert table.loc["κ", "Drift"] == pytest.approx((kappa[2014] - kappa[2004]) / 10)


def test_a_random_walk_is_recognised_and_shown():
    found = IndexAnalysis.of("lc-poisson", fitted("lc-poisson", volatility=0.04), DEFAULT)
    assert "ARIMA(0,1,0), the random walk" in found.verdict()
    assert found.candidates().data["Verdict"].tolist().count("chosen") == 1
    assert found.stationarity().data["To"].unique().tolist() == [2011]
    assert len(found.correlograms().data) == 10
    ends = found.forecasts().data.query("year == 2044")
    assert np.ptp(ends[["value", "low", "high"]].to_numpy(), axis=0) == pytest.approx(0, abs=1e-2)


def test_no_analysis_without_a_long_index():
    assert IndexAnalysis.of("glm", fitted("glm-linear"), DEFAULT) is None
    assert IndexAnalysis.of("lc", fitted("lc-poisson", years=(2003, 2014)), DEFAULT) is None


def test_a_stored_analysis_is_that_of_its_own_index_and_settings(tmp_path, monkeypatch):
    short, other = (fitted("lc-poisson", years=(1996, 2014), volatility=v) for v in (0.02, 0.04))
    cases = [(short, DEFAULT), (other, DEFAULT), (short, IndexSettings(drift_window=16))]

    def shown(fits, settings):
        found = IndexAnalysis.of("lc", fits, settings)
        return [one.csv() for one in (found.stationarity(), found.candidates(), found.forecasts())]

    fresh = [shown(*case) for case in cases]
    assert fresh[1] != fresh[0] != fresh[2]
    for name, value in store_environment(tmp_path, []).items():
        monkeypatch.setenv(name, value)
    assert [shown(*case) for case in cases * 2] == fresh * 2 and any(tmp_path.iterdir())
