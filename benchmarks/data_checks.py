"""False alarms and power of the checks for low years, high years and steps.

Run from the project's root: python -m benchmarks.data_checks ../shared/hmd
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import analysis
from analysis.data.population import Experience
from analysis.data.quality.departures import departures
from tests.simulated import fund


def shares(samples: Iterable[Experience]) -> dict[str, float]:
    rows = []
    for data in samples:
        found = departures(data)
        rows.append(
            {
                "refused": any(one.incomplete for one in found),
                "low end": any(one.kind == "low" and one.place == "end" for one in found),
                "step": any(one.kind == "step" for one in found),
                "any warning": any(one.kind != "high" or one.place == "end" for one in found),
            }
        )
    return {"samples": len(rows), **pd.DataFrame(rows).mean().to_dict()}


def windows(folder: Path) -> Iterator[Experience]:
    """Each sex at ages 0–95, in the 50 years up to every last year from 1960."""
    for country in sorted(folder.iterdir()):
        population = analysis.read(country)
        first, end = int(population.years[0]), int(population.years[-1])
        for sex in ("female", "male"):
            data = replace(population.select(sex), peers=())
            for last in range(max(1960, first + 4), end + 1):
                yield data.select(ages=(0, 95), years=(max(first, last - 49), last))


def cut(data: Experience, share: float, seed: int) -> Experience:
    """Each death of the last year is reported with this probability."""
    deaths = data.deaths.copy()
    deaths[:, -1] = np.random.default_rng(seed).binomial(deaths[:, -1].round().astype(int), share)
    return replace(data, deaths=deaths)


def main(folder: Path) -> None:
    samples = {"HMD": list(windows(folder))}
    samples["HMD to 2019"] = [data for data in samples["HMD"] if data.years[-1] == 2019]
    for deaths in (20, 200, 2000):
        funds = (fund(deaths, seed=seed, sexes=["male"]).select() for seed in range(1000, 1500))
        samples[f"fund, {deaths} deaths"] = list(funds)
    rows = {(name, 1.0): shares(sample) for name, sample in samples.items()}
    for name, sample in list(samples.items())[1:]:
        for share in (0.9, 0.75, 0.0):
            rows[name, share] = shares(cut(data, share, i) for i, data in enumerate(sample[:100]))
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
