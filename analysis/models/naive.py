"""The baseline that every model must beat: the last observed rates, for ever."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection
from analysis.models.sampling import SamplingErrorFit


class Naive(Model):
    name = "naive"
    family = "baseline"
    title = "No improvement"
    formula = r"m_{x,t} = D_{x,T} / E_{x,T}"
    description = (
        "The rates of the last year, held constant: the baseline that a forecast must beat. An "
        "age without a death in that year is pooled with earlier years until it has one. Paths "
        "add the sampling error of those rates, and a random walk without drift, common to all "
        "ages, whose steps are as large as the past yearly changes in the level of mortality."
    )
    min_ages = 1
    min_years = 1

    def estimate(self, data: Experience) -> NaiveFit:
        used = data.weights > 0
        deaths = np.where(used, data.deaths, 0.0)
        exposure = np.where(used, data.central_exposure, 0.0)
        later_deaths = np.cumsum(deaths[:, ::-1], axis=1)[:, ::-1] - deaths
        pooled = later_deaths <= 0
        counts, lived = (deaths * pooled).sum(axis=1), (exposure * pooled).sum(axis=1)
        known = (counts > 0) & (lived > 0)
        log_rates = np.interp(data.ages, data.ages[known], np.log(counts[known] / lived[known]))

        notes = []
        last = np.flatnonzero(used.any(axis=0))[-1]
        if stale := np.count_nonzero(known & (deaths[:, last] == 0)):
            notes.append(
                f"{stale} ages have no death in {data.years[last]}, and are pooled with earlier "
                "years until they have one."
            )
        if not known.all():
            notes.append(
                f"{np.count_nonzero(~known)} ages have no death in any year, and take their rate "
                "from the neighbouring ages."
            )
        return NaiveFit(
            model=self,
            data=data,
            fitted=np.repeat(np.exp(log_rates)[:, None], len(data.years), axis=1),
            n_params=int(known.sum()),
            notes=notes,
            error=np.sqrt(np.log1p(1 / np.maximum(counts, 1.0))),
            step=_yearly_change(deaths, exposure),
            idle_years=int(len(data.years) - 1 - last),
        )


@dataclass(eq=False, kw_only=True, repr=False)
class NaiveFit(SamplingErrorFit):
    model: Naive
    error: Floats
    """The standard error of each age's log rate."""
    step: float
    """The root mean square of the yearly change in the log level of mortality."""
    idle_years: int
    """Years without weight at the end of the data, through which the level has walked unseen."""

    @property
    def parameters(self) -> dict[str, pd.Series]:
        ages = pd.Index(self.data.ages, name="age")
        return {"alpha": pd.Series(np.log(self.fitted[:, -1]), index=ages)}

    def estimate_again(self, data: Experience) -> Fit:
        """Deaths resampled from constant rates say nothing of the yearly change, so it is kept."""
        return replace(self.model.estimate(data), step=self.step)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        rates = self.fitted[:, -1]
        start = rng.standard_normal((paths, len(rates))) * self.error
        walk = np.cumsum(rng.standard_normal((paths, self.idle_years + horizon)), axis=1)
        start *= self.adds_error(settings)
        step = self.step * ("index" in settings.uncertainty)
        by_age, by_year = rates * np.exp(start), np.exp(step * walk[:, self.idle_years :])
        central = np.repeat(rates[:, None], horizon, axis=1)
        if settings.central == "expected":
            variance = step**2 * (self.idle_years + np.arange(1, horizon + 1))
            variance = variance + self.adds_error(settings) * self.error[:, None] ** 2
            central = central * np.exp(variance / 2)

        def draw(part: slice, rows: slice) -> Floats:
            return np.einsum("px,pt->pxt", by_age[part, rows], by_year[part])

        return Projection(central, AgeDraw(draw))


def _yearly_change(deaths: Floats, exposure: Floats) -> float:
    """From the ratio of actual to expected deaths, net of its Poisson noise."""
    lived = exposure.sum(axis=1)
    standard = np.divide(deaths.sum(axis=1), lived, out=np.zeros(len(lived)), where=lived > 0)
    actual, expected = deaths.sum(axis=0), standard @ exposure
    years = np.flatnonzero((actual > 0) & (expected > 0))
    if len(years) < 2:
        return 0.0
    squares = np.diff(np.log(actual[years] / expected[years])) ** 2
    noise = 1 / actual[years[1:]] + 1 / actual[years[:-1]]
    # Where noise hides the change, a tenth of what is seen is kept: the level does not stand still.
    return float(np.sqrt(max((squares - noise).sum(), squares.sum() / 10) / np.ptp(years)))
