"""The Cairns–Blake–Dowd model with a cohort effect that fades with age."""

from __future__ import annotations

from dataclasses import replace

from pydantic import Field

from analysis.core.arrays import Ints
from analysis.core.settings import Whole
from analysis.models.cbd import age_terms
from analysis.models.cohort.standard import COHORT_FORECAST, M6
from analysis.models.gapc.problem import Structure


class M8(M6):
    name = "m8"
    title = "CBD with fading cohorts (M8)"
    formula = (
        r"\operatorname{logit} q_{x,t} = \kappa^{(1)}_t + (x - \bar x)\,\kappa^{(2)}_t"
        r" + \beta^{(0)}_x \gamma_{t-x}, \qquad \beta^{(0)}_x = x_c - x"
    )
    description = (
        "The Cairns–Blake–Dowd line plus a cohort effect that shrinks with age and vanishes at "
        "$x_c$ [@cairns2009]. That age is given, not estimated: by default it is the last age "
        "fitted." + COHORT_FORECAST
    )

    xc: Whole | None = Field(default=None, ge=0, le=200)
    """The age at which the cohort effect vanishes; by default the last age fitted, as in StMoMo's
    example (Villegas et al. 2018)."""

    def structure(self, ages: Ints) -> Structure:
        loading = (ages[-1] if self.xc is None else self.xc) - ages.astype(float)
        plain = self._structure(age_terms(ages, 2), static=False, degree=0)
        return replace(plain, cohort_loading=loading)
