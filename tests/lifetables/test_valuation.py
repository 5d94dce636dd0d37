import pytest
from pydantic import ValidationError

from analysis.lifetables.valuation import ValuationSettings
from tests.lifetables.forecasts import table


@pytest.mark.parametrize(
    "options",
    [
        {"interest": 2},
        {"interest": "2%"},
        {"interest": True},
        {"interest": {1: 2.5}},
        {"interest": {}},
        {"interest": {"one": 0.02}},
        {"confidence": 99},
        {"deferral": 67},
        {"retirement_ages": {"men": {2030: 67}}},
        {"retirement_ages": {67: 2030}},
    ],
)
def test_likely_slips_get_one_message(options):
    with pytest.raises(ValidationError) as caught:
        ValuationSettings(**options)
    assert caught.value.error_count() == 1


def test_curves_and_schedules_survive_json():
    given = ValuationSettings(interest={1: 0.01, 9: 0.03}, retirement_ages={"male": {2030: 60.5}})
    assert ValuationSettings(**given.model_dump(mode="json")) == given
    assert (given.schedule("male"), given.schedule("female")) == ({2030: 60.5}, {})
    assert ValuationSettings(retirement_ages={"2030": 67}).schedule("female") == {2030: 67}
    assert given.horizon(2019, 130) == 80


def test_the_studys_annuity_is_the_one_it_describes():
    terms = {"age": 55, "deferral": 12, "term": 20, "payments": 12, "timing": "arrears"}
    valuation, rates = ValuationSettings(interest=0.0175, **terms), table()
    assert valuation.describe() == (
        "1 a year for at most 20 years from age 67, valued at age 55, "
        "paid monthly in arrears, at 1.75% interest"
    )
    value = valuation.annuity(rates.rates, rates.ages, rates.years, year=2020)
    assert value == rates.annuity(year=2020, basis="cohort", interest=0.0175, **terms)
