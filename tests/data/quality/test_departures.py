from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.data.quality.departures import departures
from analysis.data.quality.report import quality_report
from tests.simulated import experience, fund

pytestmark = pytest.mark.filterwarnings("error")


def scaled(data, factor, years, ages=(0, 200), what=("deaths",)):
    cells = np.outer((data.ages >= ages[0]) & (data.ages <= ages[1]), np.isin(data.years, years))
    factors = np.where(cells, factor, 1)
    return replace(data, **{name: getattr(data, name) * factors for name in what})


@pytest.mark.parametrize(("year", "place"), [(1975, "start"), (1990, "within"), (2014, "end")])
@pytest.mark.parametrize(("factor", "incomplete"), [(0.87, False), (0.75, True), (0, True)])
def test_a_short_year_is_found_and_measured(year, place, factor, incomplete):
    (found,) = departures(scaled(experience(), factor, [year]))
    assert (found.kind, found.year, found.place, found.ages) == ("low", year, place, None)
    assert found.ratio == pytest.approx(factor, abs=0.03) and found.incomplete == incomplete


@pytest.mark.parametrize(("factor", "kind"), [(0, "low"), (0.6, "low"), (1.5, "high")])
@pytest.mark.parametrize("ages", [(60, 69), (80, 89)])
def test_an_age_band_is_named(factor, kind, ages):
    (found,) = departures(scaled(experience(), factor, [2014], ages))
    assert (found.kind, found.ages, found.incomplete) == (kind, ages, factor < 1)


@pytest.mark.parametrize(("factor", "count"), [(0.7, 2), (0.7, 3), (0, 8)])
def test_several_short_years_do_not_hide_each_other(factor, count):
    years = list(range(2015 - count, 2015))
    found = departures(scaled(experience(), factor, years))
    assert [one.year for one in found if one.incomplete and one.place == "end"] == years


@pytest.mark.parametrize("what", ["deaths", "exposure"])
@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_change_of_source_is_a_step(what, factor):
    (found,) = departures(scaled(experience(), factor, range(1995, 2015), what=[what]))
    assert (found.kind, found.year, found.in_exposure) == ("step", 1995, what == "exposure")
    assert found.ratio == pytest.approx(factor if what == "deaths" else 1 / factor, rel=0.04)


@pytest.mark.parametrize("years", [(1975, 2023), (2019, 2023), (2020, 2024)])
def test_the_recovery_from_the_pandemic_is_no_fall(years):
    assert departures(scaled(experience(years=years), 1.3, [2020, 2021, 2022])) == ()


def test_missing_cells_and_years_left_out_are_not_judged():
    assert departures(scaled(experience(), np.nan, [2014], (75, 89))) == ()
    assert departures(scaled(experience(), 0, [2014]).with_year_weights({2014: 0})) == ()


@pytest.mark.parametrize("year", [2005, 2024])
def test_a_part_year_of_deaths_and_exposure_is_no_error(year):
    data = scaled(fund(2000).select("male"), 0.4, [year], what=("deaths", "exposure"))
    checks = {check.name: check for check in quality_report(data)}
    assert [flag.year for flag in checks["Part years"].flags] == [year]
    assert not any(check.serious for check in checks.values())


@pytest.mark.parametrize("deaths", [20, 200, 2000])
def test_simulated_funds_bring_few_false_alarms(deaths):
    found = [departures(fund(deaths, seed=s, sexes=["male"]).select()) for s in range(100)]
    assert sum(map(bool, found)) <= 6
    assert not any(one.incomplete for some in found for one in some)


def test_a_small_fund_without_deaths_in_its_last_year_is_incomplete():
    (found,) = departures(scaled(fund(25, sexes=["male"]).select(), 0, [2024]))
    assert found.incomplete


@pytest.mark.parametrize(
    ("code", "lasts"),
    [
        ("FRATNP", [1960, 1962, 1963, 1968, 1988]),
        ("FIN", [1966, 1987, 1993]),
        ("ESP", [1966, 1984, 2021, 2023]),
        ("LVA", [1986, 1987, 1996, 1997, 1998, 2022, 2023, 2024]),
        ("LTU", [1986, 1998, 2022, 2023, 2024]),
        ("ISL", [1976, 2012]),
    ],
)
def test_wars_crises_and_recoveries_are_not_refused(hmd, code, lasts):
    for sex in ("female", "male"):
        for last in lasts:
            data = hmd(code).select(sex, (0, 95), (max(last - 49, hmd(code).years[0]), last))
            assert not any(one.incomplete for one in departures(data))


def test_a_low_first_year_of_a_real_country_is_not_refused(hmd):
    found = departures(hmd("LVA").select("male", (55, 100), (1959, 1966)))
    assert found and not any(one.incomplete for one in found)


def test_a_forecast_from_a_short_year_warns():
    data, model = scaled(experience(), 0.88, [2014]), analysis.model("lc-poisson")
    with pytest.warns(analysis.DataWarning, match=r"below the trend in 2014.*\{2014: 0\}"):
        model.fit(data).forecast(5, 0)
    model.fit(data.with_year_weights({2014: 0})).forecast(5, 0)
