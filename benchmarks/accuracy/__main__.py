"""How well models forecast, by the three protocols of docs/recommendation.md.

    python -m benchmarks.accuracy HMD_FOLDER [--countries CODE ...] [--models MODEL ...]

HMD_FOLDER holds a folder for each country, with Deaths_1x1.txt and Exposures_1x1.txt. A model is
written as in a study: `lc-poisson`, or `{name: ensemble, version: 1}`. The exit status is 1 if the
first model misses a target.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd
import yaml

import analysis
from analysis.study.method import ModelEntry
from benchmarks.accuracy import lifetime, rates, revision
from benchmarks.accuracy.common import COUNTRIES, populations

PROTOCOLS = {1: rates, 2: lifetime, 3: revision}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a folder of HMD country folders")
    parser.add_argument("--countries", nargs="+", default=COUNTRIES, metavar="CODE")
    parser.add_argument("--protocols", nargs="+", type=int, default=PROTOCOLS, choices=PROTOCOLS)
    parser.add_argument("--models", nargs="+", default=["ensemble"], metavar="MODEL")
    parser.add_argument("--rows", type=Path, metavar="DIR", help="write every row here, as CSV")
    given = parser.parse_args()
    warnings.simplefilter("ignore", analysis.MortbookWarning)
    met = True
    for number in given.protocols:
        protocol, found = PROTOCOLS[number], {}
        for position, text in enumerate(given.models, 1):
            try:
                model = ModelEntry.model_validate(yaml.safe_load(text)).build()
                rows = protocol.run(model, populations(given.folder, given.countries))
            except analysis.MortbookError as fault:
                parser.exit(2, f"protocol {number}, {text}: {fault}\n")
            if rows.empty:
                parser.exit(2, f"protocol {number}: no population has the years\n")
            if given.rows:
                given.rows.mkdir(parents=True, exist_ok=True)
                rows.to_csv(given.rows / f"protocol-{number}-model-{position}.csv", index=False)
            found[text] = list(protocol.figures(rows))
        first = found[given.models[0]]
        table = pd.DataFrame({text: {f.name: f.value for f in own} for text, own in found.items()})
        table["target"] = [f.target if f.met else f"{f.target}: MISSED" for f in first]
        print(f"{protocol.__doc__}\n{table.round(3).to_string()}\n", flush=True)
        met &= all(figure.met for figure in first)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
