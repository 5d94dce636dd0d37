import pandas as pd

from analysis.evaluation.verdicts import _offsetting


def test_a_bias_that_hides_larger_errors_says_so():
    opposed = pd.Series({"annuity bias": -0.008, "annuity error": 0.028})
    assert "off by 2.8% on average" in _offsetting(opposed)
    assert _offsetting(pd.Series({"annuity bias": -0.048, "annuity error": 0.048})) == ""
