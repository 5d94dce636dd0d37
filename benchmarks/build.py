"""Time whole builds, and measure their memory. Run it on a machine that is otherwise idle.

    python benchmarks/build.py default
    python benchmarks/build.py europe --data HMD
    python benchmarks/build.py scaling --data HMD

HMD is a folder with a folder for each country of params/europe.yml. `scaling` lists those
countries over and over under new names, so every copy has its own seeds and nothing is reused.
The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import psutil
import yaml

from analysis.core.resources import PARAMS

COLD_SECONDS = 90
WARM_SECONDS = 5
EUROPE_SECONDS = 600
PROCESS_BYTES = 2e9
GROWTH = 1.15
"""The most that the time for a country may grow from the smallest book to the largest."""


@dataclass(frozen=True)
class Run:
    name: str
    seconds: float
    notebook_seconds: float
    """Summed over the notebooks, which run side by side."""
    last_steps: float
    """Seconds after the last notebook: assembly, rendering and publishing."""
    peak: int
    """The largest resident size of any one process, sampled ten times a second."""
    largest: str

    def report(self, limit: float | None = None) -> bool:
        met = self.peak < PROCESS_BYTES and (limit is None or self.seconds <= limit)
        print(
            f"| {self.name} | {self.seconds:.1f} | {limit or ''} | {self.notebook_seconds:.1f} | "
            f"{self.last_steps:.1f} | {self.peak / 1e6:,.0f} ({self.largest}) | "
            f"{'met' if met else 'MISSED'} |",
            flush=True,
        )
        return met


def build(name: str, study: Path, folder: Path, options: list[str]) -> Run:
    """Build in ``folder``, with the cache that earlier builds have left there."""
    folder.mkdir(exist_ok=True)
    log = folder / "build.log"
    command = [sys.executable, "-m", "analysis", "build", str(study), *options]
    environment = os.environ | {"MORTBOOK_CACHE": str(folder / "cache")}
    peak, largest, executed = 0, "", None
    start = time.perf_counter()
    with log.open("wb") as out:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=out, stderr=out)
        while process.poll() is None:
            peak, largest = max([(peak, largest), *_sizes(process)])
            if executed is None and b"from the cache" in log.read_bytes():
                executed = time.perf_counter()
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
    end, said = time.perf_counter(), log.read_text("utf-8", "replace")
    if process.returncode:
        sys.exit(said)
    notebooks = sum(map(float, re.findall(r"\(([\d.]+) s\)$", said, re.M)))
    return Run(name, end - start, notebooks, end - (executed or end), peak, largest)


def _sizes(process: psutil.Process) -> Iterator[tuple[int, str]]:
    with suppress(psutil.Error):
        yield process.memory_info().rss, "build"
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                kernel = "python" in child.name().lower()
                yield child.memory_info().rss, Path(child.cwd()).name if kernel else child.name()


def cold_and_warm(
    study: Path, folder: Path, options: list[str], limits: tuple[float, float | None]
) -> bool:
    met = [
        build(f"{study.stem}, {state}", study, folder, options).report(limit)
        for state, limit in zip(("cold", "unchanged"), limits, strict=True)
    ]
    return all(met)


def scaling(template: Path, sizes: list[int], folder: Path, options: list[str]) -> bool:
    study = yaml.safe_load(template.read_bytes())
    met, per_country = [], []
    for size in sorted(sizes):
        pairs = zip(range(1, size + 1), cycle(study["countries"].items()))
        countries = {f"{name} {number}": entry for number, (name, entry) in pairs}
        path = folder / f"countries-{size}.yml"
        path.write_text(yaml.safe_dump(study | {"countries": countries}, sort_keys=False), "utf-8")
        run = build(f"{size} countries", path, folder / path.stem, options)
        met.append(run.report())
        per_country.append(run.seconds / size)
    growth = per_country[-1] / per_country[0]
    print(f"\nSeconds a country: {', '.join(f'{seconds:.1f}' for seconds in per_country)}.")
    print(f"Largest book to smallest: {growth:.2f}; the target is at most {GROWTH}.")
    return all(met) and growth <= GROWTH


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("default", "europe", "scaling"))
    parser.add_argument("--data", type=Path, help="the folder of HMD countries")
    parser.add_argument("--study", type=Path, help="another study in place of the shipped one")
    parser.add_argument("--sizes", type=int, nargs="+", default=[4, 16, 40])
    parser.add_argument("--jobs", default="2")
    given = parser.parse_args()
    if given.what != "default" and not (given.data or given.study):
        parser.error(f"{given.what} needs --data")
    shipped = PARAMS / ("default.yml" if given.what == "default" else "europe.yml")
    study = (given.study or shipped).resolve()
    options = ["--jobs", given.jobs, *(["--data", str(given.data.resolve())] if given.data else [])]

    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, --jobs {given.jobs}\n"
    )
    print("| build | seconds | target | in notebooks | after them | peak MB a process | |")
    print("| --- | ---: | ---: | ---: | ---: | --- | --- |")
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        if given.what == "scaling":
            met = scaling(study, given.sizes, Path(scratch), options)
        else:
            default = given.what == "default"
            limits = (COLD_SECONDS, WARM_SECONDS) if default else (EUROPE_SECONDS, None)
            met = cold_and_warm(study, Path(scratch), options, limits)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
