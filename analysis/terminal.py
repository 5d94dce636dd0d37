"""What a command prints, and how its errors and signals become an exit status."""

from __future__ import annotations

import errno
import io
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from analysis.core.errors import InputError, MortbookError, MortbookWarning

FAILED = 1
BAD_INPUT = 2
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NO_SPACE = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC))
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def say(text: str, *, stderr: bool = False) -> None:
    """Plain text: nothing in a user's file is taken for markup or for a terminal's controls."""
    shown = _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)
    print(shown, file=sys.stderr if stderr else sys.stdout, flush=True)


class _Stopped(BaseException):
    """Carries the number of a signal, past the handlers that Typer has for KeyboardInterrupt."""


@contextmanager
def exit_status() -> Iterator[None]:
    """End the process with a message and no traceback for all that is not a bug in mortbook."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _stoppable(), _plain_warnings():
            yield
    except _Stopped as stopped:
        say("Stopped.", stderr=True)
        sys.exit(128 + stopped.args[0])
    except MortbookError as error:
        say(f"Error: {error}", stderr=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except OSError as error:
        say(f"Error: {_describe(error)}", stderr=True)
        sys.exit(FAILED)


def _describe(error: OSError) -> str:
    # Of a copy's two files, the second is the one being written.
    file = error.filename2 or error.filename
    where = f"{file}: " if file else ""
    if error.errno in _NO_SPACE:
        return (
            f"{where}the disk is full. Free some space, or point MORTBOOK_CACHE and --out at "
            "another disk, and run the command again. Earlier editions are untouched."
        )
    return f"{where}{error.strerror or error}."


@contextmanager
def _stoppable() -> Iterator[None]:
    """The first signal unwinds the stack. Later ones are ignored, to let it clean up."""

    def stop(number: int, frame: object) -> None:
        for other in before:
            signal.signal(other, signal.SIG_IGN)
        raise _Stopped(number)

    known = (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name))
    # What the caller chose to ignore, as nohup does, stays ignored.
    before = {n: signal.getsignal(n) for n in known if signal.getsignal(n) != signal.SIG_IGN}
    for number in before:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, MortbookWarning):
            say(f"Warning: {message}", stderr=True)
        else:
            usual(message, category, *rest, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
