"""The command and the surroundings with which a kernel starts."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

LAUNCH = (sys.executable, "-P", str(Path(__file__).with_name("launch.py")))
LOG = "kernel.log"
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_IGNORED_VARIABLES = (
    "JUPYTER",
    "IPYTHON",
    "JPY_",
    "PYTHONSTARTUP",
    "PYTHONWARNINGS",
    "HMD_",
    "MORTBOOK_STORE_",
)


def private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mortbook-", ignore_cleanup_errors=True)


def environment(home: Path) -> dict[str, str]:
    """The user's environment, without whatever could make one run differ from another."""
    (home / "matplotlibrc").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)}
    return {
        **kept,
        **dict.fromkeys(_THREAD_LIMITS, "1"),
        "IPYTHONDIR": str(home),
        # So that glibc keeps the memory of freed arrays, which halves the page faults.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**28),
        "MATPLOTLIBRC": str(home / "matplotlibrc"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
        "SOURCE_DATE_EPOCH": "946684800",
    }
