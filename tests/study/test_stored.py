"""What the store leaves out of a fit's key has no bearing on the fit."""

import pytest

from analysis.core.store import store_environment
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.base import Model
from analysis.study.inputs import load_inputs
from analysis.study.method import Method
from analysis.study.run import write_tables
from tests.study.studies import write_study

TERMS = {
    "interest": {1: 0.01, 20: 0.04},
    "timing": "arrears",
    "payments": 12,
    "deferral": 3,
    "term": 25,
    "male_share": 0.3,
    "lives": 500,
    "cover_ages": [56, 64],
    "confidence": 0.9,
    "trend_confidence": 0.75,
}
SEEN = {"age", "year", "retirement_ages"}
REFITS = 16


def tables(folder, **valuation):
    keys = {"models": ["cbd"], "sexes": ["male"], "valuation": {"refits": REFITS, **valuation}}
    said = []
    write_tables(load_inputs(write_study(folder, **keys)), folder / "out", said.append)
    return said, {path.name: path.read_bytes() for path in (folder / "out").rglob("*.*")}


def test_every_key_of_the_valuation_is_known_here():
    assert {*TERMS, *SEEN, "refits"} == set(ValuationSettings.model_fields)


def test_other_terms_fit_nothing_and_give_what_a_run_without_the_store_gives(tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Method, "for_model", lambda self, entry: self)
        cold = tables(tmp_path / "cold", **TERMS)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in store_environment(tmp_path, "tests").items():
            patch.setenv(name, value)
        before = tables(tmp_path / "before")
        patch.setattr(Model, "fit", lambda *_: pytest.fail("a model was fitted again"))
        warm = tables(tmp_path / "warm", **TERMS)
    assert warm == cold != before
