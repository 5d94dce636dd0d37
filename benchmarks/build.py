"""Time whole builds beside the first release, and measure their memory. Use an idle machine.

    python benchmarks/build.py default
    python benchmarks/build.py europe --data HMD
    python benchmarks/build.py scaling --data HMD

The first release comes from this repository's history, and runs on the same libraries. HMD is a
folder with a folder for each country of params/europe.yml. `scaling` lists those countries over
and over under new names, so every copy has its own seeds and nothing is reused. The exit status is
1 if a target is missed.
"""

from __future__ import annotations

import argparse
import compileall
import io
import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import psutil
import yaml

from analysis.core.resources import PARAMS, ROOT

FIRST_RELEASE = "b926f48"
PROCESS_BYTES = 2e9
GROWTH = 1.15
"""The most that the time for a country may grow from the smallest book to the largest."""
_REFIT = """
import analysis, dataclasses, numpy, time
data = analysis.read("data/denmark.csv").select("male", (0, 95))
times = []
for seed in range(20):
    deaths = numpy.random.default_rng(seed).poisson(data.deaths).astype(float)
    start = time.process_time()
    analysis.model("ensemble").fit(dataclasses.replace(data, deaths=deaths)).forecast(100, 0)
    times.append(time.process_time() - start)
print(numpy.median(times))
"""
"""What a scenario or the value-at-risk asks of the ensemble, on new deaths each time."""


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

    def report(self, before: Run | None = None, target: float = 0) -> bool:
        """``target`` is how many times as fast as the run ``before`` it must be."""
        ratio = before.seconds / self.seconds if before else 0
        met = self.peak < PROCESS_BYTES and ratio >= target
        verdict = ("met" if target else "") if met else "MISSED"
        beside = f"{before.seconds:.1f} | {ratio:.2f} | {target or ''}" if before else " | | "
        print(
            f"| {self.name} | {self.seconds:.1f} | {beside} | {self.notebook_seconds:.1f} | "
            f"{self.last_steps:.1f} | {self.peak / 1e6:,.0f} ({self.largest}) | "
            f"{verdict} |",
            flush=True,
        )
        return met


def run(name: str, words: list[str | Path], folder: Path, code: Path = ROOT) -> Run:
    """Run Python on the checkout ``code`` in ``folder``, with the cache that is already there."""
    folder.mkdir(exist_ok=True)
    log = folder / "build.log"
    command = [sys.executable, *map(str, words)]
    environment = os.environ | {"MORTBOOK_CACHE": str(folder / "cache"), "PYTHONPATH": str(code)}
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


def build(name: str, study: Path, folder: Path, options: list[str], code: Path = ROOT) -> Run:
    return run(name, ["-m", "analysis", "build", study, *options], folder, code)


def checkouts(folder: Path) -> tuple[Path, Path]:
    """Copies of the first release and of today's files, compiled, which the runs may edit."""
    old, new = folder / "old", folder / "new"
    archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", FIRST_RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
    shutil.copytree(ROOT, new, ignore=shutil.ignore_patterns(".*", "editions", "tests"))
    for code in (old, new):
        compileall.compile_dir(code / "analysis", quiet=1)
    return old, new


def default(folder: Path, options: list[str]) -> bool:
    old, new = checkouts(folder)

    def both(name: str) -> tuple[Run, Run]:
        first, second = (
            build(name, code / "params/default.yml", folder / f"{code.name}-out", options, code)
            for code in (old, new)
        )
        return second, first

    cold, released = both("default book, cold")
    met = [cold.report(released, 1.5)]
    study, scratch = new / "params/default.yml", folder / "new-out"
    met.append(build("the same, unchanged", study, scratch, options, new).report())
    table = ["-m", "analysis", "table", study, "--out", folder / "tables"]
    alone = f"import analysis; r = analysis.run({str(study)!r}); " + "; ".join(
        f"r.table('Denmark', {sex!r}).qx" for sex in ("female", "male")
    )
    run("`mortbook table`, all files", table, folder / "table", new).report(released)
    quick = run("`mortbook table --alone`", [*table, "--alone"], folder / "table", new)
    met.append(quick.report(released, 10))
    met.append(run("`analysis.run`", ["-c", alone], folder / "run", new).report(released, 10))
    for code in (old, new):
        with (code / "params/default.yml").open("a", encoding="utf-8") as file:
            file.write("valuation: {interest: 0.03}\n")
    changed, released = both("after a change of interest")
    met.append(changed.report(released, 4))
    before, now = (
        float(subprocess.check_output([sys.executable, "-c", _REFIT], cwd=code))
        for code in (old, new)
    )
    print(
        f"\nThe ensemble's fit and best estimate take {1000 * now:.0f} ms, against "
        f"{1000 * before:.0f}: {before / now:.2f} times as fast, and the target is 2."
    )
    return all(met) and before / now >= 2


def europe(folder: Path, options: list[str]) -> bool:
    released, today = (
        build(
            "eight countries, cold",
            code / "params/europe.yml",
            folder / f"{code.name}-out",
            options,
            code,
        )
        for code in checkouts(folder)
    )
    return today.report(released, 2)


def scaling(template: Path, sizes: list[int], folder: Path, options: list[str]) -> bool:
    study = yaml.safe_load(template.read_bytes())
    met, per_country = [], []
    for size in sorted(sizes):
        pairs = zip(range(1, size + 1), cycle(study["countries"].items()))
        countries = {f"{name} {number}": entry for number, (name, entry) in pairs}
        path = folder / f"countries-{size}.yml"
        path.write_text(yaml.safe_dump(study | {"countries": countries}, sort_keys=False), "utf-8")
        made = build(f"{size} countries", path, folder / path.stem, options)
        met.append(made.report())
        per_country.append(made.seconds / size)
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
    parser.add_argument("--sizes", type=int, nargs="+", default=[4, 16, 40])
    parser.add_argument("--jobs", default="2")
    given = parser.parse_args()
    if given.what != "default" and not given.data:
        parser.error(f"{given.what} needs --data")
    options = ["--jobs", given.jobs, *(["--data", str(given.data.resolve())] if given.data else [])]

    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, --jobs {given.jobs}\n"
    )
    print(f"| build | seconds | {FIRST_RELEASE} | times as fast | target ", end="")
    print("| in notebooks | after them | peak MB a process | |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- | --- |")
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        if given.what == "scaling":
            met = scaling(PARAMS / "europe.yml", given.sizes, Path(scratch), options)
        else:
            met = (default if given.what == "default" else europe)(Path(scratch), options)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
