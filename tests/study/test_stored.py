"""What the store leaves out of a fit's key has no bearing on the fit."""

import pytest

from analysis.core.store import store_environment
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.base import Model
from analysis.study.comparison import search_lengths
from analysis.study.inputs import load_inputs
from analysis.study.method import Method
from analysis.study.models import run_models
from analysis.study.run import write_tables
from tests.study.studies import country_run, write_plain, write_study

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


def test_the_search_for_a_length_and_a_failure_are_stored_too(tmp_path, monkeypatch):
    def found(interest, longest=6):
        search = {"fitting_length": {"lengths": [5, longest], "first_years": [2000, 2001]}}
        models = ["lc-poisson", {"name": "pspline", "window": 3}]
        keys = {"models": models, "backtest": search, "valuation": {"interest": interest}}
        run = country_run(write_plain(tmp_path / "study", **keys))
        lengths = search_lengths(run.country, run.method)["male"].predicted.to_dict("index")
        return lengths, run_models(["pspline"], run.country, run.method)[0].failure

    cold = found(0.03)
    assert "needs at least 4 years" in cold[1]
    for name, value in store_environment(tmp_path, "tests").items():
        monkeypatch.setenv(name, value)
    found(0.02)
    assert list(found(0.02, longest=7)[0]) == [5, 6, 7]
    monkeypatch.setattr(Model, "fit", lambda *_: pytest.fail("a model was fitted again"))
    assert found(0.03) == cold
