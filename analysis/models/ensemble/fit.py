"""The fitted ensemble: its best estimate, its paths and the sources of their spread."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.errors import ModelError
from analysis.core.threads import one_thread
from analysis.core.words import plural, ranges
from analysis.models.base import Fit
from analysis.models.ensemble.calibration import calibrate
from analysis.models.ensemble.counts import other_sex, undisturbed
from analysis.models.ensemble.member import Singles
from analysis.models.ensemble.mixture import Mixture
from analysis.models.ensemble.sexes import uncrossing
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection
from analysis.models.unread import is_unread
from analysis.timeseries.shocks.pandemic import (
    DISTURBED_YEARS,
    Excess,
)
from analysis.timeseries.shocks.treatment import (
    shock_warning,
)

_CENTURY = 100
# Paths are expanded in blocks that stay in the processor's cache.
_BLOCK_CELLS = 80_000
_INDEX_OPTIONS = ("index", "order", "drift_window", "volatility_window")


@dataclass(eq=False, kw_only=True, repr=False)
class EnsembleFit(Fit):
    """``n_params`` is the effective dimension of the fullest member."""

    fitted: Floats = field(init=False)
    n_params: float = field(init=False)
    mixture: Mixture
    mix: Callable[..., Mixture]
    """Makes the same blend of other data."""
    model_risk: bool
    original: EnsembleFit | None = None
    """For a bootstrap refit, the fit whose calibration it keeps."""
    _shifts: dict[int, Floats] = field(default_factory=dict, init=False)

    def __getattr__(self, name: str) -> Any:
        """``fitted`` and ``n_params`` are half the work of a fit, and a forecast needs neither."""
        if name == "fitted":
            with one_thread():
                self.fitted = np.exp(self.mixture.fitted())
        elif name == "n_params":
            with one_thread():
                self.n_params = self.mixture.anchor.dimension()
        return super().__getattribute__(name)

    def last_fitted(self) -> Floats:
        return np.exp(self.mixture.last_fitted())

    @property
    def member_weights(self) -> pd.DataFrame:
        """Age × member."""
        labels = pd.Index([part.label for part in self.mixture.parts], name="member")
        return pd.DataFrame(self.mixture.weights.T, index=self._ages, columns=labels)

    def member_forecasts(self, horizon: int) -> dict[str, pd.DataFrame]:
        """Each member's m, age × year. Outside its own ages a member follows the blend."""
        blend, moves = self.mixture.forecasts(horizon)
        years = self.data.years[-1] + np.arange(1, horizon + 1)
        return {
            part.label: age_year_frame(np.exp(blend + move), self.data.ages, years)
            for part, move in zip(self.mixture.parts, moves, strict=True)
        }

    @cached_property
    def calibration(self) -> tuple[Floats, list[int]]:
        """The factor on the errors at each age, and the earlier origins that gave it."""
        if self.original:
            return self.original.calibration
        data = undisturbed(self.data) if self.mixture.constants.cautious else self.data
        return calibrate(data, self.mix)

    @cached_property
    def excess(self) -> Excess | None:
        """The pandemic's excess, which the fitted rates and the forecast both include."""
        return self.mixture.excess()

    def variance_by_source(self, horizon: int) -> dict[str, Floats]:
        """The variance of log m, age × year, from each source; they add up to the paths'.

        ``index`` is process risk (future shocks, innovations and cohorts), ``drift`` the parameter
        uncertainty of current rates, trends and the excess, and ``model`` the choice of member.
        """
        estimation, process = self.mixture.anchor.variances(horizon)
        moves = self.mixture.forecasts(horizon)[1] * self.model_risk
        between = np.tensordot(self.mixture.probabilities, moves**2, axes=1)
        square = self.calibration[0][:, None] ** 2
        assumed = np.outer(*self.mixture.rate_errors(horizon)) ** 2
        if self.excess:
            assumed += self.excess.variance(horizon)
        drift = square * estimation + assumed
        return {"index": square * process, "drift": drift, "model": square * between}

    def slimmed(self, original: Fit) -> Fit:
        assert isinstance(original, EnsembleFit)
        mixture = original.mixture.with_estimates_of(self.mixture)
        slim = replace(original, mixture=mixture, original=original)
        slim.fitted = original.fitted
        return slim

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """By age: the long-term rate (also under its older key `pace`), the factor on the
        prediction intervals, and any `excess` of the pandemic in the last year's log m."""
        rate = pd.Series(
            self.mixture.long_term.rate * self.mixture.constants.taper(self.data.ages), self._ages
        )
        found = {
            "long_term_rate": rate,
            "pace": rate,
            "scale": pd.Series(self.calibration[0], self._ages),
        }
        if self.excess:
            found["excess"] = pd.Series(self.excess.past[:, -1], self._ages)
        return found

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        mixture, sources = self.mixture, settings.uncertainty
        blend, moves = mixture.forecasts(horizon)
        rates = central = np.exp(blend + self._uncrossing(horizon, blend))
        notes = () if is_unread("notes") else self._notes(settings)
        if not paths and settings.central == "index":
            return Projection(central, lambda part: np.empty((0, *rates.shape)), notes)
        scale, origins = self.calibration
        if not origins:
            notes += ("There are too few years to calibrate the intervals on this population.",)
        estimation, process = "drift" in sources, "index" in sources
        moves = moves * scale[:, None] * (estimation and self.model_risk)
        if settings.central == "expected":
            by_source = self.variance_by_source(horizon)
            variance = estimation * by_source["drift"] + process * by_source["index"]
            central = (
                rates * np.exp(variance / 2) * np.tensordot(mixture.probabilities, np.exp(moves), 1)
            )
        followed = rng.choice(len(moves), paths, p=mixture.probabilities)
        errors = mixture.anchor.simulate(
            horizon, paths, rng, estimation=estimation, process=process
        )
        factor, shifts = scale[:, None].astype(np.float32), moves.astype(np.float32)

        assumed = self._assumption_errors(horizon, paths, rng) if estimation else None

        def departures(part: slice, rows: slice) -> Singles:
            logs = errors.expand(part, rows)
            logs *= factor[rows]
            logs += shifts[followed[part], rows]
            if assumed:
                logs += (assumed[0] @ assumed[1][part])[:, rows]
            return np.exp(logs, out=logs)

        def draw(part: slice, rows: slice) -> Floats:
            drawn = np.empty((part.stop - part.start, *rates[rows].shape))
            size = max(1, _BLOCK_CELLS // rates.size)
            for first in range(0, len(drawn), size):
                block, start = drawn[first : first + size], part.start + first
                block[:] = departures(slice(start, start + len(block)), rows)
                block *= rates[rows]
            return drawn

        return Projection(central, AgeDraw(draw), notes)

    def _assumption_errors(
        self, horizon: int, paths: int, rng: np.random.Generator
    ) -> tuple[Singles, Singles] | None:
        """Of the long-term rate and the excess's fading: age × source, path × source × year."""
        errors = []
        if self.mixture.constants.rate_error:
            by_age, curve = self.mixture.rate_errors(horizon)
            errors.append((by_age, np.outer(rng.standard_normal(paths), curve)))
        if self.excess:
            errors.append(self.excess.errors(self.data.ages, horizon, paths, rng))
        if not errors:
            return None
        sizes, curves = (
            np.stack(part, axis=1, dtype=np.float32) for part in zip(*errors, strict=True)
        )
        return sizes, curves

    @cached_property
    def shock_caution(self) -> str | None:
        return shock_warning(self.data, DISTURBED_YEARS if self.excess else ())

    @property
    def _ages(self) -> pd.Index:
        return pd.Index(self.data.ages, name="age")

    @cached_property
    def _other_sex(self) -> Mixture | None:
        peer = other_sex(self.data)
        if peer is None:
            return None
        try:
            return self.mix(replace(peer, peers=(self.data,)))
        except ModelError:
            return None

    def uncrossing(self, horizon: int) -> Floats:
        """What the forecast adds to log m, age × year, to keep men's rates above women's."""
        return self._uncrossing(horizon, None)

    def _uncrossing(self, horizon: int, blend: Floats | None) -> Floats:
        """``blend`` is the mixture's, where that is at hand."""
        if self.original:
            return self.original.uncrossing(horizon)
        if horizon not in self._shifts:
            shift = np.zeros((len(self.data.ages), horizon))
            if other := self._other_sex:
                blend = self.mixture.blend(horizon) if blend is None else blend
                shift = uncrossing(self.mixture, other, blend)
            self._shifts[horizon] = shift
        return self._shifts[horizon]

    @cached_property
    def _crossing_note(self) -> tuple[str, ...]:
        """Always of a century, so that it reads the same for every forecast and both sexes."""
        shift = np.abs(self.uncrossing(_CENTURY))
        if not shift.any():
            return ()
        ages = self.data.ages[shift.any(axis=1)]
        return (
            "Within a century men’s projected death rates would fall below women’s at "
            f"{plural('age', len(ages))} {ranges(ages)}, so the sexes meet halfway there. "
            f"This changes no rate by more than {np.expm1(shift.max()):.1%}.",
        )

    def _notes(self, settings: ForecastSettings) -> tuple[str, ...]:
        notes, default = (self.original or self)._crossing_note, ForecastSettings()
        unused = [key for key in _INDEX_OPTIONS if getattr(settings, key) != getattr(default, key)]
        if unused:
            notes += (f"The ensemble has its own index models, and ignores {', '.join(unused)}.",)
        return notes
