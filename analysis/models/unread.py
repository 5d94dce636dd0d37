"""How a caller spares forecasts the remarks that it would throw away."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Remark = Literal["data warnings", "notes"]
_UNREAD: ContextVar[tuple[Remark, ...]] = ContextVar("unread", default=())


@contextmanager
def unread(*remarks: Remark) -> Iterator[None]:
    """Within this block a forecast may lack these. Finding them can take longer than a fit."""
    token = _UNREAD.set(_UNREAD.get() + remarks)
    try:
        yield
    finally:
        _UNREAD.reset(token)


def is_unread(remark: Remark) -> bool:
    return remark in _UNREAD.get()
