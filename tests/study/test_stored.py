"""What the store leaves out of a fit's key has no bearing on the fit."""

import pytest

from analysis.core.store import store_environment
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.base import Model
from analysis.models.forecast import Forecast
from analysis.study.comparison import search_lengths
from analysis.study.inputs import load_inputs
from analysis.study.method import Method
from analysis.study.models import run_models
from analysis.study.next_year import one_year_risks
from analysis.study.run import write_tables
from tests import simulated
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


def on_paths(folder, members=58, prior="population", **valuation):
    """All that a book reads off the recommended model's paths."""
    folder.mkdir(exist_ok=True)
    (folder / "members.csv").write_text(f"sex,age,pension,count\nmale,{members},900,20\n")
    (folder / "base.csv").write_text("age,qx\n" + "".join(f"{x},0.05\n" for x in range(60, 116)))
    country = {
        "portfolios": {"Fund": {"data": "fund.csv", "method": "poisson-gamma", "prior": prior}},
        "references": {
            "Base": {"data": "base.csv", "base_year": 2010, "improvement": "recommended"}
        },
        "members": {"data": "members.csv", "portfolio": "Fund"},
    }
    fund = {"fund": simulated.population((60, 89), (2008, 2016), lives=2000, seed=5)}
    keys = {"country": country, "valuation": valuation, "horizon": 80}
    run = country_run(write_plain(folder, fund, **keys))
    valued, rated = run.recommended.valued["male"], run.portfolios["Fund"]["male"]
    values = [*valued.estimates.values(), valued.base_estimates["Base"]]
    values += [value for one in rated.simulations.values() for value in one.estimates.values()]
    return (
        [value.draws.tobytes() for value in values],
        [valued.bands.tobytes(), rated.simulations[rated.chosen].bands.tobytes()],
        one_year_risks(run.country, run.method, run.models["lc-poisson"])["male"].capital,
        run.costs.uncertainty,
    )


def test_what_is_read_off_the_paths_is_stored_without_the_terms(tmp_path, monkeypatch):
    terms = TERMS | {"deferral": 0}
    others = {"members": 56, "prior": 0.02, "refits": 15}
    cold = on_paths(tmp_path / "study", **terms), on_paths(tmp_path / "study", **others)
    for name, value in store_environment(tmp_path, "tests").items():
        monkeypatch.setenv(name, value)
    before = on_paths(tmp_path / "study")
    assert on_paths(tmp_path / "study", **others) == cold[1] != before
    monkeypatch.setattr(Model, "fit", lambda *_: pytest.fail("a model was fitted again"))
    monkeypatch.setattr(Forecast, "chunks", lambda _: pytest.fail("paths were drawn again"))
    assert on_paths(tmp_path / "study", **terms) == cold[0] != before
