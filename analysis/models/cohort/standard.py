"""The standard cohort models whose age terms are given."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import Field

from analysis.core.arrays import Floats, Ints
from analysis.core.settings import Whole
from analysis.models.cbd import age_terms
from analysis.models.gapc.predictor import Link
from analysis.models.gapc.problem import Structure
from analysis.models.gapc.specification import LinkedModel

COHORT_FORECAST = (
    " Before a forecast, any trend in γ that the period indices and a fixed age profile can "
    "express is moved into them, so the forecast does not depend on the constraints. What remains "
    "reverts to zero as an AR(1) series, and thinly observed cohorts are drawn towards their "
    "neighbours."
)


class CohortModel(LinkedModel):
    family = "cohort"
    suited_ages = (50, 110)
    min_ages = 6
    min_years = 6

    clip: Whole = Field(default=3, ge=0)
    """How many of the oldest and of the youngest cohorts, each seen in very few cells, get zero
    weight (Villegas et al. 2018)."""

    def _structure(self, loadings: Floats, *, static: bool, degree: int) -> Structure:
        return Structure(
            link=self.link,
            clip=self.clip,
            static=static,
            loadings=loadings,
            cohort="fixed",
            cohort_degree=degree,
        )


class AgePeriodCohort(CohortModel):
    name = "apc"
    title = "Age–period–cohort"
    formula = r"\log m_{x,t} = \alpha_x + \kappa_t + \gamma_{t-x}"
    description = (
        "Age, calendar year and year of birth each add an effect [@cairns2009]." + COHORT_FORECAST
    )

    def structure(self, ages: Ints) -> Structure:
        return self._structure(age_terms(ages, 1), static=True, degree=1)


class M6(CohortModel):
    name = "m6"
    title = "CBD with cohorts (M6)"
    formula = (
        r"\operatorname{logit} q_{x,t} = \kappa^{(1)}_t + (x - \bar x)\,\kappa^{(2)}_t"
        r" + \gamma_{t-x}"
    )
    description = "The Cairns–Blake–Dowd line plus a cohort effect [@cairns2009]." + COHORT_FORECAST

    link: Link = "logit"
    """`logit` models logit q with binomial deaths (Cairns et al. 2009); `log` models log m with
    Poisson deaths."""

    def structure(self, ages: Ints) -> Structure:
        return self._structure(age_terms(ages, 2), static=False, degree=1)


class M7(M6):
    name = "m7"
    title = "Quadratic CBD with cohorts (M7)"
    formula = (
        r"\operatorname{logit} q_{x,t} = \kappa^{(1)}_t + (x - \bar x)\,\kappa^{(2)}_t"
        r" + \left((x - \bar x)^2 - \sigma_x^2\right) \kappa^{(3)}_t + \gamma_{t-x}"
    )
    description = (
        "A parabola in age for each year, plus a cohort effect [@cairns2009]." + COHORT_FORECAST
    )

    def structure(self, ages: Ints) -> Structure:
        return self._structure(age_terms(ages, 3), static=False, degree=2)


class Plat(CohortModel):
    name = "plat"
    title = "Plat"
    formula = (
        r"\log m_{x,t} = \alpha_x + \kappa^{(1)}_t + (\bar x - x)\,\kappa^{(2)}_t + \gamma_{t-x}"
    )
    description = (
        "A free age profile, a level and a slope for each year, and a cohort effect [@plat2009]. "
        "A third index for the younger ages is optional." + COHORT_FORECAST
    )
    suited_ages = (20, 110)

    factors: Literal[2, 3] = 2
    """The number of period indices: 2 for pension ages, or 3 with one more for the ages below
    the mean (Plat 2009)."""

    def equation(self) -> str:
        younger = r"(\bar x - x)^+ \kappa^{(3)}_t + " if self.factors == 3 else ""
        return super().equation().replace(r"\gamma", younger + r"\gamma")

    def structure(self, ages: Ints) -> Structure:
        below = ages.mean() - ages
        terms = [np.ones(len(ages)), below, np.maximum(below, 0)][: self.factors]
        return self._structure(np.column_stack(terms), static=True, degree=2)
