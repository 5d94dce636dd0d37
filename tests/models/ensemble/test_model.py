import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import analysis
from analysis.data.population import Experience
from analysis.evaluation.backtest import BacktestSettings, backtest
from analysis.evaluation.plausibility import check_plausibility
from analysis.evaluation.scores import scores
from analysis.models.ensemble import prior
from analysis.models.ensemble.member import Member
from analysis.models.ensemble.sharing import sharing_members
from analysis.models.ensemble.versions import LATEST, VERSIONS
from tests import simulated

CONSTANTS = VERSIONS[LATEST]
ROOT = Path(__file__).resolve().parents[3]
pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")


def fit(data, **options):
    return analysis.model("ensemble", **options).fit(data)


def logs(data, horizon=10, **options):
    return np.log(fit(data, **options).forecast(horizon, 0).central.to_numpy())


def scaled(data, by_year):
    return replace(data, deaths=data.deaths * [by_year.get(year, 1) for year in data.years])


def breaches(population, ages, years):
    central = {
        sex: fit(population.select(sex, ages, years)).forecast(110, 0).central
        for sex in population.sexes
    }
    return [str(gate) for gate in check_plausibility(central) if gate.reason]


@pytest.mark.parametrize("ages", [(0, 95), (60, 89), (0, 110), (20, 100), (0, 10), (64, 65)])
@pytest.mark.parametrize("first_year", [1940, 2008])
def test_a_steady_trend_is_recovered_at_any_ages_and_length(ages, first_year):
    data = simulated.experience(ages, (first_year, 2014), lives=2e6, volatility=0)
    truth = np.log(simulated.true_rates(data.ages, np.arange(first_year, 2020), volatility=0))
    result = fit(data)
    forecast = result.forecast(5, 20)
    assert np.sqrt(np.mean((np.log(result.fitted) - truth[:, :-5]) ** 2)) < 0.04
    assert np.abs(np.log(forecast.central.to_numpy()) - truth[:, -5:]).mean() < 0.03
    assert np.isfinite(forecast.paths).all() and (forecast.paths > 0).all()


def test_a_tiny_population_is_fitted_without_bias():
    data = simulated.experience((0, 100), lives=500)
    assert (data.deaths == 0).mean() > 0.3
    expected = fit(data).fitted * data.exposure
    for ages in (slice(0, 40), slice(40, None)):
        assert expected[ages].sum() == pytest.approx(data.deaths[ages].sum(), rel=0.05)


def test_a_generation_carries_its_excess_forward():
    data = simulated.experience(lives=1e6, volatility=0)
    born = data.years - data.ages[:, None]
    marked = replace(data, deaths=data.deaths * np.where(abs(born - 1940) <= 2, 1.2, 1))
    excess = (logs(marked) - logs(data))[:, -1]
    assert abs(data.ages[excess.argmax()] - (2024 - 1940)) <= 2 and excess.max() > 0.1


def test_the_recent_improvement_converges_to_the_long_term_rate():
    data = simulated.experience(lives=1e6, drift=-0.05, volatility=0)
    rate = -np.diff(logs(data, 150, long_run=0.01)[10])
    assert rate[0] > 0.015 and rate[-1] == pytest.approx(0.01, abs=2e-4)
    worsening = simulated.experience(drift=0.01)
    parameters = fit(worsening).parameters
    assert parameters["pace"].equals(parameters["long_term_rate"])
    assert parameters["long_term_rate"][65] == pytest.approx(0.02 * 2 / 3, abs=1e-5)


def test_weights_sum_to_one_and_members_join_smoothly():
    result = fit(simulated.experience((0, 110)))
    weights, members = result.member_weights, result.member_forecasts(10)
    assert weights.shape == (111, 6) and weights.sum(axis=1).to_numpy() == pytest.approx(1)
    assert weights.diff().abs().max().max() < 0.025
    assert (weights.filter(like="old-age").loc[:50] == 0).all().all()
    mean = sum(weights.loc[70, label] * np.log(m.loc[70]) for label, m in members.items())
    assert np.exp(mean).to_numpy() == pytest.approx(result.forecast(10, 0).central.loc[70])


def test_years_without_weight_are_gaps_and_lighter_years_count_for_less():
    data = simulated.experience(lives=1e6)
    hit = scaled(data, {2000: 3, 2014: 1.2})
    missing = scaled(data, {2000: np.nan, 2014: np.nan})
    assert logs(hit.with_year_weights({2000: 0, 2014: 0})) == pytest.approx(logs(missing))
    pulls = [
        (logs(hit.with_year_weights({2000: 0, 2014: weight})) - logs(missing)).mean()
        for weight in (0.1, 1)
    ]
    assert 0 < pulls[0] < pulls[1] / 2


def test_sources_can_be_switched_and_add_up():
    data = simulated.experience((60, 79))
    result = fit(data)
    parts = result.variance_by_source(30)

    def variance(one, *sources):
        return np.log(one.forecast(30, 4000, 1, uncertainty=sources).paths).var(axis=0)

    assert variance(result, "index") == pytest.approx(parts["index"], rel=0.12)
    assert variance(fit(data, model_risk=False), "drift") == pytest.approx(parts["drift"], rel=0.12)
    assert variance(result, "drift") == pytest.approx(parts["drift"] + parts["model"], rel=0.12)
    assert variance(result, "index", "drift") == pytest.approx(sum(parts.values()), rel=0.12)
    assert variance(result).max() < 1e-20 < parts["model"].min()
    expected = result.forecast(30, 4000, 1, central="expected")
    assert expected.paths.mean(axis=0) == pytest.approx(expected.central.to_numpy(), rel=0.01)


def test_a_turbulent_past_widens_the_intervals():
    calm, wild = (
        fit(simulated.experience(lives=1e6, volatility=size)).variance_by_source(10)["index"].mean()
        for size in (0.003, 0.05)
    )
    assert wild > 4 * calm


def test_intervals_cover_data_simulated_from_the_model():
    ages, years = np.arange(60, 80), np.arange(1975, 2015)
    shapes, ones = prior.smooth_shapes(ages), np.ones(30)
    kinds = CONSTANTS.common, CONSTANTS.by_age
    common, by_age = (np.linalg.cholesky(kind.covariance(ones, 10)) for kind in kinds)
    cohorts = np.linalg.cholesky(prior.cohort_covariance(59))
    rng, tests = np.random.default_rng(0), []
    for seed in range(40):
        news = rng.standard_normal((shapes.shape[1], len(years)))
        surface = 0.1 * ages[:, None] - 10.5 - np.outer(0.02 * CONSTANTS.taper(ages), years - 1975)
        surface += shapes @ np.vstack([common @ news[0], news[1:] @ by_age.T])
        surface += (cohorts @ rng.standard_normal(59))[years - ages[:, None] - 1896]
        exposure = np.full(surface.shape, 2e5)
        deaths = rng.poisson(exposure * np.exp(surface)).astype(float)
        data = Experience(ages=ages, years=years, deaths=deaths, exposure=exposure)
        settings = BacktestSettings(origins=1, paths=100)
        tests.append(backtest(analysis.model("ensemble"), data, settings, seed))
    assert scores(tests)["coverage"] == pytest.approx(0.9, abs=0.05)


def sexes(level, drift):
    women = simulated.experience(sex="female", lives=1e6, volatility=0)
    men = simulated.experience(sex="male", lives=1e6, volatility=0, level=level, drift=drift)
    return women.with_peers([men]), men.with_peers([women])


def test_men_who_catch_up_do_not_overtake():
    women, men = sexes(1.8, -0.035)
    apart = logs(replace(men, peers=()), 100) - logs(replace(women, peers=()), 100)
    assert apart.min() < -0.1
    assert (logs(men, 100) - logs(women, 100)).min() > -1e-9
    assert "meet halfway" in fit(men).forecast(10, 0).notes[0]


def test_men_whom_the_data_show_below_women_stay_there_and_fail_the_gate():
    women, men = sexes(0.7, -0.018)
    assert (logs(men) - logs(women)).mean() == pytest.approx(np.log(0.7), abs=0.03)
    central = {data.sex: fit(data).forecast(100, 0).central for data in (women, men)}
    assert [gate.name for gate in check_plausibility(central) if gate.reason] == ["sexes"]


@pytest.mark.parametrize(("version", "tolerance"), [(1, 2e-3), (2, 3e-3)])
def test_refits_forecast_as_they_would_alone_and_take_little_room(version, tolerance):
    """Not exactly: a refit is projected with the original's sizes of shocks and innovations."""
    result = fit(simulated.experience(lives=5000), version=version)
    refits = result.bootstrap(10, seed=1)
    paths = refits.forecast(5, 10, uncertainty=()).paths
    alone = [refit.forecast(5, 0).central.to_numpy() for refit in refits]
    assert paths == pytest.approx(np.array(alone), rel=tolerance)
    content, root = pickle.dumps(refits), result.mixture.anchor._root
    assert len(content) < len(pickle.dumps(result)) + root.nbytes / 2
    loaded = pickle.loads(content)
    assert all(
        one.fit.mixture.anchor._root is loaded.fit.mixture.anchor._root
        for one in loaded._replicates
    )


def test_the_shipped_table_passes_the_gates():
    assert not breaches(analysis.read(ROOT / "data" / "denmark.csv"), (0, 95), None)


def test_a_generations_excess_fades_from_the_best_estimate():
    data = simulated.experience((30, 95), lives=1e6, volatility=0)
    born = data.years - data.ages[:, None]
    marked = replace(data, deaths=data.deaths * np.where(abs(born - 1975) <= 2, 1.2, 1))
    left = {v: logs(marked, 31, version=v) - logs(data, 31, version=v) for v in (1, 2)}
    at_70 = {v: excess[40, 30] - excess[[32, 48], 30].mean() for v, excess in left.items()}
    assert at_70[1] > 0.07 and abs(at_70[2]) < 0.02
    assert left[2][15, 5] > 0.1


def test_version_1_gives_the_numbers_of_the_first_release():
    """The expected values are those of release 0.1.0."""
    men = analysis.read(ROOT / "data" / "denmark.csv").select("male", (50, 95))
    forecast = fit(men, version=1).forecast(40, 3, seed=1)
    central, paths = forecast.central.loc[[50, 65, 95], 2052], forecast.paths[:, 15, -1]
    assert central.tolist() == pytest.approx(
        [0.0018132012425, 0.0069868571609, 0.24095711055], rel=1e-9
    )
    assert paths.tolist() == pytest.approx([0.005207754, 0.008063795, 0.006775808], rel=1e-5)


def test_an_unknown_version_is_refused():
    with pytest.raises(analysis.InputError, match="versions 1 to"):
        analysis.model("ensemble", version=LATEST + 1)


def test_shared_members_give_what_a_fit_of_their_own_gives(monkeypatch):
    both = simulated.population((60, 84), (1995, 2014))
    men, model = both.select("male"), analysis.model("ensemble")
    cases = [
        (model, both.select("female")),
        (model, men),
        (model, replace(men, deaths=men.deaths + np.eye(25, 20))),
        (model, men.with_year_weights({2005: 0.5})),
        (analysis.model("ensemble", long_run=0.01), men),
        (analysis.model("ensemble", periods=[12]), men),
        (analysis.model("ensemble", version=1), men),
    ]

    def paths(cases):
        return [model.fit(data).forecast(5, 3).paths for model, data in cases]

    alone = paths(cases)
    with sharing_members():
        np.testing.assert_array_equal(paths(cases), alone)
        monkeypatch.setattr(Member, "__init__", lambda *_, **__: pytest.fail("fitted again"))
        np.testing.assert_array_equal(paths(cases[:2]), alone[:2])


def test_a_pickle_leaves_out_the_covariance_and_gives_the_same_paths():
    fit = analysis.model("ensemble").fit(simulated.experience())
    paths, content = fit.forecast(5, 3).paths, pickle.dumps(fit)
    assert len(content) < fit.mixture.anchor._root.nbytes / 2
    np.testing.assert_array_equal(pickle.loads(content).forecast(5, 3).paths, paths)
