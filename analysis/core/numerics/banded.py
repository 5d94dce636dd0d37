"""Symmetric banded matrices, in LAPACK's lower band storage: row d holds the d-th subdiagonal."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.lapack import dtrtri

from analysis.core.arrays import Floats


def inverse_trace(factor: Floats, matrix: Floats) -> float:
    """tr(A⁻¹G), from A's lower Cholesky factor and a G whose band is no wider.

    In blocks as wide as its band the factor is bidiagonal. So the blocks of A⁻¹ that G meets follow
    one from another, from the last back, and the rest of A⁻¹ is never formed.
    """
    width = len(factor) - 1
    (roots, below), (own, beside) = _blocks(factor, width, 1.0), _blocks(matrix, width, 0.0)
    on, off = np.empty((2, *roots.shape))
    later = np.zeros((width, width))
    for i in reversed(range(len(roots))):
        inverse = dtrtri(roots[i], lower=True)[0]
        carried = below[i] @ inverse
        off[i] = later @ carried
        later = on[i] = inverse.T @ inverse + carried.T @ off[i]
    diagonal = np.einsum("kii,kii->", on, own)
    return float(2 * (np.vdot(on, own) - np.vdot(off, beside)) - diagonal)


def _blocks(band: Floats, width: int, padding: float) -> tuple[Floats, Floats]:
    """The lower triangle's square blocks on the diagonal, and those below them. The last is filled
    up with ``padding`` on its diagonal."""
    size = band.shape[1]
    count = -(-size // width)
    # Read with one place less than they have, these columns each move down a row.
    columns = np.zeros((count, width, 2 * width + 1))
    flat = columns.reshape(count * width, -1)
    flat[:size, : len(band)] = band.T
    flat[size:, 0] = padding
    block, column, row = columns.strides
    dense = as_strided(columns, (count, 2 * width, width), (block, row, column - row))
    return dense[:, :width], dense[:, width:]
