"""Run notebooks on this machine."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.book.job import Job
from analysis.book.run.cache import Cache
from analysis.book.run.processes import default_slots
from analysis.book.run.runner import Failure
from analysis.book.run.script import as_notebook

if TYPE_CHECKING:
    from analysis.book.run.forks import ForkServer
    from analysis.book.run.kernel import Kernels


class LocalRunner:
    """One kernel process for each notebook that is under way."""

    def __init__(
        self,
        slots: int | None = None,
        cache: Cache | None = None,
        server: ForkServer | None = None,
    ) -> None:
        """Kernels keep their fits and figures in the ``cache``. ``server`` has had a head start."""
        self._server = server
        self._cache = cache
        self.slots = slots or default_slots()
        self._lock = threading.Lock()
        self._kernels: Kernels | None = None
        self._stopped = False

    def run(self, job: Job, folder: Path) -> Failure | None:
        with self._lock:
            # A build that finds everything in the cache never pays for importing Jupyter.
            from analysis.book.run.execute import execute
            from analysis.book.run.kernel import Kernels

            if self._kernels is None:
                variables = self._cache.store_variables() if self._cache else None
                self._kernels = Kernels(variables, self._server)
            kernels = self._kernels
            if self._stopped:
                kernels.stop()
        source = as_notebook(job.source, self._cache)
        return execute(source, job.parameters, folder, kernels, sharing=job.shipped)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._kernels is not None:
                self._kernels.stop()
