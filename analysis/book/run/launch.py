"""The script that a kernel runs: IPython, deaf to the configuration of its user and machine.

With ``--serve FD`` it is instead the process from which kernels are forked: see `forks.py`.
``--preload FD`` is the same, but does the chapters' imports before it is asked for a kernel.
"""

from __future__ import annotations

import gc
import importlib
import os
import pkgutil
import signal
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_CHAPTERS_IMPORT = (
    "analysis.book.chapter",
    "analysis.study.models",
    "analysis.study.data_warnings",
    "scipy.optimize",
)
"""What takes long to import, and several notebooks of any book need; and so do the exhibits."""


def main() -> None:
    # Imports make no garbage, and looking for it takes a fifth of their time.
    gc.disable()
    # Notebooks get the very package that started them, whatever else is installed.
    sys.path.insert(0, str(Path(__file__).resolve().parents[3]))
    importlib.import_module("analysis")
    del sys.path[0]
    # No debugger attaches to a build, and loading one is a fifth of a kernel's start-up.
    sys.modules["debugpy"] = None  # type: ignore[assignment]

    from ipykernel.kernelapp import IPKernelApp

    class UnconfiguredKernel(IPKernelApp):
        def load_config_file(self, *args: Any, **kwargs: Any) -> None:
            pass

        def _run_startup_files(self) -> None:
            pass

    if sys.argv[1] == "--preload":
        _preload()
    if sys.argv[1] in ("--serve", "--preload"):
        _serve(int(sys.argv[2]))
    _report_progress()
    gc.freeze()
    # A notebook lives for seconds, and its figures are many small objects.
    gc.set_threshold(50_000)
    gc.enable()
    kernel = UnconfiguredKernel.instance(outstream_class="analysis.book.run.streams.Stream")
    kernel.initialize()
    # From here on the kernel ends with its parent. This covers a parent killed during start-up.
    if os.name == "posix" and os.getppid() != kernel.parent_handle:
        os._exit(1)
    kernel.start()


def start_afresh(folder: str) -> None:
    """In a kernel that has run a notebook: forget its variables, and move to the next's folder."""
    from IPython.core.interactiveshell import InteractiveShell

    os.chdir(folder)
    _report_progress()
    InteractiveShell.instance().reset()
    gc.collect()
    # What is left are modules and memos, which the next collections need not look through.
    gc.freeze()


def _report_progress() -> None:
    from analysis.book.job import PROGRESS
    from analysis.core.progress import listen

    listen(Path(PROGRESS).absolute().write_text)


def _serve(descriptor: int) -> None:
    """Answer the build's requests until it hangs up. Returns only in a forked kernel."""
    from multiprocessing.connection import Connection

    build, server, running = Connection(descriptor), os.getpid(), set()
    with suppress(EOFError, ConnectionError):
        while True:
            request = build.recv()
            if isinstance(request, int):
                ended, status = os.waitpid(request, os.WNOHANG)
                running.discard(ended)
                build.send(os.waitstatus_to_exitcode(status) if ended else None)
                continue
            if request.pop("preload"):
                _preload()
            if not (pid := os.fork()):
                build.close()
                return _become_kernel(server, **request)
            running.add(pid)
            build.send(pid)
    for pid in running:
        for kill in (os.killpg, os.kill):
            with suppress(OSError):
                kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    os._exit(0)


@cache
def _preload() -> None:
    """Imports, and what is slow on its first use. No study's code or data enters this process."""
    # A module that fails will fail again in the notebook, which reports it properly.
    with suppress(Exception):
        for name in _CHAPTERS_IMPORT:
            importlib.import_module(name)
        exhibits = sys.modules["analysis.exhibits"]
        for module in pkgutil.walk_packages(exhibits.__path__, "analysis.exhibits."):
            importlib.import_module(module.name)
        from analysis.core import store, threads
        from analysis.exhibits.drawing.files import warm_up
        from analysis.study.method import Method

        for entry in Method().entries().values():
            entry.build()
        with threads.one_thread():
            store.code_digest()
            warm_up()


def _become_kernel(
    parent: int, arguments: list[str], folder: str, environment: dict[str, str], log: str
) -> None:
    os.setsid()
    os.chdir(folder)
    os.environ.update(environment)
    with Path(log).open("ab") as stream:
        for standard in (1, 2):
            os.dup2(stream.fileno(), standard)
    sys.argv[1:] = [*arguments, f"--IPKernelApp.parent_handle={parent}"]


if __name__ == "__main__":
    main()
