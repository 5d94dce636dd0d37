from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.data.population import Experience


def improving(rate, years=(1985, 2014), lives=1e6, by_year=None):
    """Simulated without noise, at ages where the long-term rate is level."""
    ages, years = np.arange(55, 80), np.arange(years[0], years[1] + 1)
    exposure = np.full((len(ages), len(years)), lives)
    deaths = exposure * np.exp(0.1 * ages[:, None] - 11 - rate * (years - years[0]))
    deaths *= [(by_year or {}).get(year, 1) for year in years]
    return Experience(ages=ages, years=years, deaths=deaths, exposure=exposure)


def long_term(data, **options):
    return analysis.model("ensemble", **options).fit(data).mixture.long_term.rate


@pytest.mark.parametrize(
    ("own", "expected"), [(0.005, 0.015), (0.029, 0.023), (-0.01, 0.04 / 3), (0.06, 0.025)]
)
def test_it_lies_a_third_of_the_way_to_the_own_rate_between_a_floor_and_a_cap(own, expected):
    assert long_term(improving(own)) == pytest.approx(expected, abs=1e-6)


def test_version_1_goes_halfway_without_a_cap():
    young = improving(0.06).select(ages=(55, 70))
    assert long_term(young, version=1) == pytest.approx(0.04)


@pytest.mark.parametrize(("first", "expected"), [(2010, 0.02), (2005, 0.02), (2000, 0.0175)])
def test_short_data_rest_on_the_standard_rate(first, expected):
    assert long_term(improving(0.005, (first, 2014))) == pytest.approx(expected, abs=1e-6)


def test_few_deaths_count_for_less():
    data = improving(0.005, lives=10)
    years, deaths = data.years - data.years.mean(), data.deaths.sum(axis=0)
    credibility = 0.01**2 / (0.01**2 + 1 / (deaths.mean() * years @ years))
    assert credibility < 0.5
    assert long_term(data) == pytest.approx(0.02 - 0.015 * credibility / 3, abs=1e-6)


@pytest.mark.parametrize("treatment", ["estimate", "exclude", "keep"])
def test_the_pandemic_and_its_recovery_are_no_trend(treatment):
    hit = {2020: 1.2, 2021: 1.25, 2022: 1.15, 2023: 1.05, 2024: 1.03}
    assert long_term(improving(0.005, (2020, 2024), by_year=hit), pandemic="estimate") == 0.02
    data = improving(0.005, (1985, 2024), by_year=hit)
    assert long_term(data, pandemic=treatment) == pytest.approx(0.015, abs=1e-6)


@pytest.mark.parametrize("code", ["SWE", "LTU"])
def test_data_of_the_recovery_alone_give_the_standard_rate(hmd, code):
    fit = analysis.model("ensemble").fit(hmd(code).select("male", (50, 95), (2020, 2024)))
    logs = np.log(fit.forecast(40, 0).central.loc[60:80]).mean()
    assert fit.parameters["long_term_rate"][65] == 0.02
    assert (logs[2030] - logs[2060]) / 30 == pytest.approx(0.02, abs=0.002)


def test_it_tapers_from_80_and_its_error_is_in_the_paths():
    data = replace(improving(0.02), ages=np.arange(71, 96))
    fit = analysis.model("ensemble", long_run=0.015).fit(data)
    rates = fit.parameters["long_term_rate"]
    assert rates[[75, 80, 95]].tolist() == pytest.approx([0.015, 0.015, 0.0075])
    logs = np.log(fit.forecast(200, 2000, 1, uncertainty=["drift"]).paths[:, :10].mean(axis=1))
    assert np.std((logs[:, 149] - logs[:, 199]) / 50) == pytest.approx(0.0035, rel=0.08)
