from types import SimpleNamespace

import pandas as pd
import pytest

from analysis.core.cautions import Caution
from analysis.exhibits.decision import blocks, evidence, proposal
from analysis.exhibits.decision.cautions import warnings_table
from analysis.exhibits.decision.findings import Findings, by_country
from analysis.study.costs.results import Change, InUse

NAMES = {"apc": "Age–period–cohort", "cbd": "Cairns–Blake–Dowd", "plat": "Plat"}


def country(rivals, baseline=False, name="North"):
    """The recommended annuity is 10; ``rivals`` are (label, annuity, is plausible), by rank."""
    rows = [("ensemble", 10.0, True), ("naive", 5.0, baseline), *rivals]
    league = SimpleNamespace(table=pd.DataFrame(index=[label for label, *_ in rows]))
    return Findings(
        country=name,
        recommendation=SimpleNamespace(model="ensemble", league=league, home=()),
        headline=pd.DataFrame([{"sex": "male", "kind": "annuity", "value": 10.0}]),
        rivals=pd.DataFrame(rows, columns=["label", "value", "passed"]).assign(
            sex="male", kind="annuity"
        ),
        assumptions=(),
        cautions=(),
        costs=None,
    )


MIXED = [("cbd", 9.0, False), ("apc", 10.2, True), ("plat", 9.9, True)]


def test_the_spread_tells_plausible_models_from_the_rest_and_leaves_out_the_baseline():
    text = evidence.alternatives(country(MIXED, baseline=True), NAMES)
    assert "Age–period–cohort, would change the annuity value by +2.0% for men" in text
    assert "rivals (2), the change in the annuity value would be −1.0% to +2.0% for men" in text
    assert "implausible ones too, it would be −10.0% to +2.0% for men" in text


@pytest.mark.parametrize("baseline", [False, True])
def test_where_no_rival_is_plausible_it_says_whether_the_baseline_is(baseline):
    text = evidence.alternatives(country(MIXED[:1], baseline), NAMES)
    assert text.startswith("No other model") and "rival" not in text
    assert ("except the no-improvement baseline" in text) is baseline
    assert evidence.alternatives(country([], baseline), NAMES).startswith("The study has no other")


def test_the_rival_in_the_table_of_choices_is_plausible_in_every_row():
    table = evidence.choices([country(MIXED), country(MIXED[:1], name="South")])
    first, second = table.shown.to_dict("records")
    assert first["Best plausible rival"] == "apc"
    assert pd.isna(second["Best plausible rival"]) and second["On other plausible models"] == "none"


def test_a_sentence_is_printed_once_with_its_countries():
    assert by_country({"A": ["Both.", "One."], "B": ["Both."]}) == [
        "All countries: Both.",
        "A: One.",
    ]
    assert by_country({"A": ["One.", "One."]}) == ["One."]


def test_warnings_of_all_countries_are_ranked_together_and_a_cut_is_told():
    shared = Caution("Shared.")
    cautions = {"A": [Caution("Small.", 0.002), shared], "B": [Caution("Large.", 0.03), shared]}
    assert warnings_table(cautions, None).data[["countries", "warning"]].to_numpy().tolist() == [
        ["B", "Large."],
        ["A", "Small."],
        ["All", "Shared."],
    ]
    cut = warnings_table(cautions, 1)
    assert list(cut.data["warning"]) == ["Large."]
    assert "2 more warnings (the largest size about 0.2%)" in cut.caption


def test_a_list_that_is_cut_counts_what_is_left():
    assert blocks.items_within(["a" * 100] * 5, 330).texts[1:] == [
        f"{'a' * 100} (3 more in the book’s first chapter.)"
    ]
    assert blocks.items_within([], 330).texts == []


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        (None, "by 339 (6.8%): +136 for today’s death rates, and +203 for future"),
        (pd.DataFrame(), "by +6.8%: +2.7% for today’s death rates, and +4.1% for future"),
    ],
)
def test_the_printed_parts_of_the_change_add_up(standard, words):
    """Rounded one by one, the parts would be 136 and 202, or 2.7% and 4.0%."""
    change = Change(before=5000, after=5338.8, today=136.4)
    costs = SimpleNamespace(
        in_use=InUse(name="Old", liability=change, annuities={"male": change}),
        best=SimpleNamespace(liability=change.after),
        standard=standard,
        members="the members",
        age=65,
    )
    assert words in proposal._change(costs)
