import pickle
from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.timeseries.shocks.pandemic import Fading
from tests import simulated

HIT = {2020: 0.12, 2021: 0.15, **{2022 + k: 0.1 * 0.5 ** (k / 1.5) for k in range(6)}}
"""In log m. From 2022 it halves every 1.5 years."""


def populations(last):
    calm = simulated.experience(years=(1985, last), lives=1e6, volatility=0)
    excess = np.array([HIT.get(year, 0) for year in calm.years])
    return calm, replace(calm, deaths=calm.deaths * np.exp(excess))


def fit(data, **options):
    return analysis.model("ensemble", **options).fit(data)


def logs(data, horizon=30, **options):
    return np.log(fit(data, **options).forecast(horizon, 0).central.to_numpy()).mean(axis=0)


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2023, 2024, 2027])
@pytest.mark.filterwarnings("error::analysis.ShockWarning")
def test_a_simulated_excess_is_recovered_and_leaves_the_trend_alone(last):
    calm, hit = populations(last)
    found = (fit(hit).excess.past - fit(calm).excess.past).mean(axis=0)
    truth = [HIT.get(year, 0) for year in range(2020, last + 1)]
    assert found == pytest.approx(truth, abs=0.025)
    assert abs((logs(hit) - logs(calm))[-1]) < 0.03
    assert np.log(fit(hit).fitted / fit(calm).fitted).mean(axis=0)[35:] == pytest.approx(
        truth, abs=0.012
    )


@pytest.mark.parametrize(("half_life", "permanent"), [(1, 0), (5, 0), (2, 0.25), (2, 1)])
def test_it_fades_by_the_half_life_down_to_the_permanent_share(half_life, permanent):
    _, hit = populations(2021)
    result = fit(hit, half_life=half_life, permanent=permanent)
    start, ahead = result.parameters["excess"].mean(), np.arange(1, 31)
    expected = start * (permanent + (1 - permanent) * 0.5 ** (ahead / half_life))
    # With a half-life of weeks, no excess is carried on. The trend is estimated a little otherwise.
    carried = logs(hit, half_life=half_life, permanent=permanent) - logs(hit, half_life=0.1)
    assert carried == pytest.approx(expected, abs=0.008)
    assert result.excess.on(hit.ages, 2021 + ahead).mean(axis=0) == pytest.approx(expected)


def test_the_waves_are_each_carried_on():
    waves = Fading(half_life=1, permanent=0.5).waves(np.arange(2019, 2024), 2021)
    assert waves.tolist() == [[0, 0], [1, 0], [0.5, 1], [0.375, 0.75], [0.3125, 0.625]]


def test_the_half_life_and_the_permanent_share_vary_between_paths():
    _, hit = populations(2021)
    result = fit(hit, model_risk=False)
    size, curves = result.excess.errors(hit.ages, 40, 20_000, np.random.default_rng(0))
    assert size == pytest.approx(result.parameters["excess"])
    assert curves[:, -1].std() == pytest.approx(0.25, rel=0.03)
    assert abs(curves[:, -1].mean()) < 0.01
    variance = np.outer(size**2, curves.var(axis=0))
    assert result.excess.variance(40) == pytest.approx(variance, rel=0.04)
    paths = np.log(result.forecast(5, 4000, 1, uncertainty=["drift"]).paths)
    drift = result.variance_by_source(5)["drift"]
    assert paths.var(axis=0) == pytest.approx(drift, rel=0.1)
    assert (variance[:, 4] > 0.2 * drift[:, 4]).all()


@pytest.mark.filterwarnings("ignore::analysis.ShockWarning")
@pytest.mark.parametrize("options", [{"version": 1}, {"pandemic": "exclude"}])
def test_the_years_can_be_left_out_or_kept_instead(options):
    calm, hit = populations(2021)
    version = options.get("version", 2)
    before = logs(calm.select(years=(1985, 2019)), 32, version=version)[2:]
    assert "2020–2021 are left out" in fit(hit, **options).notes[0]
    assert logs(hit, **options)[:8] == pytest.approx(before[:8], abs=2e-3)
    kept = logs(hit, pandemic="keep", version=version)
    assert (kept - before).min() > 0.08
    assert logs(hit.with_year_weights({}), **options) == pytest.approx(kept)


def test_weights_on_the_pandemics_years_are_a_treatment_of_the_users_own():
    _, hit = populations(2023)
    assert fit(hit.with_year_weights({2020: 0, 2021: 0, 2022: 0.15, 2023: 0.15})).excess is None
    assert fit(hit.with_year_weights({2023: 0})).excess.last_wave == 2022
    assert fit(hit.select(years=(1985, 2019))).excess is None


@pytest.mark.parametrize(
    "options",
    [
        {"version": 1, "half_life": 2},
        {"version": 1, "pandemic": "estimate"},
        {"pandemic": "keep", "permanent": 0.5},
        {"half_life": 0},
    ],
)
def test_an_option_that_could_have_no_effect_is_refused(options):
    with pytest.raises(analysis.InputError):
        analysis.model("ensemble", **options)


def test_a_fit_with_an_excess_pickles_and_bootstraps():
    result = pickle.loads(pickle.dumps(fit(populations(2023)[1])))
    paths = result.bootstrap(3, seed=1).forecast(5, 3, uncertainty=()).paths
    assert paths[0] == pytest.approx(result.forecast(5, 0).central.to_numpy(), rel=0.03)
