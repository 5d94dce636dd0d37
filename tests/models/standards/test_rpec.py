from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis import ModelError
from analysis.models.standards.whittaker import graduate
from tests.simulated import experience

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")
SEXES = ("female", "male")
DATA = experience((40, 95), (1985, 2014))


def fit(data=DATA, **options):
    return analysis.model("rpec", **options).fit(data)


def with_q(data, q):
    return replace(data, deaths=-np.log1p(-q) * data.exposure)


def scale_of(fitted, horizon=40):
    q = -np.expm1(-pd.concat([fitted.rates, fitted.forecast(horizon, 0).central], axis=1))
    return 1 - q / q.shift(axis=1)


def xtbml(path):
    rows = ElementTree.parse(path).findall(".//Values/Axis")
    cells = {int(r.get("t")): {int(y.get("t")): float(y.text) for y in r.iter("Y")} for r in rows}
    return pd.DataFrame(cells).T


@pytest.mark.parametrize("shape", [(11, 7), (5, 13), (4, 4)])
@pytest.mark.parametrize("order", [2, 3])
def test_the_banded_graduation_solves_the_normal_equations(shape, order):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=shape), rng.uniform(size=shape)
    weights[1, 2] = 0
    down = np.kron(np.diff(np.eye(shape[0]), order, axis=0), np.eye(shape[1]))
    along = np.kron(np.eye(shape[0]), np.diff(np.eye(shape[1]), order, axis=0))
    diagonal = np.diag(weights.ravel())
    hat = np.linalg.solve(diagonal + 4 * down.T @ down + 0.5 * along.T @ along, diagonal)
    graduated, dimension = graduate(values, weights, (4, 0.5), order)
    np.testing.assert_allclose(graduated.ravel(), hat @ values.ravel(), atol=1e-10)
    assert dimension == pytest.approx(np.trace(hat))


def cubic(years, period):
    u = np.minimum(years / period, 1)
    return 1 - 3 * u**2 + 2 * u**3


@pytest.mark.parametrize(
    ("options", "start", "periods"),
    [
        ({}, 2012, (10, 20)),
        ({"scale": "MP-2014", "step_back": 0}, 2014, (20, 20)),
        ({"horizontal_years": 4, "diagonal_years": 8, "step_back": 3}, 2011, (4, 8)),
    ],
)
def test_improvement_converges_by_age_and_by_cohort(options, start, periods):
    def initial(age):
        return 1 - np.exp(-0.05 + 0.0004 * age)

    ages = DATA.ages[:, None]
    data = with_q(DATA, np.exp(-10 + 0.09 * ages) * (1 - initial(ages)) ** (DATA.years - 2000))
    scale = scale_of(fit(data, long_term_rate=0.01, **options)).loc[75]
    np.testing.assert_allclose(scale.loc[1986:start], initial(75), atol=1e-8)
    h = np.arange(1, 31)
    horizontal = (initial(75) - 0.01) * cubic(h, periods[0])
    diagonal = (initial(75 - h) - 0.01) * cubic(h, periods[1])
    np.testing.assert_allclose(scale[start + h], 0.01 + (horizontal + diagonal) / 2, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.0135, 0.01225, 0.004]),
        ({"scale": "MP-2014"}, [0.01, 0.01, 0.0085]),
        ({"long_term_rate": {91: 0.0, 51: 0.02}}, [0.02, 0.01, 0.0]),
        ({"long_term_rate": 0}, [0, 0, 0]),
    ],
)
def test_the_long_term_rates_hold_in_the_end(options, expected):
    assert list(scale_of(fit(**options)).loc[[50, 71, 95], 2050]) == pytest.approx(expected)


def test_stronger_smoothing_leaves_a_polynomial_of_the_order():
    stiff = {"age_penalty": 1e7, "year_penalty": 1e7}
    small = DATA.select(ages=(60, 69), years=(2005, 2014))
    assert fit(small, **stiff).n_params == pytest.approx(9, abs=0.01)
    assert fit(small, order=2, **stiff).n_params == pytest.approx(4, abs=0.01)


def test_it_steps_back_from_the_last_year_that_counts():
    left_out = fit(DATA.with_year_weights({2013: 0, 2014: 0}))
    shorter = fit(DATA.select(years=(1985, 2012)))
    np.testing.assert_allclose(left_out.future(5), shorter.future(7)[:, 2:])
    assert "starts from 2010" in left_out.notes[0]
    with pytest.raises(ModelError, match="at least 8 years"):
        fit(DATA.select(years=(2009, 2014)), step_back=6)


def test_a_cell_without_deaths_counts_half_a_death_and_is_reported():
    def with_cell(count):
        deaths = DATA.deaths.copy()
        deaths[2, 5] = count
        return fit(replace(DATA, deaths=deaths))

    np.testing.assert_allclose(with_cell(0).fitted, with_cell(0.5).fitted)
    assert "half a death in 1 cell without any (of 1,680), at age 42" in with_cell(0).notes[0]
    assert "half" not in " ".join(with_cell(0.5).notes)


def test_few_deaths_bring_a_note_of_the_bias_and_fewer_a_refusal():
    assert "biased" not in " ".join(fit().notes)
    assert "biased" in fit(experience((55, 89), lives=500)).notes[-1]
    with pytest.raises(ModelError, match="of the cells have no death"):
        fit(experience((55, 89), lives=20))


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize(("scale", "start"), [("MP-2021", 2017), ("MP-2020", 2016)])
def test_it_projects_the_published_scales(shared, sex, scale, start):
    if scale == "MP-2021":
        rows = pd.read_csv(shared / "standards" / "MP2021.csv").query("gender == @sex")
        published = rows.pivot(index="age", columns="year", values="improvement")
    else:
        published = xtbml(shared / "standards" / f"MP2020_{sex}.xml")
    later = published.loc[:, start + 1 :]
    ours = analysis.model("rpec", scale=scale).improvements(
        published[start].to_numpy(), published.index.to_numpy(), later.shape[1]
    )
    assert later.shape == (101, 20)
    # The scales are published to four decimals.
    errors = (later - ours.round(4)).abs().round(10)
    assert errors.loc[40:100].to_numpy().max() <= 1e-4
    assert errors.to_numpy().max() <= 4e-4


@pytest.mark.parametrize("sex", SEXES)
def test_it_graduates_the_history_of_mp_2014(shared, hmd, sex):
    q = xtbml(shared / "standards" / f"SSA_1900_2007_{sex}.xml").loc[15:97, 1950:2007]
    data = with_q(hmd("USA").select(sex, (15, 97), (1950, 2007)), q.to_numpy())
    ours = scale_of(fit(data, scale="MP-2014"))
    errors = (ours - xtbml(shared / "standards" / f"MP2014_{sex}.xml")).loc[21:95, 1951:1995]
    assert np.sqrt((errors.to_numpy() ** 2).mean()) < 1e-4
