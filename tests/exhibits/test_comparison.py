from dataclasses import replace

import numpy as np
import pytest

from analysis.core.errors import InputError
from analysis.exhibits import countries
from analysis.exhibits.comparison import backtests, experiments, projections
from analysis.exhibits.decision import evidence
from analysis.exhibits.decision.findings import Findings
from analysis.exhibits.ensemble import blend
from analysis.exhibits.names import names_in
from analysis.exhibits.style import ModelStyles
from analysis.study.comparison import choose, combine, search_lengths
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.models import run_models
from tests import simulated
from tests.exhibits.drawing.reading import check_against_plain_figure

STUDY = {
    "models": ["lc-poisson", "cbd", {"name": "apc", "ages": [0, 30]}],
    "paths": 100,
    "bootstrap": {"models": []},
    "backtest": {"origins": 2, "paths": 50, "fitting_length": {"lengths": [8, 10]}},
}
METHOD = Method(**STUDY)
COUNTRY = Country(
    name="Simulated",
    slug="simulated",
    population=simulated.population(),
    ages=(55, 89),
    years=(1975, 2014),
    sexes=("female", "male"),
)


@pytest.fixture(scope="module")
def models():
    return {r.label: r for r in run_models(METHOD.entries(), COUNTRY, METHOD)}


@pytest.fixture(scope="module")
def results(models):
    return [result for result in models.values() if result.sexes]


@pytest.fixture(scope="module")
def choice(models):
    return choose(models, COUNTRY, METHOD)


def test_the_league_has_the_baseline_last_and_names_who_is_missing(models, choice):
    table = backtests.league_table(choice.league, names_in(METHOD))
    assert table.shown[["Model", "Key"]].iloc[-1].tolist() == [
        "The no-improvement baseline",
        "naive",
    ]
    assert table.shown["Against the leader"].iloc[[0, -1]].tolist() == ["leader", "steadily worse"]
    assert "1999 and 2004" in backtests.design(choice.league)
    (absent,) = backtests.absences(list(models.values()), choice.league)
    assert absent.startswith("For Age–period–cohort there is no forecast")


def test_the_plotted_forecasts_miss_by_the_tabled_error(results, choice):
    styles = ModelStyles(tuple(METHOD.entries()))
    drawn = backtests.hindsight(choice.league, results, ["cbd"], styles, METHOD.valuation).data
    values = drawn.set_index(["model", "sex", "year"]).sort_index()["value"]
    missed = (values["cbd"] - values["observed"]).abs().mean()
    table = backtests.money_table(choice.league).data.set_index("model")
    assert missed == pytest.approx(table.loc["cbd", "expectancy error"])


def test_the_runner_up_is_priced_against_the_recommended_model(models, results, choice):
    own, rival = (
        models[label].sexes["male"].values["annuity"].central
        for label in (choice.model, choice.runner_up)
    )
    words = projections.runner_up(projections.values(results), choice, names_in(METHOD))
    assert f"{abs(rival / own - 1):.1%} for men" in words


def test_single_models_in_the_combinations_keep_their_league_error(models, choice):
    means = experiments.combinations(combine(models, choice.league)).data
    errors = means.set_index("models")["rmse"]
    assert len(errors) == 3
    assert errors["cbd"] == pytest.approx(choice.league.table.loc["cbd", "rmse"])


def test_the_search_for_a_length_gives_a_chart_or_a_reason():
    chart = experiments.fitting_length(search_lengths(COUNTRY, METHOD), "lc-poisson")
    check_against_plain_figure(chart.picture)
    assert chart.data["length"].tolist() == [8, 9, 10] * 2
    too_long = Method(backtest={"fitting_length": {"lengths": [8, 60]}})
    assert "needs 70 years of data, not 40" in search_lengths(COUNTRY, too_long)


def test_naming_a_model_that_failed_is_bad_input(models):
    method = Method(**STUDY, recommendation={"model": "apc", "reason": "Habit."})
    with pytest.raises(InputError, match="for Simulated, Age–period–cohort cannot be recommended"):
        choose(models, COUNTRY, method)


def test_the_ensembles_exhibits_agree_with_its_forecast(models):
    outcomes = models["ensemble"].sexes
    fits = {sex: outcome.fit for sex, outcome in outcomes.items()}
    mean = blend.members(fits, 65).data.iloc[-1]
    assert mean["Men"] == pytest.approx(1000 * outcomes["male"].central.loc[65, 2034])
    widths = blend.uncertainty(fits, 65).data.query("sex == 'male' and source == 'all'")
    paths = np.log(outcomes["male"].forecast(40, 2000).paths[:, 10, -1])
    low, high = np.quantile(paths, [0.05, 0.95])
    assert widths["half_width"].iloc[-1] == pytest.approx((high - low) / 2, rel=0.08)


def test_the_chapter_names_the_countries_on_which_the_ensemble_was_tuned(results, choice):
    abroad = backtests.tuning(results, choice, COUNTRY)
    assert "Austria, Belgium" in abroad and "flatter" not in abroad


@pytest.mark.parametrize("rule", [{}, {"model": "lc-poisson", "reason": "Habit."}])
def test_the_caveat_on_tuning_at_home_is_given_once(models, results, rule):
    home = replace(COUNTRY, name="NL")
    choice = choose(models, home, Method(**STUDY, recommendation=rule))
    said = f"{choice.evidence} {backtests.tuning(results, choice, home)}"
    assert said.count("Netherlands in view") == 1 and "Austria, Belgium" in said


def test_the_summary_of_several_countries_stars_a_rank_won_at_home(models, results):
    values = projections.values(results)
    summaries = [
        Findings(
            country=name,
            assumptions=(),
            cautions=(),
            costs=None,
            recommendation=choose(models, replace(COUNTRY, name=name), METHOD),
            headline=values[values["label"] == "ensemble"],
            rivals=values,
        )
        for name in ("Sverige", "Japan")
    ]
    ranks = evidence.choices(summaries).shown["Backtest rank"]
    assert [rank.endswith("*") for rank in ranks] == [True, False, False, False]
    ranks = countries.choices({one.country: one.recommendation for one in summaries}).shown["Rank"]
    assert [rank.endswith("*") for rank in ranks] == [True, False]
    row, long = evidence.records(summaries).data.iloc[0], summaries[0].recommendation.league.long
    assert (row["reach"], row["outcomes"], row["periods"]) == ("16 to 20 years", 10, 1)
    assert row["annuity bias"] == long.table.at["ensemble", "annuity bias"]


def test_a_model_without_process_risk_has_no_intervals():
    named = {"model": "glm-linear", "reason": "Habit."}
    method = Method(
        **STUDY | {"models": ["glm-linear"], "backtest": {"paths": 50}}, recommendation=named
    )
    results = run_models(method.entries(), COUNTRY, method)
    choice = choose({result.label: result for result in results}, COUNTRY, method)
    league = choice.league
    for table in (league.table, league.long.table):
        figures = table.filter(regex="coverage|crps|width")
        assert figures.loc["glm-linear"].isna().all() and figures.loc["naive"].notna().all()
    assert "no intervals" in choice.record and "held" not in choice.record
    assert not any("narrow" in warning for warning in choice.warnings)
    assert "has no process risk" in backtests.significance(league, names_in(method))
    values = projections.values(results)
    assert set(values["label"][values["low"].isna()]) == {"glm-linear"}
