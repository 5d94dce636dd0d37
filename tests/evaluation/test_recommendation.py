import pickle
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from analysis.core.errors import ModelError
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.league import league
from analysis.evaluation.plausibility import PlausibilityCheck
from analysis.evaluation.recommendation import Candidate, RecommendationSettings, recommend
from tests.evaluation.backtests import made_up

BEST = RecommendationSettings(rule="best")


def candidate(error, *, ages=(0, 89), passed=True, **more):
    checks = [PlausibilityCheck("rising", "male", passed, "" if passed else "q falls at 60")]
    return Candidate(
        ages=ages, backtests={"male": made_up(error, ages=ages)}, checks=checks, **more
    )


def field(**changes):
    return {
        "ensemble": candidate(-0.02),
        "wild": candidate(0.03, passed=False),
        "old": candidate(0.04, ages=(55, 89)),
        "plain": candidate(0.05),
        "naive": candidate(0.2),
    } | changes


def named(model):
    return RecommendationSettings(model=model, reason="As in *2020*.")


def test_the_ensemble_is_the_default_and_the_runner_up_is_plausible():
    choice = recommend(field())
    assert (choice.model, choice.runner_up, choice.warnings) == ("ensemble", "old", ())
    assert "smallest RMSE of log death rates of the 5 models" in choice.evidence
    assert "90% smaller" in choice.evidence and "too high" in choice.record


def test_the_best_single_model_covers_all_ages_and_passes_the_checks():
    choice = recommend(field(slow=candidate(0.025, single=False)), BEST)
    assert (choice.model, choice.runner_up, choice.passed) == ("plain", "ensemble", True)
    assert "150% larger than that of ensemble" in choice.warnings[1]


def test_the_best_model_is_not_one_that_failed_to_converge():
    choice = recommend(field(plain=candidate(0.05, converged=False)), BEST)
    assert choice.model == "old"
    assert any("only ages 55–89" in warning for warning in choice.warnings)


def test_the_best_model_can_be_closed_and_the_reason_says_so():
    young = candidate(0.01, ages=(0, 65), closable=False)
    choice = recommend(field(plain=young), BEST)
    assert choice.model == "old" and "that can be closed and pass the" in choice.reason
    with pytest.raises(ModelError, match="can be closed"):
        recommend({"young": young, "naive": candidate(0.2)}, BEST)


def test_where_none_passes_the_best_is_given_with_a_warning():
    choice = recommend({"wild": candidate(0.03, passed=False), "naive": candidate(0.2)}, BEST)
    assert (choice.model, choice.passed, choice.runner_up) == ("wild", False, None)
    assert "none passes" in choice.reason and "q falls at 60" in choice.warnings[0]


def test_a_named_model_keeps_the_reason_and_all_that_speaks_against_it():
    choice = recommend(field(wild=candidate(0.3, passed=False, converged=False)), named("wild"))
    assert choice.rule == "named" and "“As in *2020*.”" in choice.reason
    against = "plausibility", "converge", "unsafe", "too narrow", "than noise", "no improvement"
    for words, warning in zip(against, choice.warnings, strict=True):
        assert words in warning


@pytest.mark.parametrize(("label", "settings"), [("ensemble", None), ("plain", named("plain"))])
def test_no_model_stands_in_for_one_that_failed(label, settings):
    broken = Candidate(ages=(0, 89), backtests={}, checks=(), failure="it has no deaths")
    with pytest.raises(ModelError, match=f"{label} cannot be recommended: it has no deaths"):
        recommend(field(**{label: broken}), settings)


def test_short_data_give_a_warning_or_refuse_the_rule_best():
    tests = {"male": Backtest.failed(np.arange(90), "too few years")}
    untested = Candidate(
        ages=(0, 89), backtests=tests, checks=[PlausibilityCheck("range", "male", True)]
    )
    models = dict.fromkeys(["ensemble", "plain", "naive"], untested)
    assert "could not be backtested: too few years" in recommend(models).warnings[0]
    with pytest.raises(ModelError, match="too few years"):
        recommend(models, BEST)


@pytest.mark.parametrize(
    "given", [{"model": "cbd"}, {"rule": "named"}, {"rule": "best", "model": "cbd", "reason": "x"}]
)
def test_a_named_model_needs_a_reason_and_its_own_rule(given):
    with pytest.raises(ValidationError, match="named"):
        RecommendationSettings(**given)


def test_a_large_lead_is_never_called_noise_even_if_it_is_unsteady():
    erratic = candidate(np.array([0.3, 0.01, 0.01])[:, None, None])
    choice = recommend({"ensemble": erratic, "plain": candidate(0.05)})
    assert choice.league.lead("ensemble", "plain") == "unsteady"
    assert "behind the leader" in choice.evidence and "not steady" in choice.warnings[-1]


def test_two_test_years_tell_nothing_of_noise():
    def short(error):
        test = made_up(error, origins=(2000,))
        test.observed[..., 2:] = np.nan
        return Candidate(ages=(55, 89), backtests={"male": test}, checks=())

    choice = recommend({"ensemble": short(0.052), "plain": short(0.05)})
    assert choice.league.lead("ensemble", "plain") == "untested"
    assert "noise" not in choice.evidence


def test_a_bias_on_the_unsafe_side_is_a_warning_with_its_size_in_money():
    choice = recommend({"ensemble": candidate(0.05)})
    bias = choice.league.table.at["ensemble", "annuity bias"]
    (warning,) = choice.warnings
    assert "unsafe side" in warning and f"annuity value {-bias:.1%} too low" in warning
    assert "30 outcomes in 1991–2010" in choice.record
    assert "about 2 independent periods of 10 years" in choice.record
    assert recommend({"ensemble": candidate(-0.05)}).warnings == ()


def test_the_long_backtest_is_quoted_first_and_warns_by_itself():
    far = made_up(0.2, origins=(1980,)).values
    test = replace(made_up(0.0), long=replace(far, years=far.years + 20))
    choice = recommend({"ensemble": replace(candidate(0.0), backtests={"male": test})})
    assert choice.record.startswith("In forecasts 21 to 30 years ahead")
    assert "one independent period of 30 years" in choice.record
    unsafe, narrow = choice.warnings
    assert "21 to 30 years ahead" in unsafe and "held 0% of the observed life" in narrow


def test_a_rank_won_at_home_says_so():
    assert "Denmark in view" in recommend({"ensemble": candidate(0.0, home=("Denmark",))}).evidence
    assert "in view" not in recommend({"ensemble": candidate(0.0)}).evidence


def test_a_pickled_league_keeps_its_scores_and_leaves_out_the_cells():
    whole = league({"near": {"male": made_up(0.05)}, "far": {"male": made_up(0.2)}})
    loaded = pickle.loads(pickle.dumps(whole))
    assert loaded.table.equals(whole.table)
    assert loaded.value_scores("near")[0].table.equals(whole.values.table)
    assert (loaded.level, loaded.has_intervals("far")) == (whole.level, True)
    assert not loaded.tests["far"]["male"].central.size
    assert whole.tests["far"]["male"].central.size
