"""A small simulated country, to be written in many layouts and read back."""

import numpy as np

import analysis
from tests.simulated import true_rates

AGES, YEARS, SEXES = range(101), (2010, 2011, 2012), ("female", "male")
CELLS = [(year, age, sex) for sex in SEXES for age in AGES for year in YEARS]
_RANDOM = np.random.default_rng(1)
_LIVES = _RANDOM.poisson(40_000 * np.exp(-((np.arange(101) / 82) ** 9))[:, None], (2, 101, 4))
_EXPOSURE = (_LIVES[..., :-1] + _LIVES[..., 1:]) / 2
_DEATHS = _RANDOM.poisson(_EXPOSURE * true_rates(np.arange(101), YEARS) * 1.6)
_DEATHS[0, 8, 0] = 0


def deaths(year, age, sex):
    return _at(_DEATHS, year, age, sex)


def exposure(year, age, sex):
    return _at(_EXPOSURE, year, age, sex)


def lives(year, age, sex):
    """The population on 1 January."""
    return _at(_LIVES, year, age, sex)


def _at(values, year, age, sex):
    """None for the age or sex gives the total."""
    sexes = slice(None) if sex is None else SEXES.index(sex)
    return values[sexes, slice(None) if age is None else age, year - YEARS[0]].sum().item()


def tidy_rows():
    rows = [
        [y, "100+" if a == 100 else a, s, deaths(y, a, s), exposure(y, a, s)] for y, a, s in CELLS
    ]
    return [["year", "age", "sex", "deaths", "exposure"], *rows]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def write(path, rows, separator=",", encoding="utf-8"):
    path.write_bytes((rows if isinstance(rows, str) else text(rows, separator)).encode(encoding))
    return path


def workbook(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def hmd_text(kind, value, years=YEARS, country="Simland"):
    title = f"{country}, {kind}\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)\n\n"
    rows = [["  Year", "Age", "Female", "Male", "Total"]]
    for y in years:
        for a in AGES:
            values = (f"{value(y, a, sex):.2f}" for sex in (*SEXES, None))
            rows.append([f"  {y}", "100+" if a == 100 else a, *values])
    return title + text(rows, "      ")


def hmd_files(country="Simland"):
    return {
        "Deaths_1x1.txt": hmd_text("Deaths (period 1x1), ", deaths, country=country),
        "Exposures_1x1.txt": hmd_text("Exposure to risk (period 1x1), ", exposure, country=country),
        "Population.txt": hmd_text("Population size (1-year)", lives, (*YEARS, 2013), country),
    }


def assert_is_sample(paths, **options):
    population = analysis.read(paths, **options)
    assert population.sexes == SEXES
    assert list(population.years) == list(YEARS)
    assert (list(population.ages), population.open_age) == (list(AGES), 100)
    for i, sex in enumerate(SEXES):
        np.testing.assert_allclose(population.select(sex).deaths, _DEATHS[i], rtol=1e-12)
        np.testing.assert_allclose(population.select(sex).exposure, _EXPOSURE[i], rtol=1e-12)
    return population


def cell(population, sex, age, year):
    one = population.select(sex, (age, age), (year, year))
    return one.deaths.item(), one.exposure.item()
