"""Running the programs that render: pandoc, Typst and Quarto."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from analysis.book.run.processes import kill_descendants
from analysis.core.errors import BuildError, InputError
from analysis.core.words import sentence

_LAST_LINES = 25
_PROBE_SECONDS = 60
_OLDEST_PANDOC = "3.8.3"
"""That of Quarto 1.9."""


class Pandoc(NamedTuple):
    command: tuple[str, ...]
    version: str


def run(
    name: str,
    command: Sequence[str | Path],
    folder: Path,
    given: str = "",
    environment: Mapping[str, str] | None = None,
    seconds: float | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run a program to its end. If it is interrupted, whatever it started ends too."""
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **(environment or {})},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise BuildError(f"{name} could not be started: {error}") from error
    with process:
        try:
            output, errors = process.communicate(given, seconds)
        except BaseException as error:
            kill_descendants(process.pid)
            process.kill()
            if isinstance(error, subprocess.TimeoutExpired):
                raise BuildError(f"{name} gave no answer in {seconds:g} seconds.") from None
            raise
    if process.returncode:
        # Quarto ends with a trace of its own code, which would push out the cause.
        lines = (
            re.sub(r"(?m)^(?: +at .*|Stack trace:)\n?", "", errors or output).strip().splitlines()
        )
        said = "\n".join(lines[-_LAST_LINES:])
        raise BuildError(f"{name} failed with exit status {process.returncode}.\n{said}".strip())
    return subprocess.CompletedProcess(command, 0, output, errors)


def version_of(name: str, *command: str) -> str:
    """The first number of ``--version``, which also shows that the program runs here."""
    said = run(name, [*command, "--version"], Path(), seconds=_PROBE_SECONDS).stdout
    if not (number := re.search(r"[0-9]+(?:\.[0-9]+)+", said)):
        raise BuildError(f"{name} does not tell its version.")
    return number[0]


def is_older(version: str, than: str) -> bool:
    return [*map(int, version.split("."))] < [*map(int, than.split("."))]


def pandoc() -> Pandoc:
    """The packaged pandoc, whichever others the machine has; if it cannot run, the PATH's, and
    failing that Quarto's own."""
    name = "pandoc.exe" if os.name == "nt" else "pandoc"
    spec = find_spec("pypandoc")
    packaged = str(Path(spec.origin).parent / "files" / name) if spec and spec.origin else None
    return _first_pandoc(packaged, shutil.which("pandoc"), shutil.which("quarto"))


@lru_cache(maxsize=1)
def _first_pandoc(packaged: str | None, on_path: str | None, quarto: str | None) -> Pandoc:
    faults = []
    for name, program, words in (
        ("The packaged pandoc", packaged, ()),
        ("A pandoc on the PATH", on_path, ()),
        ("Quarto’s pandoc", quarto, ("pandoc",)),
    ):
        if program is None:
            faults.append(f"{name} is missing.")
            continue
        try:
            version = version_of(name, program, *words)
        except BuildError as error:
            faults.append(sentence(str(error)))
            continue
        if not is_older(version, _OLDEST_PANDOC):
            return Pandoc((str(Path(program).absolute()), *words), version)
        faults.append(f"{name} is too old ({version}).")
    raise InputError(
        " ".join(faults),
        remedy=f"Put pandoc {_OLDEST_PANDOC} or later on the PATH, or install Quarto. On an Apple "
        "Silicon Mac, where the packaged one is an Intel program, run `brew install pandoc` or "
        "`softwareupdate --install-rosetta`. `mortbook table` needs no renderer",
    )


def package_folder(name: str) -> Path:
    """Where a package is installed, without the cost of importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise BuildError(f"The package {name} is missing. Install mortbook again.")
    return Path(spec.origin).parent


def font_folder() -> Path:
    """Matplotlib's fonts: the figures name them, and every machine has the same ones."""
    return package_folder("matplotlib") / "mpl-data" / "fonts" / "ttf"
