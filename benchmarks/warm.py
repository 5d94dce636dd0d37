"""Check that the cache is never stale: a changed study gives the same edition warm as cold.

    python -m benchmarks.warm                      every case
    python -m benchmarks.warm shocks valuation.age the cases of these keys
    python -m benchmarks.warm --part 1/2           a share of them, for one of two cores
    python -m benchmarks.warm --check              only read and plan each case

Each case of `warm_cases.py` changes a key of a small study on simulated data. Its whole edition,
HTML and PDF, is built on a cache that holds the base study and all earlier cases, and again on an
empty one, and every file's hash is compared. A key that means nothing in the base study, such as
`forecast.order`, is changed in another case's study, which the cache then holds too. A case's line
says how many files of numbers and of text it changed; with none, it proves nothing.

Keys that only say how a file is read (those beside any `data`, those of `records`, and the members'
own) reach the notebooks only through the frozen data. So three cases stand for them all, each of
which changes a file's content and one such key. `format` has only one value, and no case.

All builds share this process and the one that kernels are forked from; only the cache on disk
tells warm from cold. The exit status is 1 if editions differ or a build fails, and the working
folder is then kept. An edition names its code and commit, so leave the checkout alone meanwhile.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import psutil

from analysis.book.build import build, draft_of
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.run.forks import head_start
from analysis.book.run.progress import Progress
from benchmarks.warm_cases import BASE, CASES, PREVIOUS, Case

Hashes = dict[str, str]
ECHOES = {"source/audit.qmd", "source/assumptions.qmd", "exhibits/tbl-assumptions-settings.csv"}
"""Files that repeat the study, and so change even with a key that has no effect."""


class KeptServer:
    """A fork server that outlives the build to which it is lent."""

    def __init__(self, server: Any) -> None:
        self._server = server

    def __getattr__(self, name: str) -> Any:
        return getattr(self._server, name)

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class Edition:
    files: Hashes
    numbers: Hashes
    text: Hashes
    """Neither holds the identifier or the `ECHOES`."""

    @classmethod
    def read(cls, folder: Path) -> Edition:
        identifier = json.loads((folder / "manifest.json").read_bytes())["identifier"].encode()
        files, numbers, text = {}, {}, {}
        for path in filter(Path.is_file, folder.rglob("*")):
            name, content = path.relative_to(folder).as_posix(), path.read_bytes()
            files[name] = sha256(content).hexdigest()
            if name in ECHOES:
                continue
            if name.startswith(("tables/", "exhibits/")):
                numbers[name] = files[name]
            elif name.startswith("source/") and name.endswith((".qmd", ".yml")):
                text[name] = sha256(content.replace(identifier, b"")).hexdigest()
        return cls(files, numbers, text)


def differing(one: Hashes, other: Hashes) -> list[str]:
    return sorted(name for name in one.keys() | other.keys() if one.get(name) != other.get(name))


class Bench:
    def __init__(self, folder: Path, server: Any, jobs: int) -> None:
        self.folder, self.jobs = folder, jobs
        self.server = server and KeptServer(server)
        self.warmed: dict[int, Edition] = {}

    def build(self, case: Case, cache: Path, out: Path) -> Edition:
        os.environ["MORTBOOK_CACHE"] = str(cache)
        draft = draft_of(load_edition_inputs(case.write(self.folder)))
        options = {"renderer": "embedded", "slots": self.jobs, "server": self.server}
        return Edition.read(build(draft, Progress(quiet=True), out=out, **options))

    def warm(self, case: Case, out: Path) -> Edition:
        self.warmed[id(case)] = self.build(case, self.folder / "cache", out)
        return self.warmed[id(case)]

    def start_of(self, case: Case) -> Edition:
        """The edition that the case changes, built now if it is not yet in the warm cache."""
        start = case.start or BASE
        if id(start) not in self.warmed:
            if start is not BASE:
                self.start_of(start)
            name = PREVIOUS if start is BASE else f"start-{len(self.warmed)}"
            self.warm(start, self.folder / name)
        return self.warmed[id(start)]

    def compare(self, case: Case, own: Path) -> tuple[bool, str]:
        """Whether warm and cold agree, and what to say of it."""
        start, warm = self.start_of(case), self.warm(case, own / "warm")
        cold = self.build(case, own / "cache", own / "cold")
        if stale := differing(warm.files, cold.files):
            # The numbers first, since every difference in them shows in many other files.
            first = differing(warm.numbers, cold.numbers) or stale
            return False, f"DIFFERENT in {len(stale)} files: {', '.join(first[:3])}; see {own}"
        shutil.rmtree(own)
        numbers, text = differing(start.numbers, cold.numbers), differing(start.text, cold.text)
        effect = f"changed {len(numbers)} of numbers and {len(text)} of text"
        if not numbers and not text:
            effect = "PROVES NOTHING, as no number or text changed"
        return True, f"same in {len(cold.files)} files; {effect}"


def cpu_seconds() -> float:
    """Of this process and all that it has started, running or ended."""
    total, own = 0.0, psutil.Process()
    for process in (own, *own.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def run(cases: list[Case], folder: Path, jobs: int) -> int:
    """The number of cases that failed."""
    failed = 0
    with head_start(True) as server:
        bench = Bench(folder, server, jobs)
        bench.start_of(BASE)
        print(f"base: built ({cpu_seconds():.1f} CPU s)", flush=True)
        for number, case in enumerate(cases, 1):
            before = cpu_seconds()
            try:
                agrees, said = bench.compare(case, folder / f"case-{number}")
            except Exception as error:
                agrees, said = False, f"FAILED with {type(error).__name__}: {error}"
            failed += not agrees
            spent = cpu_seconds() - before
            print(f"{number}/{len(cases)} {case.name}: {said} ({spent:.1f} CPU s)", flush=True)
    return failed


def check(cases: list[Case], folder: Path) -> int:
    """The number of cases that are refused. A kept edition stands in for the base study's."""
    kept = Path(__file__).parents[1] / "tests" / "editions" / "format-1-ensemble"
    shutil.copytree(kept, folder / PREVIOUS)
    failed = 0
    for case in cases:
        try:
            said = f"{len(draft_of(load_edition_inputs(case.write(folder))).jobs)} chapters"
        except Exception as error:
            failed, said = failed + 1, f"FAILED with {type(error).__name__}: {error}"
        print(f"{case.name}: {said}", flush=True)
    return failed


def chosen(keys: list[str], part: str) -> list[Case]:
    """A share is a run of neighbours, so that a case mostly stays with the one it starts from."""

    def has(case: Case, key: str) -> bool:
        return any(f"{own}.".startswith(f"{key}.") for own in case.changes)

    for key in keys:
        if not any(has(case, key) for case in CASES):
            raise ValueError(f"no case changes {key}; --check lists them")
    cases = [case for case in CASES if not keys or any(has(case, key) for key in keys)]
    number, _, parts = part.partition("/")
    if not (number.isdecimal() and parts.isdecimal() and 1 <= int(number) <= int(parts)):
        raise ValueError(f"{part} is no share; write it as 1/2")
    first, end = (len(cases) * n // int(parts) for n in (int(number) - 1, int(number)))
    return cases[first:end]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("keys", nargs="*", metavar="KEY", help="a study key, or a group of them")
    parser.add_argument("--part", default="1/1", metavar="I/N", help="the I-th of N shares")
    parser.add_argument("--jobs", type=int, default=1, help="notebooks at once; 1 by default")
    parser.add_argument("--check", action="store_true", help="build nothing")
    arguments = parser.parse_args()
    try:
        cases = chosen(arguments.keys, arguments.part)
    except ValueError as error:
        parser.error(str(error))
    folder = Path(tempfile.mkdtemp(prefix="mortbook-warm-"))
    failed = check(cases, folder) if arguments.check else run(cases, folder, arguments.jobs)
    if failed:
        print(f"{failed} of {len(cases)} cases failed; see {folder}")
        return 1
    shutil.rmtree(folder)
    print(f"None of {len(cases)} cases failed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
