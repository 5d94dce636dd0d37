from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import analysis
from analysis.lifetables.closure import ClosureSettings, close
from analysis.lifetables.measures import life_expectancy
from analysis.timeseries.shocks.detection import detect_shocks
from analysis.timeseries.shocks.treatment import (
    ShockSettings,
    excess_factors,
    shock_warning,
    shock_weights,
)
from tests.simulated import experience, population

DEFAULT = ShockSettings()


def shocked(data, factors):
    return replace(data, deaths=data.deaths * [factors.get(year, 1.0) for year in data.years])


def kinds(data):
    return {shock.year: shock.kind for shock in detect_shocks(data)}


def calm(last=2014):
    return experience(years=(1975, last), volatility=0.004)


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2024])
def test_the_pandemic_is_left_out_wherever_the_data_ends(last):
    data = shocked(calm(last), {2020: 1.12, 2021: 1.08})
    assert shock_weights(data, DEFAULT) == {y: 0 for y in (2020, 2021) if y <= last}
    assert detect_shocks(data)[0].excess == pytest.approx(0.12, abs=0.025)


def test_pandemic_years_without_excess_stay():
    assert shock_weights(calm(2023), DEFAULT) == {}


def test_a_short_portfolio_is_judged_on_the_years_around_the_pandemic():
    data = shocked(calm(2024).select(years=(2018, 2024)), {2020: 1.15})
    assert kinds(data) == {2020: "pandemic"}
    assert kinds(data.select(years=(2019, 2021))) == {}


@pytest.mark.parametrize(
    ("factors", "found"),
    [
        ({1990: 1.3}, {1990: "transitory"}),
        ({1975: 1.3}, {1975: "transitory"}),
        ({1990: 1.3, 1991: 1.5, 1992: 1.2}, dict.fromkeys((1990, 1991, 1992), "transitory")),
        ({2013: 1.2, 2014: 1.2}, {2013: "open", 2014: "open"}),
        (dict.fromkeys(range(1995, 2015), 1.3), {1995: "permanent"}),
        ({1990: 0.7}, {}),
    ],
)
def test_other_shocks_are_classified_and_by_default_kept(factors, found):
    data = shocked(calm(), factors)
    assert kinds(data) == found
    assert shock_weights(data, DEFAULT) == {}
    transitory = {year: 0 for year, kind in found.items() if kind != "permanent"}
    assert shock_weights(data, ShockSettings(automatic="all")) == transitory


@pytest.mark.parametrize("lives", [50, 50_000])
def test_ordinary_years_are_rarely_called_shocks(lives):
    found = [detect_shocks(experience(seed=s, lives=lives, volatility=0.025)) for s in range(200)]
    assert np.mean([bool(shocks) for shocks in found]) < 0.05


def test_missing_years_and_ages_are_no_shock():
    data = shocked(calm(2021), {1990: np.nan, 2019: np.nan})
    data.deaths[:10, 25] = np.nan
    assert kinds(data) == {}


def test_both_sexes_get_the_same_weights():
    both = population(years=(1975, 2021), volatility=0.004)
    men = shocked(both.experiences["male"], {2020: 1.2})
    both = replace(both, experiences={**both.experiences, "male": men})
    assert [shock_weights(both.select(sex), DEFAULT) for sex in both.sexes] == [{2020: 0}] * 2


def test_named_years_overrule_detection_and_those_outside_the_data_are_ignored():
    data = shocked(calm(2022), {2020: 1.2, 2021: 1.2, 2022: 1.2})
    settings = ShockSettings(exclude=[1918, 1980], weights={2021: 0.5, 2022: 1})
    assert shock_weights(data, settings) == {1980: 0, 2020: 0, 2021: 0.5}
    assert shock_weights(data, ShockSettings(automatic="none")) == {}


@pytest.mark.parametrize(
    "options",
    [{"weights": {2020: 2}}, {"fade": True}, {"exclude": [2020], "weights": {2020: 0.5}}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(ValueError):
        ShockSettings(**options)


def test_the_warning_stands_only_while_a_shock_counts():
    data = shocked(calm(2021), {2021: 1.2})
    assert "2021" in shock_warning(data) and "starts from that level" in shock_warning(data)
    assert shock_warning(data.with_year_weights({2021: 0})) is None


@pytest.mark.parametrize(("weight", "carried"), [(0, 1), (0.25, 0.75), (1, 0)])
def test_the_excess_that_the_fit_does_not_hold_fades_at_the_chosen_rate(weight, carried):
    data = shocked(experience(years=(1975, 2021), volatility=0, lives=5e7), {2021: 1.2})
    factors = excess_factors(data, ShockSettings(weights={2021: weight}, fade=0.5), 3)
    expected = 1.2 ** (carried * np.array([0.5, 0.25, 0.125]))
    assert_allclose(factors, np.broadcast_to(expected, (35, 3)), atol=0.002)
    assert (excess_factors(data, DEFAULT, 3) == 1).all()


def test_the_carried_excess_keeps_its_age_pattern():
    data = calm(2020)
    data.deaths[data.ages >= 75, -1] *= 1.3
    factors = excess_factors(data, ShockSettings(fade=0), 1)[:, 0]
    assert factors[0] < 1.06 and factors[-1] > 1.25


@pytest.mark.parametrize("code", ["CHE", "ESP", "NLD", "SWE"])
def test_1918_and_2020_are_found_even_as_the_last_year(hmd, code):
    for year in (1918, 2020):
        for last in (year, year + 3):
            assert year in kinds(hmd(code).select("male", (0, 95), (1908, last)))


@pytest.mark.parametrize("code", ["CHE", "DNK", "ESP", "ISL", "NLD", "SWE"])
def test_no_ordinary_last_year_is_called_a_shock(hmd, code):
    for last in range(1975, 2020):
        assert last not in kinds(hmd(code).select("male", (0, 95), (last - 29, last)))


def test_the_baltic_crisis_warns_and_stays_in_the_fit(hmd):
    data = hmd("LVA").select("male", (0, 95), (1965, 1994))
    assert "1994" in shock_warning(data)
    assert shock_weights(data, DEFAULT) == {}


def e65_in_2040(model, data):
    forecast = analysis.model(model).fit(data).forecast(2040 - int(data.years[-1]), paths=0)
    closed, ages = close(forecast.central.to_numpy(), forecast.ages, ClosureSettings())
    return life_expectancy(closed, ages, forecast.years, age=65, year=2040, basis="period")


@pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")
@pytest.mark.parametrize("model", ["lc-poisson", "ensemble"])
@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("code", ["ESP", "NLD"])
def test_the_pandemic_does_not_move_the_default_forecast(hmd, code, sex, model):
    before, during = (hmd(code).select(sex, (0, 95), (1975, last)) for last in (2019, 2021))
    treated = during.with_year_weights(shock_weights(during, DEFAULT))
    assert e65_in_2040(model, treated) == pytest.approx(e65_in_2040(model, before), abs=0.5)
