"""Kernel weights between every two of a set of points. They are not scaled to sum to one."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats, Ints


def gaussian_kernel(points: Floats | Ints, bandwidth: float) -> Floats:
    """Point × point, 1 on the diagonal. The bandwidth is the standard deviation."""
    return np.exp(-0.5 * ((points[:, None] - points) / bandwidth) ** 2)


def epanechnikov_kernel(points: Floats | Ints, bandwidth: float) -> Floats:
    """Point × point, ¾ on the diagonal. The bandwidth is the distance at which it reaches 0."""
    return 0.75 * np.maximum(1 - ((points[:, None] - points) / bandwidth) ** 2, 0.0)
