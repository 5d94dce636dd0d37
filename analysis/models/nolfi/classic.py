"""Nolfi's models: a base table whose probabilities decay along a fixed curve (Binder 2014, section
3)."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import logit

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.data.population import Experience
from analysis.models.base import Fit
from analysis.models.graduation.logscale import bound_notes, rates_from_log_q
from analysis.models.nolfi.base import SYMBOLS, NolfiFamily, NolfiFit
from analysis.models.nolfi.curves import DECAY, FLOOR, POWER, log_curve


class Nolfi(NolfiFamily):
    name = "nolfi"
    title = "Nolfi"
    formula = (
        r"q_{x,t} = q_{x,t_0}\, e^{-\lambda_x (t - t_0)}, \quad \lambda_x = \log 2 / \max(40, x)"
    )
    description = (
        "A graduated base table whose probability at age $x$ halves every $\\max(40, x)$ years, "
        "whatever the data's trend [@binder2014, sec. 3.1]. As nothing else is estimated, the "
        "base year is by default the last one."
    )
    free = ()
    min_years = 1

    base: Literal["first", "last"] = "last"
    """The base year t₀: the data's `last`, or its `first` (Binder 2014, section 13)."""

    def estimate(self, data: Experience) -> NolfiFit:
        used = np.flatnonzero(data.weights.any(axis=0))
        base = self._base_table(data, int(used[0 if self.base == "first" else -1]))
        n_ages = len(data.ages)
        theta = np.tile([0.0, 0.0, 1.0], (n_ages, 1))
        theta[:, DECAY] = np.log(2) / np.maximum(40, data.ages)
        curve = log_curve(theta, (data.years - base.year).astype(float), self.free)
        fitted = rates_from_log_q(base.log_q[:, None] + curve)
        return NolfiFit(
            model=self,
            data=data,
            fitted=fitted,
            n_params=n_ages,
            notes=[*base.notes, *bound_notes(fitted, data.years)],
            base=base,
            span=1,
            theta=theta,
            by_base=np.empty((n_ages, 0)),
            by_year=np.empty((n_ages, 0, len(data.years))),
        )


class GeneralisedNolfi(NolfiFamily):
    name = "nolfi-generalised"
    title = "Generalised Nolfi"
    formula = r"q_{x,t} = q_{x,t_0}\, e^{-\lambda_x (t - t_0)}"
    description = (
        "The graduated table of the first year, with a rate of decay for each age, estimated by "
        "least squares on log probabilities [@binder2014, secs. 3.2 and 7.2]. The thesis drops "
        "ages whose $\\lambda_x$ is negative and sets zero rates to 0.1%; here $\\lambda_x$ is "
        "held at zero and an empty cell counts half a death, and the fit reports both."
    )


class NonlinearNolfi(NolfiFamily):
    scale: Literal["log", "probability"] = "log"
    """Take the least squares on `log` probabilities, or on the `probability` itself, which leans on
    the early years, when it was highest. The latter gives the results of Binder (2014), section
    13.2."""

    @property
    def _raw(self) -> bool:
        return self.scale == "probability"


class MarginalNolfi(NonlinearNolfi):
    name = "nolfi-marginal"
    title = "Nolfi with a floor"
    formula = (
        r"q_{x,t} = q_{x,t_0} \left(\alpha_x + (1 - \alpha_x)\, e^{-\lambda_x (t - t_0)}\right)"
    )
    description = (
        "Generalised Nolfi in which a share $\\alpha_x$ of the base probability never goes away "
        "[@binder2014, secs. 3.3 and 13.2]. It is fitted by least squares, by default on logs, "
        "with $\\lambda_x \\geq 0$ and $0 \\leq \\alpha_x < 1$; no age is dropped."
    )
    free = (DECAY, FLOOR)
    min_years = 4


class ExtrapolationNolfi(NonlinearNolfi):
    name = "nolfi-extrapolation"
    title = "Nolfi with a power"
    formula = r"q_{x,t} = q_{x,t_0}\, e^{-\lambda_x (t - t_0)^{c_x}}"
    description = (
        "Generalised Nolfi whose improvement speeds up where $c_x > 1$ and slows down where "
        "$c_x < 1$ [@binder2014, secs. 3.4 and 13.3]. It is fitted by least squares, by "
        "default on logs, with $\\lambda_x \\geq 0$ and $0.2 \\leq c_x \\leq 4$; no age is "
        "dropped. Long forecasts are very sensitive to $c_x$."
    )
    free = (DECAY, POWER)
    min_years = 4


class CombinedNolfi(NonlinearNolfi):
    name = "nolfi-combined"
    title = "Nolfi with a floor and a power"
    formula = (
        r"q_{x,t} = q_{x,t_0} "
        r"\left(\alpha_x + (1 - \alpha_x)\, e^{-\lambda_x (t - t_0)^{c_x}}\right)"
    )
    description = (
        "The floor and the power together [@binder2014, sec. 3.5]. The thesis does not estimate "
        "it; here it is fitted by bounded least squares, by default on logs, starting from the "
        "two simpler models. Three parameters an age are weakly identified."
    )
    free = (DECAY, FLOOR, POWER)
    min_years = 5


def sensitivity(fit: Fit, years: int = 20, change: float = 0.1) -> pd.DataFrame:
    """Logit q, ``years`` after the base year, with each parameter moved down and up (Binder 2014,
    section 3.6).

    One row for each parameter, change and age. ``shift`` is the difference in ``logit_q`` from
    the unchanged model. For an adapted model it is that of its underlying curve.
    """
    curve = getattr(fit, "curve", fit)
    if not isinstance(curve, NolfiFit):
        raise ModelError(f"{fit.model.name} is not one of Nolfi's models")
    estimates = curve.theta.copy()
    estimates[:, DECAY] = curve.decay

    def logits(parameter: int, factor: float) -> Floats:
        theta = estimates.copy()
        theta[:, parameter] *= factor
        theta[:, FLOOR] = np.minimum(theta[:, FLOOR], 1.0)
        decline = log_curve(theta, np.array([float(years)]), (DECAY, FLOOR, POWER))[:, 0]
        return logit(np.exp(curve.base.log_q + decline))

    blocks = [
        pd.DataFrame(
            {
                "parameter": SYMBOLS[parameter],
                "change": move,
                "age": curve.data.ages,
                "logit_q": logits(parameter, 1 + move),
                "shift": logits(parameter, 1 + move) - logits(parameter, 1.0),
            }
        )
        for parameter in curve.model.free or (DECAY,)
        for move in (-change, 0.0, change)
    ]
    return pd.concat(blocks, ignore_index=True)
