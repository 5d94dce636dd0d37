from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.data.population import Population, span
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.models import run_models
from tests import simulated

QUICK = {"paths": 200, "bootstrap": {"replicates": 20}, "backtest": {"origins": 2, "paths": 50}}


def run(entry, population, **keys):
    method = Method(models=[entry], **QUICK | keys)
    grid = {"ages": span(population.ages), "years": span(population.years)}
    country = Country(name="Simulated", slug="s", population=population, sexes=("male",), **grid)
    return run_models([method.models[0].key], country, method)[0]


def with_pandemic(population):
    factor = np.where(population.years >= 2020, 1.2, 1)
    hit = {sex: replace(e, deaths=e.deaths * factor) for sex, e in population.experiences.items()}
    return Population(experiences=hit, name=population.name)


def test_the_book_s_forecast_is_that_of_the_python_interface():
    population = simulated.population()
    entry = {"name": "cbd", "clip": 2, "ages": [60, 85], "window": {"male": 25}}
    data = population.select("male", ages=(60, 85), years=(1990, 2014))
    direct = analysis.model("cbd", clip=2).fit(data).forecast(100, 0).central
    np.testing.assert_allclose(run(entry, population).sexes["male"].central, direct)


def test_the_annuity_is_the_discounted_survival_of_the_cohort():
    result = run("lc-poisson", simulated.population((55, 95)), valuation={"term": 20}).sexes
    rates = [result["male"].central.loc[65 + k, 2015 + k] for k in range(19)]
    by_hand = 1 + np.sum(np.exp(-np.cumsum(rates)) / 1.02 ** np.arange(1, 20))
    assert result["male"].values["annuity"].central == pytest.approx(by_hand)


def test_all_sources_together_are_wider_than_the_parameters_alone():
    sources = run("lc-poisson", simulated.population()).sexes["male"].sources.set_index("source")
    widths = sources["high"] - sources["low"]
    assert list(widths.index) == ["index", "drift", "semiparametric", "all"]
    assert 0 < widths["semiparametric"] < widths["all"] / 2


def test_pandemic_years_can_be_left_out_and_can_fade():
    calm = simulated.population(years=(1985, 2021))

    def level(population, **shocks):
        return run("lc-poisson", population, shocks=shocks).sexes["male"].central.loc[75]

    truth, hit = level(calm, exclude=[2020, 2021], pandemic="keep"), with_pandemic(calm)
    np.testing.assert_allclose(level(hit, pandemic="exclude"), truth, rtol=1e-6)
    assert level(hit, automatic="none")[2040] > 1.15 * truth[2040]
    fading = level(hit, fade=0.5) / truth
    assert fading[2022] == pytest.approx(1.2**0.5, abs=0.03)
    assert fading[2040] == pytest.approx(1, abs=1e-4)


def test_a_model_that_does_not_apply_gives_its_reason():
    result = run({"name": "cbd", "ages": [20, 40]}, simulated.population())
    assert "do not meet" in result.failure
    assert not result.sexes


@pytest.mark.parametrize("broken", ["fit", "forecast", "backtest"])
def test_an_unforeseen_error_is_one_model_s_reason(monkeypatch, broken):
    model = type(analysis.model("cbd"))
    estimate = model.estimate

    def singular(*_):
        return np.linalg.inv(np.zeros((2, 2)))

    def faulty(self, data):
        if broken == "fit" or (broken == "backtest" and data.years[-1] < 2014):
            singular()
        fit = estimate(self, data)
        if broken == "forecast":
            monkeypatch.setattr(type(fit), "project", singular)
        return fit

    monkeypatch.setattr(model, "estimate", faulty)
    result = run("cbd", simulated.population())
    reason = result.sexes["male"].backtest.failure if broken == "backtest" else result.failure
    assert reason.endswith("broke down (LinAlgError: Singular matrix)")


@pytest.mark.parametrize(
    ("model", "forecast", "random"),
    [("cbd", {}, True), ("cbd", {"uncertainty": ["drift"]}, False), ("glm-linear", {}, False)],
)
def test_a_forecast_knows_whether_its_paths_have_process_risk(model, forecast, random):
    result = run(model, simulated.population(), forecast=forecast).sexes["male"]
    assert result.process_risk is random
