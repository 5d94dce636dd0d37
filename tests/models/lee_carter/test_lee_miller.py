from dataclasses import replace

import numpy as np
import pytest

import analysis
from tests.simulated import experience


def years_lived(rates):
    alive, total = 1.0, 0.0
    for m in rates:
        total += alive * (-np.expm1(-m) / m if m else 1.0)
        alive *= np.exp(-m)
    return total


@pytest.mark.parametrize(("ages", "lives"), [((0, 95), 50_000), ((50, 89), 1_000)])
def test_it_reproduces_every_year_s_life_expectancy(ages, lives):
    data = experience(ages, lives=lives)
    fit = analysis.model("lee-miller").fit(data)
    for fitted, observed in zip(fit.fitted.T, data.crude.T, strict=True):
        assert years_lived(fitted) == pytest.approx(years_lived(observed), abs=1e-8)
    assert any("half a death" in note for note in fit.notes) == (data.deaths == 0).any()


def test_the_forecast_starts_from_the_observed_rates():
    data = experience()
    fit = analysis.model("lee-miller").fit(data)
    step = fit.parameters["beta"] * fit.parameters["kappa"].diff().mean()
    np.testing.assert_allclose(fit.forecast(1, 0).central[2015], data.crude[:, -1] * np.exp(step))


def test_years_before_1950_are_left_out_and_named():
    data = experience(years=(1940, 1979))
    fit, later = (
        analysis.model("lee-miller").fit(d) for d in (data, data.select(years=(1950, 1979)))
    )
    np.testing.assert_allclose(fit.forecast(5, 0).central, later.forecast(5, 0).central, rtol=1e-6)
    assert "1940–1949" in fit.notes[0]
    assert analysis.model("lee-miller", first_year=None).fit(data).n_obs == data.deaths.size
    with pytest.raises(analysis.ModelError, match="first_year"):
        analysis.model("lee-miller", first_year=1978).fit(data)


def test_a_life_expectancy_that_no_index_gives_is_named():
    data = experience((60, 69))
    deaths = (
        data.exposure * 0.02 * np.exp(np.outer(np.linspace(-1, 1.2, 10), np.linspace(-1, 1, 40)))
    )
    deaths[:, 20] /= 3
    fit = analysis.model("lee-miller").fit(replace(data, deaths=deaths))
    assert "No κ gives the observed life expectancy in 1995," in fit.notes[0]
    assert years_lived(fit.fitted[:, 0]) == pytest.approx(years_lived(fit.data.crude[:, 0]))
