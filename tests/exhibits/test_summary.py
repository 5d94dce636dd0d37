from types import SimpleNamespace

import pandas as pd

from analysis.exhibits import summary

NAMES = {"apc": "Age–period–cohort", "cbd": "Cairns–Blake–Dowd"}


def country(rivals, runner_up):
    """The recommended annuity is 10; ``rivals`` are (label, annuity, is plausible)."""
    rows = [("ensemble", 10.0, True), ("naive", 5.0, False), *rivals]
    return summary.CountrySummary(
        country="North",
        years=(1985, 2014),
        recommendation=SimpleNamespace(
            model="ensemble", runner_up=runner_up, league=SimpleNamespace(table=pd.DataFrame())
        ),
        headline=pd.DataFrame([{"sex": "male", "kind": "annuity", "value": 10.0}]),
        rivals=pd.DataFrame(rows, columns=["label", "value", "passed"]).assign(
            sex="male", kind="annuity"
        ),
    )


def test_the_spread_tells_plausible_models_from_the_rest_and_leaves_out_the_baseline():
    rivals = [("apc", 10.2, True), ("plat", 9.9, True), ("cbd", 9.0, False)]
    text = summary.alternatives(country(rivals, "apc"), NAMES)
    assert "Age–period–cohort, would change the annuity value by +2.0% for men" in text
    assert "(2 in all) the change would be −1.0% to +2.0% for men" in text
    assert "the range is −10.0% to +2.0% for men" in text


def test_it_says_when_no_other_model_is_plausible_or_there_is_none():
    assert "No other model passes" in summary.alternatives(
        country([("cbd", 9.0, False)], "cbd"), NAMES
    )
    assert summary.alternatives(country([], None), NAMES).startswith("No other model of the study")


def test_a_warning_is_printed_once_with_its_countries():
    found = summary.by_country({"A": ["Both.", "One."], "B": ["Both."]})
    assert found == ["All countries: Both.", "A: One."]
    assert summary.by_country({"A": ["One.", "One."]}) == ["One."]
