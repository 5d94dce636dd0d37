from functools import cache

import matplotlib
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import analysis
from analysis import InputError
from analysis.exhibits import style
from analysis.exhibits.plot.kinds import KINDS
from tests.simulated import fund, population

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BOTH = population((60, 89), (1980, 2009))
MEN = BOTH.select("male")


@cache
def made():
    fit = analysis.model("lc-poisson").fit(MEN)
    forecast = fit.forecast(70, 40)
    tested = analysis.backtest(["lc-poisson", "naive"], MEN, 5, [2004])
    return {"fit": fit, "forecast": forecast, "table": forecast.table(), "backtest": tested} | {
        "data": BOTH,
        "bootstrap": fit.bootstrap(5),
    }


def line(figure, label, panel=0):
    return next(one for one in figure.axes[panel].lines if one.get_label() == label).get_ydata()


@pytest.mark.parametrize("what", ["data", "fit", "bootstrap", "forecast", "table", "backtest"])
def test_every_kind_is_drawn_documented_and_leaves_the_user_s_settings_alone(what):
    obj = made()[what]
    kinds = next(kinds for cls, kinds in KINDS.items() if isinstance(obj, cls))
    with matplotlib.rc_context({"font.size": 21, "axes.grid": False}):
        before = matplotlib.rcParams.copy()
        for kind in kinds:
            figure = analysis.plot(obj, kind)
            assert "Simulated" in figure.get_suptitle() or what == "table"
            assert figure.axes[0].get_xlabel() and f"`{kind}`" in analysis.plot.__doc__
            assert figure.axes[0].get_xticklabels()[-1].get_fontsize() == 7
        assert dict.__eq__(matplotlib.rcParams, before)


def test_the_book_keeps_its_theme_after_a_plot():
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        analysis.plot(MEN)
        style.panels()
        assert matplotlib.rcParams["font.size"] == 7.5
        matplotlib.rcParams["lines.linewidth"] = 9
        assert analysis.plot(MEN).axes[0].lines[0].get_linewidth() < 2
        style.panels()
        assert matplotlib.rcParams["lines.linewidth"] == 9


def test_it_shows_in_jupyter_without_pyplot():
    shown, _ = DisplayFormatter().format(analysis.plot(MEN))
    assert shown["image/png"].startswith(b"\x89PNG")


def test_the_lines_are_the_results():
    fit, forecast, table, tested = map(made().get, ("fit", "forecast", "table", "backtest"))
    equal = np.testing.assert_allclose
    equal(analysis.plot(fit).axes[2].lines[0].get_ydata(), fit.parameters["kappa"])
    fan = analysis.plot(forecast)
    equal(line(fan, "Central forecast"), forecast.central.loc[60])
    equal(line(fan, "Observed"), MEN.rates.loc[60])
    band = fan.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    equal(band.max(), forecast.quantiles([0.95])[0, 0].max())
    cohorts = [table.life_expectancy(65, year) for year in range(2010, 2016)]
    equal(line(analysis.plot(table, "life-expectancy"), "Cohort"), cohorts)
    equal(line(analysis.plot(tested), "naive"), tested.by_horizon.loc["naive", "rmse"])
    early = fit.model.fit(MEN.select(years=(1980, 2004))).forecast(5, 0)
    equal(line(analysis.plot(tested, "forecasts"), "lc-poisson"), early.central.loc[60])


@pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")
def test_a_small_fund_and_a_model_without_curves_are_drawn():
    fit = analysis.model("glm-linear").fit(fund(30).select("male"))
    assert "Observed rates (dots)" in analysis.plot(fit).get_suptitle()
    assert "no process risk" in analysis.plot(fit.forecast(1, 5)).get_suptitle()
    assert "Bands" not in analysis.plot(fit.forecast(5, 0)).get_suptitle()
    with pytest.raises(InputError, match="no parameters by age"):
        analysis.plot(fit, "parameters")


def test_what_cannot_be_drawn_is_bad_input():
    with pytest.raises(InputError, match="Did you mean `residuals`"):
        analysis.plot(made()["fit"], kind="residual")
    with pytest.raises(InputError, match="cannot plot a DataFrame"):
        analysis.plot(MEN.rates)
