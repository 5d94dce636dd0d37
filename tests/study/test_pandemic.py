"""The keys `shocks.pandemic`, `half_life` and `permanent`, and the ensemble's `version`."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.core.validation import validate
from analysis.data.population import Population, span
from analysis.study.country import Country
from analysis.study.fitting import fit_entry
from analysis.study.method import Method
from tests import simulated
from tests.study.keys import covers

pytestmark = pytest.mark.filterwarnings("ignore::analysis.ShockWarning")
HIT = {2020: 1.13, 2021: 1.16, 2022: 1.11, 2023: 1.07}


def population(last=2023, hit=HIT):
    calm = simulated.population(years=(1990, last), lives=1e6, volatility=0.003)
    factors = [hit.get(year, 1) for year in calm.years]
    sexes = {
        sex: replace(one, deaths=one.deaths * factors) for sex, one in calm.experiences.items()
    }
    return Population(experiences=sexes, name=calm.name)


def fitted(entry, data, **shocks):
    """Through the resolved settings, as a notebook gets them."""
    method = Method(**Method(models=[entry], shocks=shocks).resolved())
    grid = {"ages": span(data.ages), "years": span(data.years), "sexes": ("female", "male")}
    country = Country(name="Simulated", slug="s", population=data, **grid)
    return fit_entry(method.models[0], country, "male", method)


def logs(entry, data, **shocks):
    return np.log(fitted(entry, data, **shocks)(30, 0).central.to_numpy()).mean(axis=0)


@pytest.mark.parametrize(
    ("entry", "shocks", "options"),
    [
        ({}, {}, {}),
        ({}, {"half_life": 4, "permanent": 0.3}, {"half_life": 4, "permanent": 0.3}),
        ({"half_life": 1}, {"half_life": 4, "permanent": 0.3}, {"half_life": 1, "permanent": 0.3}),
        ({}, {"pandemic": "exclude"}, {"pandemic": "exclude"}),
        ({}, {"automatic": "none"}, {"pandemic": "keep"}),
        ({"pandemic": "keep"}, {}, {"pandemic": "keep"}),
        ({"pandemic": "exclude"}, {"automatic": "none"}, {"pandemic": "exclude"}),
        ({"permanent": 1}, {"pandemic": "exclude"}, {"permanent": 1}),
        ({"version": 1}, {}, {"version": 1}),
    ],
)
def test_the_ensemble_is_the_same_in_a_study_and_in_python(entry, shocks, options):
    data = population()
    study_fit = fitted({"name": "ensemble", **entry}, data, **shocks)
    direct = analysis.model("ensemble", **options).fit(data.select("male"))
    assert study_fit(10, 5).paths == pytest.approx(direct.forecast(10, 5, study_fit.seed).paths)


@covers("shocks.pandemic")
@pytest.mark.parametrize("model", ["lc-poisson", "cbd", "li-lee", "glm-linear"])
def test_other_models_fit_the_trend_without_the_excess_and_get_it_back(model):
    calm, hit = population(hit={}), population()
    carried = logs(model, hit) - logs(model, calm)
    assert carried[0] == pytest.approx(np.log(1.07) * 0.5 ** (1 / 1.5), abs=0.015)
    assert abs(carried[-1]) < 0.025
    assert (logs(model, hit, pandemic="exclude") - logs(model, calm))[-1] > carried[-1] + 0.015


@covers("shocks.half_life", "shocks.permanent")
def test_the_half_life_and_the_permanent_share_reach_other_models():
    data, ahead = population(2021), np.arange(1, 31)
    trend = logs("lc-poisson", data, pandemic="exclude")
    expected = np.log(1.16) * (0.25 + 0.75 * 0.5 ** (ahead / 4))
    carried = logs("lc-poisson", data, half_life=4, permanent=0.25) - trend
    assert carried == pytest.approx(expected, rel=0.1)


def test_their_uncertainty_is_in_other_models_paths():
    data = population(2021)
    own, without = fitted("cbd", data), fitted("cbd", data, pandemic="exclude")
    ratios = np.log(own(20, 2000).paths / without(20, 2000).paths)[:, :, -1].mean(axis=1)
    assert ratios.std() == pytest.approx(0.25 * np.log(1.16), rel=0.15)
    steady = (one(20, 10, uncertainty=["index"]).paths for one in (own, without))
    assert np.log(next(steady) / next(steady)).std(axis=0).max() < 1e-6


def test_observed_and_fitted_rates_are_shown_with_the_excess():
    data = population()
    fit, observed = fitted("lc-poisson", data).fit, data.select("male")
    assert fit.data.deaths.tolist() == observed.deaths.tolist()
    assert fit.data.rates.to_numpy() == pytest.approx(observed.crude)
    assert (fit.rates[2023] / observed.rates[2023]).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("shocks", "treatment"),
    [
        ({}, "estimate"),
        ({"exclude": [2023], "weights": {1999: 0.5, 2021: 0}}, "estimate"),
        ({"weights": {2022: 0.15}}, "exclude"),
        ({"weights": {2022: 0.15}, "half_life": 2}, "estimate"),
        ({"fade": 0.5}, "exclude"),
        ({"automatic": "none"}, "keep"),
    ],
)
def test_a_studys_own_treatment_is_kept_and_recorded(shocks, treatment):
    assert Method(shocks=shocks).resolved()["shocks"]["pandemic"] == treatment


@pytest.mark.parametrize(
    "shocks",
    [
        {"pandemic": "exclude", "half_life": 2},
        {"fade": 0.5, "permanent": 0.2},
        {"pandemic": "exclude", "automatic": "none"},
    ],
)
def test_keys_that_contradict_each_other_are_refused(shocks):
    with pytest.raises(analysis.InputError, match="shocks"):
        validate(Method, {"shocks": shocks})


def test_an_edition_records_the_version_and_an_older_one_gets_the_first():
    recorded = Method(models=["cbd"]).resolved()
    assert recorded["models"] == [{"name": "cbd"}, {"name": "ensemble", "version": 2}]
    assert Method(**recorded).as_first_released().resolved() == recorded
    older = Method(models=["cbd"], shocks={"automatic": "pandemic"}).as_first_released().resolved()
    assert older["models"][1] == {"name": "ensemble", "version": 1}
    assert older["shocks"]["pandemic"] == "exclude"
