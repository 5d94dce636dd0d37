"""Whether a series has a trend at all (Binder 2014, sections 2.2–2.3). Gaps (NaN) are skipped."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtr, ndtr

from analysis.core.arrays import Floats
from analysis.timeseries.finding import Finding

_NO_TREND = "No trend is shown."


def von_neumann_moments(series: Floats) -> tuple[float, float]:
    """The mean square successive difference d², and the variance s²."""
    values = series[np.isfinite(series)]
    return float(np.mean(np.diff(values) ** 2)), float(values.var(ddof=1))


def von_neumann(series: Floats) -> Finding:
    """d²/s² is near 2 for independent values, and lower where neighbours are alike."""
    name, values = "von Neumann", series[np.isfinite(series)]
    count = len(values)
    if count < 4 or not np.ptp(values):
        return Finding.untestable(name, "it needs four values that are not all equal")
    if np.count_nonzero(values) < count / 2:
        return Finding.untestable(name, "most years have no death")
    successive, variance = von_neumann_moments(values)
    ratio = successive / variance
    return Finding.judged(
        name,
        ratio,
        ndtr((ratio - 2) / np.sqrt(4 * (count - 2) / (count**2 - 1))),
        rejected="Successive years are alike: there is a trend.",
        otherwise=_NO_TREND,
    )


def paired_changes(series: Floats) -> Floats:
    """The last third of the values less the first, as Cox–Stuart pairs them."""
    values = series[np.isfinite(series)]
    third = -(-len(values) // 3)
    return values[len(values) - third :] - values[:third]


def cox_stuart(series: Floats) -> Finding:
    """A two-sided sign test of the last third against the first, without tied pairs.

    The statistic is Binder's z, from the count of the rarer sign; the p-value is exact.
    """
    name, values, changes = "Cox–Stuart", series[np.isfinite(series)], paired_changes(series)
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    pairs, rarer = rises + falls, min(rises, falls)
    if 2 * 0.5**pairs > 0.05:
        return Finding.untestable(name, "it needs six untied pairs, and so at least 16 years")
    count = len(values) * pairs / len(changes)
    continuity = 0.5 if len(values) < 30 else 0.0
    return Finding.judged(
        name,
        max(count / 6 - rarer - continuity, 0) / np.sqrt(count / 12),
        min(1.0, 2 * bdtr(rarer, pairs, 0.5)),
        rejected=f"The trend is {'falling' if falls > rises else 'rising'}: "
        f"{pairs - rarer} of {pairs} pairs agree.",
        otherwise=_NO_TREND,
    )
