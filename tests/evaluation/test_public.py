from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis import InputError, MortbookWarning
from tests.simulated import population
from tests.study.studies import country_run, pandemic, write_plain

MEN = population((60, 84), (1980, 2009)).select("male")


def test_scores_are_those_of_a_forecast_made_by_hand():
    found = analysis.backtest(["lc-poisson", "cbd"], MEN, horizon=10, origins=[1999])
    assert list(found.scores.index) == ["lc-poisson", "cbd"]
    for name in found.scores.index:
        forecast = analysis.model(name).fit(MEN.select(years=(1980, 1999))).forecast(10, 0)
        errors = np.log(forecast.central / MEN.rates.loc[:, 2000:]).to_numpy()
        assert found.scores.loc[name, "rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
        assert found.scores.loc[name, "bias"] == pytest.approx(errors.mean())
        np.testing.assert_allclose(found.by_horizon.loc[name, "bias"], errors.mean(axis=0))


def test_a_failed_model_keeps_its_row_and_changes_no_other():
    models = {"short": analysis.model("li-lee"), "base": "naive"}
    found = analysis.backtest(models, MEN, 5, np.array([2004]), window=4)
    assert "needs at least 5 years" in found.scores.loc["short", "failure"]
    assert np.isnan(found.scores.loc["short", "rmse"])
    alone = analysis.backtest("naive", MEN, 5, range(2004, 2005), window=4)
    assert list(found.scores.loc["base"]) == list(alone.scores.loc["naive"])
    assert list(found.by_horizon.index.unique("model")) == ["base"]
    assert analysis.backtest("li-lee", MEN, 5, [2004], window=4).by_horizon.empty


@pytest.mark.parametrize(
    "change", [{"window": 10}, {"paths": 60}, {"level": 0.5}, {"seed": 1}, {"drift_window": 5}]
)
def test_every_keyword_counts(change):
    plain, changed = (analysis.backtest("cbd", MEN, 5, 1, **keys).scores for keys in ({}, change))
    assert plain.loc["cbd", "width"] != changed.loc["cbd", "width"]


def test_the_pandemic_is_scored_as_in_a_study(tmp_path):
    both = pandemic()
    study = country_run(write_plain(tmp_path, {"north": both}))
    theirs = study.models["lc-poisson"].sexes["male"].backtest
    found = analysis.backtest("lc-poisson", both.select("male"), theirs.horizon, 1)
    assert found.origins == theirs.origins and found.origins[0] + found.horizon == 2019
    bias = np.nanmean(theirs.central - theirs.observed)
    assert found.scores.loc["lc-poisson", "bias"] == pytest.approx(bias)
    assert "No forecast is scored on 2020–2021" in found.notes[0]
    listed = analysis.backtest("lc-poisson", both.select("male"), 4, [2017])
    assert list(listed.by_horizon["rmse"].notna()) == [True, True, False, False]


def test_a_shortened_horizon_is_a_warning():
    with pytest.warns(MortbookWarning, match="a horizon of 10, not 20"):
        assert analysis.backtest("naive", MEN, horizon=20).horizon == 10


def test_young_ages_can_be_backtested():
    young = population((0, 20), (1980, 2009)).select("male")
    assert analysis.backtest("naive", young).scores.loc["naive", "rmse"] > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"models": []}, "no model"),
        ({"models": ["cdb"]}, "Did you mean `cbd`"),
        ({"models": ["cbd", analysis.model("cbd", clip=1)]}, "a label for each"),
        ({"models": analysis.model("cbd").fit(MEN)}, "Give names"),
        ({"data": MEN.to_frame()}, "cannot backtest on a DataFrame"),
        ({"data": MEN.select(years=(2000, 2009))}, "at least 12 years"),
        ({"origins": 1999}, r"as in \[1999\]"),
        ({"origins": [2009]}, "both before and after"),
        ({"horizon": 0}, "horizon"),
        ({"idnex": "arima"}, "Did you mean `index`"),
    ],
)
def test_bad_arguments_are_bad_input(arguments, words):
    with pytest.raises(InputError, match=words):
        analysis.backtest(**{"models": "cbd", "data": MEN} | arguments)


def test_every_result_shows_as_a_table_in_which_names_stay_text():
    name = "<script>x</script>"
    both = population((60, 89), (1980, 2009))
    men = replace(both.select("male"), name=name)
    fit = analysis.model("cbd").fit(men)
    tested = analysis.backtest({name: "cbd"}, men, 5, 1)
    named = [replace(both, name=name, notes=(name,)), men, fit, fit.bootstrap(2), fit.forecast()]
    for shown in (*named, tested):
        html = shown._repr_html_()
        assert "<table" in html and "&lt;script&gt;" in html and "<script" not in html
        assert name in repr(shown) and len(repr(shown)) < 600
    assert "<th>130</th>" in fit.forecast().table()._repr_html_()
