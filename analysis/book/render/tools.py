"""Running the programs that render: pandoc, Typst and Quarto."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from analysis.book.run.processes import kill_descendants
from analysis.core.errors import BuildError

_LAST_LINES = 25


def run(
    name: str,
    command: Sequence[str | Path],
    folder: Path,
    given: str = "",
    environment: Mapping[str, str] | None = None,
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
            output, errors = process.communicate(given)
        except BaseException:
            kill_descendants(process.pid)
            process.kill()
            raise
    if process.returncode:
        said = "\n".join((errors or output).strip().splitlines()[-_LAST_LINES:])
        raise BuildError(f"{name} failed with exit status {process.returncode}.\n{said}".strip())
    return subprocess.CompletedProcess(command, 0, output, errors)


def package_folder(name: str) -> Path:
    """Where a package is installed, without the cost of importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise BuildError(f"The package {name} is missing. Install mortbook again.")
    return Path(spec.origin).parent


def font_folder() -> Path:
    """Matplotlib's fonts: the figures name them, and every machine has the same ones."""
    return package_folder("matplotlib") / "mpl-data" / "fonts" / "ttf"
