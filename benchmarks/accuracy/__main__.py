"""How well models forecast, by the three protocols of docs/recommendation.md.

    python -m benchmarks.accuracy HMD_FOLDER [--countries CODE ...] [--models MODEL ...] [--rivals]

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
from benchmarks.accuracy.common import COUNTRIES, in_the_ag_group, populations

PROTOCOLS = {1: rates, 2: lifetime, 3: revision}
RIVALS = (
    *("apci", "rpec", "{name: ag, max_a: 0.99}", "lc-poisson", "lee-miller", "bms"),
    *("{name: fdm, label: fdm-weighted, decay: 0.1}", "product-ratio", "m8"),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a folder of HMD country folders")
    parser.add_argument("--countries", nargs="+", default=COUNTRIES, metavar="CODE")
    parser.add_argument("--protocols", nargs="+", type=int, default=PROTOCOLS, choices=PROTOCOLS)
    parser.add_argument("--models", nargs="+", default=["ensemble"], metavar="MODEL")
    parser.add_argument("--rows", type=Path, metavar="DIR", help="write every row here, as CSV")
    parser.add_argument("--rivals", action="store_true", help="add the standards and usual rivals")
    parser.add_argument("--paths", type=int, help="fewer than the protocols' own, for speed")
    given = parser.parse_args()
    warnings.simplefilter("ignore", analysis.MortbookWarning)
    texts = [*given.models, *(RIVALS if given.rivals else ())]
    entries = [ModelEntry.model_validate(yaml.safe_load(text)) for text in texts]
    met = True
    for number in given.protocols:
        found = {}
        for position, entry in enumerate(entries, 1):
            label = entry.key if entry.key not in found else f"{entry.key} ({position})"
            try:
                rows = _rows(number, entry, given)
            except analysis.MortbookError as fault:
                if position == 1:
                    parser.exit(2, f"protocol {number}, {label}: {fault}\n")
                print(f"protocol {number} leaves out {label}: {fault}", file=sys.stderr)
                continue
            if given.rows:
                given.rows.mkdir(parents=True, exist_ok=True)
                rows.to_csv(given.rows / f"protocol-{number}-model-{position}.csv", index=False)
            found[label] = list(PROTOCOLS[number].figures(rows))
        first = found[entries[0].key]
        table = pd.DataFrame({key: {f.name: f.value for f in own} for key, own in found.items()})
        table["target"] = [f.target if f.met else f"{f.target}: MISSED" for f in first]
        print(f"{PROTOCOLS[number].__doc__}\n{table.round(3).to_string()}\n", flush=True)
        met &= all(figure.met for figure in first)
    return 0 if met else 1


def _rows(number: int, entry: ModelEntry, given: argparse.Namespace) -> pd.DataFrame:
    if entry.name == "ag" and number != 1:
        raise analysis.ModelError("its group of countries lacks some of the years")
    chosen = in_the_ag_group if entry.name == "ag" else populations
    paths = {} if given.paths is None or number == 3 else {"paths": given.paths}
    rows = PROTOCOLS[number].run(entry.build(), chosen(given.folder, given.countries), **paths)
    if rows.empty:
        raise analysis.InputError("no population has the years")
    return rows


if __name__ == "__main__":
    sys.exit(main())
