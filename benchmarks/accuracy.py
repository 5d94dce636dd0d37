"""How well the ensemble forecasts, against the standard Lee–Carter model.

    python benchmarks/accuracy.py HMD_FOLDER [--countries CODE ...] [--check NAME ...]

HMD_FOLDER holds a folder for each country, with Deaths_1x1.txt and Exposures_1x1.txt. The method
is in docs/recommendation.md. The exit status is 1 if a check misses its target.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import analysis
from analysis.data.population import Experience, Population
from analysis.evaluation.backtest import Backtest, BacktestSettings, backtest
from analysis.evaluation.scores import scores

COUNTRIES = ("CHE", "NLD", "SWE", "DNK", "ESP", "LTU", "LVA", "EST")
WINDOW = 30
LAST_YEAR = 2019
"""Later years are not scored: no model foresees a pandemic."""


@dataclass(frozen=True)
class Check:
    origins: tuple[int, ...] = (1994, 1999, 2004, 2009)
    horizon: int = 10
    ages: tuple[int, int] = (60, 89)
    countries: tuple[str, ...] | None = None
    alone: bool = False
    """Hide the other sex from the model."""
    score: float = 1.0
    won: float = 0.0
    coverage: tuple[float, float] = (0.0, 1.0)


PROTOCOL = Check(score=0.82, won=0.9, coverage=(0.86, 0.94))
CHECKS = {
    "protocol": PROTOCOL,
    "one-sex": replace(PROTOCOL, alone=True),
    "earlier": Check(origins=(1974, 1979, 1984, 1989)),
    "later": Check(origins=(2014,), horizon=5),
    "twenty-years": Check(origins=(1989, 1994, 1999), horizon=20),
    "all-ages": Check(ages=(0, 95)),
    "iceland": Check(countries=("ISL",)),
}


def error(test: Backtest) -> float:
    """The RMSE of log m from each origin, averaged over the origins."""
    return float(np.sqrt(np.nanmean((test.central - test.observed) ** 2, axis=(1, 2))).mean())


def compare(model: str, data: Experience, check: Check, paths: int) -> dict[str, float] | None:
    """One population's row, from the origins that have a full window before them."""
    last = min(LAST_YEAR, int(data.years[-1]))
    origins = tuple(o for o in check.origins if data.years[0] + WINDOW - 1 <= o < last)
    if not origins:
        return None
    data = data.select(ages=check.ages, years=(min(origins) - WINDOW + 1, last))
    data = replace(data, peers=()) if check.alone else data
    settings = BacktestSettings(horizon=check.horizon, origins=origins, window=WINDOW, paths=paths)
    own = backtest(analysis.model(model), data, settings, seed=1)
    index_noise = {"uncertainty": ("index",)}
    baseline = backtest(analysis.model("lc-poisson"), data, settings, seed=1, options=index_noise)
    if failure := own.failure or baseline.failure:
        raise analysis.ModelError(f"{data!r}: {failure}")
    return {
        "error": error(own),
        "baseline": error(baseline),
        "ratio": error(own) / error(baseline),
        "coverage": scores([own])["coverage"],
        "baseline coverage": scores([baseline])["coverage"],
    }


@cache
def read(folder: Path) -> Population:
    return analysis.read(folder)


def populations(folder: Path, codes: Sequence[str]) -> Iterator[tuple[str, Experience]]:
    for code in codes:
        population = read(folder / code)
        for sex in ("female", "male"):
            if sex in population.sexes:
                yield f"{code} {sex}", population.select(sex)


def run(
    check: Check, folder: Path, codes: Sequence[str], model: str = "ensemble", paths: int = 1000
) -> pd.DataFrame:
    """A row for each population that has the years."""
    chosen = populations(folder, check.countries or codes)
    rows = {name: compare(model, data, check, paths) for name, data in chosen}
    return pd.DataFrame.from_dict({k: row for k, row in rows.items() if row}, orient="index")


def summary(table: pd.DataFrame, check: Check) -> dict[str, float | bool]:
    score = float(np.exp(np.log(table["ratio"]).mean()))
    won, coverage = float((table["ratio"] < 1).mean()), float(table["coverage"].mean())
    low, high = check.coverage
    return {
        "populations": len(table),
        "score": score,
        "won": won,
        "coverage": coverage,
        "baseline error": float(table["baseline"].mean()),
        "baseline coverage": float(table["baseline coverage"].mean()),
        "met": score <= check.score and won >= check.won and low <= coverage <= high,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a folder of HMD country folders")
    parser.add_argument("--countries", nargs="+", default=COUNTRIES, metavar="CODE")
    parser.add_argument("--check", nargs="+", default=list(CHECKS), choices=CHECKS)
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--populations", action="store_true", help="print every population's row")
    given = parser.parse_args()
    results = {}
    for name in given.check:
        try:
            with threadpool_limits(1):
                table = run(CHECKS[name], given.folder, given.countries, given.model)
        except analysis.MortbookError as fault:
            parser.exit(2, f"{name}: {fault}\n")
        if table.empty:
            print(f"{name}: no population has the years", file=sys.stderr)
            continue
        if given.populations:
            print(f"{name}\n{table.round(3).to_string()}\n")
        results[name] = summary(table, CHECKS[name])
    print(pd.DataFrame.from_dict(results, orient="index").round(4).to_string())
    return 0 if results and all(row["met"] for row in results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
