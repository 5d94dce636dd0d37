"""A chapter's script as a notebook that has not run."""

from __future__ import annotations

import threading
from functools import lru_cache

from analysis.book.provenance import installation
from analysis.book.run.cache import Cache
from analysis.book.run.runner import NOTEBOOK
from analysis.core.hashes import digest_json

_LOCK = threading.Lock()
_FORMAT = "py:percent"


def as_notebook(source: str, cache: Cache | None) -> str:
    """JSON. It is cached, since Jupytext takes longer to start than most chapters to run again."""
    if cache is None:
        return _parsed(source)
    key = digest_json([_FORMAT, source, installation()])
    with _LOCK:
        bundle = cache.get(key) or cache.put_bytes(key, {NOTEBOOK: _parsed(source).encode()})
    return bundle.read(NOTEBOOK).decode()


@lru_cache(maxsize=32)
def _parsed(source: str) -> str:
    import jupytext
    import nbformat

    return nbformat.v4.writes(jupytext.reads(source, fmt=_FORMAT))
