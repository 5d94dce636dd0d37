"""A word from long work on how far it has got, for whoever runs it."""

from __future__ import annotations

import time
from collections.abc import Callable

_QUIET_SECONDS = 5.0
_listener: Callable[[str], object] | None = None


def listen(listener: Callable[[str], object] | None) -> None:
    """Hand each report of this process to ``listener``."""
    global _listener
    _listener = listener


def reporter(total: int, things: str) -> Callable[[int], None]:
    """To be called with the number done. It speaks up only after some seconds, and as seldom."""
    last = time.monotonic()

    def report(done: int) -> None:
        nonlocal last
        if _listener and time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            _listener(f"{done:,} of {total:,} {things}")

    return report
