from datetime import date

import pytest

from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.plan import plan
from analysis.core.errors import InputError
from analysis.portfolio.load import load_portfolio
from analysis.portfolio.settings import PortfolioSettings
from analysis.study import snapshot
from tests.data.records.books import HEADER, cells, day_by_day, simulate, write
from tests.study.studies import write_study


def inputs_with(folder, **portfolio):
    countries = {"North": {"data": "north.csv", "portfolios": {"Book": portfolio}}}
    return load_edition_inputs(write_study(folder, countries=countries), None)


def test_records_are_recognised_without_any_key(tmp_path):
    rows = [row for row in simulate() if row[3]]
    write(tmp_path / "book.csv", rows)
    deaths, exposure = cells(load_portfolio(PortfolioSettings(data="book.csv"), [tmp_path], "Book"))
    assert deaths == day_by_day(rows)[0]
    assert exposure == pytest.approx(day_by_day(rows)[1])


@pytest.mark.parametrize("weight", ["lives", "amounts"])
def test_only_totals_reach_notebooks_and_editions(tmp_path, weight):
    rows = simulate()
    write(tmp_path / "book.csv", rows)
    records, chosen = {"end": date(2021, 12, 31), "weight": weight}, [row[0] for row in rows[1:]]
    inputs = inputs_with(tmp_path, data="book.csv", records=records, filter={"id": chosen})
    files, jobs = inputs.files(), plan(inputs)
    passed = [*files.values(), *(content for job in jobs for content in job.files.values())]
    text = b"".join(passed).decode() + inputs.describe() + str([job.parameters for job in jobs])
    assert "39 policy records" in text
    assert [c for row in rows for c in (*row[:4], row[6]) if c and f"{c}" in text] == []

    for name, content in files.items():
        (tmp_path / "again" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "again" / name).write_bytes(content)
    again = load_edition_inputs(tmp_path / "again" / "study.yml", None)
    first, second = (one.countries[0].portfolios["Book"].population for one in (inputs, again))
    assert cells(first) == cells(second)


@pytest.mark.parametrize(
    "content",
    [
        ",".join(HEADER),
        ",".join(HEADER) + "\n1,1950-01-01,2010-05-05,2010-05-05,lapsed,F,1",
        "year,age,sex,deaths,exposure\n",
        "year,age,sex,deaths,exposure\n2010,65,female,0,0\n2010,65,male,0,0\n",
    ],
)
def test_a_portfolio_without_exposure_loads_and_survives_a_snapshot(tmp_path, content):
    (tmp_path / "book.csv").write_text(content)
    (country,) = inputs_with(tmp_path, data="book.csv").countries
    thawed = snapshot.thaw(snapshot.freeze(country).__getitem__).portfolios["Book"]
    assert "female" in thawed.sexes_among(country.sexes)
    assert cells(thawed.population) == ({}, {})


def test_a_file_without_even_a_header_is_an_error(tmp_path):
    (tmp_path / "book.csv").write_text("")
    with pytest.raises(InputError, match="empty"):
        inputs_with(tmp_path, data="book.csv")


def test_insured_austrians_pooled_over_five_years(tmp_path, shared):
    path = shared / "formats" / "austria" / "VU_Gesamtbestand_Austria_Detail_2012-16.csv"
    chosen = {"tariff": "(all)", "premium": "(all)", "probability": "qx"}
    (country,) = inputs_with(tmp_path, data=str(path), filter=chosen, year=[2012, 2016]).countries
    population = snapshot.thaw(snapshot.freeze(country).__getitem__).portfolios["Book"].population
    assert population.pooled_years == (2012, 2016)
    assert {"female", "male"} <= set(population.sexes)
    assert cells(population) == cells(country.portfolios["Book"].population)
