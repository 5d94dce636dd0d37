import numpy as np
import pytest

from analysis.exhibits.recommended import equivalent
from analysis.study.equivalent import apci_entry, equivalent_rates
from analysis.study.method import Method
from tests.study.studies import named, pandemic


def solved(run, annuities=None):
    annuities = annuities or run.recommended.exported.annuities()
    return equivalent_rates(annuities, apci_entry(run.method), run.country, run.method)


@pytest.mark.parametrize("shocks", [{}, {"fade": 0.2}])
def test_the_rate_of_an_apci_table_is_its_own(study, shocks):
    apci = {"name": "apci", "long_term_rate": 0.0225, "initial_addition": 0.005}
    keys = {"models": [apci], "recommendation": named("apci"), "shocks": shocks}
    run = study({"north": pandemic()}, **keys)
    rates = solved(run)
    assert rates["male"].rate == pytest.approx(0.0225, abs=1e-6)
    assert "2.25% a year for men" in equivalent.verdict(rates)
    assert "initial_addition: 0.005" in equivalent.table(rates, apci_entry(run.method)).caption


def test_a_study_at_that_rate_has_the_same_annuity(study):
    valuation = {"age": 70, "interest": 0.04, "payments": 12}
    run = study(valuation=valuation)
    apci = {"name": "apci", "window": 41, "long_term_rate": solved(run)["male"].rate}
    again = study(models=[apci], recommendation=named("apci"), valuation=valuation)
    ours, theirs = (one.recommended.exported.annuities()["male"] for one in (run, again))
    assert theirs == pytest.approx(ours, abs=1e-5)


def test_the_recommended_entry_comes_before_the_first():
    method = Method(models=["cbd", "apci", {"name": "apci", "label": "second"}])
    assert apci_entry(method, "second").key == "second"
    assert apci_entry(method, "cbd").key == "apci"


def test_a_value_out_of_reach_has_no_rate(study):
    run = study()
    rates = solved(run, {"male": 30.0})
    assert np.isnan(rates["male"].rate)
    assert "no long-term rate from −2% to 5% matches" in equivalent.verdict(rates)
    assert equivalent.table(rates, apci_entry(run.method)) is None


@pytest.mark.parametrize(
    ("keys", "reason"), [({"window": 3}, "at least 4 years"), ({"ages": [70, 95]}, "above 65")]
)
def test_a_failed_fit_gives_its_reason(study, keys, reason):
    run = study(models=["lc-poisson", {"name": "apci", **keys}])
    assert reason in equivalent.verdict(solved(run, {"male": 15.0}))
