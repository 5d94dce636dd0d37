"""Where the embedded renderer does its slow steps: side by side, and each only once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from analysis.book.run.cache import Cache
from analysis.book.run.processes import default_slots

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Workshop:
    """Neither the cache nor the number of workers changes a byte of what is made."""

    cache: Cache | None = None
    workers: int = field(default_factory=default_slots)
    wanted: Callable[[], bool] | None = None
    """For work done ahead: whether another step may start."""
    spare: Callable[[], object] = lambda: None
    """Is called when all that is left to do takes one core."""

    def each(self, step: Callable[[T], R], items: Iterable[T]) -> list[R]:
        def if_wanted(item: T) -> R:
            if self.wanted and not self.wanted():
                raise CancelledError
            return step(item)

        pool = ThreadPoolExecutor(self.workers)
        try:
            return list(pool.map(if_wanted, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def kept(self, key: str) -> dict[str, bytes] | None:
        bundle = self.cache.get(key) if self.cache else None
        return {name: bundle.read(name) for name in bundle.hashes} if bundle else None

    def keep(self, key: str, files: Mapping[str, bytes]) -> None:
        if self.cache:
            self.cache.put_bytes(key, files)
