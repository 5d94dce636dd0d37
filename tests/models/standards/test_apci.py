import pickle
from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis import InputError
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.simulation import Completion
from analysis.timeseries.shocks.treatment import ShockSettings
from tests.simulated import experience

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.ShockWarning")
DATA = experience((40, 100), (1985, 2014))
AGES, YEARS = DATA.ages, DATA.years


def fit(data=DATA, **options):
    return analysis.model("apci", **options).fit(data)


def exact(logs, lives=1e6):
    exposure = np.full(logs.shape, lives)
    return replace(DATA, deaths=exposure * np.exp(logs), exposure=exposure)


def steady(rate):
    return exact(-10 + 0.09 * AGES[:, None] - rate * (YEARS - 2000))


def falls(fitted, horizon=50):
    rates = np.hstack([fitted.fitted[:, -1:], fitted.forecast(horizon, 0).central])
    return -np.diff(np.log(rates))


def without_trend(values, degree):
    at = np.linspace(-1, 1, len(values))
    return values - np.polyval(np.polyfit(at, values, degree), at)


def test_it_recovers_the_parameters_of_simulated_deaths():
    alpha, beta = -10 + 0.09 * AGES, -0.03 + 0.0002 * AGES
    kappa = without_trend(0.04 * np.sin(YEARS / 5), 1)
    gamma = without_trend(0.05 * np.sin(np.arange(90) / 8), 2)
    born = (YEARS - AGES[:, None]) - (1985 - 100)
    data = exact(alpha[:, None] + np.outer(beta, YEARS - YEARS.mean()) + kappa + gamma[born], 1e8)
    found = fit(replace(data, deaths=np.random.default_rng(1).poisson(data.deaths) * 1.0))
    for name, truth in {"alpha": alpha, "beta": beta, "kappa": kappa, "gamma": gamma}.items():
        np.testing.assert_allclose(found.parameters[name], truth, atol=0.004)
    np.testing.assert_allclose(found.beta, beta, atol=1e-4)
    assert found.parameters["gamma"].index[[0, -1]].tolist() == [1885, 1974]


def test_the_estimates_minimise_the_penalised_deviance_within_the_constraints():
    powers = {"age": 5.0, "trend": 8.0, "period": 4.0, "cohort": 6.0}
    data = DATA.with_year_weights({2010: 0.3})
    found = fit(data, **{f"{term}_smoothing": power for term, power in powers.items()})
    born = (YEARS - AGES[:, None]) - (1985 - 100)

    def objective(alpha, beta, kappa, gamma):
        logs = alpha[:, None] + np.outer(beta, YEARS - YEARS.mean()) + kappa + gamma[born]
        terms = zip((alpha, beta, kappa, gamma), (3, 3, 2, 3), powers.values(), strict=True)
        roughness = sum(10**s * (np.diff(v, order) ** 2).sum() for v, order, s in terms)
        misfit = data.weights * (data.exposure * np.exp(logs) - data.deaths * logs)
        return 2 * misfit.sum() + roughness

    best, rng = [found.alpha, found.beta, found.kappa, found.gamma], np.random.default_rng(0)
    np.testing.assert_allclose(without_trend(found.kappa, 1), found.kappa, atol=1e-12)
    np.testing.assert_allclose(without_trend(found.gamma, 2), found.gamma, atol=1e-12)
    for term, degree in enumerate((None, None, 1, 2)):
        step = 1e-5 * rng.standard_normal(len(best[term]))
        step = step if degree is None else without_trend(step, degree)
        up, down = (
            objective(*(v + sign * step if i == term else v for i, v in enumerate(best)))
            - objective(*best)
            for sign in (1, -1)
        )
        assert up > 0
        assert up == pytest.approx(down, rel=0.01)


def test_a_steady_improvement_converges_along_the_cubic():
    rates = falls(fit(steady(0.03), long_term_rate=0.01, initial_addition=0.005))
    for age, period, target in ((45, 10, 0.01), (55, 15, 0.01), (70, 20, 0.01), (95, 5, 0.006)):
        u = np.minimum(np.arange(1, 51) / period, 1)
        expected = target + (0.035 - target) * (1 - 3 * u**2 + 2 * u**3)
        np.testing.assert_allclose(rates[age - 40], expected, atol=1e-8)


def test_the_period_the_midpoint_and_the_taper_can_be_set():
    options = {"age_period_convergence": 8, "midpoint": 0.75, "taper": (60, 80)}
    rates = falls(fit(steady(0.035), **options))
    assert rates[10, [3, 7]] == pytest.approx([0.03, 0.015])
    assert rates[[20, 30, 40, 60], -1] == pytest.approx([0.015, 0.0075, 0, 0])


@pytest.mark.parametrize(("periods", "period"), [(None, 30), ({60: 10, 80: 14}, 12)])
def test_a_cohort_carries_its_improvement_to_higher_ages(periods, period):
    plain = fit(steady(0.015), cohort_convergence=periods)
    born = plain.parameters["gamma"].index
    marked = replace(plain, gamma=np.where(born >= 2014 - 70, -0.02, 0.0))
    extra = falls(marked, 30) - falls(plain, 30)
    ahead = np.arange(1, 31)
    u = np.minimum(ahead / period, 1)
    expected = np.zeros(extra.shape)
    expected[30 + ahead, ahead - 1] = 0.02 * (1 - 3 * u**2 + 2 * u**3)
    np.testing.assert_allclose(extra, expected, atol=1e-8)


def test_its_own_year_weights_are_those_of_the_data_and_replace_the_pandemics_treatment():
    weights = {2012: 0.0, 2013: 0.15}
    own = fit(year_weights=weights | {2020: 0})
    np.testing.assert_allclose(own.fitted, fit(DATA.with_year_weights(weights)).fitted)
    np.testing.assert_allclose(own.refit(own.data).fitted, own.fitted)
    assert not np.allclose(own.fitted, fit().fitted, rtol=1e-4)
    assert own.notes[0] == "Its own year weights give 0% to 2012, 15% to 2013."
    assert own.model.under_shocks(ShockSettings())[1].treatment == "keep"
    earlier = analysis.model("apci", year_weights=weights)
    assert earlier.under_shocks(ShockSettings())[1].treatment == "estimate"


@pytest.mark.parametrize("lives", [20, 500, 5e6])
@pytest.mark.parametrize("ages", [(20, 100), (60, 89), (0, 95), (70, 73)])
@pytest.mark.parametrize("years", [(1985, 2014), (2009, 2014)])
def test_it_converges_at_any_size_and_reproduces_the_deaths(lives, ages, years):
    data = experience(ages, years, lives=lives)
    found = fit(data)
    assert found.converged
    assert found.deaths.expected.sum() == pytest.approx(data.deaths.sum(), rel=1e-6)


@pytest.mark.parametrize("name", ["apci", "rpec"])
def test_a_deterministic_standard_has_one_path_and_says_so(name):
    forecast = analysis.model(name, jump_off="observed").fit(DATA).forecast(20, 3)
    forecast = pickle.loads(pickle.dumps(forecast))
    assert (forecast.paths == forecast.central.to_numpy()).all()
    assert not forecast.process_risk
    assert "no intervals" in forecast.notes[0]
    assert "sampling error" not in " ".join(forecast.notes)


def test_it_states_its_long_term_rate_and_whose_choice_that_is():
    assert "1.5% a year up to age 85, falling to 0 at 110. That is our default" in fit().notes[0]
    (note,) = fit().with_long_term_rate(0.0125).notes
    assert "1.25%" in note
    assert "default" not in note


def test_a_percentage_is_not_taken_for_a_rate():
    with pytest.raises(InputError, match=r"0\.015 for 1\.5%"):
        analysis.model("apci", long_term_rate=1.5)


def cohort_e65(hmd, last, **options):
    """In 2019, for men and women, from the 41 years to ``last``."""
    found = []
    for sex in ("male", "female"):
        data = hmd("GBRTENW").select(sex, (20, 100), (last - 40, last))
        forecast = fit(data, **options).forecast(70, 0)
        complete = Completion(ClosureSettings(replace_above=100))
        table = complete(forecast.central.to_numpy(), forecast.ages, forecast.years)
        found.append(float(table.life_expectancy(age=65, year=2019, basis="cohort")))
    return found


def test_england_and_wales_are_near_cmi_2018_as_reported(hmd):
    assert cohort_e65(hmd, 2018) == pytest.approx([19.8, 22.4], abs=0.2)


@pytest.mark.parametrize(
    ("last", "options", "expected"),
    [
        (2018, {}, [19.90, 22.54]),
        (2017, {"period_smoothing": 7.5}, [20.42, 23.02]),
        (2018, {"long_term_rate": 0.01}, [19.62, 22.21]),
    ],
)
def test_it_agrees_with_a_separate_implementation_of_the_recipe(hmd, last, options, expected):
    assert cohort_e65(hmd, last, **options) == pytest.approx(expected, abs=0.01)
