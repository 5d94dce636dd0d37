"""One model's failure must not end a comparison of many."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import ModelError, MortbookError


@contextmanager
def as_model_error() -> Iterator[None]:
    """Turn whatever a model raises unforeseen, such as a LinAlgError, into a ModelError.

    Faults of the machine pass through, since they would not recur in another build.
    """
    try:
        yield
    except (MortbookError, MemoryError, OSError, ImportError, Warning):
        raise
    except Exception as error:
        said = str(error).strip().partition("\n")[0].rstrip(".")
        detail = ": ".join(filter(None, [type(error).__name__, said]))
        raise ModelError(f"its calculation broke down ({detail})") from error
