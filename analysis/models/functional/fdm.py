"""The functional data model of Hyndman and Ullah."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydantic import Field

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.core.settings import Whole
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.functional.components import Components, FunctionalFit, decompose
from analysis.models.functional.curves import Curves, crude_curves, smooth_curves


class FunctionalModel(Model):
    family = "functional"
    min_ages = 5
    min_years = 5

    components: Whole = Field(default=6, ge=1, le=20)
    """The number of principal components; fewer where the ages or years do not allow so many
    (Hyndman and Ullah 2007)."""
    decay: float = Field(default=0.0, ge=0, le=0.5, strict=True)
    """Each year counts this share less than the next in the mean curve and the components (Hyndman
    and Shang 2009). The default weights all years alike, as R's demography and vital do; 0.1 is
    demography's value once its weights are switched on."""
    smooth: bool = True
    """Smooth each year's rates over age first. Otherwise the components are those of the observed
    log rates, and a cell without deaths counts half a death."""

    def curves(self, data: Experience) -> Curves:
        return smooth_curves(data) if self.smooth else crude_curves(data, self.name)

    def components_of(
        self, log_rates: Floats, noise: Callable[[Floats], Floats], weights: Floats, dimension: int
    ) -> Components:
        if (years := np.count_nonzero(weights)) < self.min_years:
            raise ModelError(
                f"{self.name} needs at least {self.min_years} years with a curve, not {years}"
            )
        return decompose(
            log_rates, noise, weights, count=self.components, dimension=dimension, decay=self.decay
        )

    def fit_of(self, data: Experience, curves: Curves) -> FunctionalFit:
        """The model of one population's curves."""
        weights = curves.weights.max(axis=0)
        return FunctionalFit(
            model=self,
            data=data,
            product=self.components_of(curves.log_rates, curves.noise, weights, curves.dimension),
            converged=curves.converged,
            cell_weights=curves.weights,
            notes=curves.notes,
        )


class HyndmanUllah(FunctionalModel):
    name = "fdm"
    title = "Hyndman–Ullah"
    formula = (
        r"\log m_{x,t} = \alpha_x + \sum_{j=1}^{J} \beta^{(j)}_x \kappa^{(j)}_t"
        r" + \varepsilon_{x,t}"
    )
    description = (
        "The functional data model extends Lee–Carter to several principal components, six by "
        "default, of log death rates that are first smoothed over age [@hyndman2007]. Each year’s "
        "curve is a Poisson P-spline that does not fall after age 65, so cells without deaths need "
        "no treatment. All years count alike unless geometric weights favour the recent ones "
        "[@hyndman2009]. The paper forecasts each score $\\kappa^{(j)}$ by a time-series model of "
        "its own. Here the first is a random walk with drift and the others are mean-reverting "
        "AR(1) series, unless the study asks for ARIMA, which is then chosen for each."
    )

    def estimate(self, data: Experience) -> FunctionalFit:
        return self.fit_of(data, self.curves(data))
