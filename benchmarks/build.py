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
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from statistics import median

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
    last_steps: float = 0
    """Seconds after the last notebook: assembly, rendering and publishing."""
    peak: int = 0
    """The largest resident size of any one process, sampled five times a second."""


@dataclass(frozen=True)
class Pair:
    now: Run
    before: Run | None = None
    target: float = 0
    """How many times as fast as ``before`` it must be."""


def report(rounds: Sequence[Pair]) -> bool:
    """Print a row: the median times, their ratio, and the range of the single rounds' ratios."""
    runs, target = [pair.now for pair in rounds], rounds[0].target
    seconds, peak = median(one.seconds for one in runs), max(one.peak for one in runs)
    ratio, beside = 0.0, ["", "", ""]
    if before := [pair.before.seconds for pair in rounds if pair.before]:
        ratio = median(before) / seconds
        each = [old / new.seconds for old, new in zip(before, runs, strict=True)]
        beside = [f"{median(before):.3g}", f"{ratio:.2f}", f"{min(each):.2f}–{max(each):.2f}"]
    met = peak < PROCESS_BYTES and ratio >= target
    tail = median(one.last_steps for one in runs)
    cells = [runs[0].name, f"{seconds:.3g}", *beside, f"{target or ''}"]
    cells += [f"{tail:.1f}" if tail else "", f"{peak / 1e9:.2f}" if peak else ""]
    print(f"| {' | '.join(cells)} | {('met' if target else '') if met else 'MISSED'} |", flush=True)
    return met


def run(name: str, words: list[str | Path], folder: Path, code: Path = ROOT) -> Run:
    """Run Python on the checkout ``code`` in ``folder``, with the cache that is already there."""
    folder.mkdir(exist_ok=True)
    log = folder / "build.log"
    command = [sys.executable, *map(str, words)]
    environment = os.environ | {"MORTBOOK_CACHE": str(folder / "cache"), "PYTHONPATH": str(code)}
    peak, executed = 0, None
    if os.name == "posix":
        os.sync()  # What the last run wrote must not be flushed on this one's time.
    start = time.perf_counter()
    with log.open("wb") as out:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=out, stderr=out)
        while process.poll() is None:
            peak = max([peak, *_sizes(process)])
            if executed is None and b"from the cache" in log.read_bytes():
                executed = time.perf_counter()
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
    end, said = time.perf_counter(), log.read_text("utf-8", "replace")
    if process.returncode:
        sys.exit(said)
    return Run(name, end - start, end - (executed or end), peak)


def _sizes(process: psutil.Process) -> Iterator[int]:
    with suppress(psutil.Error):
        for one in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                yield one.memory_info().rss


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


def default(folder: Path, options: list[str]) -> Iterator[Pair]:
    old, new = checkouts(folder)

    def both(name: str) -> tuple[Run, Run]:
        first, second = (
            build(name, code / "params/default.yml", folder / f"{code.name}-out", options, code)
            for code in (old, new)
        )
        return second, first

    cold, released = both("default book, cold")
    yield Pair(cold, released, 1.5)
    study, scratch = new / "params/default.yml", folder / "new-out"
    yield Pair(build("the same, unchanged", study, scratch, options, new))
    table = ["-m", "analysis", "table", study, "--out", folder / "tables"]
    alone = f"import analysis; r = analysis.run({str(study)!r}); " + "; ".join(
        f"r.table('Denmark', {sex!r}).qx" for sex in ("female", "male")
    )
    for name, words, target in (
        ("`mortbook table`, all files", table, 0),
        ("`mortbook table --alone`", [*table, "--alone"], 10),
        ("`analysis.run`", ["-c", alone], 10),
    ):
        yield Pair(run(name, words, folder / "table", new), released, target)
    for code in (old, new):
        with (code / "params/default.yml").open("a", encoding="utf-8") as file:
            file.write("valuation: {interest: 0.03}\n")
    yield Pair(*both("after a change of interest"), 4)
    refit = [sys.executable, "-c", _REFIT]
    before, now = (
        Run("the ensemble's fit", float(subprocess.check_output(refit, cwd=code)))
        for code in (old, new)
    )
    yield Pair(now, before, 2)


def europe(folder: Path, options: list[str]) -> Iterator[Pair]:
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
    yield Pair(today, released, 2)


def in_rounds(
    work: Callable[[Path, list[str]], Iterator[Pair]], rounds: int, options: list[str]
) -> bool:
    """A shared machine's speed drifts, so the releases take turns, each time from nothing."""
    found = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
            found.append(list(work(Path(scratch), options)))
    met = [report(pairs) for pairs in zip(*found, strict=True)]
    return all(met)


def scaling(template: Path, sizes: list[int], folder: Path, options: list[str]) -> bool:
    study = yaml.safe_load(template.read_bytes())
    met, per_country = [], []
    for size in sorted(sizes):
        pairs = zip(range(1, size + 1), cycle(study["countries"].items()))
        countries = {f"{name} {number}": entry for number, (name, entry) in pairs}
        path = folder / f"countries-{size}.yml"
        path.write_text(yaml.safe_dump(study | {"countries": countries}, sort_keys=False), "utf-8")
        made = build(f"{size} countries", path, folder / path.stem, options)
        met.append(report([Pair(made)]))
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
    parser.add_argument("--rounds", type=int, default=3, help="of default and europe")
    parser.add_argument("--jobs", default="2")
    given = parser.parse_args()
    if given.what != "default" and not given.data:
        parser.error(f"{given.what} needs --data")
    if given.rounds < 1:
        parser.error("--rounds must be at least 1")
    options = ["--jobs", given.jobs, *(["--data", str(given.data.resolve())] if given.data else [])]

    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, --jobs {given.jobs}\n"
    )
    print(f"| work | seconds | {FIRST_RELEASE} | times as fast | in single rounds ", end="")
    print("| target | after the notebooks | peak GB a process | |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |", flush=True)
    if given.what == "scaling":
        with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
            met = scaling(PARAMS / "europe.yml", given.sizes, Path(scratch), options)
    else:
        met = in_rounds(default if given.what == "default" else europe, given.rounds, options)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
