"""The one-year value-at-risk from a regression on a few refits, against refits alone.

Usage: python benchmarks/value_at_risk.py STUDY MODEL SEX

Of the same 10,000 simulated years, the 150 that the regression ranks highest are refitted for the
quantile, which is the 50th, and 100 others for the mean.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np

from analysis.lifetables.value_at_risk import SIMULATED_YEARS, value_at_risk
from analysis.study.fitting import fit_entry
from analysis.study.inputs import load_inputs
from analysis.study.next_year import NextYear


def main(study: str, label: str, sex: str) -> None:
    inputs = load_inputs(Path(study))
    country, method = inputs.countries[0], inputs.study
    entry = method.entries()[label]
    fit = fit_entry(entry, country, sex, method)
    fit(1, 1)
    start = time.process_time()
    year = NextYear(fit, entry, country, sex, method, SIMULATED_YEARS)
    experience, rng = year.experience(), np.random.default_rng(1)
    print(value_at_risk(experience, year.revalue, method.valuation.refits, rng))
    print(f"{time.process_time() - start:.1f} s")
    design = np.column_stack([np.ones(SIMULATED_YEARS), experience])
    sample = np.array([year.revalue(number) for number in range(100)])
    predicted = design @ np.linalg.lstsq(design[:100], sample)[0]
    highest = np.array([year.revalue(int(number)) for number in np.argsort(-predicted)[:150]])
    print(f"Refits alone: {np.sort(highest)[-50] / predicted.mean() - 1:.2%}")
    print(f"{np.sum(np.argsort(-highest)[:50] >= 125)} of the highest 50 were ranked below 125th")


if __name__ == "__main__":
    main(*sys.argv[1:])
