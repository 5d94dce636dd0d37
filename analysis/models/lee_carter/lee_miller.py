"""The Lee–Miller variant of Lee–Carter."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import exprel

from analysis.core.arrays import Bools, Floats
from analysis.core.errors import ModelError
from analysis.core.settings import Whole
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.gapc.factor import FactorFit
from analysis.models.gapc.predictor import Terms, bounded
from analysis.models.graduation.logscale import positive_rates
from analysis.models.lee_carter.svd import least_squares


class LeeMiller(Model):
    name = "lee-miller"
    family = "lee-carter"
    title = "Lee–Miller"
    formula = (
        r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t, \qquad"
        r" e(\kappa_t) = e^{\text{observed}}_t"
    )
    description = (
        "Least-squares Lee–Carter with three changes [@lee2001]: the data start no earlier than "
        "1950, each year’s κ is re-estimated to give that year’s observed period life expectancy "
        "$e$, and the forecast starts from the last observed rates. Here $e$ counts the years "
        "lived from the first age fitted to the end of the last, so it needs no closure of the "
        "table. The Poisson noise of the last year stays in the projected table."
    )

    jump_off: Literal["fitted", "observed", "pinned"] = "observed"
    """Where the forecast starts: at the last `observed` rates (Lee and Miller 2001), or at the last
    `fitted` ones."""
    first_year: Whole | None = 1950
    """Earlier years are left out, because mortality then fell in another age pattern (Lee and
    Miller 2001). With `null` all years count."""

    def estimate(self, data: Experience) -> FactorFit:
        counted = data.weights.any(axis=0)
        early = counted & (data.years < (self.first_year or data.years[0]))
        if np.count_nonzero(counted & ~early) < self.min_years:
            raise ModelError(
                f"{self.name} needs at least {self.min_years} years of data from "
                f"{self.first_year} on. Set an earlier `first_year`."
            )
        kept = data.with_year_weights(dict.fromkeys(data.years[early].tolist(), 0.0))
        observed = positive_rates(kept, self.name)
        used, notes = observed.weights > 0, observed.notes
        years = used.any(axis=0)
        factors, converged = least_squares(np.log(observed.rates), observed.weights)
        factors, unmatched = _match_life_expectancy(factors, data, used)
        if unmatched.any():
            notes.append(
                f"No κ gives the observed life expectancy in {ranges(data.years[unmatched])}, as "
                "happens with few deaths or a β of both signs. Those years keep their "
                "least-squares κ, and the forecast is unreliable."
            )
        if early.any():
            notes.append(f"Years {ranges(data.years[early])} precede `first_year`, and are unused.")
        if missing := np.count_nonzero(~used[:, years]):
            notes.append(
                f"The observed life expectancy takes the least-squares rate in cells without an "
                f"observation ({missing:,})."
            )
        return FactorFit(
            model=self,
            data=data,
            factors=factors.centred(factors.kappa[:, years].mean(axis=1)),
            n_params=2 * len(data.ages) + int(years.sum()) - 2,
            converged=converged,
            cell_weights=observed.weights,
            notes=notes,
        )


def _years_lived(rates: Floats) -> Floats:
    """Within the ages of age × year rates, under a constant force in each year of age."""
    return np.asarray((np.exp(rates - rates.cumsum(axis=0)) * exprel(-rates)).sum(axis=0))


def _match_life_expectancy(factors: Terms, data: Experience, used: Bools) -> tuple[Terms, Bools]:
    """Newton's method, from the least-squares κ; and the years in which it finds no root."""
    years = np.asarray(used.any(axis=0))
    target = _years_lived(np.where(used, data.crude, np.exp(factors.predictor()))[:, years])

    def gap(kappa: Floats) -> Floats:
        return _years_lived(np.exp(bounded(replace(factors, kappa=kappa).predictor()))) - target

    kappa, reach = factors.kappa[:, years], 1 / np.abs(factors.beta).max()
    with np.errstate(all="ignore"):
        for _ in range(100):
            now = gap(kappa)
            if (matched := np.abs(now) < 1e-10).all():
                break
            slope = (gap(kappa + 1e-6 * reach) - now) / (1e-6 * reach)
            kappa = kappa - np.where(matched, 0.0, np.clip(now / slope, -reach, reach))
    refitted, unmatched = factors.kappa.copy(), years.copy()
    unmatched[years] = ~matched
    refitted[:, years & ~unmatched] = kappa[:, matched]
    return replace(factors, kappa=refitted), unmatched
