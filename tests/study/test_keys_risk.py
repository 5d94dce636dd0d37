"""The trend margin and the one-year value-at-risk."""

import numpy as np
import pytest

from analysis.core.errors import ModelError
from analysis.lifetables.value_at_risk import value_at_risk
from analysis.study.next_year import NextYear, one_year_risks
from tests import simulated
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import AGES, YEARS, named
from tests.study.test_keys_fitting import men

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")


def risks(run):
    return one_year_risks(run.country, run.method, run.models[run.recommendation.model])


@covers("valuation.trend_confidence")
def test_the_trend_margin_alone_covers_its_share_of_the_paths(study):
    plain = study().recommended.exported.sexes["male"].columns(2015)
    run = study(valuation={"trend_confidence": 0.9})
    loaded, qx = run.recommended.exported.sexes["male"].columns(2015), run.table("male").qx
    paths = men(run).values["annuity"].draws
    for column, share in (("qx_annuity", 0.9), ("qx_death", 0.1)):
        factors = np.log1p(-loaded[column][10]) / np.log1p(-plain[column][10])
        np.testing.assert_allclose(factors, factors[0] ** np.arange(1, len(factors) + 1))
        value = by_hand.annuity(by_hand.cohort(1 - (1 - qx) ** factors, 65, 2015))
        assert np.mean(paths <= value) == pytest.approx(share)


@covers("valuation.refits")
def test_the_value_at_risk_of_a_random_walk_has_a_closed_form(study):
    """A year's step moves the index by itself, and the drift by its share of all the steps."""
    large = simulated.population(AGES, YEARS)
    for one in large.experiences.values():
        one.deaths[:] *= 1000
        one.exposure[:] *= 1000
    run = study({"north": large}, valuation={"refits": 16})
    fit, risk = men(run).fit, risks(run)["male"]
    steps = np.diff(fit.parameters["kappa"])
    surprise = -2.5758 * steps.std(ddof=1) * np.sqrt(1 + 1 / len(steps))
    central = men(run).central
    shift = surprise * (1 + np.arange(central.shape[1]) / (len(steps) + 1))
    moved = central.to_numpy() * np.exp(np.outer(fit.parameters["beta"], shift))
    valued = run.recommended.valued["male"]
    table = valued.completion(moved, fit.data.ages, central.columns.to_numpy())
    expected = table.annuity(age=65, year=2015) / valued.table.annuity(age=65, year=2015) - 1
    assert (risk.refits, risk.failed) == (16, 0)
    assert risk.capital == pytest.approx(expected, rel=0.06)
    assert risks(study(valuation={"refits": 0})) == {}


def test_the_simulated_year_extends_both_sexes_and_the_peers_alike(study):
    countries = {"North": {"data": "north.csv", "coherent_with": ["South"]}}
    countries["South"] = {"data": "south.csv"}
    files = {"south": simulated.population(AGES, YEARS, seed=1)}
    run = study(files, countries=countries, models=["li-lee"], recommendation=named("li-lee"))
    entry, fit = run.method.entries()["li-lee"], run.models["li-lee"].sexes["male"].forecast
    year = NextYear(fit, entry, run.country, "male", run.method, 200)
    order = np.argsort(year.rates @ year.exposure)
    light, heavy = (year.extended(int(number)) for number in order[[0, -1]])
    for sex in ("female", "male"):
        assert light.experience(sex).deaths[:, -1].sum() < heavy.experience(sex).deaths[:, -1].sum()
    (low,), (high,) = (one.experience("male", coherent=True).peers for one in (light, heavy))
    assert low.years[-1] == 2015 and low.deaths[:, -1].sum() < high.deaths[:, -1].sum()
    survivors = low.exposure[:-1, -2] * np.exp(-low.crude[:-1, -2])
    np.testing.assert_allclose(low.exposure[1:, -1], survivors)
    assert year.revalue(int(order[0])) > year.revalue(int(order[-1]))


def test_a_year_that_the_study_leaves_out_brings_no_risk(study):
    assert abs(risks(study(shocks={"exclude": [2015]}))["male"].capital) < 1e-6


def test_paths_without_process_risk_give_no_figure(study):
    assert "no process risk" in risks(study(forecast={"uncertainty": ["drift"]}))["male"].reason


@pytest.mark.parametrize("refits", [40, 4000])
def test_the_quantile_of_a_normal_value_and_its_failed_refits(refits):
    rng = np.random.default_rng(1)
    experience = rng.standard_normal((4000, 2))
    values = 10 + experience @ [0.12, 0.08] + 0.02 * rng.standard_normal(4000)
    values[::10] = np.nan
    risk = value_at_risk(experience, values.__getitem__, refits, rng)
    assert risk.capital == pytest.approx(2.5758 * np.sqrt(0.0212) / 10, abs=3 * risk.error)
    assert 0 < risk.error < 0.002 and 0 < risk.failed < refits / 4
    with pytest.raises(ModelError, match="refits failed"):
        value_at_risk(experience, lambda year: np.nan, refits, rng)
