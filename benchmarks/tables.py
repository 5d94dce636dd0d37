"""CPU time and memory of valuing many paths, and of exporting many countries. Simulated data.

Usage: python benchmarks/tables.py
"""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

import analysis
from analysis.data.population import Experience
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.export.content import country_table
from analysis.lifetables.export.files import write_exports
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valuation import ValuationSettings
from analysis.lifetables.valued import ValuedTable, value_table

AGES, YEARS = np.arange(111), np.arange(1975, 2025)


def valued(sex: str, paths: int) -> ValuedTable:
    rates = np.exp(np.add.outer(-10 + 0.09 * AGES, -0.015 * (YEARS - YEARS[0])))
    exposure = np.full(rates.shape, 1e5)
    deaths = np.random.default_rng(len(sex)).poisson(exposure * rates).astype(float)
    data = Experience(ages=AGES, years=YEARS, deaths=deaths, exposure=exposure, sex=sex)
    forecast = analysis.model("lc-poisson").fit(data).forecast(100, paths)
    return value_table(forecast, sex, Completion(ClosureSettings()), ValuationSettings())


def main() -> None:
    valued_tables = {sex: valued(sex, 100) for sex in ("female", "male")}
    tracemalloc.start()
    for paths in (1000, 10_000):
        start = time.process_time()
        valued("male", paths)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        print(f"one sex valued on {paths:,} paths: {seconds:.1f} s, {peak / 1e6:.0f} MB")
    tracemalloc.stop()
    one = country_table("Simulated", "simulated", "simulated", valued_tables, {})
    for count in (1, 40):
        countries = [replace(one, name=f"Country {n}", slug=f"c{n}") for n in range(count)]
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            write_exports(countries, Path(folder))
            seconds = time.process_time() - start
            size = sum(file.stat().st_size for file in Path(folder).rglob("*.*"))
        print(f"{count} countries exported: {seconds:.1f} s, {size / 1e6:.0f} MB of files")


if __name__ == "__main__":
    main()
