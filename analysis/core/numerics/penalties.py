"""Difference penalties, which measure the roughness of a sequence of coefficients."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Bools, Floats


def difference_matrix(size: int, order: int, *, among: Bools | None = None) -> Floats:
    """D, for which Dθ holds the differences of the given order of ``size`` values θ.

    With the mask ``among``, only the marked values are differenced, as if they were neighbours.
    """
    identity = np.eye(size)
    return np.diff(identity if among is None else identity[among], order, axis=0)


def difference_penalty(
    size: int, order: int, *, among: Bools | None = None, scale: Floats | float = 1.0
) -> Floats:
    """P, for which θ′Pθ is the sum of the squared differences, each divided by its ``scale``.

    As a Gaussian prior, P is the precision and ``scale`` each difference's standard deviation.
    """
    differences = difference_matrix(size, order, among=among) / np.reshape(scale, (-1, 1))
    return differences.T @ differences
