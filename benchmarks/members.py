"""CPU time of reading, pooling and valuing simulated members, and what pooling changes.

Usage: python -m benchmarks.members [COUNT]
"""

import sys
import tempfile
import time
from pathlib import Path

import yaml

from analysis.core.threads import one_thread
from analysis.data.members import model_points
from analysis.lifetables.liabilities.pensions import Pensions
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun
from tests.members import persons

STUDY = {
    "title": "Members",
    "countries": {"Denmark": {"data": "denmark.csv", "members": {"data": "members.csv"}}},
    "models": ["lc-poisson", "cbd"],
    "bootstrap": {"models": []},
    "backtest": {"origins": 1, "paths": 50},
    "valuation": {"payments": 12, "timing": "arrears", "interest": {1: 0.02, 20: 0.03}},
}


def main(count: int) -> None:
    rows = persons(count)
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(Path(folder, "members.csv"), index=False)
        Path(folder, "study.yml").write_text(yaml.safe_dump(STUDY))
        start = time.process_time()
        inputs = load_inputs(Path(folder))
        reading = time.process_time() - start
    run = CountryRun(inputs.countries[0], inputs.study)
    tables = {sex: part.table for sex, part in run.recommended.exported.sexes.items()}
    start = time.process_time()
    costs = run.costs
    valuing = time.process_time() - start
    bases = 1 + sum(len(price.alternatives) for price in costs.prices)
    print(f"{count:,} members: {reading:.1f} s to read and pool, {valuing:.1f} s on {bases} bases")
    parts = (model_points(rows[at : at + 2000]) for at in range(0, count, 2000))
    exact = sum(
        Pensions(part, inputs.study.valuation, costs.year, 130).values(tables).sum()
        for part in parts
    )
    print(f"Pooling changes the liability by {costs.best.liability / exact - 1:+.4%}")


if __name__ == "__main__":
    with one_thread():
        main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
