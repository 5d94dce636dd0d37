"""How fast models fit, simulate and bootstrap, beside pystmomo in the same run.

    python benchmarks/speed.py EW_MALE_CSV

EW_MALE_CSV is StMoMo's example data, England and Wales males, as year,age,deaths,exposure. The
method is in docs/speed.md. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import analysis
from analysis import Experience

Task = Callable[[], object]

ROUNDS = 7
ROUND_SECONDS = 0.1
REFITS = 100
PEER_REFITS = 5
MOST_GROWTH = 12
MOST_MEGABYTES = 1000


@dataclass(frozen=True)
class Row:
    cells: tuple[str, ...]
    met: bool


def milliseconds(*tasks: Task) -> list[float]:
    """Each task's median CPU time. They take turns, so that a busy machine slows all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for task in tasks:
        task()
    for _ in range(ROUNDS):
        for task, found in zip(tasks, times, strict=True):
            start, calls = time.process_time(), 0
            while (spent := time.process_time() - start) < ROUND_SECONDS:
                task()
                calls += 1
            found.append(1000 * spent / calls)
    return [statistics.median(found) for found in times]


def converged_fit(name: str, data: Experience, **options: Any) -> analysis.Fit:
    """A fit with its criteria, which the peer's fits include too."""
    fit = analysis.model(name, **options).fit(data)
    if not (fit.converged and np.isfinite(fit.deviance + fit.loglik)):
        raise SystemExit(f"{name} did not converge")
    return fit


def beside_peer(data: Experience) -> Iterator[Row]:
    import pystmomo as peer

    def peer_fit(model: Any, cells: Experience, clip: int = 0) -> Task:
        born = cells.years - cells.ages[:, None]
        weights = ((born >= born.min() + clip) & (born <= born.max() - clip)).astype(float)
        exposure = cells.central_exposure if model.link == "log" else cells.initial_exposure
        return partial(model.fit, cells.deaths, exposure, cells.ages, cells.years, wxt=weights)

    def row(label: str, ours: float, theirs: float, target: int) -> Row:
        ratio = theirs / ours
        cells = (label, f"{ours:.2f}", f"{theirs:.1f}", f"{ratio:.1f}×", f"{target}×")
        return Row(cells, ratio >= target)

    old = data.select(ages=(55, 89))
    terms = (peer.ConstantAgeFun(), peer.LinearAgeFun())
    plat = peer.StMoMo("log", True, terms, peer.ConstantAgeFun())
    for label, name, model, cells, clip, target in (
        ("Poisson Lee–Carter, ages 0–100", "lc-poisson", peer.lc(), data, 0, 15),
        ("CBD, ages 55–89", "cbd", peer.cbd(), old, 3, 5),
        ("APC", "apc", peer.apc(), old, 3, 5),
        ("M6", "m6", peer.m6(), old, 3, 5),
        ("M7", "m7", peer.m7(), old, 3, 5),
        ("Plat", "plat", plat, old, 3, 5),
        ("Renshaw–Haberman, against the peer's M7", "rh", peer.m7(), old, 3, 1),
    ):
        ours = partial(converged_fit, name, cells, clip=clip)
        yield row(f"fit {label}", *milliseconds(ours, peer_fit(model, cells, clip)), target)

    fit, peers = converged_fit("lc-poisson", data), peer_fit(peer.lc(), data)()
    ours, theirs = milliseconds(
        lambda: fit.forecast(50, 1000).paths, lambda: peer.simulate(peers, 1000, 50, seed=0)
    )
    yield row("1,000 paths × 50 years, ages 0–100", ours, theirs, 3)
    ours, theirs = milliseconds(
        lambda: fit.bootstrap(REFITS),
        lambda: peer.semiparametric_bootstrap(peers, PEER_REFITS, seed=0),
    )
    yield row("one bootstrap refit, ages 0–100", ours / REFITS, theirs / PEER_REFITS, 25)


def further_models(data: Experience) -> Iterator[Row]:
    """Those without a peer, on one sex alone: a fit and its best estimate for a century."""
    for name, ages in {
        "ensemble": (0, 95),
        "apci": (20, 100),
        "rpec": (15, 97),
        "ag": (0, 90),
        "lee-miller": (0, 95),
        "bms": (0, 95),
        "fdm": (0, 95),
        "product-ratio": (0, 95),
        "m8": (55, 89),
    }.items():
        cells = data.select(ages=ages)
        if analysis.model(name).uses_peers:
            cells = cells.with_peers([_resampled(cells)])
        (spent,) = milliseconds(partial(_best_estimate, name, cells))
        yield Row((f"`{name}`, ages {ages[0]}–{ages[1]}", f"{spent:.0f}"), met=True)


def _resampled(data: Experience) -> Experience:
    deaths = np.random.default_rng(0).poisson(0.8 * data.deaths).astype(float)
    return replace(data, name="A simulated peer", deaths=deaths)


def _best_estimate(name: str, data: Experience) -> None:
    options = {"max_a": 0.99} if name == "ag" else {}
    analysis.model(name, **options).fit(data).forecast(100, 0)


def simulated(n_ages: int, n_years: int) -> Experience:
    """Poisson deaths on one Lee–Carter surface, however fine the grid."""
    rng = np.random.default_rng(0)
    age, time = np.linspace(0, 1, n_ages), np.linspace(0, 1, n_years)
    index = -time + np.cumsum(rng.normal(0, 0.1 / np.sqrt(n_years), n_years))
    rates = np.exp((-8 + 7 * age)[:, None] + np.outer(1.5 - age, index))
    exposure = np.full(rates.shape, 100_000.0)
    return Experience(
        ages=np.arange(n_ages),
        years=np.arange(2020 - n_years, 2020),
        deaths=rng.poisson(exposure * rates).astype(float),
        exposure=exposure,
    )


def allocated_megabytes(task: Task) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def summarise_many_paths() -> tuple[float, float]:
    """CPU seconds, and the peak resident megabytes of this whole process."""
    with threadpool_limits(1):
        fit, start = converged_fit("lc-poisson", simulated(111, 60)), time.process_time()
        fit.forecast(100, 10_000).quantiles(np.linspace(0.05, 0.95, 19))
    seconds = time.process_time() - start
    if sys.platform == "win32":
        return seconds, psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def scaling() -> Iterator[Row]:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
        seconds, peak = fresh.submit(summarise_many_paths).result()
    label = "19 quantiles of 10,000 paths × 111 ages × 100 years"
    measured = f"{peak:.0f} MB, {seconds:.1f} s"
    yield Row((label, measured, f"under {MOST_MEGABYTES} MB"), peak < MOST_MEGABYTES)

    grids = ((100, 50), (125, 400))
    tasks = [partial(converged_fit, "lc-poisson", simulated(*grid)) for grid in grids]
    for what, unit, (small, large) in (
        ("time", "ms", milliseconds(*tasks)),
        ("memory", "MB", [allocated_megabytes(task) for task in tasks]),
    ):
        label = f"Lee–Carter {what}, 5,000 to 50,000 cells"
        measured = f"{small:.2f} to {large:.2f} {unit}: {large / small:.1f}×"
        yield Row((label, measured, f"at most {MOST_GROWTH}×"), large / small <= MOST_GROWTH)


def show(header: tuple[str, ...], rows: Iterator[Row]) -> bool:
    """Print a Markdown table; whether every row meets its target."""
    print("|", " | ".join(header), "| met |\n|" + " --- |" * (len(header) + 1))
    met = True
    for row in rows:
        print("|", " | ".join(row.cells), "|", "yes" if row.met else "NO", "|", flush=True)
        met &= row.met
    print()
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="EW_MALE_CSV")
    data = analysis.read(parser.parse_args().data).select()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        scales = show(("task", "measured", "target"), scaling())
        fast = show(("task", "mortbook ms", "pystmomo ms", "ratio", "target"), beside_peer(data))
        show(("fit and best estimate", "ms"), further_models(data))
    return 0 if scales and fast else 1


if __name__ == "__main__":
    sys.exit(main())
