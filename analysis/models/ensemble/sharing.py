"""Members that are fitted once, although a study asks for them several times.

Each sex's forecast needs the other sex's members, and a backtest's origins are often those of the
calibration.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from analysis.core.hashes import digest

P = ParamSpec("P")
R = TypeVar("R")
_SHARING = ContextVar("sharing", default=False)
_MOST_KEPT = 64


@contextmanager
def sharing_members() -> Iterator[None]:
    """Only within this block are `shared` results kept and looked up."""
    token = _SHARING.set(True)
    try:
        yield
    finally:
        _SHARING.reset(token)


def shared(function: Callable[P, R]) -> Callable[P, R]:
    """A function of its arguments alone, with its latest results kept under a hash of them all.

    They are kept as pickles, so that each caller gets objects of its own, and the first the same
    as any other.
    """
    kept: dict[str, bytes] = {}

    @wraps(function)
    def once(*args: P.args, **kwargs: P.kwargs) -> R:
        if not _SHARING.get():
            return function(*args, **kwargs)
        key = digest(pickle.dumps((args, kwargs)))
        if (content := kept.get(key)) is None:
            content = kept[key] = pickle.dumps(function(*args, **kwargs), pickle.HIGHEST_PROTOCOL)
            for oldest in list(kept)[:-_MOST_KEPT]:
                kept.pop(oldest, None)
        return pickle.loads(content)

    return once
