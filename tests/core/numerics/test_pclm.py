import numpy as np
import pytest

from analysis.core.numerics.pclm import SMOOTHINGS, pclm


def members(widths):
    return np.repeat(np.eye(len(widths), dtype=bool), widths, axis=1)


def test_the_published_example():
    """That of the R package ungroup, whose BIC also chooses λ = 0.1."""
    young = [294, 66, 32, 44, 170, 284, 287, 293, 361, 600, 998]
    counts = np.array([*young, 1572, 2529, 4637, 6161, 7369, 10481, 15293, 39016], dtype=float)
    groups = members([1, 4, *[5] * 16, 26])
    fit = min((pclm(counts, groups, s, closed=True) for s in SMOOTHINGS), key=lambda fit: fit.bic)
    published = [292.254945, 47.567040, 12.031104, 5.101512, 3.653694, 3.801854]
    assert fit.counts[:6] == pytest.approx(published, abs=1e-5)
    assert fit.bic == pytest.approx(59.81, abs=0.005)


@pytest.mark.parametrize("smoothing", [0.1, 1e5])
def test_gompertz_rates_come_back_exactly_on_ragged_exposures(smoothing):
    exposure = np.random.default_rng(1).uniform(100, 5000, 45)
    deaths, groups = exposure * 0.004 * np.exp(0.1 * np.arange(45)), members([10, 5, 5, 5, 20])
    fit = pclm(groups @ deaths, groups, smoothing, exposure=exposure)
    assert fit.counts == pytest.approx(deaths, rel=1e-6)
