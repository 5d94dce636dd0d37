import numpy as np
import pytest
from scipy.stats.mstats import hdquantiles, hdquantiles_sd

from analysis.core.numerics.quantiles import harrell_davis, quantiles


@pytest.mark.parametrize(("count", "level"), [(3, 0.5), (40, 0.1), (1000, 0.995)])
def test_harrell_and_davis_s_quantile_and_its_error_are_scipy_s(count, level):
    sample = np.random.default_rng(count).lognormal(size=count)
    theirs = hdquantiles(sample, [level])[0], hdquantiles_sd(sample, [level])[0]
    assert harrell_davis(sample, level) == pytest.approx(theirs, rel=1e-10)


@pytest.mark.parametrize("count", [1, 2, 7, 200])
def test_quantiles_are_numpys(count):
    samples, levels = np.random.default_rng(count).normal(size=(count, 3, 2)), [0, 0.05, 0.5, 1]
    assert quantiles(samples, levels) == pytest.approx(np.quantile(samples, levels, axis=0))
