"""One sex of one portfolio: both methods, their test on later years, and its own table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.errors import ModelError
from analysis.core.numerics.deviance import (
    poisson_deviance,
)
from analysis.core.numerics.quantiles import quantiles
from analysis.core.seeds import derive_seed
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.quantities import Life
from analysis.lifetables.simulation import INTERVAL, Completion, Paths, Simulation, simulate
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valued import BAND_LEVELS
from analysis.portfolio.credibility import empirical_bayes, with_prior
from analysis.portfolio.factors import NEUTRAL, ExperienceFactors
from analysis.portfolio.piggyback import Line, PiggyBack, piggy_back, regress
from analysis.portfolio.tally import Tally

POPULATION, GAMMA, PIGGY = "population", "poisson-gamma", "piggy-back"
FACTORS = {
    POPULATION: "the population’s rates",
    GAMMA: "the Poisson–gamma factors",
    PIGGY: "the piggy-back line",
}
"""What a sentence calls each method."""
LEAST_DEATHS = 100
"""Below this many deaths `auto` takes the Poisson–gamma factors, which stay near the population."""
_BAND_DRAWS = 4000
_CLEAR_DEVIANCE = 6.0
"""A lead in scaled deviance that makes the held-out deaths twenty times as likely."""

Estimator = Callable[[Tally], ExperienceFactors]


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedPortfolio:
    tally: Tally
    factors: dict[str, ExperienceFactors]
    """By method, with the population's own; a method that cannot be fitted is absent."""
    bands: dict[str, Floats]
    """The 90% interval of each method's factors, 2 × age."""
    chosen: str
    reason: str
    """Why that method, as words that follow "because"."""
    simulations: dict[str, Simulation]
    """By method, with the ``cohort`` life expectancy and, once `valued`, the ``annuity``. Only the
    chosen one has the bands of its rates."""
    life: Life
    forces: dict[str, Floats]
    """By method, those that the life meets, path × age. Empty once `valued`: they are large."""
    hold_out: pd.DataFrame
    trend: Line | None
    """Actual over expected deaths by year, under the chosen factors."""

    @property
    def table(self) -> MortalityTable:
        return self.simulations[self.chosen].table

    @property
    def outdone_by(self) -> str | None:
        """The method that won the hold-out test, if it beat the chosen one by more than noise."""
        if self.hold_out.empty:
            return None
        scores = self.hold_out.set_index("method")
        if self.chosen not in scores.index:
            return None
        best = scores.iloc[scores["deviance"].argmin()]
        lead = scores.at[self.chosen, "deviance"] - best["deviance"]
        clear = lead > _CLEAR_DEVIANCE * max(1, best["deviance"] / best["ages"])
        return str(best.name) if clear and best.name in self.simulations else None

    def valued(self, terms: Mapping[str, Any]) -> RatedPortfolio:
        """With the life's annuity on a valuation's `terms`."""
        simulations = {}
        for method, one in self.simulations.items():
            annuity = self.life.annuity(one.table, self.forces[method], terms)
            simulations[method] = replace(one, estimates=one.estimates | {"annuity": annuity})
        return replace(self, simulations=simulations, forces={})

    def annuity_against(self, method: str) -> float:
        """By what share its own table's annuity value exceeds that under ``method``."""
        own, other = (
            self.simulations[m].estimates["annuity"].central for m in (self.chosen, method)
        )
        return float(own / other - 1)

    def expected(self, method: str) -> Floats:
        return self.tally.expected * self.factors[method].at(self.tally.ages)[:, None]


def chosen_factors(ratings: Mapping[str, RatedPortfolio]) -> dict[str, ExperienceFactors]:
    """Those behind a portfolio's table, by sex."""
    return {sex: rating.factors[rating.chosen] for sex, rating in ratings.items()}


def rate(
    tally: Tally,
    forecast: Paths,
    complete: Completion,
    life: Life,
    *,
    method: str = "auto",
    dispersion: float | Floats | None = None,
    seed: int = 0,
) -> RatedPortfolio:
    """``dispersion`` is the prior's variance; without it the prior is estimated. The ``life`` has
    a whole age."""
    gamma = empirical_bayes if dispersion is None else partial(with_prior, dispersion=dispersion)
    estimators: dict[str, Estimator] = {POPULATION: lambda _: NEUTRAL}
    if tally.expected.any():
        estimators |= {GAMMA: gamma, PIGGY: piggy_back}
    factors = _estimated(estimators, tally)
    reason = "the study asks for that"
    if not tally.expected.any():
        method, reason = POPULATION, "there is no exposure that counts"
    elif method == "auto":
        method, reason = _suited(tally, factors.get(PIGGY))
    elif method not in factors:
        raise ModelError("the piggy-back line needs deaths at three or more ages")
    population = complete(forecast.central.to_numpy(), forecast.ages, forecast.years)
    bands, tables, draws = {}, {}, {}
    for name, found in factors.items():
        rng = np.random.default_rng(derive_seed(seed, name))
        bands[name] = quantiles(found.draw(_BAND_DRAWS, rng), INTERVAL)
        draws[name] = found.draw(forecast.n_paths, rng)[:, found.rows(population.ages), None]
        rates = times_factors(population.rates, found.at(population.ages)[:, None])
        tables[name] = replace(population, rates=rates)
    # Only the chosen method needs whole paths. The others need one life of the population's.
    paths = _Factored(forecast, complete, tables[method], draws[method], life)
    rate_bands = simulate(paths, MortalityTable, {}, BAND_LEVELS).bands
    simulations, forces = {}, {}
    for name, table in tables.items():
        met = draws[name][:, table.ages >= life.age]
        forces[name] = times_factors(paths.forces[..., None], met)[..., 0]
        estimates = {"cohort": life.expectancy(table, forces[name])}
        own_bands = rate_bands if name == method else rate_bands[:0]
        simulations[name] = Simulation(table, estimates, own_bands)
    return RatedPortfolio(
        tally=tally,
        factors=factors,
        bands=bands,
        chosen=method,
        reason=reason,
        simulations=simulations,
        life=life,
        forces=forces,
        hold_out=hold_out(tally, estimators),
        trend=_trend(tally, factors[method]),
    )


def _suited(tally: Tally, line: ExperienceFactors | None) -> tuple[str, str]:
    if tally.actual.sum() < LEAST_DEATHS:
        return GAMMA, f"fewer than {LEAST_DEATHS} deaths are too few for a line in age"
    if isinstance(line, PiggyBack) and line.fits:
        return PIGGY, f"there are at least {LEAST_DEATHS} deaths and the line fits them"
    return GAMMA, "no line in age fits the deaths"


def hold_out(tally: Tally, estimators: Mapping[str, Estimator]) -> pd.DataFrame:
    """Each method fitted to the earlier years and scored on the last third; empty for one year.

    The population's rates are the same for all, so the test is of the factors alone.
    """
    years = tally.exposed_years
    if len(years) < 2:
        return pd.DataFrame()
    first = years[-max(1, len(years) // 3)]
    actual, expected = tally.only(tally.years >= first).by_age
    rows = []
    for name, factors in _estimated(estimators, tally.only(tally.years < first)).items():
        seen = expected > 0
        deaths, predicted = actual[seen], (expected * factors.at(tally.ages))[seen]
        rows.append(
            {
                "method": name,
                "first_year": first,
                "last_year": years[-1],
                "actual": deaths.sum(),
                "predicted": predicted.sum(),
                "deviance": poisson_deviance(deaths, predicted).sum(),
                "ages": int(seen.sum()),
            }
        )
    return pd.DataFrame(rows)


def _estimated(estimators: Mapping[str, Estimator], tally: Tally) -> dict[str, ExperienceFactors]:
    factors = {}
    for name, estimate in estimators.items():
        try:
            factors[name] = estimate(tally)
        except ModelError:
            continue
    return factors


def _trend(tally: Tally, factors: ExperienceFactors) -> Line | None:
    expected = factors.at(tally.ages) @ tally.expected
    try:
        return regress(tally.years.astype(float), tally.actual.sum(axis=0), expected)
    except ModelError:
        return None


class _Factored:
    """The population's closed paths, each times its own draw of the factors."""

    def __init__(
        self,
        forecast: Paths,
        complete: Completion,
        table: MortalityTable,
        draws: Floats,
        life: Life,
    ) -> None:
        self._forecast, self._complete, self._draws, self._life = forecast, complete, draws, life
        self.ages, self.years, self.n_paths = table.ages, table.years, forecast.n_paths
        self.central = age_year_frame(table.rates, self.ages, self.years)
        self.forces = np.empty((self.n_paths, len(life(table))))
        """Those of the life before the factors, noted as the paths pass."""

    def chunks(self) -> Iterator[Floats]:
        done = 0
        for chunk in self._forecast.chunks():
            closed = self._complete(chunk, self._forecast.ages, self.years)
            part, done = slice(done, done + len(chunk)), done + len(chunk)
            self.forces[part] = self._life(closed)
            yield times_factors(closed.rates, self._draws[part], out=closed.rates)


def times_factors(rates: Floats, factors: Floats, out: Floats | None = None) -> Floats:
    # Paths side by side in memory, as closed rates have them.
    scaled = np.multiply(rates, np.asfortranarray(factors), out=out)
    np.minimum(scaled, CERTAIN, out=scaled)
    scaled[..., -1, :] = CERTAIN
    return scaled
