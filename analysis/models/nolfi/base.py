"""What all of Nolfi's models share: the graduated base table, the curve and its forecast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from analysis.core.arrays import Floats, to_probability
from analysis.core.errors import ModelError
from analysis.core.settings import Whole
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection
from analysis.models.graduation.logscale import (
    HIGHEST_PROBABILITY,
    bound_notes,
    name_ages,
    positive_rates,
    rates_from_log_q,
)
from analysis.models.graduation.smoothers import (
    counts,
    kernel_graduate,
    whittaker_log,
    whittaker_matrix,
)
from analysis.models.nolfi.curves import (
    DECAY,
    LOWER,
    POWER,
    UPPER,
    fit_curves,
    influence,
    jacobian,
    log_curve,
    misfit,
)
from analysis.models.sampling import SamplingErrorFit

SYMBOLS = "lambda", "alpha", "c"


@dataclass(frozen=True)
class GraduatedBase:
    """The graduated probabilities of the base year."""

    year: int
    log_q: Floats
    error: Floats
    """The standard error of ``log_q``."""
    notes: list[str]


class NolfiFamily(Model):
    """A base table, and a curve through it whose ``free`` parameters are estimated."""

    family = "nolfi"
    free: ClassVar[tuple[int, ...]] = (DECAY,)

    graduation: Literal["whittaker", "whittaker-raw", "kernel", "none"] = "whittaker"
    """How the base table is graduated. `whittaker` is Whittaker–Henderson on log rates, weighted by
    deaths, with age 0 apart; `whittaker-raw` is on probabilities with equal weights (Binder 2014,
    section 13); `kernel` is the bias-corrected smoother over ages and years (Wohlfart 2006, section
    4.4)."""
    smoothing: float | None = Field(default=None, ge=1e-6, le=1e9)
    """Whittaker–Henderson's g (Binder 2014, equation 2.4). By default the one with the greatest
    marginal likelihood, or 1.5 for `whittaker-raw`."""
    differences: Whole = Field(default=2, ge=1, le=4)
    """The order v of the differences that Whittaker–Henderson penalises (Binder 2014, equation
    2.3)."""

    @model_validator(mode="after")
    def _smoothing_applies(self) -> Self:
        changed = self.smoothing is not None or self.differences != 2
        if changed and not self.graduation.startswith("whittaker"):
            raise ValueError("`smoothing` and `differences` need a Whittaker graduation")
        return self

    @property
    def _raw(self) -> bool:
        """Whether least squares are taken on q itself, not its log."""
        return False

    def estimate(self, data: Experience) -> Fit:
        return self._estimate_curve(data)

    def _base_table(self, data: Experience, column: int) -> GraduatedBase:
        deaths, exposure = (values[:, column] for values in counts(data))
        year, notes = int(data.years[column]), []
        if self.graduation == "whittaker":
            table = whittaker_log(data.ages, deaths, exposure, self.smoothing, self.differences)
            q, error = to_probability(table.rates), table.error
        elif self.graduation == "kernel":
            table = kernel_graduate(data)
            q, error = to_probability(table.rates[:, column]), table.error[:, column]
        else:
            seen = exposure > 0
            q = to_probability(deaths / np.where(seen, exposure, 1.0))
            variance = q / np.where(seen, exposure, 1.0)
            if self.graduation == "whittaker-raw":
                smoother = whittaker_matrix(
                    seen.astype(float), self.smoothing or 1.5, self.differences
                )
                graduated, variance = smoother @ q, smoother**2 @ variance
                if (negative := graduated <= 0).any():
                    notes.append(
                        f"In {year}, {name_ages(data.ages[negative])} a graduated probability "
                        "below zero. The observed one is used instead."
                    )
                q = np.where(negative, q, graduated)
            error = np.minimum(np.sqrt(variance) / np.where(q > 0, q, 1.0), 1.0)
        if not (q > 0).all():
            raise ModelError(
                f"{name_ages(data.ages[~(q > 0)])} no positive rate in the base year {year} under "
                f"graduation {self.graduation!r}. Use graduation 'whittaker'."
            )
        return GraduatedBase(year, np.log(np.minimum(q, HIGHEST_PROBABILITY)), error, notes)

    def _estimate_curve(self, data: Experience) -> NolfiFit:
        observed = positive_rates(data, self.name)
        base = self._base_table(data, int(np.flatnonzero(observed.weights.any(axis=0))[0]))
        span = int(data.years[observed.weights.any(axis=0)][-1]) - base.year
        time = np.maximum(data.years - base.year, 0) / span
        values = np.log(to_probability(observed.rates)) - base.log_q[:, None]
        theta, settled = fit_curves(values, observed.weights, time, self.free, self._raw)
        curve = log_curve(theta, time, self.free)
        notes = base.notes + observed.notes
        if (flat := theta[:, DECAY] == 0).any():
            notes.append(
                f"Since {base.year}, {name_ages(data.ages[flat], ('shows', 'show'))} no "
                "improvement. There λ is held at zero, and the base rate stays constant."
            )
        residuals, weights = misfit(values, curve, observed.weights, self._raw)
        by_base, by_year = influence(theta, residuals, weights, time, self.free)
        fitted = rates_from_log_q(base.log_q[:, None] + curve)
        return NolfiFit(
            model=self,
            data=data,
            fitted=fitted,
            n_params=len(data.ages) * (1 + len(self.free)),
            converged=bool(settled.all()),
            notes=notes,
            base=base,
            span=span,
            theta=theta,
            by_base=by_base,
            by_year=by_year,
        )


@dataclass(eq=False, kw_only=True, repr=False)
class NolfiFit(SamplingErrorFit):
    model: NolfiFamily
    base: GraduatedBase
    span: int
    """The years in the unit of time of ``theta``."""
    theta: Floats
    """λ, α and c, age × 3."""
    by_base: Floats
    """How the free parameters move with the log of the base table, age × parameter."""
    by_year: Floats
    """What each year's residual adds to them, age × parameter × year."""

    @property
    def decay(self) -> Floats:
        """λ, for time in years."""
        return self.theta[:, DECAY] / self.span ** self.theta[:, POWER]

    @property
    def parameters(self) -> dict[str, pd.Series]:
        columns = {"q0": np.exp(self.base.log_q), "lambda": self.decay}
        columns |= {SYMBOLS[i]: self.theta[:, i] for i in self.model.free[1:]}
        ages = pd.Index(self.data.ages, name="age")
        return {symbol: pd.Series(values, index=ages) for symbol, values in columns.items()}

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        free, years = self.model.free, self.data.years[-1] + np.arange(horizon + 1)
        time = (years - self.base.year) / self.span
        log_q = self.base.log_q[:, None] + log_curve(self.theta, time, free)
        central = rates_from_log_q(log_q[:, 1:].copy())

        # One multiplier a year for all ages keeps the residuals' correlation between ages.
        varied = self.adds_error(settings)
        base = rng.standard_normal((paths, len(log_q))) * self.base.error * varied
        multipliers = rng.standard_normal((paths, len(self.data.years))) * varied
        shift = np.tensordot(multipliers, self.by_year, (1, 2)) + base[..., None] * self.by_base
        theta = np.repeat(self.theta[None], paths, axis=0)
        start = log_q[:, 0] + base
        if free:
            theta[..., free] = np.clip(
                theta[..., free] + shift, np.take(LOWER, free), np.take(UPPER, free)
            )
            # The jump-off is well determined even where the parameters singly are not.
            start += (shift * jacobian(self.theta, time[:1], free)[..., 0]).sum(axis=2)

        def draw(part: slice, rows: slice) -> Floats:
            curve = log_curve(theta[part, rows], time, free)
            level = start[part, rows] - curve[..., 0]
            return rates_from_log_q(curve[..., 1:] + level[..., None])

        notes = bound_notes(central, years[1:])
        return Projection(central, AgeDraw(draw), notes, process_risk=False)
