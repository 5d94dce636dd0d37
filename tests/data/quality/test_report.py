from dataclasses import replace

import numpy as np
import pytest

from analysis.data.quality.report import quality_report
from analysis.evaluation.diagnostics.residuals import axis_values
from tests.simulated import experience

pytestmark = pytest.mark.filterwarnings("error")


def serious(data):
    return {check.name: check.flags for check in quality_report(data) if check.serious}


@pytest.mark.parametrize("lives", [20, 2000, 500_000])
@pytest.mark.parametrize("seed", range(4))
def test_sound_data_raises_no_flag(lives, seed):
    assert serious(experience(ages=(0, 89), lives=lives, seed=seed)) == {}


@pytest.mark.parametrize(("ages", "years"), [((65, 65), (2000, 2000)), ((84, 85), (2000, 2002))])
def test_tiny_grids_raise_no_flag(ages, years):
    assert serious(experience(ages, years)) == {}


def test_gaps_and_empty_cells_are_listed_but_are_no_error():
    data = experience()
    data.deaths[:, 5] = np.nan
    data.exposure[0, 0] = data.deaths[0, 0] = 0
    checks = {check.name: check for check in quality_report(data)}
    assert "35 cells" in checks["Gaps"].verdict and "year 1980" in checks["Gaps"].verdict
    assert "age 55 in 1975" in checks["Empty cells"].verdict
    assert serious(data) == {}


@pytest.mark.parametrize("factor", [0, 0.5, 2, 10])
@pytest.mark.parametrize("cell", [(10, 20), (0, 0), (34, 39)])
def test_a_mistyped_cell_is_found_without_its_neighbours(cell, factor):
    data = experience()
    data.deaths[cell] *= factor
    (flag,) = serious(data)["Outliers"]
    assert (flag.age, flag.year) == (55 + cell[0], 1975 + cell[1])
    assert flag.ratio == pytest.approx(factor, rel=0.15)


def test_a_shock_year_is_no_outlier():
    data = experience()
    data.deaths[:, 20] *= 1.5
    assert serious(data) == {}


def test_a_cohort_with_overstated_exposure_is_suspect():
    data = experience()
    wrong = data.exposure * np.where(axis_values(data, "cohort") == 1919, 1.1, 1)
    (flag,) = serious(replace(data, exposure=wrong))["Suspect cohorts"]
    assert flag.cohort == 1919 and flag.ratio == pytest.approx(1 / 1.1, abs=0.02)


def test_wrong_old_age_exposures_are_found():
    data = experience(ages=(60, 99))
    data.exposure[-5:, 10] *= 5
    found = serious(data)
    assert [flag.year for flag in found["Old-age rates that fall"]] == [1985]
    assert {flag.year for flag in found["Old cohorts that grow"]} == {1985}
    data.exposure[-1, 30] /= 10
    assert [(f.age, f.year) for f in serious(data)["Implausibly high rates"]] == [(99, 2005)]


def test_a_change_of_unit_and_a_copied_year_are_found():
    data = experience()
    data.exposure[:, 30:] *= 1000
    data.deaths[:, 11] = data.deaths[:, 10]
    found = serious(data)
    assert [flag.year for flag in found["Jumps in exposure"]] == [2005]
    assert [flag.year for flag in found["Repeated years"]] == [1986]


def test_spanish_age_heaping_shows_and_recent_swedish_data_is_clean(hmd):
    assert "Suspect cohorts" in serious(hmd("ESP").select("female", (0, 95), (1908, 1960)))
    assert serious(hmd("SWE").select("female", (0, 100), (1975, 2023))) == {}
