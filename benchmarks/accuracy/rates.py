"""Protocol 1: death rates at ages 60–89, ten years ahead, against Poisson Lee–Carter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import analysis
from analysis.data.population import Experience
from analysis.evaluation.backtest import Backtest, BacktestSettings, backtest
from analysis.evaluation.scores import scores
from benchmarks.accuracy.common import Figure

AGES = (60, 89)
ORIGINS = (1994, 1999, 2004, 2009)
WINDOW, HORIZON = 30, 10
_BASELINES: dict[tuple[str, tuple[int, ...], int], tuple[float, float]] = {}


def run(
    model: analysis.Model, populations: Iterable[tuple[str, Experience]], paths: int = 1000
) -> pd.DataFrame:
    """A row for each population, from the origins that have a full window before them."""
    rows = []
    for name, whole in populations:
        first, last = whole.years[0] + WINDOW - 1, whole.years[-1] - HORIZON
        if not (origins := tuple(origin for origin in ORIGINS if first <= origin <= last)):
            continue
        data = whole.select(ages=AGES, years=(origins[0] - WINDOW + 1, origins[-1] + HORIZON))
        settings = BacktestSettings(horizon=HORIZON, origins=origins, window=WINDOW, paths=paths)
        own = backtest(model, data, settings, seed=1)
        if own.failure:
            raise analysis.ModelError(f"{data!r}: {own.failure}")
        if (name, origins, paths) not in _BASELINES:
            lee_carter, noise = analysis.model("lc-poisson"), {"uncertainty": ["index"]}
            test = backtest(lee_carter, data, settings, seed=1, options=noise)
            _BASELINES[name, origins, paths] = _rmse(test), scores([test])["coverage"]
        baseline, baseline_coverage = _BASELINES[name, origins, paths]
        rows.append(
            {
                "population": name,
                "rmse": _rmse(own),
                "baseline": baseline,
                "coverage": scores([own])["coverage"],
                "baseline coverage": baseline_coverage,
            }
        )
    return pd.DataFrame(rows)


def figures(rows: pd.DataFrame) -> Iterator[Figure]:
    ratios = rows["rmse"] / rows["baseline"]
    yield Figure("populations", len(rows))
    yield Figure("score", np.exp(np.log(ratios).mean()), high=0.73)
    yield Figure("share won", (ratios < 1).mean(), low=0.9)
    yield Figure("coverage", rows["coverage"].mean(), 0.86, 0.95)
    yield Figure("baseline's coverage", rows["baseline coverage"].mean())


def _rmse(test: Backtest) -> float:
    """Of log m from each origin, averaged over the origins."""
    return float(np.sqrt(np.nanmean((test.central - test.observed) ** 2, axis=(1, 2))).mean())
