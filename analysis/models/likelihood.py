"""Log-likelihood, deviance and variance of deaths, cell by cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from analysis.core.arrays import Floats, to_probability
from analysis.core.numerics.deviance import (
    binomial_deviance,
    negative_binomial_deviance,
    poisson_deviance,
)
from analysis.data.population import Experience

Likelihood = Literal["poisson", "binomial", "negbin"]


@dataclass(frozen=True)
class DeathDistribution:
    """Observed deaths beside their distribution under a fit. All arrays are age × year."""

    likelihood: Likelihood
    observed: Floats
    expected: Floats
    size: Floats
    """Lives at risk (binomial) or the gamma shape (negative binomial); unused for Poisson."""

    @classmethod
    def under(
        cls, rates: Floats, data: Experience, likelihood: Likelihood, shape: Floats | None = None
    ) -> DeathDistribution:
        """``shape`` holds the negative binomial's φ for each age: variance = μ + μ²/φ."""
        if likelihood == "binomial":
            lives = data.initial_exposure
            return cls(likelihood, data.deaths, lives * to_probability(rates), lives)
        size = np.broadcast_to(np.inf if shape is None else shape[:, None], rates.shape)
        return cls(likelihood, data.deaths, data.central_exposure * rates, size)

    def variance(self) -> Floats:
        sign = -1 if self.likelihood == "binomial" else 1
        with np.errstate(all="ignore"):
            return self.expected * (1 + sign * self.expected / self.size)

    def deviance(self) -> Floats:
        if self.likelihood == "binomial":
            return binomial_deviance(self.observed, self.expected, self.size)
        if self.likelihood == "negbin":
            return negative_binomial_deviance(self.observed, self.expected, self.size)
        return poisson_deviance(self.observed, self.expected)

    def half_deviance_gradient(self) -> Floats:
        """Half the derivative of the deviance by the observed deaths."""
        d, mu, n = self.observed, self.expected, self.size
        sign = -1 if self.likelihood == "binomial" else 1
        return np.log(d / mu) - np.log1p(sign * (d - mu) / (n + sign * mu))

    def loglik(self) -> Floats:
        d, mu, n = self.observed, self.expected, self.size
        with np.errstate(all="ignore"):
            if self.likelihood == "binomial":
                # StMoMo rounds the counts here. That would shift this likelihood against the
                # Poisson one wherever deaths or lives are fractional.
                ways = gammaln(n + 1) - gammaln(d + 1) - gammaln(n - d + 1)
                return ways + xlogy(d, mu / n) + xlog1py(n - d, -mu / n)
            if self.likelihood == "negbin":
                ways = gammaln(d + n) - gammaln(n) - gammaln(d + 1)
                return ways + xlogy(d, mu / (mu + n)) - xlog1py(n, mu / n)
            return xlogy(d, mu) - mu - gammaln(d + 1)
