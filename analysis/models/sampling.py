"""Fits whose paths carry the sampling error of their own estimates."""

from __future__ import annotations

from dataclasses import dataclass

from analysis.data.population import Experience
from analysis.models.base import Fit
from analysis.models.forecast import ForecastSettings


@dataclass(eq=False, kw_only=True, repr=False)
class SamplingErrorFit(Fit):
    resampled: bool = False
    """Whether this is a bootstrap's refit, which is one draw of that error already."""

    def adds_error(self, settings: ForecastSettings) -> bool:
        """The uncertainty called ``drift`` switches the error, as it does a random walk's."""
        return "drift" in settings.uncertainty and not self.resampled

    def refit(self, data: Experience) -> Fit:
        again = self.estimate_again(data)
        assert isinstance(again, SamplingErrorFit)
        again.resampled = True
        return again

    def estimate_again(self, data: Experience) -> Fit:
        return self.model.estimate(data)
