"""Lee–Carter by least squares on log rates (Binder 2014, section 5.2; Kan 2012, section 2.2;
Jakstas 2014, section 4.1)."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.gapc.factor import FactorFit
from analysis.models.gapc.predictor import Terms
from analysis.models.graduation.logscale import name_ages, positive_rates
from analysis.models.graduation.smoothers import counts

_SWEEPS = 2000


def regress(values: Floats, weights: Floats, on: Floats) -> Floats:
    """Each row's weighted least-squares slope through the origin; zero where it has none."""
    squares = weights @ on**2
    return np.divide((weights * values) @ on, squares, out=np.zeros(len(values)), where=squares > 0)


def least_squares(
    log_rates: Floats,
    weights: Floats,
    *,
    pinned: bool = False,
    sums: bool = False,
    nonnegative: bool = False,
) -> tuple[Terms, bool]:
    """α + βκ with Σβ = 1 and κ zero on average, or in the last year; and whether it converged.

    The SVD is the solution for equal weights. Otherwise it starts alternating regressions.
    """
    years = np.flatnonzero(weights.any(axis=0))
    row_weights = weights.sum(axis=1)
    alpha = (weights * log_rates).sum(axis=1) / row_weights
    if pinned:
        latest = weights.shape[1] - 1 - (weights[:, ::-1] > 0).argmax(axis=1)
        alpha = log_rates[np.arange(len(alpha)), latest]
    centred = np.where(weights > 0, log_rates - alpha[:, None], 0.0)
    if sums:
        kappa = regress(centred.T, weights.T, np.ones(len(alpha)))
    else:
        left, sizes, right = np.linalg.svd(centred, full_matrices=False)
        kappa = right[0] * sizes[0] * (1 if left[:, 0].sum() >= 0 else -1)

    converged, before = False, np.inf
    for _ in range(_SWEEPS):
        if pinned:
            kappa[years[-1]] = 0.0
            beta = regress(centred, weights, kappa)
        else:
            mean = weights @ kappa / row_weights
            spread = weights @ kappa**2 - row_weights * mean**2
            beta = (weights * centred) @ kappa / np.where(spread > 1e-20, spread, np.inf)
        if nonnegative:
            beta = np.maximum(beta, 0.0)
        shift = np.zeros(len(beta)) if pinned else -beta * mean
        residuals = centred - shift[:, None] - np.outer(beta, kappa)
        loss = float((weights * residuals**2).sum())
        if converged := sums or before - loss <= 1e-13 * loss:
            break
        before, kappa = loss, kappa + regress(residuals.T, weights.T, beta)

    # Loadings of both signs can sum to nothing, and then only their sizes can set the scale.
    size = np.abs(beta).sum()
    scale = beta.sum() if abs(beta.sum()) > 1e-3 * size else size
    if not scale:
        beta, kappa, scale = np.ones(len(beta)), np.zeros(len(kappa)), len(beta)
    factors = Terms(alpha=alpha + shift, beta=beta[:, None] / scale, kappa=kappa[None] * scale)
    origin = factors.kappa[:, years[-1]] if pinned else factors.kappa[:, years].mean(axis=1)
    return factors.centred(origin), converged


def match_deaths(factors: Terms, data: Experience) -> Terms:
    """Each year's κ re-estimated so that fitted and observed deaths agree (Binder 2014, equation
    5.18)."""
    assert factors.alpha is not None
    deaths, exposure = counts(data)
    years, beta = exposure.any(axis=0), factors.beta[:, 0]
    actual, kappa = deaths.sum(axis=0)[years], factors.kappa[0, years]
    reach = 1 / np.abs(beta).max()
    with np.errstate(all="ignore"):
        for _ in range(100):
            expected = exposure[:, years] * np.exp(factors.alpha[:, None] + np.outer(beta, kappa))
            total = expected.sum(axis=0)
            gap = np.log(actual / total)
            if (matched := np.abs(gap) < 1e-11).all():
                refitted = factors.kappa.copy()
                refitted[0, years] = kappa
                return replace(factors, kappa=refitted)
            kappa = kappa + np.clip(gap * total / (beta @ expected), -reach, reach)
    raise ModelError(
        f"no κ gives the observed number of deaths in {data.years[years][~matched][0]}. "
        "Set `match_deaths` to false, or `nonnegative` to true if β has both signs."
    )


class LeastSquaresLeeCarter(Model):
    name = "lc-svd"
    family = "lee-carter"
    title = "Lee–Carter, least squares"
    formula = r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t + \varepsilon_{x,t}"
    description = (
        "The original model [@lee1992]: an age pattern, and one index of the level of mortality "
        "to which each age responds by $\\beta_x$, fitted by least squares on log rates "
        "[@binder2014, sec. 5.2; @kan2012, sec. 2.2; @jakstas2014, sec. 4.1]. All cells count "
        "alike, however few their deaths. Binder drops ages with a negative $\\beta_x$ and sets "
        "zero rates to 0.1%; here all ages stay, and an empty cell counts half a death, which the "
        "fit reports."
    )
    can_pin = True
    min_years = 2

    method: Literal["svd", "sums"] = "svd"
    """`svd` is the exact least-squares fit. `sums` takes κ as the sum over ages of the centred
    log rates, and β from a regression on it (Binder 2014, equations 5.9 and 5.10)."""
    match_deaths: bool = False
    """Re-estimate κ so that each year's fitted deaths equal those observed (Binder 2014, equation
    5.18)."""
    nonnegative: bool = False
    """Keep every β at zero or above, so that no age moves against the index (Binder 2014, section
    5.1)."""

    def estimate(self, data: Experience) -> FactorFit:
        observed = positive_rates(data, self.name)
        pinned, years = self.jump_off == "pinned", observed.weights.any(axis=0)
        factors, converged = least_squares(
            np.log(observed.rates),
            observed.weights,
            pinned=pinned,
            sums=self.method == "sums",
            nonnegative=self.nonnegative,
        )
        notes = observed.notes
        if self.match_deaths:
            factors = match_deaths(factors, data)
            kappa = factors.kappa[:, years]
            factors = factors.centred(kappa[:, -1] if pinned else kappa.mean(axis=1))
        if self.nonnegative and (held := factors.beta[:, 0] == 0).any():
            notes.append(f"The bound on β binds: {name_ages(data.ages[held])} no trend.")
        if pinned and (unseen := observed.weights[:, years][:, -1] == 0).any():
            notes.append(
                f"In the last year, {name_ages(data.ages[unseen])} no observation. There α is "
                "pinned to the latest one."
            )
        return FactorFit(
            model=self,
            data=data,
            factors=factors,
            n_params=2 * len(data.ages) + int(years.sum()) - 2,
            converged=converged,
            cell_weights=observed.weights,
            notes=notes,
        )
