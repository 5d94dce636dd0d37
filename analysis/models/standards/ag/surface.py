"""From the AG model's parameters to death rates, and its two closures at the oldest ages."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.models.gapc.predictor import bounded

TOP_AGE = 90
"""The last age that is fitted."""
LAST_AGE = 120
_CLOSURE_AGES = 11
_CEILING = 0.99
# The closed β is a difference divided by the last κ, and has no bound where that is near zero.
_LARGEST_BETA_RATIO = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Surface:
    """log m = A + B K + α + β κ + C X, for one sex. Every field is by age."""

    ages: Ints
    A: Floats
    B: Floats
    alpha: Floats
    beta: Floats
    excess: Floats
    """C, the age pattern of the pandemic's excess."""

    def rates(self, K: Floats, kappa: Floats, X: Floats, last_age: int) -> Floats:
        """m, … × age × year, from indices that are … × year.

        Above the parameters' ages, each year's trend is closed by Kannisto's curve.
        """
        logs = self.B[:, None] * K[..., None, :] + self.beta[:, None] * kappa[..., None, :]
        logs += (self.A + self.alpha)[:, None]
        rates = np.exp(bounded(logs[..., : last_age - self.ages[0] + 1, :]))
        if last_age > self.ages[-1]:
            rates = np.concatenate([rates, self._kannisto(rates, last_age)], axis=-2)
        if X.any():
            pattern = np.pad(self.excess, (0, max(last_age - self.ages[-1], 0)), mode="edge")
            rates *= np.exp(np.outer(pattern[: rates.shape[-2]], X))
        return rates

    def closed(self, K: float, kappa: float) -> Surface:
        """With parameters up to 120 as in AG2022, given the indices of the trend's last year."""
        weights, top = self._weights(LAST_AGE), self.ages[-1]
        sample = slice(-weights.shape[1], None)
        if (self.B[sample] <= 0).any():
            raise ModelError("B is not positive at all of the last eleven ages")
        group = self.A + self.B * K
        both = np.exp(np.column_stack([group, group + self.alpha + self.beta * kappa]))
        of_group, of_country = np.log(self._kannisto(both, LAST_AGE)).T
        B = np.exp(weights @ np.log(self.B[sample]))
        alpha = self.alpha[-1] * (LAST_AGE - np.arange(top + 1, LAST_AGE + 1)) / (LAST_AGE - top)
        rest = of_country - of_group - alpha
        if np.abs(rest).max() > max(
            _LARGEST_BETA_RATIO * np.abs(self.beta * kappa).max(), np.finfo(float).eps
        ):
            raise ModelError("the last κ is too close to zero to determine β at those ages")
        return replace(
            self,
            ages=np.arange(self.ages[0], LAST_AGE + 1),
            A=np.concatenate([self.A, of_group - B * K]),
            B=np.concatenate([self.B, B]),
            alpha=np.concatenate([self.alpha, alpha]),
            beta=np.concatenate([self.beta, rest / (kappa or 1.0)]),
            excess=np.pad(self.excess, (0, LAST_AGE - top), mode="edge"),
        )

    def _kannisto(self, rates: Floats, last_age: int) -> Floats:
        weights = self._weights(last_age)
        return expit(weights @ logit(np.minimum(rates[..., -weights.shape[1] :, :], _CEILING)))

    def _weights(self, last_age: int) -> Floats:
        """Those of a least-squares line through the last eleven ages: higher age × fitted age."""
        sample = self.ages[-_CLOSURE_AGES:]
        centred = sample - sample.mean()
        higher = np.arange(self.ages[-1] + 1, last_age + 1) - sample.mean()
        return 1 / len(sample) + np.outer(higher, centred) / (centred @ centred)
