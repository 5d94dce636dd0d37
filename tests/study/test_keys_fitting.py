"""The keys that decide what is fitted, and how it is projected."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.core.errors import InputError
from analysis.models.base import REGISTRY
from tests import simulated
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import AGES, YEARS, named, north, pandemic, times

LC = "lc-poisson"
pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")


def men(run, label=LC):
    return run.models[label].sexes["male"]


def rates(run, sex="male"):
    """m of the recommended table."""
    return -np.log1p(-run.table(sex).qx.iloc[:-1])


def assert_forecasts(run, data, model=LC, **options):
    direct = analysis.model(model, **options).fit(data).forecast(20, 0).central
    np.testing.assert_allclose(rates(run, data.sex).loc[direct.index, direct.columns], direct)


def spread(result, year):
    """The standard deviation over the paths of the period index in this year."""
    paths = result.forecast(year - 2014, 20_000 // (year - 2014)).paths[:, 0, -1]
    return np.log(paths).std() / result.fit.parameters["beta"].iloc[0]


@covers("years", "ages", "countries.data")
def test_years_and_ages_select_the_data(study):
    run = study(years=[1990, 2010], ages=[60, 90])
    assert_forecasts(run, north().select("male", (60, 90), (1990, 2010)))
    assert (rates(run).index[0], rates(run).columns[0]) == (60, 2011)


@covers("countries.years", "countries.ages")
def test_a_country_s_own_years_and_ages_overrule_the_study_s(study):
    own = {"years": [1995, "latest"], "ages": [62, 88]}
    run = study(years=[1990, 2010], ages=[60, 90], country=own)
    assert_forecasts(run, north().select("male", (62, 88), (1995, 2014)))


def test_the_default_is_fifty_years_and_ages_to_95(study):
    country = study({"north": north((1960, 2014), (60, 99))}).country
    assert (country.years, country.ages) == ((1965, 2014), (60, 95))


@covers("sexes")
def test_the_total_is_the_sum_of_the_sexes(study):
    women, males = (north().experiences[sex] for sex in ("female", "male"))
    both = {key: getattr(women, key) + getattr(males, key) for key in ("deaths", "exposure")}
    run = study(sexes=["total", "female"])
    assert run.country.sexes == ("female", "total")
    assert_forecasts(run, replace(women, sex="total", **both))
    assert_forecasts(run, women)


@covers("models.name", "models.label", "models.ages", "models.window")
def test_a_model_has_its_own_options_ages_and_window(study):
    entry = {"name": "cbd", "label": "mine", "clip": 2, "ages": [60, 99], "window": {"male": 12}}
    run = study(models=[LC, entry], recommendation=named("mine"), sexes=["female", "male"])
    assert_forecasts(run, north().select("male", (60, 95), (2003, 2014)), "cbd", clip=2)
    assert_forecasts(run, north().select("female", (60, 95)), "cbd", clip=2)
    assert list(run.models) == [LC, "mine", "naive"]
    assert "named Cairns–Blake–Dowd (“mine”)," in run.recommendation.reason


@covers("countries.coherent_with")
def test_a_coherent_model_is_fitted_with_the_same_sex_of_the_other_country(study):
    south = simulated.population(AGES, YEARS, seed=1, drift=-0.04)
    keys = {"models": ["li-lee"], "recommendation": named("li-lee")}
    countries = {"North": {"data": "north.csv"}, "South": {"data": "south.csv"}}
    alone = study({"south": south}, countries=countries, **keys)
    countries["North"]["coherent_with"] = ["South"]
    together = study({"south": south}, countries=countries, **keys)
    males = north().select("male")
    assert_forecasts(alone, males.with_peers([north().experiences["female"]]), "li-lee")
    assert_forecasts(together, males.with_peers([south.experiences["male"]]), "li-lee")
    assert rates(together).at[70, 2060] < 0.9 * rates(alone).at[70, 2060]


@covers("plugins")
def test_a_plugin_s_model_can_be_recommended(study, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import replace\n"
        "from analysis.models.naive import Naive\n"
        "class Half(Naive):\n"
        "    name = 'half'\n"
        "    def estimate(self, data):\n"
        "        return super().estimate(replace(data, deaths=data.deaths / 2))\n"
    )
    try:
        run = study(plugins=["mine.py"], models=["half"], recommendation=named("half"))
        np.testing.assert_allclose(
            rates(run).loc[:95, 2030], north().select("male").crude[:, -1] / 2
        )
    finally:
        REGISTRY.pop("half", None)


@covers("seed", "paths")
def test_the_seed_moves_the_paths_and_not_the_best_estimate(study):
    first, again, other = (men(study(seed=s, paths=130)).values["annuity"] for s in (1, 1, 2))
    assert len(first.draws) == 130
    np.testing.assert_array_equal(first.draws, again.draws)
    assert first.central == other.central and not np.isin(first.draws, other.draws).any()


def test_each_sex_and_model_has_its_own_random_numbers(study):
    results = study(sexes=["female", "male"]).models.values()
    assert len({one.forecast.seed for result in results for one in result.sexes.values()}) == 4


@covers("horizon")
@pytest.mark.parametrize(("horizon", "last"), [(90, 2104), (10, 2015 + 129 - 65)])
def test_the_table_has_the_horizon_or_what_the_valuation_needs(study, horizon, last):
    assert list(study(horizon=horizon).table("male").qx.columns) == list(range(2015, last + 1))


@covers("forecast.index", "forecast.order", "forecast.drift_window")
@pytest.mark.parametrize(
    ("forecast", "drift"),
    [
        ({}, lambda kappa: (kappa[2014] - kappa[1985]) / 29),
        ({"drift_window": 6}, lambda kappa: (kappa[2014] - kappa[2009]) / 5),
        ({"index": "regression"}, lambda kappa: np.polyfit(kappa.index, kappa, 1)[0]),
        ({"index": "arima", "order": [0, 2, 0]}, lambda kappa: kappa[2014] - kappa[2013]),
    ],
)
def test_the_index_is_projected_as_the_study_says(study, forecast, drift):
    fit = analysis.model(LC).fit(north().select("male"))
    kappa = fit.parameters["kappa"]
    expected = by_hand.lee_carter(fit, kappa[2014] + 20 * drift(kappa))
    np.testing.assert_allclose(rates(study(forecast=forecast)).loc[:95, 2034], expected, rtol=1e-5)


@covers("models.forecast")
def test_a_model_s_forecast_keys_overrule_the_study_s_one_by_one(study):
    entry = {"name": LC, "forecast": {"drift_window": 8}}
    run = study(models=[entry], forecast={"index": "regression", "drift_window": 20})
    fit = men(run).fit
    kappa = fit.parameters["kappa"].loc[2007:]
    expected = by_hand.lee_carter(fit, kappa[2014] + 10 * np.polyfit(kappa.index, kappa, 1)[0])
    np.testing.assert_allclose(rates(run).loc[:95, 2024], expected)


@covers("forecast.volatility_window", "forecast.uncertainty")
def test_the_spread_of_the_paths_is_that_of_a_random_walk(study):
    def result(**forecast):
        return men(study({"north": times(north(), {1990: 1.1})}, forecast=forecast))

    whole = result(uncertainty=["index"])
    steps = np.diff(whole.fit.parameters["kappa"])
    assert steps[-9:].std() < 0.7 * steps.std()
    assert spread(whole, 2018) == pytest.approx(2 * steps.std(ddof=1), rel=0.04)
    recent = result(uncertainty=["index"], volatility_window=10)
    assert spread(recent, 2018) == pytest.approx(2 * steps[-9:].std(ddof=1), rel=0.04)
    error_of_drift = steps.std(ddof=1) / np.sqrt(29) * np.sqrt(28 / 26)
    assert spread(result(uncertainty=["drift"]), 2018) == pytest.approx(4 * error_of_drift, 0.04)


@covers("forecast.central")
def test_the_expected_rate_is_the_lognormal_mean(study):
    run = study(forecast={"central": "expected", "uncertainty": ["index"]})
    parameters = men(run).fit.parameters
    variance = 30 * np.diff(parameters["kappa"]).var(ddof=1) * parameters["beta"] ** 2
    np.testing.assert_allclose(np.log(rates(run) / rates(study())).loc[:95, 2044], variance / 2)


@covers("bootstrap.models", "bootstrap.replicates", "bootstrap.kinds")
def test_the_first_kind_of_bootstrap_gives_the_intervals_of_the_models_named(study):
    bootstrap = {"models": ["cbd"], "replicates": 25, "kinds": ["residual", "semiparametric"]}
    keys = {"models": [LC, "cbd"], "forecast": {"uncertainty": []}, "recommendation": named("cbd")}
    run = study(bootstrap=bootstrap, **keys)
    assert np.ptp(men(run).values["annuity"].draws) < 1e-9
    result = men(run, "cbd")
    assert len(np.unique(result.values["annuity"].draws.round(10))) == 25
    sources = result.sources.set_index("source")
    np.testing.assert_allclose(sources.loc["all"], sources.loc["residual"])
    assert not np.allclose(sources.loc["all"], sources.loc["semiparametric"], rtol=1e-7)
    interval = run.table("male").annuity(65, 2015, quantiles=[0.05, 0.95])
    np.testing.assert_allclose(interval, sources.loc["all"])


@covers("shocks.automatic", "shocks.exclude", "shocks.weights")
@pytest.mark.parametrize(
    ("shocks", "weights"),
    [
        ({"automatic": "none"}, {}),
        ({"automatic": "pandemic", "pandemic": "exclude"}, {2020: 0, 2021: 0}),
        ({"automatic": "all", "pandemic": "exclude"}, {2003: 0, 2020: 0, 2021: 0}),
        ({"automatic": "all", "pandemic": "keep"}, {2003: 0}),
        ({"automatic": "none", "exclude": [1995, 2021]}, {1995: 0, 2021: 0}),
        ({"automatic": "pandemic", "weights": {2021: 0.5}}, {2020: 0, 2021: 0.5}),
    ],
)
def test_shock_years_have_the_weights_that_the_study_gives(study, shocks, weights):
    population = times(pandemic(), {2003: 1.3})
    run = study({"north": population}, shocks=shocks)
    assert_forecasts(run, population.select("male").with_year_weights(weights))


@covers("shocks.fade")
def test_the_last_year_s_excess_fades_by_its_share_each_year(study):
    def table(**more):
        shocks = {"automatic": "none", "exclude": [2020, 2021], **more}
        models = [{"name": LC, "ages": [60, 90]}]
        return rates(study({"north": pandemic()}, shocks=shocks, models=models)).loc[60:90]

    kept, fading = (np.log(table(fade=fade) / table()) for fade in (0, 0.25))
    np.testing.assert_allclose(kept[2050], np.log(1.25), atol=0.05)
    np.testing.assert_allclose(fading[2024], kept[2024] * 0.75**3)


def broken_trend():
    """The improvement rate rises by five points a year after 1995."""
    calm = simulated.population(AGES, (1975, 2014), volatility=0.002)
    return times(calm, {year: 0.95 ** (year - 1995) for year in range(1996, 2015)})


@covers("breaks.start_after")
def test_fits_start_after_the_last_break(study):
    run = study({"north": broken_trend()}, breaks={"start_after": True})
    first = men(run).fit.data.years[0]
    assert first in (1995, 1996, 1997)
    assert_forecasts(run, broken_trend().select("male", years=(first, 2014)))
    assert_forecasts(study({"north": broken_trend()}), broken_trend().select("male"))


@pytest.mark.parametrize(("window", "first"), [(35, (1995, 1996, 1997)), (10, (2005,))])
def test_the_later_of_window_and_break_holds(study, window, first):
    keys = {"models": [{"name": LC, "window": window}], "breaks": {"start_after": True}}
    assert men(study({"north": broken_trend()}, **keys)).fit.data.years[0] in first


@covers("breaks.test_year")
def test_the_year_of_a_chow_test_changes_no_fit(study):
    """The test itself is an exhibit: see test_a_break_is_dated_measured_and_tested."""
    run = study({"north": broken_trend()}, breaks={"test_year": 1995})
    assert run.method.breaks.test_year == 1995
    assert_forecasts(run, broken_trend().select("male"))


@covers("format")
def test_a_later_format_is_refused(study):
    assert study(format=1).country.years == YEARS
    with pytest.raises(InputError, match=r"`format`.*upgrade"):
        study(format=2)


def test_countries_with_the_same_data_have_their_own_random_numbers(study):
    twin = study(countries={"Twin": {"data": "north.csv"}})
    assert men(twin).forecast.seed != men(study()).forecast.seed


def test_a_model_s_fading_excess_is_that_of_its_own_ages(study):
    def excess(**entry):
        shocks = {"exclude": [2020, 2021], "fade": 0.5}
        run = study({"north": pandemic()}, shocks=shocks, models=[{"name": LC, **entry}])
        return men(run).forecast.excess

    np.testing.assert_array_equal(excess(ages=[65, 90]), excess()[10:36])


def test_shocks_are_judged_on_all_the_study_s_ages(study):
    """Only the ages below the model's are hit, yet it leaves the year out like any other model."""
    data = north().experiences["male"]
    hit = np.where((data.ages[:, None] < 80) & (data.years == 2003), 1.5, 1)
    population = replace(north(), experiences={"male": replace(data, deaths=data.deaths * hit)})
    keys = {"shocks": {"automatic": "all"}, "models": [{"name": LC, "ages": [80, 95]}]}
    fitted = men(study({"north": population}, **keys)).fit.data
    assert list(fitted.years[~fitted.weights.any(axis=0)]) == [2003]


def test_the_fan_and_each_source_of_uncertainty_are_quantiles_of_the_paths(study):
    run = study(bootstrap={"replicates": 20}, valuation={"term": 2, "interest": 0}, horizon=65)
    result = men(run)
    paths = result.forecast(65, 100).paths
    fan = result.fan.set_index(["age", "year"])
    assert list(fan.index.unique("age")) == [65, 85]
    expected = np.quantile(paths[:, 85 - 55, 9], [0.05, 0.95])
    np.testing.assert_allclose(fan.loc[(85, 2024), ["5%", "95%"]], expected)
    for source in ("index", "drift"):
        alone = result.fit.forecast(65, 100, result.forecast.seed, uncertainty=[source])
        expected = np.quantile(1 + np.exp(-alone.paths[:, 65 - 55, 0]), [0.05, 0.95])
        np.testing.assert_allclose(result.sources.set_index("source").loc[source], expected)
