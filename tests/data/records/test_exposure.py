from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.core.errors import DataWarning, InputError
from tests.data.records.books import END, cells, day_by_day, load, simulate, write

EDGES = [(1, 1), (2, 28), (2, 29), (3, 1), (7, 15), (12, 31)]


def days(first, last):
    edges = [
        date(year, *day)
        for year in range(first, last + 1)
        for day in EDGES
        if day != (2, 29) or (year % 4 == 0 and year != 1900)
    ]
    return st.sampled_from(edges) | st.dates(date(first, 1, 1), date(last, 12, 31))


@st.composite
def records(draw):
    birth = draw(days(1899, 1904) | days(1996, 2001))
    entry = max(birth, draw(days(1998, 2002)))
    status = draw(st.sampled_from(["dead", "lapsed", "active"]))
    exit_ = None if status == "active" else max(entry, draw(days(1998, 2005)))
    return ["", birth, entry, exit_, status, draw(st.sampled_from(["female", "male"])), 1]


@pytest.mark.filterwarnings("ignore::analysis.core.errors.DataWarning")
@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.lists(records(), max_size=5), days(1997, 2000), days(2001, 2004))
def test_totals_match_a_count_of_days(tmp_path_factory, rows, start, end):
    path = write(tmp_path_factory.getbasetemp() / "days.csv", rows)
    deaths, exposure = cells(load(path, start=start, end=end, stand_ins=[]))
    counted = day_by_day(rows, start, end)
    assert deaths == counted[0]
    assert exposure == pytest.approx(counted[1], rel=1e-11)
    assert set(deaths) <= set(exposure)


def one(tmp_path, birth, entry, exit_, status, **keys):
    return load(write(tmp_path / "one.csv", [["1", birth, entry, exit_, status, "F", 1]]), **keys)


def test_whole_calendar_years_count_one_each(tmp_path):
    assert cells(one(tmp_path, "1950-01-01", "2020-01-01", "", "active")) == (
        {},
        {("female", 70, 2020): 1, ("female", 71, 2021): 1},
    )


def test_the_29th_of_february_has_its_birthday_on_1_march(tmp_path):
    deaths, exposure = cells(one(tmp_path, "1952-02-29", "2021-01-01", "2021-03-01", "dead"))
    assert deaths == {("female", 69, 2021): 1}
    assert exposure == {("female", 68, 2021): 59 / 365, ("female", 69, 2021): 0.5 / 365}


def test_a_death_after_the_end_is_a_survivor_and_is_told(tmp_path):
    population = one(tmp_path, "1950-01-01", "2021-01-01", "2022-01-01", "dead")
    assert cells(population) == ({}, {("female", 71, 2021): 1})
    assert "1 death outside the observation period" in population.warnings[0].text


def test_an_open_exit_asks_for_the_end(tmp_path):
    with pytest.raises(InputError, match=r"line 2: there is no exit.*records: \{end:"):
        one(tmp_path, "1950-01-01", "2021-01-01", "", "active", end=None)


def test_years_stand_for_their_first_and_last_days(tmp_path):
    rows = simulate()
    exposure = cells(load(write(tmp_path / "a.csv", rows), start=2017, end=2019))[1]
    assert exposure == pytest.approx(day_by_day(rows, date(2017, 1, 1), date(2019, 12, 31))[1])


def test_amounts_weight_both_totals_and_are_scaled_by_sex(tmp_path):
    rows = simulate()
    population = load(write(tmp_path / "a.csv", rows), weight="amounts")
    first, second = (day_by_day(rows, weight=lambda row, p=p: row[6] ** p) for p in (1, 2))
    scale = {
        sex: sum(v for k, v in second[1].items() if k[0] == sex)
        / sum(v for k, v in first[1].items() if k[0] == sex)
        for sex in population.sexes
    }
    for found, counted in zip(cells(population), first, strict=True):
        assert found == pytest.approx({k: v / scale[k[0]] for k, v in counted.items()})
    assert sum("weighted by amounts" in note for note in population.notes) == 2


def constant_force(count, seed, since=date(2020, 1, 1)):
    """Lives of about 70 who enter on `since`, and die at the rate 0.03 from 2020."""
    rng = np.random.default_rng(seed)
    exits = [date(2020, 1, 1) + timedelta(int(t * 365.25)) for t in rng.exponential(33.3, count)]
    amounts = np.random.default_rng(0).lognormal(9, 0.8, count).round()
    return [
        [i, date(1950, 1, 1), since, *((day, "dead") if day <= END else ("", "active")), "M", a]
        for i, (day, a) in enumerate(zip(exits, amounts, strict=True))
    ]


def test_scaled_deaths_have_poisson_variance(tmp_path):
    errors = []
    for seed in range(1, 201):
        path = write(tmp_path / "a.csv", constant_force(400, seed))
        men = load(path, start=2020, weight="amounts").select()
        expected = men.exposure.sum() / 33.3
        errors.append((men.deaths.sum() - expected) / np.sqrt(expected))
    assert np.mean(errors) == pytest.approx(0, abs=0.25)
    assert np.var(errors) == pytest.approx(1, abs=0.3)


def test_years_before_deaths_were_recorded_ask_for_the_start(tmp_path):
    path = write(tmp_path / "a.csv", constant_force(3000, 1, since=date(2005, 1, 1)))
    with pytest.raises(InputError, match=r"before the first death, in 2020.*`records.start`"):
        load(path)
    men = load(path, start=2020).select()
    assert men.deaths.sum() / men.exposure.sum() == pytest.approx(0.03, rel=0.2)
    with pytest.warns(DataWarning, match="after the last death, in 2021"):
        load(path, start=2020, end=2024)


def test_records_without_any_death_are_doubted(tmp_path):
    living = [row for row in constant_force(3000, 1) if row[4] == "active"]
    with pytest.warns(DataWarning, match="0 deaths where usual mortality gives"):
        load(write(tmp_path / "a.csv", living))
