"""The method of Scale MP, by the Society of Actuaries' Retirement Plans Experience Committee."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.linalg import LinAlgError

from analysis.core.arrays import Bools, Floats, Ints, to_probability, to_rate
from analysis.core.errors import ModelError
from analysis.core.settings import Age, Whole
from analysis.core.words import counted, plural, ranges
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.standards.converging import (
    DeterministicFit,
    ImprovementRate,
    Period,
    by_age,
    remaining,
)
from analysis.models.standards.whittaker import graduate

Penalty = Annotated[float, Field(ge=1e-3, le=1e7, strict=True)]
RatesByAge = Annotated[dict[Age, ImprovementRate], Field(min_length=1)]


@dataclass(frozen=True)
class _Edition:
    long_term_rates: dict[int, float]
    horizontal_years: int


_MP_2020 = _Edition({62: 0.0135, 80: 0.011, 95: 0.004, 115: 0.0}, 10)
_EDITIONS = {
    "MP-2014": _Edition({85: 0.01, 95: 0.0085, 115: 0.0}, 20),
    "MP-2020": _MP_2020,
    "MP-2021": _MP_2020,
}
_MOST_EMPTY = 0.25
_NOTABLE_BIAS = 0.01


class Rpec(Model):
    name = "rpec"
    family = "standards"
    title = "RPEC’s Scale MP method"
    formula = r"q_{x,t} = q_{x,t-1} \left(1 - \tfrac12 (H_{x,t} + D_{x,t})\right)"
    description = (
        "The method of the Society of Actuaries’ Scale MP [@rpec2021], on this study’s data. Log q "
        "is graduated over ages and years by Whittaker–Henderson, with exposures as weights. The "
        "last two years are dropped, since a graduation is unsteady at its edge. From there the "
        "improvement rates converge to long-term rates by age, once at each age (H, horizontal) "
        "and once along each cohort (D, diagonal), and the two are averaged. The projection is "
        "deterministic, and has no intervals."
    )
    suited_ages = (15, 97)
    min_ages = 4
    min_years = 5
    deterministic = True

    scale: Literal["MP-2014", "MP-2020", "MP-2021"] = "MP-2021"
    """The edition whose long-term rates and horizontal period are the defaults. `MP-2020` and
    `MP-2021` have the same."""
    long_term_rate: ImprovementRate | RatesByAge | None = None
    """The yearly fall in q to which improvement converges: one rate, or some by age, linear between
    them. `MP-2021` has `{62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}`, and `MP-2014`
    `{85: 0.01, 95: 0.0085, 115: 0}`."""
    horizontal_years: Period | None = None
    """The convergence period at each age: 10 in `MP-2021`, and 20 in `MP-2014`."""
    diagonal_years: Period = 20
    """The convergence period along each cohort."""
    step_back: Whole = Field(default=2, ge=0, le=20)
    """How many of the last graduated years are dropped and projected instead."""
    order: Literal[2, 3] = 3
    """The order of the differences that the graduation penalises. RPEC_O2 has 2."""
    age_penalty: Penalty = 400.0
    """The penalty on differences over ages, against weights whose mean is 1."""
    year_penalty: Penalty = 100.0
    """The penalty on differences over years."""

    def estimate(self, data: Experience) -> RpecFit:
        used = (data.weights > 0) & (data.central_exposure > 0)
        end = np.flatnonzero(used.any(axis=0))[-1] + 1
        kept = end - self.step_back
        if kept < 2:
            raise ModelError(
                f"{self.name} needs at least {self.step_back + 2} years of data to step back "
                f"{self.step_back}, not {end}"
            )
        exposure = np.where(used, data.central_exposure, 1.0)
        deaths, notes = self._positive_deaths(data, used)
        logs = np.log(to_probability(deaths / exposure))
        weights = used * data.weights * exposure / exposure[used].mean()
        penalties = self.age_penalty, self.year_penalty
        try:
            graduated, dimension = graduate(logs[:, :end], weights[:, :end], penalties, self.order)
        except LinAlgError:
            raise ModelError(
                f"{self.name} is not determined by these data: too few cells"
            ) from None

        q = np.exp(graduated[:, :kept])
        initial = 1 - q[:, -1] / q[:, -2]
        later = 1 - self.improvements(initial, data.ages, len(data.years) - kept)
        fitted = _rates(np.hstack([q, q[:, -1:] * np.cumprod(later, axis=1)]), data.ages)
        if kept < len(data.years):
            notes.append(
                f"Its projection starts from {data.years[kept - 1]}, so its rates for "
                f"{ranges(data.years[kept:])} are projected, not graduated."
            )
        notes += _bias_note(data, fitted, kept)
        return RpecFit(
            model=self,
            data=data,
            fitted=fitted,
            n_params=dimension,
            notes=notes,
            initial=initial,
            projected_years=int(len(data.years) - kept),
        )

    def long_term_rates(self, ages: Ints) -> Floats:
        given = self.long_term_rate
        return by_age(_EDITIONS[self.scale].long_term_rates if given is None else given, ages)

    def improvements(self, initial: Floats, ages: Ints, horizon: int) -> Floats:
        """The scale, age × year, for the years after one with these ``initial`` rates."""
        ahead = np.arange(1, horizon + 1)
        target = self.long_term_rates(ages)[:, None]
        period = self.horizontal_years or _EDITIONS[self.scale].horizontal_years
        horizontal = target + (initial[:, None] - target) * remaining(ahead, period)

        # A cohort aims at the rate of the age that it has when its period ends. One too young for
        # the data starts from the youngest age's rate.
        age_then = ages[:, None] - ahead
        target = self.long_term_rates(age_then + np.maximum(ahead, self.diagonal_years))
        start = initial[(age_then - ages[0]).clip(0)]
        diagonal = target + (start - target) * remaining(ahead, self.diagonal_years)
        return np.asarray((horizontal + diagonal) / 2)

    def _positive_deaths(self, data: Experience, used: Bools) -> tuple[Floats, list[str]]:
        """A cell without deaths has no log q. Leaving it out would keep only the high outcomes."""
        empty = used & (data.deaths == 0)
        count, cells = int(empty.sum()), int(used.sum())
        if count > _MOST_EMPTY * cells:
            raise ModelError(
                f"{self.name} graduates log q, and {count / cells:.0%} of the cells have no death; "
                "choose ages with more deaths, or a Poisson model such as apci"
            )
        ages = data.ages[empty.any(axis=1)]
        note = (
            f"It graduates log q, so it counts half a death in {counted(count, 'cell')} without "
            f"any (of {cells:,}), at {plural('age', len(ages))} {ranges(ages)}."
        )
        return np.where(used & ~empty, data.deaths, 0.5), [note] if count else []


@dataclass(eq=False, kw_only=True, repr=False)
class RpecFit(DeterministicFit):
    model: Rpec
    initial: Floats
    """The improvement rates in the last graduated year that is kept."""
    projected_years: int
    """The years of the data after that one."""

    @property
    def parameters(self) -> dict[str, pd.Series]:
        ages = pd.Index(self.data.ages, name="age")
        return {
            "initial rate": pd.Series(self.initial, ages),
            "long-term rate": pd.Series(self.model.long_term_rates(self.data.ages), ages),
        }

    def future(self, horizon: int) -> Floats:
        ages, past = self.data.ages, self.projected_years
        scale = self.model.improvements(self.initial, ages, past + horizon)[:, past:]
        return _rates(to_probability(self.fitted[:, -1:]) * np.cumprod(1 - scale, axis=1), ages)


def _rates(q: Floats, ages: Ints) -> Floats:
    if (wrong := ~((q > 0) & (q < 1)).all(axis=1)).any():
        raise ModelError(
            f"rpec’s probabilities of death reach 1 at ages {ranges(ages[wrong])}; "
            "choose ages with more deaths"
        )
    return to_rate(q)


def _bias_note(data: Experience, fitted: Floats, kept: int) -> list[str]:
    """The mean of the logarithms of few deaths lies below the logarithm of their mean."""
    actual, expected = (
        np.where(data.weights > 0, data.weights * cells, 0.0)[:, :kept].sum()
        for cells in (data.deaths, fitted * data.central_exposure)
    )
    if not actual or abs(expected / actual - 1) <= _NOTABLE_BIAS:
        return []
    return [
        f"Its graduated rates give {expected / actual:.1%} of the observed deaths: a graduation of "
        "log q is biased where deaths are few."
    ]
