from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import analysis
from analysis.models.nolfi.classic import sensitivity
from tests.simulated import experience

GRID = experience((50, 90), (1970, 2009))
X, S = GRID.ages[:, None], GRID.years - 1970
BASE = 5e-5 * np.exp(0.09 * X)
DECAY = 0.04 - 0.0003 * X


def exact(q):
    """Deaths without noise."""
    return replace(GRID, deaths=-np.log1p(-q) * GRID.exposure)


def fit(name, data, **options):
    return analysis.model(name, **options).fit(data)


def forecast_q(fitted, horizon, **options):
    return 1 - np.exp(-fitted.forecast(horizon, 0, **options).central)


def test_nolfi_halves_every_forty_years_or_every_x():
    data = experience((20, 80))
    fitted = fit("nolfi", data)
    start, q = 1 - np.exp(-fitted.rates[2014]), forecast_q(fitted, 80)
    assert q.loc[25, 2054] == pytest.approx(start[25] / 2)
    assert q.loc[70, 2084] == pytest.approx(start[70] / 2)
    first = fit("nolfi", data, base="first", graduation="none")
    np.testing.assert_allclose(first.rates[1975], data.rates[1975])


@pytest.mark.parametrize(
    ("name", "floor", "power"),
    [
        ("nolfi-generalised", 0, 1),
        ("nolfi-marginal", 0.3, 1),
        ("nolfi-extrapolation", 0, 1.2),
        ("nolfi-combined", 0.3, 1.2),
    ],
)
def test_parameters_are_recovered_and_extrapolated(name, floor, power):
    def q(s):
        return BASE * (floor + (1 - floor) * np.exp(-DECAY * s**power))

    fitted = fit(name, exact(q(S)), graduation="none")
    found = fitted.parameters
    np.testing.assert_allclose(found["lambda"], DECAY[:, 0], rtol=1e-5)
    np.testing.assert_allclose(found.get("alpha", 0), floor, rtol=1e-5)
    np.testing.assert_allclose(found.get("c", 1), power, rtol=1e-5)
    np.testing.assert_allclose(forecast_q(fitted, 60), q(np.arange(40, 100)), rtol=1e-4)


@pytest.mark.parametrize(("scale", "transform"), [("log", np.log), ("probability", np.asarray)])
def test_the_combined_fit_is_as_good_as_scipys_at_every_age(scale, transform):
    data = experience((60, 75), lives=20_000, volatility=0.03)
    fitted = fit("nolfi-combined", data, scale=scale)
    values = transform((1 - np.exp(-data.crude)) / np.exp(fitted.base.log_q)[:, None])
    time = np.arange(40) / 39
    for observed, theta in zip(values, fitted.theta, strict=True):

        def residuals(p, observed=observed):
            return observed - transform(p[1] + (1 - p[1]) * np.exp(-p[0] * time ** p[2]))

        theirs = least_squares(residuals, [0.5, 0.1, 1], bounds=([0, 0, 0.2], [30, 0.999, 4]))
        assert (residuals(theta) ** 2).sum() <= 2 * theirs.cost * 1.0001


def test_a_worsening_age_is_kept_without_improvement_and_reported():
    decay = np.where(X > 88, -0.01, DECAY)
    fitted = fit("nolfi-generalised", exact(BASE * np.exp(-decay * S)))
    assert (fitted.parameters["lambda"].loc[89:] == 0).all()
    assert "ages 89–90 show no improvement" in fitted.notes[0]


def test_raw_graduation_never_gives_a_negative_base():
    data = experience((0, 60), lives=1e6)
    data.deaths[0] *= 30
    fitted = fit("nolfi-generalised", data, graduation="whittaker-raw")
    assert (fitted.parameters["q0"] > 0).all()
    assert "below zero" in fitted.notes[0]


def test_an_empty_base_cell_without_graduation_is_refused():
    with pytest.raises(analysis.ModelError, match="no positive rate in the base year 1975"):
        fit("nolfi-generalised", experience((0, 90), lives=2000), graduation="none")


@pytest.mark.parametrize(
    "options", [{"graduation": "kernel", "smoothing": 2}, {"survival_years": 3}, {"differences": 0}]
)
def test_options_that_would_do_nothing_are_refused(options):
    with pytest.raises(analysis.InputError):
        analysis.model("nolfi-2", **options)


def wobble(seed):
    """Yearly noise that leaves the least-squares λ as it is."""
    noise = np.random.default_rng(seed).normal(0, 0.03, len(S)) * (S > 0)
    return noise - S * (S @ noise) / (S @ S)


@pytest.mark.parametrize("estimator", ["poisson", "least-squares"])
@pytest.mark.parametrize("name", ["nolfi-1", "nolfi-2", "nolfi-3"])
def test_yearly_factors_are_recovered(name, estimator):
    level = np.exp(wobble(1) * (name != "nolfi-1"))
    trend = 1 + wobble(2) * (name != "nolfi-2") / np.maximum(S, 1)
    data = exact(level * BASE * np.exp(-DECAY * trend * S))
    fitted = fit(name, data, graduation="none", estimator=estimator)
    np.testing.assert_allclose(fitted.parameters.get("alpha1", level), level, rtol=1e-6)
    np.testing.assert_allclose(fitted.parameters.get("alpha2", trend), trend, rtol=1e-6)
    np.testing.assert_allclose(fitted.fitted, data.crude, rtol=1e-6)


def test_the_survival_estimator_matches_the_cohorts_survival():
    """Against a direct solution for one year, by loops over cohorts."""
    data = experience((60, 70), lives=5000)
    fitted = fit("nolfi-2", data, estimator="survival", survival_years=3)
    level, q = fitted.parameters["alpha1"][2000], 1 - np.exp(-fitted.curve.rates)
    score = scale = 0.0
    for age in range(60, 73):
        cells = [(age - j, 2000 - j) for j in range(3) if 60 <= age - j <= 70]
        model = np.array([level * q.loc[cell] for cell in cells])
        observed = sum(data.rates.loc[cell] for cell in cells)
        lived = np.array([data.exposure[x - 60, t - 1975] for x, t in cells])
        weight = (model / (1 - model)).sum() / (-np.log1p(-model) / lived).sum()
        score += weight * (observed + np.log(np.prod(1 - model)))
        scale += weight * observed
    assert abs(score / scale) < 1e-7
    single = fit("nolfi-2", data, estimator="survival", survival_years=1)
    np.testing.assert_allclose(single.fitted, fit("nolfi-2", data).fitted)
    assert fitted.indices.diff().std().item() < 0.6 * single.indices.diff().std().item()


@pytest.mark.parametrize("name", ["nolfi-2", "nolfi-3"])
def test_a_steeply_falling_level_stays_positive(name):
    data = exact(BASE * np.exp(-DECAY * S) * np.where(S > 30, 1 - 0.05 * (S - 30), 1))
    forecast = fit(name, data).forecast(300, 50)
    assert (forecast.central > 0).all(axis=None) and (forecast.paths > 0).all()


def test_the_expected_rate_is_the_mean_of_the_paths():
    fitted = fit("nolfi-3", experience(volatility=0.03))
    forecast = fitted.forecast(15, 20_000, central="expected", uncertainty=["index"])
    mean = (1 - np.exp(-forecast.paths[:, 5, -1])).mean()
    assert 1 - np.exp(-forecast.central.iloc[5, -1]) == pytest.approx(mean, rel=0.004)
    assert forecast_q(fitted, 15).iloc[5, -1] < 0.99 * mean


def test_a_trend_factor_needs_improvement():
    with pytest.raises(analysis.ModelError, match="fewer than two ages"):
        fit("nolfi-1", exact(BASE * np.exp(0.01 * S)))


def test_sensitivity_moves_each_parameter_by_a_tenth():
    fitted = fit("nolfi-extrapolation", exact(BASE * np.exp(-DECAY * S**1.2)), graduation="none")
    table = sensitivity(fitted).set_index(["parameter", "change", "age"])
    base, decay = BASE[15, 0], DECAY[15, 0]
    for key, q in {
        ("lambda", 0.1, 65): base * np.exp(-1.1 * decay * 20**1.2),
        ("c", -0.1, 65): base * np.exp(-decay * 20**1.08),
        ("c", 0.0, 65): base * np.exp(-decay * 20**1.2),
    }.items():
        assert table.loc[key, "logit_q"] == pytest.approx(np.log(q / (1 - q)), abs=1e-5)
    assert table.loc[("c", -0.1, 65), "shift"] > table.loc[("lambda", -0.1, 65), "shift"] > 0
    assert set(sensitivity(fit("nolfi-2", GRID))["parameter"]) == {"lambda"}
