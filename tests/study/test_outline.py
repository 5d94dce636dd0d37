"""The tables need the other models in outline only."""

import numpy as np
import pytest

from analysis.core.errors import ModelError
from analysis.models.gapc.specification import SolvedFit
from analysis.study.costs.export import liabilities_csv
from analysis.study.models import run_model
from analysis.study.run import CountryRun
from tests.study.studies import country_run, named, write_plain

MODELS = ["lc-poisson", "cbd", "glm-linear"]


@pytest.mark.parametrize("recommendation", [{"rule": "best"}, named("naive")])
def test_outlines_lead_to_the_same_decision_and_prices(tmp_path, recommendation):
    keys = {"models": MODELS, "recommendation": recommendation, "bootstrap": {"replicates": 20}}
    full = country_run(write_plain(tmp_path, **keys))
    quick = CountryRun(full.country, full.method, tables_only=True)
    for name in ("model", "reason", "evidence", "record", "runner_up", "warnings", "checks"):
        assert getattr(quick.recommendation, name) == getattr(full.recommendation, name)
    sizes = [[one.size for one in run.recommendation.cautions] for run in (quick, full)]
    assert sizes[0] == pytest.approx(sizes[1])
    assert liabilities_csv([quick.costs]) == liabilities_csv([full.costs])
    for label, result in quick.models.items():
        low = result.sexes["male"].values["annuity"].with_interval()["low"]
        assert np.isnan(low) == (label != quick.recommendation.model)


@pytest.mark.parametrize(("failing", "fails"), [(9, False), (10, False), (11, True)])
def test_an_outline_fails_when_the_bootstrap_does(tmp_path, monkeypatch, failing, fails):
    run = country_run(write_plain(tmp_path, bootstrap={"replicates": 20}))
    refit, numbers = SolvedFit.refit, {}

    def last_ones_fail(self, data):
        if numbers.setdefault(data.deaths.tobytes(), len(numbers)) >= 20 - failing:
            raise ModelError("no luck")
        return refit(self, data)

    monkeypatch.setattr(SolvedFit, "refit", last_ones_fail)
    arguments = run.method.entries()["lc-poisson"], run.country, run.method
    outline, full = run_model(*arguments, outline=True), run_model(*arguments)
    assert outline.failure == full.failure
    assert bool(full.failure) == fails
