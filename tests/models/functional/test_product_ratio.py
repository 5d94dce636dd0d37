from dataclasses import replace

import numpy as np
import pytest

import analysis
from tests.simulated import experience

pytestmark = pytest.mark.filterwarnings("ignore::analysis.MortbookWarning")
WOMEN = experience(sex="female", level=0.6, drift=-0.03)
MEN = experience(sex="male", drift=-0.01)


def central(name, own, *peers, horizon=300):
    fit = analysis.model(name).fit(own.with_peers(peers))
    return np.log(fit.forecast(horizon, 0).central.to_numpy())


def test_the_sex_ratio_stays_bounded_where_separate_forecasts_diverge():
    together = central("product-ratio", MEN, WOMEN) - central("product-ratio", WOMEN, MEN)
    apart = central("fdm", MEN) - central("fdm", WOMEN)
    past = np.log(MEN.crude / WOMEN.crude)
    assert past.min() < together.min() < together.max() < past.max() < 3 < apart[:, -1].min()
    np.testing.assert_allclose(together[:, -1].mean(), past.mean(), atol=0.01)
    np.testing.assert_allclose(together[:, 0].mean(), past[:, -1].mean(), atol=0.03)


def test_the_geometric_mean_of_three_populations_is_the_product():
    groups = [WOMEN, MEN, experience(seed=3)]
    model = analysis.model("product-ratio", smooth=False)
    fit = model.fit(WOMEN.with_peers(groups[1:]))
    mean = np.exp(np.mean([np.log(group.crude) for group in groups], axis=0))
    alone = analysis.model("fdm", smooth=False).fit(replace(MEN, deaths=mean * MEN.exposure))
    np.testing.assert_allclose(fit.product.terms.predictor(), np.log(alone.fitted))
    np.testing.assert_allclose(fit.parameters["theta"], np.log(WOMEN.crude / mean).mean(axis=1))


def test_alone_it_is_the_functional_model_and_says_so():
    np.testing.assert_array_equal(central("product-ratio", MEN), central("fdm", MEN))
    assert "no related population" in analysis.model("product-ratio").fit(MEN).notes[-1]


def test_what_a_peer_lacks_is_named():
    model = analysis.model("product-ratio")
    fit = model.fit(MEN.with_peers([WOMEN.with_year_weights({2013: 0, 2014: 0})]))
    assert "2013–2014 are left out" in fit.notes[-1]
    assert not fit.weights[:, -2:].any()
    with pytest.raises(analysis.ModelError, match="Simulated, female"):
        model.fit(MEN.with_peers([replace(WOMEN, deaths=0 * WOMEN.deaths)]))
