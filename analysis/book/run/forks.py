"""Kernels forked from one process that has imported what every chapter needs.

Those imports take longer than most chapters' own work. Only Linux forks safely once numerical
libraries are loaded.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from analysis.book.provenance import code_has_changed
from analysis.book.run.environment import LAUNCH, LOG, environment, private_folder
from analysis.book.run.processes import default_slots
from analysis.core.errors import BuildError

AVAILABLE = sys.platform == "linux"


class ForkServer:
    """The build's end of ``launch.py --serve``, which exits when that end is closed."""

    def __init__(self, command: Sequence[str], *, preload: bool = False) -> None:
        """Without ``preload``, the imports wait for the first chapter."""
        self._lock = threading.Lock()
        self._home = private_folder()
        self._log = Path(self._home.name, LOG)
        self._has_forked = False
        self._connection, theirs = Pipe()
        with theirs, self._log.open("wb") as stream:
            self._process = subprocess.Popen(
                [*command, "--preload" if preload else "--serve", str(theirs.fileno())],
                cwd=self._log.parent,
                env=environment(self._log.parent),
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def fork(self, **request: Any) -> Forked:
        self._has_forked = True
        try:
            return Forked(self, self.ask(request))
        except (EOFError, OSError):
            said = "\n".join(self._log.read_text("utf-8", "replace").splitlines()[-5:])
            raise BuildError(f"The process that starts kernels has died.\n{said}".strip()) from None

    def ask(self, request: Any) -> Any:
        with self._lock:
            self._connection.send(request)
            return self._connection.recv()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with self._lock:
            self._connection.close()
        if not self._has_forked:
            # It may still be importing, and has no kernels to end.
            self.kill()
        self._process.wait()
        self._home.cleanup()


@contextmanager
def head_start(wanted: bool) -> Iterator[ForkServer | None]:
    """A server that does its imports on another core, while the build reads the study."""
    if not (wanted and AVAILABLE and default_slots() > 1):
        yield None
        return
    # Hashed before it is imported, so that an edit in between counts as a change.
    code_has_changed()
    with closing(ForkServer(LAUNCH, preload=True)) as server:
        yield server


class Forked:
    """As much of `Popen` as Jupyter uses. Only the server, its parent, can reap the process."""

    stdin = stdout = stderr = None

    def __init__(self, server: ForkServer, pid: int) -> None:
        self.pid = pid
        self._server = server
        self._status: int | None = None
        self._lock = threading.Lock()

    def poll(self) -> int | None:
        with self._lock:
            if self._status is None:
                try:
                    self._status = self._server.ask(self.pid)
                except (EOFError, OSError):
                    # A kernel does not outlive its server.
                    self._status = -signal.SIGKILL
            return self._status

    def wait(self) -> int:
        while (status := self.poll()) is None:
            time.sleep(0.005)
        return status

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def send_signal(self, number: int) -> None:
        with self._lock, suppress(ProcessLookupError):
            if self._status is None:
                os.kill(self.pid, number)
