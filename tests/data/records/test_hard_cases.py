"""Records that can be misread. Each remedy that a message offers is followed."""

import re
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
import yaml

from analysis.core.errors import DataWarning, InputError
from analysis.data.files import rfiles
from tests.data.records.books import END, HEADER, cells, day_by_day, load, simulate, write
from tests.data.records.test_reading import ROWS, assert_is_sample, workbook

pytestmark = pytest.mark.filterwarnings("error::analysis.core.errors.DataWarning")
LONG_AGO = date(1900, 1, 1)


def remedy(path, message, choice=0, **records):
    """The keys of `records` with those that the error offers."""
    with pytest.raises(InputError, match=message) as caught:
        load(path, **records)
    offered = re.findall(r"`(records: .*?)`", caught.value.remedy)[choice]
    return records | yaml.safe_load(offered)["records"]


def totals(population):
    return tuple(round(sum(part.values())) for part in cells(population))


def with_cell(rows, column, cell):
    return [[*row[:column], cell(row), *row[column + 1 :]] for row in rows]


@pytest.fixture
def small(shared):
    return shared / "formats/small/records"


def test_amounts_that_are_nil_for_the_dead(small):
    path = small / "big-zero-on-death.csv"
    keys = remedy(path, "nil for the dead: 440 of 440", end=2022, weight="amounts")
    assert totals(load(path, **keys)) == (440, 12_521)


def test_a_pension_that_ends_the_day_before_death(small):
    population = load(small / "big-end-1day.csv", end=2022)
    assert totals(population) == (440, 12_521)
    assert "146 deaths within 1 day after the exit" in population.notes[0]


def test_pensioners_count_from_retirement(small):
    path = small / "big-joined2.csv"
    with pytest.warns(DataWarning, match="before 'Retirement Date', so exposure counts from"):
        assert totals(load(path, end=2022)) == (440, 12_521)
    joined = {"entry": "Date Joined", "exit": None}
    with pytest.warns(DataWarning):  # of the deaths in 2015
        keys = {"start": 2016, "end": 2022}
        assert totals(load(path, **keys))[1] == 12_295
        assert totals(load(path, **keys, columns={"entry": "Retirement Date"}))[1] == 12_295
        assert "entry: Retirement Date" in load(path, **keys, columns=joined).warnings[1].text


def test_a_repeated_row_under_an_unknown_identifier(small):
    path = small / "dup-NINumber.csv"
    keys = remedy(path, "line 7: the record with NI Number 'A-1' is also in line 2", end=2022)
    assert totals(load(path, **keys))[0] == 3


def test_a_stand_in_for_a_birth(small):
    path = small / "dob-1900.csv"
    keys = remedy(path, "line 3: 1900-01-01 in birth seems to stand for", end=2022)
    assert load(path, **keys).ages[-1] == 122
    with pytest.raises(InputError, match=r"`exclude: {birth: '1900-01-01'}`"):
        load(path, end=2022)
    population = load(path, {"exclude": {"birth": "1900-01-01"}}, end=2022)
    assert population.ages[-1] == 80
    assert "leaves 4 of 5 records" in population.notes[0]


def test_labels_and_exclusions_apply_to_records(tmp_path):
    rows = with_cell(ROWS, 3, lambda row: row[3] or "ongoing")
    path = write(tmp_path / "a.csv", [*rows, ["X", "", *rows[0][2:]]])
    assert_is_sample(path, {"labels": {"ongoing": "missing"}, "exclude": {"id": "X"}})


def test_an_annuity_census_from_r(shared, monkeypatch):
    monkeypatch.setattr(rfiles, "_load", cache(rfiles._load))  # Parsing it takes ten seconds.
    path = shared / "formats/actxps/census_dat.rda"
    keys = remedy(path, "no header names the dates of birth", end=date(2020, 10, 6))
    population = load(path, **remedy(path, "which birthday", **keys))
    assert "20,000 policy records" in population.notes[0]
    assert totals(population)[0] == 1816


@pytest.mark.parametrize("name", ["serial", "two-digit-years", "exit-y1900"])
def test_other_spellings_of_five_records(small, name):
    rows = [
        [1, date(1948, 2, 29), date(2019, 3, 1), date(2021, 11, 17), "dead", "female", 1],
        [2, date(1955, 7, 4), date(2020, 8, 1), None, "active", "male", 1],
        [3, date(1940, 12, 13), date(2019, 1, 15), date(2020, 12, 13), "dead", "male", 1],
        [4, date(1950, 5, 6), date(2019, 6, 1), date(2022, 3, 4), "lapsed", "female", 1],
        [5, date(1944, 1, 25), date(2019, 2, 20), None, "active", "female", 1],
    ]
    deaths, exposure = cells(load(small / f"{name}.csv", end=2022))
    right = day_by_day(rows, end=date(2022, 12, 31))
    assert sum(deaths.values()) == 2
    assert (deaths, exposure) == (right[0], pytest.approx(right[1]))


@pytest.mark.parametrize(
    ("whose", "zero"),
    [
        ("excel", date(1899, 12, 30)),
        ("excel-1904", date(1904, 1, 1)),
        ("sas", date(1960, 1, 1)),
        ("r", date(1970, 1, 1)),
    ],
)
def test_day_numbers(tmp_path, whose, zero):
    path = write(tmp_path / "a.csv", ROWS, spell=lambda day: (day - zero).days)
    keys = remedy(path, "is not a date.*" + whose)
    assert keys == {"day_numbers": "excel"}
    assert_is_sample(path, day_numbers=whose)
    rows = [[(c - zero).days + 0.75 if isinstance(c, date) else c for c in row] for row in ROWS]
    assert_is_sample(workbook(tmp_path / "a.xlsx", A=[HEADER, *rows]), day_numbers=whose)


def test_exits_in_day_numbers_are_not_overlooked(tmp_path):
    rows = [[*r[:3], *((None, r[3]) if r[4] == "dead" else (r[3], 0)), *r[5:]] for r in ROWS]
    header = [*HEADER[:3], "Gone", "Died", "sex", "Premium"]
    path = write(tmp_path / "a.csv", rows, header, lambda day: (day - LONG_AGO).days + 2)
    with pytest.raises(InputError, match="'Gone' holds dates"):
        load(path, day_numbers="excel")
    assert_is_sample(path, day_numbers="excel", columns={"exit": "Gone"})


@pytest.mark.parametrize(
    "spelling", ["%d-%b-%y", "%d.%m.%y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%b %d, %y", "%d%b%y"]
)
def test_two_digit_years(tmp_path, spelling):
    assert_is_sample(write(tmp_path / "a.csv", ROWS, spell=lambda day: day.strftime(spelling)))


def test_what_two_digits_leave_open(tmp_path):
    path = write(tmp_path / "a.csv", [[1, "20/03/15", "21/01/21", "", "active", "F", 1]])
    keys = remedy(path, "can have the year first or last")
    keys = remedy(path, "a child or of a centenarian", **keys)
    assert list(load(path, **keys).ages) == [105, 106]
    assert list(load(path, **keys | {"two_digit_years": {"birth": 2020}}).ages) == [5, 6]
    assert list(load(path, **keys | {"date_order": "year-first"}).ages) == [100, 101]
    path = write(tmp_path / "a.csv", [[1, "1950-01-01", "01-Mar-19", "2019-03-02", "dead", "F", 1]])
    assert list(load(path, **remedy(path, "a year of two digits", end=None)).years) == [2019]


@pytest.mark.parametrize("spelling", ["%Y-%m", "%m/%Y", "%m.%Y", "%Y%m", "%B %Y", "%b-%y"])
def test_a_birth_by_its_month(tmp_path, spelling):
    population = load(write(tmp_path / "a.csv", with_cell(ROWS, 1, lambda r: f"{r[1]:{spelling}}")))
    deaths, exposure = day_by_day(with_cell(ROWS, 1, lambda row: row[1].replace(day=15)))
    assert cells(population) == (deaths, pytest.approx(exposure))
    assert "40 births known by month only" in population.notes[0]


def test_a_birth_by_its_year_and_an_entry_by_its_month(tmp_path):
    path = write(tmp_path / "a.csv", with_cell(ROWS, 1, lambda row: row[1].year))
    with pytest.warns(DataWarning, match="only the year of 40 births"):
        deaths, _ = cells(load(path, day_numbers="excel"))
    assert deaths == day_by_day(with_cell(ROWS, 1, lambda row: date(row[1].year, 7, 1)))[0]
    with pytest.raises(InputError, match="Give the day too"):
        load(write(tmp_path / "a.csv", with_cell(ROWS, 2, lambda row: f"{row[2]:%Y%m}")))


@pytest.mark.parametrize(
    "blank",
    [
        "1900-01-01",
        "30.12.1899",
        "1753-01-01",
        "0001-01-01",
        "1970-01-01",
        "00.01.1900",
        "31-Dec-99",
    ],
)
def test_early_stand_ins_for_no_exit(tmp_path, blank):
    assert_is_sample(write(tmp_path / "a.csv", with_cell(ROWS, 3, lambda row: row[3] or blank)))


def test_a_study_names_its_own_stand_ins(tmp_path):
    path = write(tmp_path / "a.csv", with_cell(ROWS, 3, lambda row: row[3] or "2020-02-02"))
    assert_is_sample(path, stand_ins=["2020-02-02"])


def test_a_stand_in_beside_empty_dates_of_death_is_a_question(tmp_path):
    rows = [[*r[:3], *((None, r[3]) if r[4] == "dead" else (r[3], None)), r[5]] for r in ROWS]
    rows[1][4] = LONG_AGO
    path = write(tmp_path / "a.csv", rows, [*HEADER[:4], "Date of death", "sex"])
    assert_is_sample(path, **remedy(path, "line 3: 1900-01-01 .* one on an unknown day"))


def test_1900_is_real_among_its_like_and_a_heap_is_doubted(tmp_path):
    def born(days):
        rows = [
            [i, day, date(1971, 1, 1), date(1971, 2, 1), "lapsed"] for i, day in enumerate(days)
        ]
        return load(write(tmp_path / "a.csv", rows, HEADER[:5]))

    days = [LONG_AGO + timedelta(7 * i) for i in range(50)]
    assert born(days).ages[-1] == 71
    with pytest.raises(InputError, match="seems to stand for"):
        born(days + [LONG_AGO] * 5)
    with pytest.warns(DataWarning, match="30 records .* date of birth 1970-01-01"):
        born(days + [date(1970, 1, 1)] * 30)


@pytest.mark.parametrize(
    ("basis", "exposure"),
    [("last", {65: 0.5, 66: 0.5}), ("nearest", {65: 1}), ("next", {64: 0.5, 65: 0.5})],
)
def test_an_age_at_entry_in_place_of_a_birth(tmp_path, basis, exposure):
    header = ["id", "Age", *HEADER[2:5]]
    path = write(tmp_path / "a.csv", [[1, 65, "2021-01-01", "", "active"]], header)
    keys = remedy(path, "which birthday", **remedy(path, "no header names the dates of birth"))
    assert keys == {"columns": {"entry_age": "Age"}, "age_basis": "last"}
    found = load(path, **keys | {"age_basis": basis}).to_frame().set_index("age")["exposure"]
    assert found[found > 0.01].to_dict() == pytest.approx(exposure, abs=0.01)


def test_exact_ages_at_issue_need_no_key(tmp_path):
    rows = [[1, 65.25, "2021-01-01", ""]]
    path = write(tmp_path / "a.csv", rows, ["id", "Issue age", "Issue date", "Date of death"])
    assert list(cells(load(path))[1].values()) == pytest.approx([0.75, 0.25], abs=0.01)


def pensioners(count=1500):
    """Birth, retirement and death of those who retired alive, under Gompertz's law."""
    rng = np.random.default_rng(3)
    for wait, age, draw in rng.uniform((0, 60, 0), (2500, 85, 1), (count, 3)):
        retired = date(2012, 1, 1) + timedelta(int(wait))
        years = np.log1p(-np.log(draw) * 0.095 / (0.015 * np.exp(0.095 * (age - 65)))) / 0.095
        death = retired + timedelta(int(365.25 * years) + 40)
        yield retired - timedelta(int(365.25 * age)), retired, death if death <= END else None


def test_a_pension_that_ends_with_the_month_before_death(tmp_path):
    rows = [[*p, p[2] and p[2].replace(day=1) - timedelta(1)] for p in pensioners()]
    deaths, header = sum(row[2] is not None for row in rows), ["birth", "entry", "death", "exit"]
    path = write(tmp_path / "a.csv", rows, header)
    assert totals(load(path, **remedy(path, "at most 31 days after the exit")))[0] == deaths
    with pytest.warns(DataWarning, match=f"{deaths} deaths after the exit|There are 0 deaths"):
        assert load(path, grace_days=0).warnings[0].deaths == deaths
    stated = [[*row, "dead" if row[2] else "active"] for row in rows]
    path = write(tmp_path / "a.csv", stated, [*header, "status"])
    assert totals(load(path, **remedy(path, "the status is a death")))[0] == deaths


def test_an_exit_that_would_lose_nearly_every_death(tmp_path):
    rows = [[*person, person[1] + timedelta(1)] for person in pensioners(300)]
    rows = [row for row in rows if not row[2] or (row[2] - row[3]).days > 92]
    path = write(tmp_path / "a.csv", rows, ["birth", "entry", "death", "exit"])
    keys = remedy(path, "only 0 deaths would count")
    assert totals(load(path, **keys))[0] == sum(row[2] is not None for row in rows)


def test_a_date_that_everyone_reached_is_doubted_under_any_header(tmp_path):
    rows = [[*person, date(2012, 1, 1)] for person in pensioners()]
    path = write(tmp_path / "a.csv", rows, ["birth", "DT7", "death", "entry"])
    with pytest.warns(DataWarning, match="before 'DT7'.*entry: DT7"):
        load(path, columns={"exit": None})
    right = load(path, columns={"entry": "DT7"})
    path = write(tmp_path / "a.csv", rows, ["birth", "Retirement date", "death", "Joined"])
    with pytest.warns(DataWarning, match="counts from then and not from 'Joined'"):
        assert cells(load(path)) == cells(right)


def test_a_planned_retirement_is_no_entry(tmp_path):
    rows = [[*row, date(2020, 6, 1) + timedelta(i)] for i, row in enumerate(ROWS)]
    assert_is_sample(write(tmp_path / "a.csv", rows, [*HEADER, "Retirement date"]))


def test_without_an_identifier_repeated_rows_are_still_sought(tmp_path):
    rows = [row[1:] for row in ROWS]
    path = write(tmp_path / "a.csv", rows, HEADER[1:])
    assert "no identifier was found" in load(path).notes[0]
    other = write(tmp_path / "b.csv", rows[3:5], HEADER[1:])
    with pytest.warns(DataWarning, match=r"2 rows .* b\.csv, line 2 repeats a\.csv, line 5"):
        counted = cells(load([path, other]))
    assert cells(load([path, other], columns={"id": None})) == counted


def test_what_is_lost_is_a_warning_with_its_count(tmp_path):
    rows = simulate(90)
    rows[0][6] = rows[1][6] = 0
    path = write(tmp_path / "a.csv", rows)
    with pytest.warns(DataWarning, match="2 records with the amount 0"):
        (caveat,) = load(path, weight="amounts").warnings
    assert (caveat.kind, caveat.cells, caveat.deaths) == ("lost", 2, rows[0][4] == "dead")
    late = sum(row[4] == "dead" and row[3].year > 2020 for row in rows)
    with pytest.warns(DataWarning, match=f"{late} deaths outside the observation period"):
        assert load(path, end=2020).warnings[0].deaths == late
