"""The keys of a portfolio, and its file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import gamma

import analysis
from analysis.book.edition.inputs import load_edition_inputs
from analysis.study.inputs import load_inputs
from analysis.study.run import write_tables
from tests import simulated
from tests.study.keys import covers
from tests.study.studies import country_run, north, times, write_plain
from tests.study.test_keys_fitting import men

FUND = simulated.population((60, 89), (2008, 2016), lives=2000, seed=5)


def fund(**keys):
    return {"portfolios": {"Our fund": {"data": "fund.csv", **keys}}}


def actual_and_expected(run, ages=(60, 89), years=range(2008, 2017), sex="male"):
    """By age: on fitted rates up to 2014, and on forecast ones after it."""
    result = run.models["lc-poisson"].sexes[sex]
    rates = result.fit.rates.join(result.central).loc[ages[0] : ages[1], list(years)]
    data = FUND.select(sex, ages)
    kept = np.isin(data.years, years)
    return data.deaths[:, kept].sum(axis=1), (data.exposure[:, kept] * rates).sum(axis=1).to_numpy()


def factors(run):
    rating = run.portfolios["Our fund"]["male"]
    return rating.factors[rating.chosen].central


@covers(*(f"countries.portfolios.{key}" for key in ("data", "ages", "years", "prior")))
def test_a_prior_s_variance_gives_the_conjugate_factors_on_the_cells_chosen(study):
    keys = fund(ages=[65, 80], years=[2010, 2015], method="poisson-gamma", prior=0.02)
    run = study({"fund": FUND}, country=keys)
    actual, expected = actual_and_expected(run, (65, 80), range(2010, 2016))
    np.testing.assert_allclose(factors(run), (50 + actual) / (50 + expected))


def with_outliers():
    """Overdispersed in every year, and far more so in 1990."""
    data = north().experiences["male"]
    spread = np.where(data.years == 1990, 0.5, 0.06)
    noise = np.random.default_rng(0).lognormal(0, spread, data.deaths.shape)
    return replace(north(), experiences={"male": replace(data, deaths=data.deaths * noise)})


def test_the_population_s_prior_is_its_dispersion_at_each_age(study):
    files = {"fund": FUND, "north": with_outliers()}
    keys = fund(method="poisson-gamma", prior="population")
    run = study(files, country=keys, shocks={"exclude": [1990]})
    shape = analysis.model("lc-negbin-age").fit(men(run).fit.data).shape[5:35]
    actual, expected = actual_and_expected(run)
    np.testing.assert_allclose(
        factors(run) - 1, (actual - expected) / (shape + expected), atol=1e-8
    )


@covers("countries.portfolios.method")
def test_the_piggy_back_line_is_a_poisson_regression_on_age(study):
    run = study({"fund": FUND}, country=fund(method="piggy-back"))
    actual, expected = actual_and_expected(run)
    design = sm.add_constant(np.arange(60.0, 90))
    line = sm.GLM(actual, design, sm.families.Poisson(), exposure=expected).fit()
    np.testing.assert_allclose(factors(run), line.mu / expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("shocks", "left_out"),
    [
        ({"automatic": "all"}, [2010]),
        ({"exclude": [2010, 2016]}, [2010, 2016]),
        ({"weights": {2010: 0, 2011: 0.5}}, [2010]),
    ],
)
def test_a_portfolio_s_shock_years_do_not_count(study, shocks, left_out):
    files = {"north": times(north(), {2010: 1.3}), "fund": times(FUND, {2010: 3})}
    run = study(files, country=fund(method="poisson-gamma", prior=0.1), shocks=shocks)
    years = [year for year in range(2008, 2017) if year not in left_out]
    actual, expected = actual_and_expected(run, years=years)
    np.testing.assert_allclose(factors(run), (10 + actual) / (10 + expected))


@covers("records.start", "records.end")
def test_records_count_from_the_start_to_the_end(study, tmp_path):
    (tmp_path / "fund.csv").write_text(
        "sex,birth,entry,exit,status\n"
        "male,1940-01-01,2000-01-01,,alive\n"
        "male,1935-01-01,2000-01-01,2011-07-02,dead\n"
        "male,1930-01-01,2000-01-01,2005-07-02,dead\n"
    )
    run = study(country=fund(records={"start": 2010, "end": 2012}))
    tally = run.portfolios["Our fund"]["male"].tally
    assert (tally.actual.sum(), tally.exposure.sum()) == pytest.approx((1, 4.5), abs=0.01)


@covers("countries.portfolios.confidential")
@pytest.mark.parametrize("confidential", [False, True])
def test_a_confidential_portfolio_stays_out_of_an_edition_s_inputs(tmp_path, confidential):
    path = write_plain(tmp_path, {"fund": FUND}, country=fund(confidential=confidential))
    files = load_edition_inputs(path).files()
    assert "countries/north/data.csv" in files
    assert ("countries/north/portfolio-our-fund.csv" in files) is not confidential


@pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")
def test_every_column_of_a_portfolio_s_file(tmp_path):
    """The population's paths are all alike here, so the interval is that of the gamma factor."""
    path = write_plain(
        tmp_path,
        {"fund": FUND},
        country=fund(method="poisson-gamma", prior=0.05),
        sexes=["female", "male"],
        forecast={"uncertainty": []},
        closure={"closing_age": 105},
        paths=1000,
    )
    write_tables(load_inputs(path), tmp_path / "tables", print)
    rows, run = pd.read_csv(tmp_path / "tables/portfolios/north/our-fund.csv"), country_run(path)
    assert set(rows) == {"sex", "year", "age", "qx", "qx_low", "qx_high", "factor"}
    for sex in ("female", "male"):
        grid = rows[rows["sex"] == sex].drop(columns="sex").pivot(index="age", columns="year")
        population = run.table(sex).qx
        actual, expected = actual_and_expected(run, sex=sex)
        nearest = np.clip(population.index, 60, 89) - 60
        posterior = gamma(20 + actual[nearest, None], scale=1 / (20 + expected[nearest, None]))
        np.testing.assert_allclose(grid["factor"] / posterior.mean(), 1, rtol=1e-6)
        np.testing.assert_allclose(grid["qx"], 1 - (1 - population) ** posterior.mean(), rtol=1e-6)
        for column, level in (("qx_low", 0.05), ("qx_high", 0.95)):
            factor = np.log1p(-grid[column].iloc[:-1]) / np.log1p(-population.iloc[:-1])
            levels = posterior.cdf(np.vstack([factor, factor.iloc[-1]]))
            assert levels[5:35].mean() == pytest.approx(level, abs=0.006)


def test_pooled_years_expect_the_mean_of_the_population_s_rates(study, tmp_path):
    (tmp_path / "fund.csv").write_text("age,deaths,exposure\n70,20,1000\n71,25,1000\n")
    run = study(country=fund(year=[2010, 2014], sex="male"))
    _, expected = run.portfolios["Our fund"]["male"].tally.by_age
    np.testing.assert_allclose(expected, 1000 * men(run).fit.rates.loc[70:71, 2010:].mean(axis=1))
