"""A model's numerical failure must not end a comparison of many; a programming error must."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from analysis.core.errors import ModelError


@contextmanager
def as_model_error() -> Iterator[None]:
    """Turn a singular matrix, an overflow or a value that is not finite into a ModelError."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        if not _is_numerical(error):
            raise
        said = str(error).strip().partition("\n")[0].rstrip(".")
        detail = ": ".join(filter(None, [type(error).__name__, said]))
        raise ModelError(f"its calculation broke down ({detail})") from error


def _is_numerical(error: Exception) -> bool:
    """SciPy refuses NaN with a plain ValueError, which only its origin tells from a bug."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    not_finite = frame.f_code is np.asarray_chkfinite.__code__
    return not_finite or isinstance(error, ArithmeticError | np.linalg.LinAlgError)
