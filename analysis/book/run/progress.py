"""A build's progress on standard error: a bar on a terminal, and a line a notebook in a log."""

from __future__ import annotations

import threading
import time
from typing import Self

import rich.progress
from rich.console import Console
from rich.table import Column

from analysis.book.job import Job


class Progress:
    """Safe to call from any thread. Nothing that it is given is read as markup."""

    def __init__(self, *, quiet: bool = False) -> None:
        self.executed: list[str] = []
        self.cached: list[str] = []
        self._running: dict[str, tuple[str, float]] = {}
        self._said: dict[str, str] = {}
        self._total = 0
        self._warned: set[str] = set()
        self._lock = threading.Lock()
        self._console = Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False
        )
        self._live = self._console.is_interactive and not quiet
        self._bar = rich.progress.Progress(
            rich.progress.BarColumn(24),
            rich.progress.MofNCompleteColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TextColumn(
                "{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)
            ),
            console=self._console,
            expand=True,
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("Reading the data", total=None)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._bar.stop()

    def note(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def warn(self, text: str) -> None:
        """Once, however often it is called."""
        with self._lock:
            if text not in self._warned:
                self._warned.add(text)
                self.note(f"Warning: {text}")

    def step(self, text: str) -> None:
        """Work other than notebooks, of unknown length."""
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(text, total=None)
        if not self._live:
            self.note(text)

    def expect(self, notebooks: int) -> None:
        self._total = notebooks
        self._bar.update(self._task, total=notebooks)

    def started(self, job: Job) -> None:
        with self._lock:
            self._running[job.name] = (job.title, time.monotonic())
            self._redraw()

    def advanced(self, name: str, text: str) -> None:
        """How far a running notebook has got; nothing if that is no news."""
        with self._lock:
            if text.isprintable() and text not in ("", self._said.get(name)):
                self._said[name] = text
                self._redraw()
                if not self._live:
                    self.note(f"{name}: {text}")

    def finished(self, job: Job) -> None:
        with self._lock:
            seconds = time.monotonic() - self._running.pop(job.name)[1]
            self.executed.append(job.name)
            done = self._redraw()
            if not self._live:
                self.note(f"[{done}/{self._total}] {job.name}: {job.title} ({seconds:.1f} s)")

    def reused(self, job: Job) -> None:
        with self._lock:
            self.cached.append(job.name)
            self._redraw()

    def _redraw(self) -> int:
        done = len(self.executed) + len(self.cached)
        titles = " · ".join(
            f"{title} ({self._said[name]})" if name in self._said else title
            for name, (title, _) in self._running.items()
        )
        self._bar.update(self._task, completed=done, description=titles)
        return done
