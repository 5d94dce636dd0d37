"""A model's structure applied to data: the unknowns, a start for them, and their constraints."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from analysis.core.arrays import Bools, Floats
from analysis.core.words import ranges
from analysis.data.population import Experience
from analysis.models.gapc import objectives
from analysis.models.gapc.cells import support, usable_cells
from analysis.models.gapc.predictor import Link, Terms, bridged, cohort_sums, polynomials
from analysis.models.gapc.solver import FactorSolution, regress, solve
from analysis.models.gapc.steps import Unknowns
from analysis.models.likelihood import Likelihood

VAGUE_IMPROVEMENT = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """All that tells one age–period–cohort model from another."""

    link: Link = "log"
    likelihood: Likelihood | None = None
    """By default Poisson under the log link, and binomial under the logit."""
    static: bool = True
    """Whether there is an α."""
    loadings: Floats | None = None
    """β as age × index; by default a single one that is estimated."""
    cohort: Literal["fixed", "free"] | None = None
    """The cohort term's loading, if there is such a term."""
    cohort_loading: Floats | None = None
    """A fixed loading by age; by default 1."""
    cohort_degree: int = 0
    """The degree of the polynomials in γ that the other terms can express."""
    clip: int = 0
    pinned: bool = False


class FactorProblem:
    def __init__(self, structure: Structure, data: Experience) -> None:
        self.structure = structure
        self.data = data
        natural: Likelihood = "binomial" if structure.link == "logit" else "poisson"
        self.likelihood = structure.likelihood or natural
        loadings = structure.loadings
        self.cells = usable_cells(
            data,
            initial=self.likelihood == "binomial",
            clip=structure.clip,
            per_age=structure.static + (loadings is None) + (structure.cohort == "free"),
            per_year=1 if loadings is None else loadings.shape[1],
            cohorts=structure.cohort is not None,
        )
        used = self.cells.weights > 0
        self.ages: Bools = np.asarray(used.any(axis=1))
        self.years: Bools = np.asarray(used.any(axis=0))
        self.last = np.flatnonzero(self.years)[-1]
        self.unknowns = self._unknowns(used)

    def objective(self) -> objectives.Objective:
        cells = self.cells
        arrays = (cells.deaths, cells.exposure, cells.weights)
        if self.likelihood == "binomial":
            return objectives.binomial(*arrays)
        if self.structure.link == "logit":
            return objectives.poisson_logit(*arrays)
        return objectives.poisson(*arrays)

    def solve(self, start: Terms | None = None, *, refit: bool = False) -> FactorSolution:
        return solve(self.objective(), self.start(start), self.unknowns, refit=refit)

    def support_zeros(self) -> bool:
        """Give every cell some deaths, so that a maximum exists. Whether any had none."""
        thin = ((self.cells.deaths == 0) & (self.cells.weights > 0)).any(axis=1)
        support(self.cells, self.data, thin, axis=1)
        return bool(thin.any())

    def note_vague_ages(self, solution: FactorSolution) -> None:
        """Name the ages whose own Lee–Carter trend is mostly noise."""
        kappa, weights = solution.factors.kappa[0], solution.cell_information[self.ages]
        first = np.flatnonzero(self.years)[0]
        drift = (kappa[self.last] - kappa[first]) / (self.last - first)
        information = weights @ kappa**2 - (weights @ kappa) ** 2 / weights.sum(axis=1)
        vague = drift**2 > VAGUE_IMPROVEMENT**2 * information
        if vague.any():
            self.cells.notes.append(
                f"At ages {ranges(self.data.ages[self.ages][vague])} the improvement rate "
                f"has a standard error above {VAGUE_IMPROVEMENT:.0%}, so a long forecast of them "
                "is unreliable. Use smoothed Lee–Carter (`lc-smooth`), or fewer ages."
            )

    def start(self, previous: Terms | None = None) -> Terms:
        """Factors to start from, with what is held in place: ``previous``, or a rough fit."""
        if previous is None:
            previous = self._rough_bilinear() if self.unknowns.bilinear else self._rough_linear()
        if not self.structure.pinned:
            return previous
        factors = previous.centred(previous.kappa[:, self.last])
        assert factors.alpha is not None
        alpha, held = factors.alpha.copy(), self.ages & ~self.unknowns.free["alpha"]
        rates = self.data.crude[held, self.last]
        alpha[held] = np.log(rates if self.structure.link == "log" else np.expm1(rates))
        return replace(factors, alpha=alpha)

    def level_only(self) -> Terms:
        start = self.start()
        return replace(start, kappa=np.zeros_like(start.kappa))

    def leading_departure(self) -> Terms:
        """A start from the largest pattern in the Pearson residuals of a level for each age."""
        plain = self.level_only()
        _, slope, expected = self.objective()(plain.predictor())
        by_age = np.sqrt(expected.mean(axis=1, keepdims=True)) + ~self.ages[:, None]
        left, values, right = np.linalg.svd(slope / by_age, full_matrices=False)
        beta = left[:, :1] / by_age
        kappa = values[0] * right[:1]
        return replace(plain, beta=beta, kappa=kappa / max(1.0, np.abs(beta @ kappa).max()))

    def blank(self) -> Terms:
        """The terms of a model with given loadings, all zero."""
        structure, (n_ages, n_years) = self.structure, self.cells.deaths.shape
        assert structure.loadings is not None
        return Terms(
            alpha=np.zeros(n_ages) if structure.static else None,
            beta=structure.loadings,
            kappa=np.zeros((structure.loadings.shape[1], n_years)),
            gamma=np.zeros(n_ages + n_years - 1) if structure.cohort else None,
            beta0=structure.cohort_loading,
        )

    def observed_predictor(self, deaths: Floats) -> Floats:
        """The link of the rates that positive ``deaths`` give; finite in every cell."""
        exposure = np.where(self.cells.weights > 0, self.cells.exposure, 1.0)
        if self.likelihood == "binomial":
            return np.log(deaths / np.where(exposure > deaths, exposure - deaths, 0.5))
        if self.structure.link == "log":
            return np.log(deaths / exposure)
        return deaths / exposure + np.log(-np.expm1(-deaths / exposure))

    def identified(self, factors: Terms) -> Terms:
        """The same rates under the usual constraints: Σβ = 1, Σκ = 0, and no trend left in γ."""
        free = self.unknowns.free
        if "beta" in free:
            total = _total(factors.beta[self.ages])
            factors = replace(factors, beta=factors.beta / total, kappa=factors.kappa * total)
        if "beta0" in free and factors.beta0 is not None and factors.gamma is not None:
            mean = _total(factors.beta0[self.ages]) / np.count_nonzero(self.ages)
            factors = replace(factors, beta0=factors.beta0 / mean, gamma=factors.gamma * mean)
        if factors.gamma is not None:
            known = free["gamma"]
            basis = polynomials(len(known), self.structure.cohort_degree)
            trend = basis @ np.linalg.lstsq(basis[known], factors.gamma[known])[0]
            factors = factors.absorbing(trend)
        if self.structure.static and not self.structure.pinned:
            factors = factors.centred(factors.kappa[:, self.years].mean(axis=1))
        return factors

    def results(self, solution: FactorSolution) -> dict[str, Any]:
        """The fields of a `FactorFit`, other than its model."""
        factors = self._for_all_ages(self.identified(solution.factors))
        information = None
        if factors.gamma is not None:
            loading = 1.0 if factors.beta0 is None else factors.beta0[:, None]
            information = cohort_sums(solution.cell_information * loading**2)
        n_params = self.unknowns.dimension(factors)
        if self.structure.pinned:
            n_params += int(np.count_nonzero(self.ages & ~self.unknowns.free["alpha"]))
        return {
            "data": self.data,
            "factors": factors,
            "link": self.structure.link,
            "likelihood": self.likelihood,
            "free_beta": self.structure.loadings is None,
            "cohort_information": information,
            "cohort_degree": self.structure.cohort_degree,
            "n_params": n_params,
            "converged": solution.converged,
            "cell_weights": self.cells.weights,
            "notes": self.cells.notes,
        }

    def _unknowns(self, used: Bools) -> Unknowns:
        structure = self.structure
        free = {"kappa": self.years}
        if structure.static:
            free["alpha"] = self.ages
        if structure.loadings is None:
            free["beta"] = self.ages
        if structure.cohort:
            loading = structure.cohort_loading
            felt = used if loading is None else used & (loading != 0)[:, None]
            free["gamma"] = cohort_sums(felt) > 0
        if structure.cohort == "free":
            free["beta0"] = self.ages
        if structure.pinned:
            free["kappa"] = self.years & (np.arange(len(self.years)) != self.last)
            free["alpha"] = self.ages & ~(used[:, self.last] & (self.data.crude[:, self.last] > 0))
            if free["alpha"].any():
                self.cells.notes.append(
                    f"Ages {ranges(self.data.ages[free['alpha']])} have no usable death in "
                    f"{self.data.years[self.last]}, so their α is estimated instead of pinned."
                )
        return Unknowns(free=free, pinned=structure.pinned, cohort_degree=structure.cohort_degree)

    def _rough_bilinear(self) -> Terms:
        """Each age's overall rate, and the same improvement at all ages."""
        deaths = self.cells.weights * self.cells.deaths
        exposure = self.cells.weights * self.cells.exposure
        rates = (deaths.sum(axis=1) + ~self.ages) / (exposure.sum(axis=1) + ~self.ages)
        ratio = (deaths.sum(axis=0) + ~self.years) / (rates @ exposure + ~self.years)
        count = np.count_nonzero(self.ages)
        beta = np.full((len(rates), 1), 1 / count)
        return Terms(alpha=np.log(rates), beta=beta, kappa=count * np.log(ratio)[None])

    def _rough_linear(self) -> Terms:
        deaths = self.cells.deaths + 0.1
        weights = self.cells.weights * deaths
        return regress(self.observed_predictor(deaths), weights, self.blank(), self.unknowns)

    def _for_all_ages(self, factors: Terms) -> Terms:
        if self.ages.all() or factors.alpha is None:
            return factors
        ages, known = self.data.ages, self.ages
        filled = {"alpha": bridged(factors.alpha[None], known)[0]}
        for name in {"beta", "beta0"} & self.unknowns.free.keys():
            values = getattr(factors, name)
            filled[name] = np.interp(ages, ages[known], values[known].ravel()).reshape(values.shape)
        return replace(factors, **filled)


def _total(loadings: Floats) -> float:
    """What loadings are divided by: their sum, unless they cancel."""
    total, size = float(loadings.sum()), float(np.abs(loadings).sum())
    return total if abs(total) > 1e-6 * size else size
