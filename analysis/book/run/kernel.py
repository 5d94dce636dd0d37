"""Jupyter kernels of the running environment, with nothing to register."""

from __future__ import annotations

import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core.utils import run_sync

from analysis.book.run import forks
from analysis.book.run.processes import kill_descendants
from analysis.core.errors import BuildError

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
_LONGEST_SOCKET_FOLDER = 90
_LOG = "kernel.log"
_ANSWER_SECONDS = 180
_LAUNCH = (sys.executable, "-P", str(Path(__file__).with_name("launch.py")))


class Watchdog:
    """Limits the time in which a kernel must answer: at its start, and whenever no cell runs."""

    def __init__(self, kill: Callable[[], None]) -> None:
        self.fired = False
        self._kill = kill
        self._timer: threading.Timer | None = None

    def arm(self, **_: Any) -> None:
        self.disarm()
        self._timer = threading.Timer(_ANSWER_SECONDS, self._fire)
        self._timer.daemon = True
        self._timer.start()

    def disarm(self, **_: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def check(self) -> None:
        if self.fired:
            found = ", ".join(f"{name} {version(name)}" for name in ("jupyter-client", "ipykernel"))
            raise BuildError(
                f"A notebook's kernel gave no answer in {_ANSWER_SECONDS} seconds ({found}). "
                "Run `pip install --upgrade jupyter-client ipykernel`, check that no firewall "
                "blocks connections within this machine, or build with fewer --jobs."
            )

    def _fire(self) -> None:
        self.fired = True
        self._kill()


class Kernel(AsyncKernelManager):
    """Starts `launch.py` with this interpreter, instead of looking a kernel up by name."""

    connected: Any = None
    watchdog: Watchdog

    @property
    def kernel_spec(self) -> KernelSpec:
        options = ["--HistoryManager.enabled=False", "--InteractiveShell.cache_size=0"]
        return KernelSpec(argv=[*_LAUNCH, "-f", "{connection_file}", *options])

    def client(self, **kwargs: Any) -> Any:
        """Papermill leaves the channels to a kernel that it was lent open: remember them."""
        self.connected = super().client(**kwargs)
        return self.connected

    @property
    def process(self) -> Any:
        """The kernel's `Popen`."""
        return getattr(self.provisioner, "process", None)

    def last_words(self) -> str:
        """The end of what the process itself printed, for when it has died."""
        log = Path(self.connection_file).with_name(_LOG).read_text("utf-8", "replace")
        return "\n".join(log.splitlines()[-5:])


class _Forking(LocalProvisioner):
    fork: Any

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.process = self.fork(
            arguments=cmd[len(_LAUNCH) :],
            folder=options["cwd"],
            environment=options["env"],
            log=options["stdout"].name,
        )
        return self.connection_info


class Kernels:
    """The kernels of one build, which another thread can stop at any time."""

    def __init__(self, variables: Mapping[str, str] | None = None) -> None:
        self._variables = dict(variables or {})
        self._lock = threading.Lock()
        self._running: set[Kernel] = set()
        self._stopped = False
        self._server: forks.ForkServer | None = None
        self._cleanup = ExitStack()

    @contextmanager
    def started(self, folder: Path, *, chapter: bool) -> Iterator[Kernel]:
        """A fresh kernel that works in ``folder``. A ``chapter`` will import the libraries."""
        with _private_folder() as home:
            kernel = Kernel(connection_file=str(Path(home, "kernel.json")))
            # Sockets in a private folder cannot clash with another build's, as ports can.
            if os.name == "posix" and len(os.fsencode(home)) < _LONGEST_SOCKET_FOLDER:
                kernel.transport, kernel.ip = "ipc", str(Path(home, "s"))
            kernel.watchdog = Watchdog(partial(self._give_up, kernel))
            try:
                with self._lock, Path(home, _LOG).open("wb") as log:
                    if self._stopped:
                        raise BuildError("The build was stopped.")
                    kernel.watchdog.arm()
                    if forks.AVAILABLE:
                        forking = _Forking(parent=kernel, kernel_spec=kernel.kernel_spec)
                        forking.fork = partial(self._fork_server().fork, preload=chapter)
                        kernel.provisioner = forking
                    run_sync(kernel.start_kernel)(
                        cwd=str(folder),
                        env=_environment(Path(home)) | self._variables,
                        stdout=log,
                        stderr=log,
                    )
                    self._running.add(kernel)
                yield kernel
            finally:
                kernel.watchdog.disarm()
                with self._lock:
                    self._running.discard(kernel)
                if kernel.connected is not None:
                    kernel.connected.stop_channels()
                _kill(kernel)
                if kernel.process is not None:
                    kernel.process.wait()
                run_sync(kernel.cleanup_resources)()
                kernel.watchdog.check()

    def stop(self) -> None:
        """Kill the running kernels, and start no more."""
        with self._lock:
            self._stopped = True
            for kernel in self._running:
                _kill(kernel)
            self._cleanup.close()

    def _give_up(self, kernel: Kernel) -> None:
        """Without the lock, which a start that hangs is holding."""
        if kernel.process is None and self._server is not None:
            self._server.kill()
        _kill(kernel)

    def _fork_server(self) -> forks.ForkServer:
        if self._server is None:
            home = Path(self._cleanup.enter_context(_private_folder()))
            self._server = forks.ForkServer(_LAUNCH, _environment(home), home / _LOG)
            self._cleanup.callback(self._server.close)
        return self._server


def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mortbook-", ignore_cleanup_errors=True)


def _kill(kernel: Kernel) -> None:
    process = kernel.process
    if process is not None and process.poll() is None:
        kill_descendants(process.pid)
        process.kill()


def _environment(home: Path) -> dict[str, str]:
    """The user's environment, without whatever could make one run differ from another."""
    (home / "matplotlibrc").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_IGNORED_VARIABLES)}
    return {
        **kept,
        **dict.fromkeys(_THREAD_LIMITS, "1"),
        "IPYTHONDIR": str(home),
        "MATPLOTLIBRC": str(home / "matplotlibrc"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
        "SOURCE_DATE_EPOCH": "946684800",
    }
