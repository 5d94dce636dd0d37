"""How many notebooks this machine runs at once, and how their processes are ended."""

from __future__ import annotations

import os
from contextlib import suppress

import psutil

_MEMORY_PER_NOTEBOOK = 2**30


def default_slots() -> int:
    """One notebook for each usable core, as far as the free memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, psutil.virtual_memory().available // _MEMORY_PER_NOTEBOOK))


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
