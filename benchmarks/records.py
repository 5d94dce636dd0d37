"""CPU time and peak memory of turning simulated policy records into deaths and exposures.

Usage: python benchmarks/records.py [COUNT]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from analysis.portfolio.load import load_portfolio
from analysis.portfolio.settings import PortfolioSettings

START, END = np.datetime64("1995-01-01"), np.datetime64("2024-12-31")
LAYOUTS = {
    "ISO dates, by lives": ({"date_format": "%Y-%m-%d"}, "lives"),
    "31.12.2024 and decimal commas, by amounts": (
        {"date_format": "%d.%m.%Y", "sep": ";", "decimal": ","},
        "amounts",
    ),
}


def simulate(count: int) -> pd.DataFrame:
    """Entries at ages 20 to 80 over thirty years, with Gompertz deaths and 2% lapses a year."""
    rng = np.random.default_rng(1)
    entry = START + rng.integers(0, (END - START).astype(int), count)
    age = rng.uniform(20, 80, count)
    force = 0.012 * np.exp(0.1 * (age - 65))
    life, lapse = (
        np.log1p(0.1 * rng.exponential(1, count) / force) / 0.1,
        rng.exponential(50, count),
    )
    exit_ = entry + (365.25 * np.minimum(life, lapse)).astype(int)
    return pd.DataFrame(
        {
            "policy": [f"P{i:08}" for i in range(count)],
            "birth": entry - (365.25 * age).astype(int),
            "entry": entry,
            "exit": np.where(exit_ > END, np.datetime64("NaT", "D"), exit_),
            "status": np.where(exit_ > END, "active", np.where(life < lapse, "dead", "lapsed")),
            "sex": rng.choice(["F", "M"], count),
            "amount": rng.lognormal(9, 1, count).round(2),
        }
    )


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure(path: str, weight: str) -> None:
    settings = PortfolioSettings(data=path, records={"end": str(END), "weight": weight})
    start = time.process_time()
    load_portfolio(settings, [], "Simulated")
    print(f"{time.process_time() - start:.1f} s, {peak_bytes() / 1e9:.2f} GB at the peak")


def main(count: int = 1_000_000) -> None:
    records = simulate(count)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        for name, (layout, weight) in LAYOUTS.items():
            records.to_csv(path, index=False, **layout)
            size = path.stat().st_size / 1e6
            print(f"{count:,} records, {size:.0f} MB, {name}: ", end="", flush=True)
            subprocess.run([sys.executable, __file__, path, weight], check=True)


if __name__ == "__main__":
    if len(sys.argv) == 3:  # a process of its own, so that the peak is the reader's
        measure(*sys.argv[1:])
    else:
        main(*map(int, sys.argv[1:]))
