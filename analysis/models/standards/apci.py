"""A CMI-style projection: the APCI model, with convergence to a long-term rate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import sparse
from scipy.linalg import block_diag, cho_solve, cholesky, null_space

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.numerics.irls import DesignSystem, Poisson, penalised_irls
from analysis.core.numerics.penalties import difference_matrix
from analysis.core.settings import Age, AgeSpan, Year
from analysis.core.words import number, ranges
from analysis.data.population import Experience
from analysis.models.base import Model, check_sufficient
from analysis.models.standards.converging import (
    DeterministicFit,
    ImprovementRate,
    Period,
    by_age,
    remaining,
)
from analysis.timeseries.shocks.pandemic import FIRST_YEAR
from analysis.timeseries.shocks.treatment import Share, ShockSettings

Smoothing = Annotated[float, Field(ge=0, le=15, strict=True)]
Periods = Period | Annotated[dict[Age, Period], Field(min_length=1)]

_AGE_PERIOD_YEARS = {50: 10, 60: 20, 80: 20, 95: 5}
_COHORT_YEARS = {15: 5, 50: 40, 60: 40, 95: 5}
_LARGEST_LOG_RATE = 50.0


class Apci(Model):
    name = "apci"
    family = "standards"
    title = "CMI-style APCI"
    formula = r"\log m_{x,t} = \alpha_x + \beta_x (t - \bar t) + \kappa_t + \gamma_{t-x}"
    description = (
        "An age–period–cohort improvement model in the style of the UK’s Continuous Mortality "
        "Investigation [@cmi2019]. It is not the CMI’s software, whose methods papers are for "
        "subscribers: several of its settings, the default long-term rate among them, are this "
        "product’s own choice. Deaths are Poisson, and each of the four terms has a roughness "
        "penalty. The last year’s improvement rates are split into an age–period part, which "
        "converges to the long-term rate, and a cohort part, which converges to zero. The "
        "projection is deterministic, and has no intervals."
    )
    suited_ages = (20, 100)
    min_ages = 4
    min_years = 4
    deterministic = True

    long_term_rate: ImprovementRate = 0.015
    """The yearly fall in log m to which improvement converges. The CMI gives no default: 1.5% is
    our choice."""
    taper: AgeSpan = (85, 110)
    """The long-term rate holds in full up to the first age, and falls linearly to 0 at the
    second."""
    initial_addition: ImprovementRate = 0.0
    """Added to the age–period part of the initial improvement rates, at every age."""
    period_smoothing: Smoothing = 7.0
    """Sκ: the penalty on κ's second differences is 10 to this power. A lower value follows the
    latest years more closely. CMI_2018 has 7."""
    age_smoothing: Smoothing = 7.0
    """Sα, likewise for α's third differences."""
    trend_smoothing: Smoothing = 9.0
    """Sβ, likewise for β's third differences."""
    cohort_smoothing: Smoothing = 7.0
    """Sγ, likewise for γ's third differences."""
    age_period_convergence: Periods | None = None
    """The years in which the age–period part reaches the long-term rate: one number, or some by
    age, linear between them. By default `{50: 10, 60: 20, 80: 20, 95: 5}`."""
    cohort_convergence: Periods | None = None
    """The years in which the cohort part reaches 0, by age in the last year of the data. By default
    `{15: 5, 50: 40, 60: 40, 95: 5}`."""
    midpoint: Share = 0.5
    """The share of the gap between the initial and the long-term rate that is left halfway through
    a convergence period."""
    year_weights: dict[Year, Share] = Field(default_factory=dict)
    """Weights of single years for this model alone, such as `{2020: 0, 2021: 0, 2022: 0.15}`. If
    they name a year from 2020 on, they replace the study's treatment of the pandemic."""

    def model_post_init(self, context: object, /) -> None:
        super().model_post_init(context)
        if self.taper[0] == self.taper[1]:
            raise ValueError("`taper` needs two different ages, such as [85, 110]")

    def under_shocks(self, shocks: ShockSettings) -> tuple[Model, ShockSettings]:
        own = any(year >= FIRST_YEAR for year in self.year_weights)
        return self, shocks.under("keep") if own else shocks

    def estimate(self, data: Experience) -> ApciFit:
        data, notes = self._weighted(data)
        used = data.weights > 0
        deaths, exposure = (
            np.where(used, data.weights * cells, 0.0).ravel()
            for cells in (data.deaths, data.central_exposure)
        )
        system = self._system(data)
        # Each age's pooled rate is a start that a cell without deaths cannot spoil.
        pooled = [cells.reshape(used.shape).sum(axis=1) for cells in (deaths, exposure)]
        start = np.log((pooled[0] + 0.5) / (pooled[1] + 0.5 * exposure.sum() / deaths.sum()))
        solution = penalised_irls(
            Poisson(deaths, exposure),
            system,
            np.repeat(start, len(data.years)),
            tolerance=1e-8,
            bounds=(-_LARGEST_LOG_RATE, _LARGEST_LOG_RATE),
            subject=self.name,
        )
        if np.abs(solution.predictor).max() >= _LARGEST_LOG_RATE:
            raise ModelError(f"{self.name} is not determined by these data: too few deaths")
        sizes = len(data.ages), len(data.ages), len(data.years)
        alpha, beta, kappa, gamma = np.split(system.basis @ solution.coefficients, np.cumsum(sizes))
        notes.append(self._assumption())
        return ApciFit(
            model=self,
            data=data,
            fitted=np.exp(solution.predictor).reshape(used.shape),
            n_params=system.dimension(solution),
            converged=solution.converged,
            notes=notes,
            alpha=alpha,
            beta=beta,
            kappa=kappa,
            gamma=gamma,
        )

    def long_term_rates(self, ages: Ints) -> Floats:
        return by_age({self.taper[0]: self.long_term_rate, self.taper[1]: 0.0}, ages)

    def _assumption(self) -> str:
        rate = f"{number(100 * self.long_term_rate, '.3g')}%"
        given = "long_term_rate" in self.model_fields_set
        return (
            f"It assumes a long-term rate of {rate} a year up to age {self.taper[0]}, falling to 0 "
            f"at {self.taper[1]}.{'' if given else ' That is our default: the CMI gives none.'}"
        )

    def _weighted(self, data: Experience) -> tuple[Experience, list[str]]:
        """The lower of the model's weight and the data's holds, so a refit changes nothing."""
        own = np.array([self.year_weights.get(int(year), 1.0) for year in data.years])
        if (own == 1).all():
            return data, []
        data = replace(data, cell_weights=np.minimum(data.weights, own))
        check_sufficient(self, data)
        parts = (f"{w:.0%} to {ranges(data.years[own == w])}" for w in np.unique(own[own < 1]))
        return data, [f"Its own year weights give {', '.join(parts)}."]

    def _system(self, data: Experience) -> _SystemInBasis:
        n_ages, n_years = len(data.ages), len(data.years)
        age, year = np.indices((n_ages, n_years)).reshape(2, -1)
        cells, ones = np.arange(len(age)), np.ones(len(age))
        terms = (
            (ones, age),
            (year - (n_years - 1) / 2, age),
            (ones, year),
            (ones, year - age + n_ages - 1),
        )
        design = sparse.hstack([sparse.csr_array((v, (cells, at))) for v, at in terms], "csr")
        bases, penalties = zip(
            _term(n_ages, 3, self.age_smoothing, constraints=0),
            _term(n_ages, 3, self.trend_smoothing, constraints=0),
            _term(n_years, 2, self.period_smoothing, constraints=2),
            _term(n_ages + n_years - 1, 3, self.cohort_smoothing, constraints=3),
            strict=True,
        )
        penalty = np.diag(np.concatenate(penalties))
        return _SystemInBasis(design, penalty, basis=block_diag(*bases), blocks=bases)


@dataclass(eq=False, kw_only=True, repr=False)
class ApciFit(DeterministicFit):
    model: Apci
    alpha: Floats
    beta: Floats
    kappa: Floats
    gamma: Floats
    """From the oldest cohort to the youngest."""

    @property
    def parameters(self) -> dict[str, pd.Series]:
        ages, years = self.data.ages, self.data.years
        cohorts = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
        return {
            "alpha": pd.Series(self.alpha, pd.Index(ages, name="age")),
            "beta": pd.Series(self.beta, pd.Index(ages, name="age")),
            "kappa": pd.Series(self.kappa, pd.Index(years, name="year")),
            "gamma": pd.Series(self.gamma, pd.Index(cohorts, name="cohort")),
        }

    def with_long_term_rate(self, rate: float) -> ApciFit:
        """The long-term rate enters the projection alone, so this takes no new fit."""
        model = self.model.model_copy(update={"long_term_rate": rate})
        return replace(self, model=model, notes=[*self.notes[:-1], model._assumption()])

    def improvements(self, horizon: int) -> Floats:
        """The fall in log m from the year before, age × year after the data."""
        model, ages = self.model, self.data.ages
        ahead = np.arange(1, horizon + 1)

        initial = self.kappa[-2] - self.kappa[-1] - self.beta + model.initial_addition
        target = model.long_term_rates(ages)
        periods = by_age(model.age_period_convergence or _AGE_PERIOD_YEARS, ages)
        left = remaining(ahead, periods[:, None], model.midpoint)
        age_period = target[:, None] + (initial - target)[:, None] * left

        # A cohort is known by its age in the last year. One too young for the data has no effect.
        initial = -np.diff(self.gamma)[::-1][: len(ages)]
        row = np.arange(len(ages))[:, None] - ahead
        periods = by_age(model.cohort_convergence or _COHORT_YEARS, ages[0] + row)
        left = remaining(ahead, periods, model.midpoint)
        return np.asarray(age_period + np.where(row >= 0, initial[row.clip(0)] * left, 0.0))

    def future(self, horizon: int) -> Floats:
        return self.fitted[:, -1:] * np.exp(-np.cumsum(self.improvements(horizon), axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class _SystemInBasis(DesignSystem):
    """X is the sparse design times a dense basis, and is never formed."""

    basis: Floats
    blocks: tuple[Floats, ...]
    """On the basis's diagonal; the rest of it is zero."""

    def information(self, weights: Floats) -> Floats:
        return self._in_basis(self._in_basis(super().information(weights)).T)

    def _in_basis(self, rows: Floats) -> Floats:
        """``basis.T @ rows``."""
        parts = np.split(rows, np.cumsum([len(block) for block in self.blocks[:-1]]))
        return np.vstack([block.T @ part for block, part in zip(self.blocks, parts, strict=True)])

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        assert self.design is not None
        factor = cholesky(self.information(weights) + self.penalty, lower=True, check_finite=False)
        right = self.basis.T @ (self.design.T @ working)
        return cho_solve((factor, True), right, check_finite=False), factor

    def predictor(self, coefficients: Floats) -> Floats:
        return super().predictor(self.basis @ coefficients)


@lru_cache(maxsize=32)
def _term(size: int, order: int, smoothing: float, *, constraints: int) -> tuple[Floats, Floats]:
    """A basis of the sequences orthogonal to the first few powers, and each column's penalty.

    The penalty is diagonal in this basis. Otherwise rounding in 10⁹ D′D would swamp the
    information of a small population, and the iteration would never settle.
    """
    basis = np.eye(size)
    if constraints:
        basis = null_space(np.vander(np.linspace(-1, 1, size), constraints).T)
    _, values, rotation = np.linalg.svd(difference_matrix(size, order) @ basis)
    penalties = np.pad(10**smoothing * values**2, (0, basis.shape[1] - len(values)))
    return basis @ rotation.T, penalties
