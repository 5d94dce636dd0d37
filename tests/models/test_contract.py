"""What every model promises, whoever wrote it."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import analysis
from analysis import InputError, ModelError
from tests.simulated import experience, population

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning", "error::RuntimeWarning")

COUNTRIES = ("CHE", "DNK", "ESP", "EST", "ISL", "LTU", "LVA", "NLD", "SWE")
MEN = population((60, 84), (1980, 2009)).select("male")


@pytest.fixture(params=analysis.model_names())
def name(request):
    return request.param


@cache
def fitted(name):
    return analysis.model(name).fit(MEN)


def assert_rates(*arrays):
    for rates in map(np.asarray, arrays):
        assert np.isfinite(rates).all()
        assert (rates > 0).all()


def test_it_describes_itself(name):
    model = analysis.model(name)
    assert model.title and model.description and model.equation()
    assert model.family != "custom"
    assert 0 <= model.suited_ages[0] < model.suited_ages[1]


def test_the_fit_is_labelled_and_its_criteria_add_up(name):
    fit = fitted(name)
    assert fit.converged
    assert_rates(fit.rates)
    assert list(fit.rates.index) == list(MEN.ages)
    assert list(fit.rates.columns) == list(MEN.years)
    assert 0 < fit.n_params < fit.n_obs <= MEN.deaths.size
    assert fit.deviance > 0 > fit.loglik
    assert fit.bic - fit.aic == pytest.approx(fit.n_params * (np.log(fit.n_obs) - 2))
    for series in fit.parameters.values():
        assert series.index.name in ("age", "year", "cohort", "term")


def test_forecasts_follow_the_data_and_stay_valid(name):
    forecast = fitted(name).forecast(horizon=60, paths=40, seed=1)
    assert list(forecast.central.columns) == list(range(2010, 2070))
    assert forecast.paths.shape == (40, 25, 60)
    assert_rates(forecast.central, forecast.paths)
    assert_rates(fitted(name).forecast(10, 0, central="expected").central)
    assert np.abs(np.log(forecast.central[2010] / fitted(name).rates[2009])).max() < 0.15


def test_the_same_seed_gives_the_same_paths_however_they_are_cut(name, monkeypatch):
    first, again = (fitted(name).forecast(8, 30, seed=5) for _ in range(2))
    monkeypatch.setattr("analysis.models.forecast._CHUNK_CELLS", 7 * 25 * 8)
    np.testing.assert_allclose(np.concatenate(list(again.chunks())), first.paths, rtol=1e-12)
    np.testing.assert_array_equal(again.paths, first.paths)
    monkeypatch.setattr("analysis.models.forecast._CACHED_CELLS", 7 * 15 * 8)
    older = np.concatenate(list(again.chunks_from(70)))
    np.testing.assert_allclose(older, first.paths[:, 10:], rtol=1e-12)
    other = fitted(name).forecast(8, 30, seed=6)
    assert np.array_equal(other.paths, first.paths) == fitted(name).model.deterministic
    np.testing.assert_array_equal(other.central, first.central)


def test_fitting_is_deterministic_and_leaves_the_data_alone(name):
    data = population((60, 84), (1980, 2009)).select("male")
    for array in (data.deaths, data.exposure, data.weights, data.crude):
        array.flags.writeable = False
    np.testing.assert_array_equal(analysis.model(name).fit(data).fitted, fitted(name).fitted)


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_fits_bootstraps_forecasts_and_tables_survive_pickling(name):
    for original in (fitted(name), fitted(name).bootstrap(2, seed=1)):
        forecast = original.forecast(5, 4, seed=2)
        # Drawing by chunks leaves no paths in the pickle, but whatever the model keeps to draw.
        paths = np.concatenate(list(forecast.chunks()))
        assert_rates(paths)
        np.testing.assert_allclose(copied(original).forecast(5, 4, seed=2).paths, paths, rtol=1e-12)
        np.testing.assert_allclose(copied(copied(forecast)).paths, paths, rtol=1e-12)
        table = forecast.table()
        levels = None if original is fitted(name) and original.model.deterministic else [0.1, 0.9]
        before, after = (
            one.annuity(65, 2010, term=4, quantiles=levels) for one in (table, copied(table))
        )
        np.testing.assert_allclose(after, before, rtol=1e-12)
        np.testing.assert_array_equal(copied(table).qx, table.qx)


def test_it_shows_itself(name):
    fit = fitted(name)
    assert fit.summary().loc[name, "aic"] == fit.aic
    for shown in (fit.model, fit, fit.forecast(2, 0)):
        assert name in shown._repr_html_()


@pytest.mark.parametrize("options", [{"jumpoff": "fitted"}, {"jump_off": "last"}])
def test_bad_options_are_refused(name, options):
    with pytest.raises(InputError, match=r"jump_?off"):
        analysis.model(name, **options)


def test_bad_forecasts_are_refused(name):
    for options in ({"horizon": 0}, {"paths": -1}, {"seed": 1.5}, {"central": "mode"}, {"h": 3}):
        with pytest.raises(InputError, match=next(iter(options))):
            fitted(name).forecast(**options)


def test_too_little_data_is_refused_with_a_reason(name):
    for data in (MEN.select(years=(2009, 2009)), replace(MEN, deaths=0 * MEN.deaths)):
        try:
            fit = analysis.model(name).fit(data)
        except ModelError as error:
            assert name in str(error)
        else:
            assert data.deaths.any()
            assert_rates(fit.fitted)


def test_years_left_out_have_no_influence_even_at_the_end(name):
    gaps = [1980, 1995, 2008, 2009]
    columns = np.isin(MEN.years, gaps)

    def spoilt(factor):
        def spoil(data):
            return replace(data, deaths=np.where(columns, factor * data.deaths, data.deaths))

        return replace(spoil(MEN), peers=tuple(map(spoil, MEN.peers)))

    model = analysis.model(name)
    missing = model.fit(spoilt(np.nan))
    excluded = model.fit(spoilt(1.5).with_year_weights(dict.fromkeys(gaps, 0)))
    assert_rates(missing.fitted)
    np.testing.assert_allclose(excluded.fitted, missing.fitted, rtol=1e-6)
    one, other = missing.forecast(10, 5), excluded.forecast(10, 5)
    assert one.years[0] == 2010
    np.testing.assert_allclose(one.paths, other.paths, rtol=1e-6)
    whole = fitted(name).forecast(10, 0).central
    assert np.abs(np.log(one.central / whole)).to_numpy().mean() < 0.08


def test_sparse_data_give_valid_rates_or_a_reason(name):
    data = experience((50, 74), (1985, 2009), lives=150)
    data.deaths[3, 4] = np.nan
    data.deaths[7, 9] = data.exposure[7, 9] = 0
    assert (data.deaths == 0).mean() > 0.2
    try:
        fit = analysis.model(name, jump_off="observed").fit(data)
        forecast = fit.forecast(20, 10)
    except ModelError as error:
        assert len(str(error)) > 20
    else:
        assert_rates(fit.fitted, forecast.central, forecast.paths)
        assert np.isfinite(fit.deviance + fit.loglik)


@pytest.mark.parametrize("code", COUNTRIES)
def test_it_runs_on_every_country_and_sex(name, code, hmd):
    model = analysis.model(name)
    ages = (max(model.suited_ages[0], 55), min(model.suited_ages[1], 89))
    for sex in ("female", "male"):
        fit = model.fit(hmd(code).select(sex, ages, (1970, 2019)))
        assert fit.converged
        forecast = fit.forecast(30, 5)
        assert_rates(fit.fitted, forecast.central, forecast.paths)
