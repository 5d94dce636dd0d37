"""Models that fit related populations together, so that their forecasts do not drift apart."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.data.population import Experience, check_peer_grids
from analysis.models.base import Fit, Model
from analysis.models.forecast import ForecastSettings
from analysis.models.gapc.factor import FactorFit, ProjectedSeries
from analysis.models.gapc.predictor import Terms, bounded
from analysis.models.gapc.problem import FactorProblem, Structure
from analysis.models.gapc.solver import MAX_STEPS
from analysis.timeseries.index.reverting import MeanReverting, fit_reverting

_ALONE = "There is no related population to fit with, so this is Poisson Lee–Carter."
# How far a second factor's reduction in deviance must exceed that from Poisson noise alone.
_ABOVE_NOISE = 1.5


class GroupedLeeCarter(Model):
    name = "lc-groups"
    family = "coherent"
    title = "Lee–Carter with group levels"
    formula = r"\log m_{x,t,g} = \alpha_x + \beta_x \kappa_t + d_g"
    description = (
        "Related populations, by default women and men, share one Lee–Carter surface and differ by "
        "a constant factor each [@binder2014, sec. 5.1.3]. The ratio of their death rates is "
        "therefore the same at all ages and in all years. Deviance and likelihood are those of the "
        "population shown."
    )
    uses_peers = True

    def estimate(self, data: Experience) -> Fit:
        results, levels, own = _common_fit(data)
        factors = results["factors"]
        results["factors"] = replace(factors, alpha=factors.alpha + levels.iloc[own])
        results["n_params"] += len(levels) - 1
        return GroupFit(model=self, levels=levels, own=own, **results)


@dataclass(eq=False, kw_only=True, repr=False)
class GroupFit(FactorFit):
    levels: pd.Series
    own: int
    """The position of this fit's population among the levels."""

    @property
    def parameters(self) -> dict[str, pd.Series]:
        found = super().parameters
        return found | {"alpha": found["alpha"] - self.levels.iloc[self.own], "level": self.levels}


class LiLee(Model):
    name = "li-lee"
    family = "coherent"
    title = "Li–Lee"
    formula = (
        r"\log m_{x,t,g} = \alpha_{x,g} + \beta^{(1)}_x \kappa^{(1)}_t"
        r" + \beta^{(2)}_{x,g} \kappa^{(2)}_{t,g}"
    )
    description = (
        "Related populations, by default women and men, share a period index that follows a random "
        "walk with drift. Each departs from it by a second factor, a mean-reverting AR(1) series, "
        "so their forecasts never diverge [@li2005]. Both stages maximise the Poisson likelihood, "
        "the first with a level for each population. The second factor is kept only where it "
        "explains clearly more than Poisson noise would."
    )
    min_years = 5
    uses_peers = True

    def estimate(self, data: Experience) -> Fit:
        results, levels, _ = _common_fit(data)
        if len(levels) == 1:
            return FactorFit(model=self, **results)
        common: Terms = results["factors"]
        offset = np.exp(bounded(common.predictor()))
        relative = replace(data, exposure=data.central_exposure * offset, exposure_type="central")
        problem = FactorProblem(Structure(), relative)
        plain, second = problem.level_only(), problem.solve(problem.leading_departure())
        reduction = 2 * (second.value - problem.objective()(plain.predictor())[0])
        n_ages, n_years = np.count_nonzero(problem.ages), np.count_nonzero(problem.years)
        noise = (np.sqrt(n_ages) + np.sqrt(n_years)) ** 2
        stands_out = second.converged and reduction > _ABOVE_NOISE * noise
        if not stands_out:
            second.factors = plain

        own = problem.results(second)
        departure: Terms = own["factors"]
        alpha = common.alpha + own["factors"].alpha
        notes = list(dict.fromkeys(results["notes"] + own["notes"]))
        results.update(cell_weights=own["cell_weights"], notes=notes)
        if not stands_out:
            notes.append("The data show no clear departure from the shared trend; none is fitted.")
            results["factors"] = replace(common, alpha=alpha)
            return FactorFit(model=self, **results)

        size = np.abs(departure.beta).sum()
        beta, kappa = departure.beta / size, departure.kappa * size
        results["factors"] = Terms(
            alpha=alpha, beta=np.hstack([common.beta, beta]), kappa=np.vstack([common.kappa, kappa])
        )
        results["n_params"] += int(n_ages + n_years - 2)
        information = beta[:, 0] ** 2 @ second.cell_information
        level, series = fit_reverting(kappa[0], information, np.ones((len(information), 1)))
        return LiLeeFit(model=self, level=float(level[0]), departure=series, **results)


@dataclass(eq=False, kw_only=True, repr=False)
class LiLeeFit(FactorFit):
    """The first index walks; the second reverts to ``level``."""

    level: float
    departure: MeanReverting

    def project_periods(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> ProjectedSeries:
        shared = super().project_periods(horizon, paths, rng, settings)
        return shared.beside([self.departure], rng, settings, self.level)

    @property
    def index_values(self) -> Floats:
        return super().index_values[:, :1]


def _common_fit(data: Experience) -> tuple[dict[str, Any], pd.Series, int]:
    """The fields of a fit of α + βκ + d to all groups, the levels d, and which is the data's.

    Given the levels, the likelihood is Lee–Carter's for the summed deaths and scaled exposures.
    """
    check_peer_grids(data)
    peers = [peer for peer in data.peers if peer.deaths[peer.weights > 0].any()]
    groups = sorted([data, *peers], key=lambda group: (group.name, group.sex))
    deaths = np.array([np.where(g.weights > 0, g.weights * g.deaths, 0.0) for g in groups])
    exposure = np.array(
        [np.where(g.weights > 0, g.weights * g.central_exposure, 0.0) for g in groups]
    )
    levels, factors, sparse = np.zeros(len(groups)), None, False
    for _ in range(MAX_STEPS):
        scaled = np.tensordot(np.exp(levels), exposure, 1)
        pooled = Experience(
            ages=data.ages, years=data.years, deaths=deaths.sum(axis=0), exposure=scaled
        )
        problem = FactorProblem(Structure(), pooled)
        if sparse:
            problem.support_zeros()
        solution = problem.solve(factors)
        if not (solution.converged or sparse):
            factors, sparse = None, True
            continue
        factors, used = solution.factors, problem.cells.weights > 0
        expected = exposure[:, used] @ np.exp(factors.predictor()[used])
        found = np.log(deaths[:, used].sum(axis=1) / expected)
        if not solution.converged or np.abs(found - found[0] - levels).max() < 1e-8:
            break
        levels = found - found[0]
    else:
        solution.converged = False

    problem.note_vague_ages(solution)
    results = problem.results(solution)
    results.update(data=data, cell_weights=data.weights * used)
    if not peers:
        results["notes"].append(_ALONE)
    one_place = len({group.name for group in groups}) == 1
    names = [g.sex if one_place else f"{g.name}, {g.sex}" for g in groups]
    series = pd.Series(levels, index=pd.Index(names, name="term"), name="level")
    return results, series, groups.index(data)
