"""Simulated populations with known mortality."""

import numpy as np

from analysis.data.population import Experience, Population


def true_rates(ages, years, *, seed=0, level=1.0, drift=-0.018, volatility=0.012):
    """A Lee–Carter surface: Gompertz–Makeham with an infant peak, and a random-walk index."""
    base = 0.0003 + 0.008 * np.exp(-2.0 * ages) + 2.2e-5 * np.exp(0.102 * ages)
    loading = 1.5 - ages / 100
    index = np.cumsum(np.random.default_rng(seed).normal(drift, volatility, len(years)))
    return level * base[:, None] * np.exp(np.outer(loading, index))


def experience(ages=(55, 89), years=(1975, 2014), *, lives=50_000, seed=0, sex="total", **trend):
    """Poisson deaths on `true_rates`, with `lives` person-years at each young age."""
    x, t = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
    rates = true_rates(x, t, seed=seed, **trend)
    exposure = np.outer(lives * np.exp(-((x / 88) ** 8)), np.ones(len(t)))
    deaths = np.random.default_rng([seed, len(sex)]).poisson(exposure * rates).astype(float)
    return Experience(ages=x, years=t, deaths=deaths, exposure=exposure, sex=sex, name="Simulated")


def population(ages=(55, 89), years=(1975, 2014), **options):
    """Women and men who share a trend."""
    sexes = {
        sex: experience(ages, years, sex=sex, level=level, **options)
        for sex, level in (("female", 0.65), ("male", 1.0))
    }
    return Population(experiences=sexes, name="Simulated")


def fund(deaths, years=(2005, 2024), *, seed=0, sexes=("female", "male")):
    """Pensioners of 55–100 with about so many deaths a year in all, and empty cells at the top."""
    x, t = np.arange(55, 101), np.arange(years[0], years[1] + 1)
    shape = np.exp(-((x / 86) ** 10)) * np.clip((x - 53) / 12, 0, 1)
    made = {}
    for sex in sexes:
        rng = np.random.default_rng([seed, len(sex)])
        rates = true_rates(x, t, seed=seed, level=0.4 if sex == "female" else 0.55)
        lives = shape * deaths / len(sexes) / (shape @ rates.mean(axis=1))
        exposure = rng.poisson(np.outer(lives, np.ones(len(t)))).astype(float)
        exposure[-2:, : len(t) // 2] = 0
        died = rng.poisson(exposure * rates).astype(float)
        made[sex] = Experience(
            ages=x, years=t, deaths=died, exposure=exposure, sex=sex, name="Fund"
        )
    return Population(experiences=made, name="Fund")
