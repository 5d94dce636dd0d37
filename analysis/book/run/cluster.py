"""Run notebooks on a Dask cluster. A working folder travels as one archive, there and back."""

from __future__ import annotations

import logging
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.book.job import Job
from analysis.book.provenance import code_digest, files_under, forget_code, library_versions
from analysis.book.run.bundle import Bundle
from analysis.book.run.local import LocalRunner
from analysis.book.run.runner import Failure, make_folders, outputs
from analysis.core.errors import BuildError, InputError

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long a build waits while the cluster has no worker."""
_PARCEL = "parcel"
_SAME_INSTALL = "Install the same mortbook and packages on the scheduler and on every worker"
_on_worker: dict[str, set[LocalRunner]] = {}
"""In a worker's process: what is running there for each build."""


class _Task:
    """A plain object, since Dask searches tuples, dictionaries and dataclasses for its own keys."""

    def __init__(self, build: str, job: Job, folder: Path) -> None:
        self.build = build
        self.installed = _installed()
        self.job = replace(job, files={}, parameters=dict(job.parameters))
        self.parcel = _wrap(files_under(folder))


class ClusterRunner:
    """Dask gives the notebook of a worker that dies to another."""

    def __init__(self, address: str, slots: int | None = None) -> None:
        self._address = address
        self._build = uuid.uuid4().hex
        self._stopped = threading.Event()
        self._futures: set[Any] = set()
        self._client = _connect(address)
        try:
            self._await_worker()
            self._check_workers()
            self.slots = slots or max(1, sum(self._client.nthreads().values()))
        except BaseException:
            self._client.close()
            raise

    def run(self, job: Job, folder: Path) -> Failure | None:
        task = _Task(self._build, job, folder)
        try:
            future = self._client.submit(_work, task, key=f"{job.name}-{self._build}")
            self._futures.add(future)
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            while not done.wait(1):
                self._await_worker()
            failure, returned = future.result()
            self._futures.discard(future)
        except BuildError:
            raise
        except Exception as error:
            raise BuildError(
                f"The cluster at {self._address} could not run the notebook {job.name} "
                f"({type(error).__name__}: {error}). Build again to resume."
            ) from None
        _unwrap(returned, folder)
        return failure

    def stop(self) -> None:
        """Dask cannot cancel a task that has begun, so the workers are told to kill its kernel."""
        if self._stopped.is_set():
            return
        self._stopped.set()
        with suppress(Exception):
            self._client.cancel(list(self._futures))
            self._client.run(_halt, self._build, on_error="ignore", callback_timeout=10)
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _await_worker(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while not self._stopped.is_set():
            if self._client.nthreads():
                return
            if time.monotonic() > deadline:
                raise BuildError(
                    f"The cluster at {self._address} has had no worker for {WORKER_SECONDS} s. "
                    f"Start one with `dask worker {self._address}`, and build again to resume."
                )
            self._stopped.wait(0.2)
        raise BuildError("The build was stopped.")

    def _check_workers(self) -> None:
        try:
            self._client.run_on_scheduler(_installed)
            replies = self._client.run(_installed_now)
        except (ImportError, AttributeError) as error:
            raise BuildError(
                f"The cluster at {self._address} lacks this mortbook ({error}). {_SAME_INSTALL}."
            ) from None
        for worker, theirs in replies.items():
            _refuse_other(f"The worker {worker}", _installed(), theirs)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask", remedy="Install it with `pip install distributed`"
        ) from None
    # Parcels go with their tasks on purpose: scattered data would die with its worker.
    warnings.filterwarnings("ignore", message="Sending large graph")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="mortbook")
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error})",
            place="--scheduler",
            remedy="Give the address that `dask scheduler` prints, such as tcp://HOST:8786",
        ) from None


def _installed() -> dict[str, str]:
    return {"mortbook's code": code_digest()[:16], **library_versions()}


def _installed_now() -> dict[str, str]:
    """A worker may outlive an upgrade, and its kernels import what is on disk."""
    forget_code()
    return _installed()


def _refuse_other(who: str, ours: Mapping[str, str], theirs: Mapping[str, str]) -> None:
    other = [f"{k} is {theirs.get(k)}, not {v}" for k, v in ours.items() if theirs.get(k) != v]
    if other:
        raise BuildError(
            f"{who} would give other results: {'; '.join(other)}. "
            f"{_SAME_INSTALL}, and restart them."
        )


def _work(task: _Task) -> tuple[Failure | None, bytes]:
    """On a worker, which checks itself because it may have joined after the build began."""
    _refuse_other("A worker", task.installed, _installed_now())
    runner = LocalRunner(1)
    _on_worker.setdefault(task.build, set()).add(runner)
    try:
        with tempfile.TemporaryDirectory(prefix="mortbook-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            make_folders(folder)
            _unwrap(task.parcel, folder)
            return runner.run(task.job, folder), _wrap(outputs(folder))
    finally:
        runner.stop()
        _on_worker.get(task.build, set()).discard(runner)


def _halt(build: str) -> None:
    for runner in list(_on_worker.pop(build, ())):
        runner.stop()


def _wrap(files: Mapping[str, Path]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        return Bundle.pack(Path(scratch, _PARCEL), _PARCEL, files).path.read_bytes()


def _unwrap(parcel: bytes, folder: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        path = Path(scratch, _PARCEL)
        path.write_bytes(parcel)
        if (bundle := Bundle.open(path, _PARCEL)) is None:
            raise BuildError("Files were damaged between the cluster and this machine.")
        bundle.unpack(folder)
