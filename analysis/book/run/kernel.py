"""Jupyter kernels of the running environment, with nothing to register."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from queue import Empty
from tempfile import TemporaryDirectory
from typing import Any

import zmq
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core.utils import run_sync

from analysis.book.run import forks
from analysis.book.run.environment import LAUNCH, LOG, environment, private_folder
from analysis.book.run.processes import kill_descendants
from analysis.core.errors import BuildError

_LONGEST_SOCKET_FOLDER = 90
_ANSWER_SECONDS = 180
_RECONNECT_MILLISECONDS = 5
_AFRESH = "from analysis.book.run.launch import start_afresh; start_afresh({folder!a})"


class Watchdog:
    """Limits the time in which a kernel must answer: at its start, and whenever no cell runs."""

    def __init__(self, kill: Callable[[], None]) -> None:
        self.fired = False
        self._kill = kill
        self._deadline = math.inf
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def arm(self, **_: Any) -> None:
        self._deadline = time.monotonic() + _ANSWER_SECONDS

    def disarm(self, **_: Any) -> None:
        self._deadline = math.inf

    def end(self) -> None:
        self.disarm()
        self._ended.set()

    def check(self) -> None:
        if self.fired:
            found = ", ".join(f"{name} {version(name)}" for name in ("jupyter-client", "ipykernel"))
            raise BuildError(
                f"A notebook's kernel gave no answer in {_ANSWER_SECONDS} seconds ({found}). "
                "Run `pip install --upgrade jupyter-client ipykernel`, check that no firewall "
                "blocks connections within this machine, or build with fewer --jobs."
            )

    def _watch(self) -> None:
        while not self._ended.wait(min(self._deadline - time.monotonic(), _ANSWER_SECONDS)):
            if time.monotonic() >= self._deadline:
                self.fired = True
                self._kill()
                return


class _Client(AsyncKernelClient):
    """Jupyter's own idles for a third of a second before each notebook's first cell."""

    moving_to: Path | None = None

    def start_channels(self, *args: Any, **kwargs: Any) -> None:
        self.context.setsockopt(zmq.RECONNECT_IVL, _RECONNECT_MILLISECONDS)
        super().start_channels(*args, **kwargs)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Until replies and outputs both arrive. The `Watchdog` limits the time."""
        while await self.is_alive():
            self.kernel_info()
            with suppress(Empty):
                await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.05)
                return await self._move() if self.moving_to else None
        raise RuntimeError("The kernel died as it started.")

    async def _move(self) -> None:
        sent = self.execute(_AFRESH.format(folder=str(self.moving_to)), silent=True)
        while await self.is_alive():
            with suppress(Empty):
                reply = await self.get_shell_msg(timeout=1)
                if reply["parent_header"]["msg_id"] == sent:
                    if reply["content"]["status"] == "ok":
                        return
                    break
        raise RuntimeError("The kernel could not be cleared for this notebook.")


class Kernel(AsyncKernelManager):
    """Starts `launch.py` with this interpreter, instead of looking a kernel up by name."""

    connected: Any = None
    watchdog: Watchdog
    home: TemporaryDirectory[str]
    moving_to: Path | None = None
    """The working folder of the next notebook, if it has run one before."""
    sound = False
    """Whether its notebook ran to the end."""

    @property
    def kernel_spec(self) -> KernelSpec:
        options = ["--HistoryManager.enabled=False", "--InteractiveShell.cache_size=0"]
        return KernelSpec(argv=[*LAUNCH, "-f", "{connection_file}", *options])

    def client(self, **kwargs: Any) -> Any:
        """Papermill leaves the channels to a kernel that it was lent open: remember them."""
        self.client_factory = _Client
        self.connected = super().client(**kwargs)
        self.connected.moving_to = self.moving_to
        return self.connected

    @property
    def process(self) -> Any:
        """The kernel's `Popen`."""
        return getattr(self.provisioner, "process", None)

    def last_words(self) -> str:
        """The end of what the process itself printed, for when it has died."""
        log = Path(self.connection_file).with_name(LOG).read_text("utf-8", "replace")
        return "\n".join(log.splitlines()[-5:])


class _Forking(LocalProvisioner):
    fork: Any

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.process = self.fork(
            arguments=cmd[len(LAUNCH) :],
            folder=options["cwd"],
            environment=options["env"],
            log=options["stdout"].name,
        )
        return self.connection_info


class Kernels:
    """The kernels of one build, which another thread can stop at any time."""

    def __init__(
        self, variables: Mapping[str, str] | None = None, server: forks.ForkServer | None = None
    ) -> None:
        self._variables = dict(variables or {})
        self._lock = threading.Lock()
        self._running: set[Kernel] = set()
        self._idle: list[Kernel] = []
        self._stopped = False
        self._server = server

    @contextmanager
    def started(self, folder: Path, *, chapter: bool, sharing: bool = False) -> Iterator[Kernel]:
        """A kernel that works in ``folder``. A ``chapter`` will import the libraries.

        It is a new process, unless ``sharing``: then it may have run other such notebooks, whose
        variables are gone, and it is kept for more.
        """
        with self._lock:
            kernel = self._idle.pop() if sharing and self._idle else _new_kernel()
        kernel.watchdog, kernel.sound = Watchdog(partial(self._give_up, kernel)), False
        try:
            with self._lock:
                if self._stopped:
                    raise BuildError("The build was stopped.")
                kernel.watchdog.arm()
                if kernel.process is None:
                    self._start(kernel, folder, chapter)
                else:
                    kernel.moving_to = folder
                self._running.add(kernel)
            yield kernel
        finally:
            kernel.watchdog.end()
            if kernel.connected is not None:
                kernel.connected.stop_channels()
            with self._lock:
                self._running.discard(kernel)
                if kept := sharing and kernel.sound and not self._stopped:
                    self._idle.append(kernel)
            if not kept:
                _end(kernel)
                kernel.watchdog.check()

    def stop(self) -> None:
        """Kill the kernels, and start no more."""
        with self._lock:
            self._stopped = True
            for kernel in (*self._running, *self._idle):
                _kill(kernel)
            while self._idle:
                _end(self._idle.pop())
            if self._server is not None:
                self._server.close()

    def _start(self, kernel: Kernel, folder: Path, chapter: bool) -> None:
        home = Path(kernel.home.name)
        if forks.AVAILABLE:
            forking = _Forking(parent=kernel, kernel_spec=kernel.kernel_spec)
            forking.fork = partial(self._fork_server().fork, preload=chapter)
            kernel.provisioner = forking
        with (home / LOG).open("wb") as log:
            variables = environment(home) | self._variables
            run_sync(kernel.start_kernel)(cwd=str(folder), env=variables, stdout=log, stderr=log)

    def _give_up(self, kernel: Kernel) -> None:
        """Without the lock, which a start that hangs is holding."""
        if kernel.process is None and self._server is not None:
            self._server.kill()
        _kill(kernel)

    def _fork_server(self) -> forks.ForkServer:
        if self._server is None:
            self._server = forks.ForkServer(LAUNCH)
        return self._server


def _new_kernel() -> Kernel:
    home = private_folder()
    kernel = Kernel(connection_file=str(Path(home.name, "kernel.json")))
    kernel.home = home
    # Sockets in a private folder cannot clash with another build's, as ports can.
    if os.name == "posix" and len(os.fsencode(home.name)) < _LONGEST_SOCKET_FOLDER:
        kernel.transport, kernel.ip = "ipc", str(Path(home.name, "s"))
    return kernel


def _end(kernel: Kernel) -> None:
    with kernel.home:
        _kill(kernel)
        if kernel.process is not None:
            kernel.process.wait()
        run_sync(kernel.cleanup_resources)()


def _kill(kernel: Kernel) -> None:
    process = kernel.process
    if process is not None and process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
