"""The Booth–Maindonald–Smith variant of Lee–Carter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import Field

from analysis.core.errors import ModelError
from analysis.core.numerics.deviance import poisson_deviance
from analysis.core.settings import Whole
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.base import Fit, Model
from analysis.models.gapc import objectives
from analysis.models.gapc.cells import WeightedCells, usable_cells
from analysis.models.gapc.factor import FactorFit
from analysis.models.gapc.predictor import Terms, bounded
from analysis.models.gapc.solver import FactorSolution, solve
from analysis.models.gapc.steps import Unknowns
from analysis.models.graduation.logscale import positive_rates
from analysis.models.lee_carter.svd import least_squares


class BoothMaindonaldSmith(Model):
    name = "bms"
    family = "lee-carter"
    title = "Booth–Maindonald–Smith"
    formula = r"\log m_{x,t} = \alpha_x + \beta_x \kappa_t, \qquad t \ge t_0"
    description = (
        "Least-squares Lee–Carter on the recent period in which the index is closest to a straight "
        "line [@booth2002]. Each year’s κ is re-estimated by Poisson regression on the deaths by "
        "age. The first year $t_0$ minimises the ratio of two mean deviances: that with κ replaced "
        "by a line, over that of the fit. Earlier years are left out, so the deviance and "
        "likelihood cover fewer cells than those of other models."
    )

    min_period: Whole = Field(default=20, ge=2)
    """The fitting period has more years of data than this, as in R's demography. Shorter data are
    fitted whole."""

    def estimate(self, data: Experience) -> PeriodFit:
        years = data.years[data.weights.any(axis=0)].tolist()
        fits, refused = [self.estimate_from(data, years[0])], []
        for first in years[1 : -self.min_period]:
            try:
                fits.append(self.estimate_from(data, first))
            except ModelError:
                refused.append(first)
        best = min(fits, key=lambda fit: (not fit.converged, fit.deviance_ratio))
        if len(years) <= self.min_period + 1:
            best.notes.append(f"With {len(years)} years of data there is no period to choose.")
        elif best is not fits[0]:
            best.notes.append(
                f"The index is closest to a straight line from {best.first_year} on, so earlier "
                "years are left out."
            )
        if refused:
            best.notes.append(f"Periods that start in {ranges(refused)} have too few data to try.")
        return best

    def estimate_from(self, data: Experience, first_year: int) -> PeriodFit:
        kept = replace(data, cell_weights=data.weights * (data.years >= first_year))
        observed = positive_rates(kept, self.name)
        factors, converged = least_squares(np.log(observed.rates), observed.weights)
        cells = usable_cells(kept, initial=False, clip=0, per_age=0, per_year=1, cohorts=False)
        years = cells.weights.any(axis=0)
        solution = poisson_index(factors, cells)
        return PeriodFit(
            model=self,
            data=data,
            factors=solution.factors.centred(solution.factors.kappa[:, years].mean(axis=1)),
            first_year=first_year,
            n_params=2 * len(data.ages) + int(years.sum()) - 2,
            converged=converged and solution.converged,
            cell_weights=cells.weights,
            notes=observed.notes + cells.notes,
        )


def poisson_index(factors: Terms, cells: WeightedCells) -> FactorSolution:
    """Each year's κ by Poisson regression of its deaths on β."""
    objective = objectives.poisson(cells.deaths, cells.exposure, cells.weights)
    years = np.asarray(cells.weights.any(axis=0))
    return solve(objective, factors, Unknowns(free={"kappa": years}))


@dataclass(eq=False, kw_only=True, repr=False)
class PeriodFit(FactorFit):
    """A bootstrap's refits keep the period."""

    model: BoothMaindonaldSmith
    first_year: int

    @property
    def parameters(self) -> dict[str, pd.Series]:
        first = pd.Series([float(self.first_year)], pd.Index(["t₀"], name="term"), name="period")
        return super().parameters | {"period": first}

    @property
    def deviance_ratio(self) -> float:
        """The mean deviance with κ on a line of its mean and mean step, over the fit's."""
        known, n_ages = self._known_years, len(self.data.ages)
        years, kappa = self.data.years[known], self.factors.kappa[0, known]
        drift = (kappa[-1] - kappa[0]) / (years[-1] - years[0])
        line = kappa.mean() + drift * (self.data.years - years.mean())
        rates = np.exp(bounded(replace(self.factors, kappa=line[None]).predictor()))
        linear = self._total(poisson_deviance(self.data.deaths, rates * self.data.central_exposure))
        return (linear / n_ages) / max(self.deviance / (n_ages - 1), 1e-12)

    def refit(self, data: Experience) -> Fit:
        return self.model.estimate_from(data, self.first_year)
