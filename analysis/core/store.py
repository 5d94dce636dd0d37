"""Results of slow functions, kept on disk under a hash of their arguments and of the code.

A stored function must depend on its arguments alone, so callers hand it no more than it needs.
Without a store, as outside a build, it is simply called.
"""

from __future__ import annotations

import dataclasses
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from pydantic import BaseModel

from analysis.core.hashes import digest, digest_json
from analysis.core.resources import PACKAGE

LAYERS = ("core", "data", "timeseries", "lifetables", "models", "evaluation", "portfolio", "study")
"""The code that a stored result may depend on: not that of exhibits or of the book."""
_FOLDER, _CODE, _LIBRARIES = (f"MORTBOOK_STORE_{name}" for name in ("FOLDER", "CODE", "LIBRARIES"))
_DIGEST_LENGTH = 64
P = ParamSpec("P")
R = TypeVar("R")


def store_environment(folder: Path, libraries: object) -> dict[str, str]:
    """The variables under which a process stores in ``folder``. ``libraries`` are JSON values that
    tell one installation from another."""
    return {_FOLDER: str(folder), _CODE: code_digest(), _LIBRARIES: digest_json(libraries)}


def stored(function: Callable[P, R]) -> Callable[P, R]:
    """``function``, with each result kept."""

    @wraps(function)
    def kept(*args: P.args, **kwargs: P.kwargs) -> R:
        if not has_store():
            return function(*args, **kwargs)
        code = os.environ[_CODE]
        content = stored_under(
            [function.__module__, function.__qualname__, args, kwargs, code],
            lambda: pickle.dumps(function(*args, **kwargs), pickle.HIGHEST_PROTOCOL),
            lambda: _code_is(code),
        )
        # A fresh result goes through the pickle too, so that it is the same object as a kept one.
        return pickle.loads(content)

    return kept


def has_store() -> bool:
    return _FOLDER in os.environ


def stored_under(
    name: object, make: Callable[[], bytes], sound: Callable[[], bool] = lambda: True
) -> bytes:
    """What ``make`` gives, kept in the store if it is then ``sound``. ``name`` must tell all that
    it depends on, its code too, other than the installed libraries."""
    key = fingerprint([name, os.environ[_LIBRARIES]])
    path = Path(os.environ[_FOLDER], f"{key}.pickle")
    if (content := _read(path, key)) is None:
        content = make()
        if sound():
            _write(path, key, content)
    return content


def fingerprint(value: object) -> str:
    """A hash of all that a value holds. A type that it cannot see into is a TypeError."""
    found = hashlib.sha256()
    for part in _parts(value):
        found.update(len(part).to_bytes(8) + part)
    return found.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if value is None or isinstance(value, str | int | float | range | np.generic):
        yield repr(value).encode()
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.dtype, value.shape)).encode(), value.tobytes())
    elif isinstance(value, BaseModel):
        yield from _parts([dict(value), sorted(value.model_fields_set)])
    elif dataclasses.is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    else:
        raise TypeError(f"a {type(value).__name__} has no fingerprint")


def _read(path: Path, key: str) -> bytes | None:
    """None for an entry that is missing, damaged, or was written under another name."""
    try:
        with path.open("rb", buffering=0) as file:
            seal, content = file.read(_DIGEST_LENGTH), file.read()
    except OSError:
        return None
    if seal != _seal(key, content):
        return None
    with suppress(OSError):
        os.utime(path)
    return content


def _write(path: Path, key: str, content: bytes) -> None:
    """By a rename, so that a reader sees all or nothing. A full disk only loses the entry."""
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.writelines((_seal(key, content), content))
        Path(file.name).replace(path)


def _seal(key: str, content: bytes) -> bytes:
    return digest(f"{key}{digest(content)}".encode()).encode()


@cache
def _sources() -> list[Path]:
    return [path for layer in LAYERS for path in sorted((PACKAGE / layer).rglob("*.py"))]


def code_digest() -> str:
    """Of the `LAYERS`, as they are on disk now."""
    stamps = (path.stat() for path in _sources())
    return _digest_of_sources(tuple((stamp.st_mtime_ns, stamp.st_size) for stamp in stamps))


@lru_cache(maxsize=1)
def _digest_of_sources(stamps: object) -> str:
    """Read again only when a file's time or size has changed."""
    return digest_json(
        {path.relative_to(PACKAGE).as_posix(): digest(path.read_bytes()) for path in _sources()}
    )


def _code_is(expected: str) -> bool:
    """Modules are imported as they are needed, so an edit during a build can reach a result."""
    try:
        return code_digest() == expected
    except FileNotFoundError:
        return False
