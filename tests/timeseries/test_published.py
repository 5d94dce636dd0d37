"""The theses' time-series results, on later releases of their data."""

import numpy as np
import pytest

import analysis
from analysis.timeseries.breaks import chow_test, partitions
from analysis.timeseries.index.fitting import fit_index
from analysis.timeseries.index.settings import IndexSettings


def kappa(data, **options):
    return analysis.model("lc-poisson", **options).fit(data).indices.iloc[:, 0].to_numpy()


@pytest.mark.parametrize(("sex", "drift"), [("male", -1.3997), ("female", -1.7017)])
def test_kans_arima_order_and_drift(hmd, sex, drift):
    index = kappa(hmd("NLD").select(sex, (0, 99), (1950, 2009)), jump_off="pinned")
    model = fit_index(index, IndexSettings(index="arima"))
    assert model.estimates[0].order == (0, 1, 3)
    assert model.drift[0] == pytest.approx(drift, abs=0.1)


@pytest.mark.parametrize(
    ("code", "men", "women"),
    [("LTU", -0.132, -0.387), ("LVA", -0.363, -0.558), ("EST", -0.694, -0.944)],
)
def test_jakstass_drifts(hmd, code, men, women):
    for sex, drift in (("male", men), ("female", women)):
        index = kappa(hmd(code).select(sex, (60, 95), (1992, 2011)))
        assert fit_index(index, IndexSettings()).drift[0] == pytest.approx(drift, abs=0.06)


@pytest.mark.parametrize(("code", "statistic"), [("LTU", 10.89), ("LVA", 33.67), ("EST", 53.67)])
def test_jakstass_chow_statistics_and_break_years(hmd, code, statistic):
    years = np.arange(1980, 2012)
    men, women = (
        kappa(hmd(code).select(sex, (0, 100), (1980, 2011))) for sex in ("male", "female")
    )
    assert chow_test(men, years, 1992).statistic == pytest.approx(statistic, rel=0.15)
    assert chow_test(women, years, 1992).p < 0.001
    for index in (men, women):
        assert partitions(index, years)[1].breaks[0] == pytest.approx(1992, abs=3)
