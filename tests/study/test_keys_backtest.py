"""The keys that decide how models are tested, and which is recommended."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.models.base import Fit
from analysis.models.graduation.smoothers import graduated
from analysis.study.comparison import combine, search_lengths
from analysis.study.run import CountryRun
from tests import simulated
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import AGES, YEARS, named, north, times
from tests.study.test_keys_fitting import LC, broken_trend, men

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")


def forecast_from(data, horizon, **options):
    return np.log(analysis.model(LC).fit(data).forecast(horizon, 0, **options).central.to_numpy())


@covers("backtest.origins", "backtest.horizon")
@pytest.mark.parametrize(("given", "origins"), [([2008, 2000], (2000, 2008)), (2, (2005, 2010))])
def test_each_origin_is_forecast_from_the_years_up_to_it(study, given, origins):
    run = study(backtest={"origins": given, "horizon": 4}, forecast={"drift_window": 9})
    test, misses = men(run).backtest, []
    assert test.origins == origins
    for origin, central in zip(origins, test.central, strict=True):
        direct = forecast_from(north().select("male", years=(1985, origin)), 4, drift_window=9)
        np.testing.assert_allclose(central, direct)
        misses.append(direct - np.log(north().select("male", years=(origin + 1, origin + 4)).crude))
    rmse = run.recommendation.league.table.at[LC, "rmse"]
    assert rmse == pytest.approx(np.sqrt(np.mean(np.square(misses))))


@covers("backtest.window")
@pytest.mark.parametrize(("own", "common"), [(8, None), (None, 8), (12, 8), (8, 12)])
def test_a_backtest_keeps_to_the_shorter_window(study, own, common):
    backtest = {"origins": [2004], "window": common}
    test = men(study(models=[{"name": LC, "window": own}], backtest=backtest)).backtest
    direct = forecast_from(north().select("male", years=(1997, 2004)), 10)
    np.testing.assert_allclose(test.central[0], direct)


def test_a_backtest_neither_fits_nor_scores_shock_years(study):
    population = times(north(), {2004: 1.3, 2007: 1.3})
    keys = {"shocks": {"exclude": [2004, 2007]}, "backtest": {"origins": [2004]}}
    test = men(study({"north": population}, **keys)).backtest
    past = population.select("male", years=(1985, 2004)).with_year_weights({2004: 0})
    np.testing.assert_allclose(test.central[0], forecast_from(past, 10))
    assert list(test.years[np.isnan(test.observed).any(axis=1)]) == [2007]


def test_a_backtest_starts_after_the_break_that_was_known_at_each_origin(study):
    keys = {"breaks": {"start_after": True}, "backtest": {"origins": [1994, 2011], "horizon": 3}}
    test = men(study({"north": broken_trend()}, **keys)).backtest
    first = 2012 - test.past_fitted.shape[1]
    assert first in (1995, 1996, 1997)
    for central, years in zip(test.central, [(1975, 1994), (first, 2011)], strict=True):
        direct = forecast_from(broken_trend().select("male", years=years), 3)
        np.testing.assert_allclose(central, direct)


@covers("backtest.level", "backtest.paths")
def test_without_other_risks_the_intervals_are_those_of_poisson_noise(study, monkeypatch):
    # Only paths that claim process risk are given intervals.
    projection = Fit.projection
    monkeypatch.setattr(Fit, "projection", lambda *a: replace(projection(*a), process_risk=True))

    def errors(paths):
        backtest = {"origins": [2010], "level": 0.6827, "paths": paths}
        test = men(study(backtest=backtest, forecast={"uncertainty": []})).backtest
        expected = np.exp(test.central[0]) * north().select("male", years=(2011, 2014)).exposure
        return (test.upper - test.lower)[0] / 2 * np.sqrt(expected) - 1

    few, many = errors(50), errors(1250)
    assert abs(many.mean()) < 0.02
    assert few.std() / many.std() == pytest.approx(np.sqrt(1250 / 50), rel=0.35)


@covers(*(f"backtest.fitting_length.{key}" for key in ("model", "lengths", "ages", "first_years")))
def test_the_search_for_a_fitting_length_tries_what_the_study_says(study):
    search = {"model": "cbd", "lengths": [6, 7], "ages": [70, 79], "first_years": [2000, 2001]}
    run = study(
        models=[LC, "cbd"], backtest={"fitting_length": search}, forecast={"drift_window": 4}
    )
    found = search_lengths(run.country, run.method)["male"]
    assert (list(found.predicted.index), list(found.predicted.columns)) == ([6, 7], [2000, 2001])
    fit = analysis.model("cbd").fit(north().select("male", (70, 79), (1994, 2000)))
    q = 1 - np.exp(-np.diag(fit.forecast(10, 0, drift_window=4).central))
    assert found.predicted.at[7, 2001] == pytest.approx(by_hand.expectancy(np.append(q, 1)))


@covers(*(f"backtest.fitting_length.{key}" for key in ("horizon", "convention", "graduate")))
@pytest.mark.parametrize("graduate", [False, True])
def test_the_observed_life_expectancy_of_the_search(study, graduate):
    search = {"lengths": [6, 6], "first_years": [2000, 2000], "graduate": graduate}
    run = study(backtest={"fitting_length": search | {"horizon": 3, "convention": "wohlfart"}})
    data = graduated(north().select("male")) if graduate else north().select("male")
    a, b, c = 1 - np.diag(data.select(ages=(65, 67), years=(2000, 2002)).crude)
    found = search_lengths(run.country, run.method)["male"]
    assert found.observed[2000] == pytest.approx(0.5 + a + a * b + a * b * c)


@covers("recommendation.materiality")
def test_an_immaterial_breach_fails_no_model_but_in_an_edition_of_the_first_release(study):
    run = study(models=[LC, "cbd"], recommendation={"rule": "best"})
    assert "immaterial" in {check.grade for check in run.models[LC].checks}
    assert run.recommendation.model == LC and "immaterial" in run.recommendation.plausibility
    assert CountryRun(run.country, run.method.as_first_released()).recommendation.model == "cbd"


@covers("recommendation.rule")
def test_the_rule_best_takes_the_plausible_single_model_with_the_least_rmse(study):
    """Poisson noise in β makes Lee–Carter's table ragged within a century."""
    short = {"name": "cbd", "label": "short", "window": 3}
    run = study(models=[short, LC, "cbd"], recommendation={"rule": "best", "materiality": 0})
    tests = {label: men(run, label).backtest for label in ("short", "cbd", LC)}
    ranked = sorted(tests, key=lambda k: np.mean((tests[k].central - tests[k].observed) ** 2))
    assert ranked == [LC, "cbd", "short"]
    assert not all(check.passed for check in run.models[LC].checks)
    assert run.recommendation.model == "cbd"
    by_name = study(models=["cbd"], recommendation=named("cbd"))
    assert run.table("male").qx.equals(by_name.table("male").qx)
    combined = combine(run.models, run.recommendation.league)["models"]
    assert len(combined) == 7 and set().union(*combined) == set(tests)


def test_the_rule_best_passes_over_a_baseline_under_another_label(study):
    population = simulated.population(AGES, YEARS, lives=5_000_000, drift=0.01)
    models = [{"name": "naive", "label": "flat"}, LC]
    run = study({"north": population}, models=models, recommendation={"rule": "best"})
    assert run.recommendation.model == LC


def test_the_rule_best_passes_over_a_model_that_cannot_be_closed(study):
    young = {"name": "cbd", "label": "young", "ages": [55, 68]}
    run = study(models=[young, LC], recommendation={"rule": "best", "materiality": 0})
    assert not run.models["young"].candidate().breaches and run.models[LC].candidate().breaches
    assert run.recommendation.model == LC and "cover all ages" in run.recommendation.reason
    assert run.table("male").qx.index[-1] == 130


def test_by_default_the_ensemble_joins_the_models_and_is_recommended(study):
    method = study(recommendation={}).method
    assert list(method.entries()) == [LC, "ensemble", "naive"]
    assert method.recommendation.label == "ensemble"


@covers("recommendation.model", "recommendation.reason")
def test_a_named_model_gives_the_table_even_if_it_is_the_worst(study):
    run = study(recommendation=named("naive"))
    exported = run.recommended.exported
    observed = north().select("male").crude[:, -1]
    np.testing.assert_allclose(exported.sexes["male"].table.rates[:41, 30], observed)
    assert "“It is simple.”" in exported.assumptions["Reason"]
    assert "than that of Poisson Lee–Carter" in exported.assumptions["Warnings"]


def test_the_search_leaves_shock_years_out_and_ignores_breaks(study):
    search = {"lengths": [30, 30], "first_years": [2012, 2012], "horizon": 1}
    keys = {"shocks": {"exclude": [2011]}, "breaks": {"start_after": True}}
    run = study({"north": broken_trend()}, backtest={"fitting_length": search}, **keys)
    past = broken_trend().select("male", (65, 95), (1982, 2011)).with_year_weights({2011: 0})
    m = np.exp(forecast_from(past, 1)[0, 0])
    predicted = search_lengths(run.country, run.method)["male"].predicted.at[30, 2012]
    assert predicted == pytest.approx((1 - np.exp(-m)) / m)


def test_the_league_values_annuities_at_the_study_s_age_and_interest(study):
    run = study(valuation={"age": 80, "interest": 0.05}, backtest={"origins": [2013]})
    test = men(run).backtest
    forecast, observed = (
        by_hand.annuity(np.append(1 - np.exp(-m[0, 80 - 55 :, 0]), 1), 0.05)
        for m in (np.exp(test.central), test.crude)
    )
    bias = run.recommendation.league.table.at[LC, "annuity bias"]
    assert bias == pytest.approx(forecast / observed - 1)


def test_a_fit_that_does_not_converge_for_one_sex_is_a_warning(study):
    run = study(sexes=["female", "male"])
    men(run).fit.converged = False
    assert any("Lee–Carter, did not converge" in text for text in run.recommendation.warnings)
