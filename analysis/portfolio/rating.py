"""One sex of one portfolio: both methods, their test on later years, and its own table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, age_year_frame
from analysis.core.errors import ModelError
from analysis.core.numerics.deviance import (
    poisson_deviance,
)
from analysis.core.seeds import derive_seed
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.simulation import (
    INTERVAL,
    Completion,
    Measure,
    Paths,
    Simulation,
    simulate,
)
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
_KEPT_CELLS = 20_000_000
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
    """By method. Only the chosen one has the bands of its rates."""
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
    measures: Mapping[str, Measure],
    *,
    method: str = "auto",
    dispersion: float | Floats | None = None,
    seed: int = 0,
) -> RatedPortfolio:
    """``dispersion`` is the prior's variance; without it the prior is estimated."""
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
    bands, simulations, closed = {}, {}, _ClosedPaths(forecast, complete)
    for name, found in factors.items():
        rng = np.random.default_rng(derive_seed(seed, name))
        bands[name] = np.quantile(found.draw(_BAND_DRAWS, rng), INTERVAL, axis=0)
        paths = _Factored(closed, found, found.draw(forecast.n_paths, rng))
        levels = BAND_LEVELS if name == method else ()
        simulations[name] = simulate(paths, MortalityTable, measures, levels)
    return RatedPortfolio(
        tally=tally,
        factors=factors,
        bands=bands,
        chosen=method,
        reason=reason,
        simulations=simulations,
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


class _ClosedPaths:
    """The population's closed paths, which every method needs: kept if they are few."""

    def __init__(self, forecast: Paths, complete: Completion) -> None:
        self._forecast, self._complete, self.n_paths = forecast, complete, forecast.n_paths
        self.table = complete(forecast.central.to_numpy(), forecast.ages, forecast.years)
        few = self.n_paths * self.table.rates.size <= _KEPT_CELLS
        self._kept = list(self._closed()) if few else None

    def chunks(self) -> Iterable[Floats]:
        return self._closed() if self._kept is None else self._kept

    def _closed(self) -> Iterator[Floats]:
        forecast = self._forecast
        return (self._complete(c, forecast.ages, forecast.years).rates for c in forecast.chunks())


class _Factored:
    """The population's closed paths, each times its own draw of the factors."""

    def __init__(self, closed: _ClosedPaths, factors: ExperienceFactors, draws: Floats) -> None:
        self._closed, table = closed, closed.table
        self.ages, self.years, self.n_paths = table.ages, table.years, closed.n_paths
        self._draws = draws[:, factors.rows(table.ages), None]
        central = times_factors(table.rates, factors.at(table.ages)[:, None])
        self.central = age_year_frame(central, self.ages, self.years)

    def chunks(self) -> Iterator[Floats]:
        done = 0
        for rates in self._closed.chunks():
            yield times_factors(rates, self._draws[done : done + len(rates)])
            done += len(rates)


def times_factors(rates: Floats, factors: Floats) -> Floats:
    scaled = rates * factors
    np.minimum(scaled, CERTAIN, out=scaled)
    scaled[..., -1, :] = CERTAIN
    return scaled
