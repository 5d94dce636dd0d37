"""The scores of a backtest: overall, by horizon and by age band."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, to_probability, to_rate
from analysis.evaluation.backtest import Backtest

SCORES = ("rmse", "bias", "rss", "r2", "crps", "coverage", "width")
_BAND_STARTS = (20, 40, 55, 65, 75, 85)
_NARROWEST_BAND = 3
_ROUNDING = 1e-9


def scores(tests: Sequence[Backtest], ahead: int | None = None) -> dict[str, float]:
    """The `SCORES` of log rates over the cells of ``tests``, or over those ``ahead`` years ahead.

    Bias is forecast less observed, so a positive one overstated mortality. ``width`` is the mean
    length of the interval on the log scale. A model without process risk has no intervals, and so
    no ``crps``, ``coverage`` or ``width``.
    """
    columns = slice(None) if ahead is None else slice(ahead - 1, ahead)

    def cells(name: str) -> Floats:
        return np.concatenate([getattr(test, name)[..., columns].ravel() for test in tests])

    scored = np.isfinite(cells("observed"))
    if not scored.any():
        return dict.fromkeys(SCORES, np.nan)
    observed, central, lower, upper, crps = (
        cells(name)[scored] for name in ("observed", "central", "lower", "upper", "crps")
    )
    rss, r2 = _fit_of(central, observed)
    found = {
        "rmse": float(np.sqrt(rss / len(observed))),
        "bias": float((central - observed).mean()),
        "rss": rss,
        "r2": r2,
    }
    if all(test.process_risk for test in tests):
        inside = (lower - _ROUNDING <= observed) & (observed <= upper + _ROUNDING)
        found |= {"crps": crps.mean(), "coverage": inside.mean(), "width": (upper - lower).mean()}
    return {name: float(found.get(name, np.nan)) for name in SCORES}


def by_horizon(tests: Sequence[Backtest]) -> pd.DataFrame:
    """Years ahead × `SCORES`."""
    steps = pd.RangeIndex(1, tests[0].horizon + 1, name="years ahead")
    return pd.DataFrame([scores(tests, ahead) for ahead in steps], index=steps)


def age_bands(ages: Ints) -> list[tuple[int, int]]:
    low, end = int(ages[0]), int(ages[-1]) + 1
    inner = [age for age in _BAND_STARTS if low + _NARROWEST_BAND <= age <= end - _NARROWEST_BAND]
    return [(first, following - 1) for first, following in pairwise([low, *inner, end])]


def by_age_band(tests: Sequence[Backtest], bands: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """Band × `SCORES`; NaN for a band that the model does not cover in full."""
    rows = [
        scores([test.on_ages(band) for test in tests]) if tests[0].covers(band) else {}
        for band in bands
    ]
    names = pd.Index([f"{first}–{last}" for first, last in bands], name="ages")
    return pd.DataFrame(rows, index=names, columns=list(SCORES), dtype=float)


def equal_combinations(tests: Mapping[str, Sequence[Backtest]]) -> pd.DataFrame:
    """Every equal-weight mean of the models' q, singles included, best first.

    See Salazar (2020), section 4.1.4.

    Each model has a backtest for each sex, all on the same ages, and every mean is scored on the
    cells that all the models have. ``rss in sample`` and ``r2 in sample`` are those of the fits at
    the latest origin.
    """
    lengths = [
        min(t.past_fitted.shape[1] for t in sex) for sex in zip(*tests.values(), strict=True)
    ]

    def cells(label: str, name: str) -> Floats:
        arrays = [getattr(test, name) for test in tests[label]]
        if name.startswith("past"):
            arrays = [array[:, -length:] for array, length in zip(arrays, lengths, strict=True)]
        return np.concatenate([array.ravel() for array in arrays])

    def judge(labels: Sequence[str], predicted: str, actual: str) -> tuple[float, float, int]:
        scored = np.all([np.isfinite(cells(label, actual)) for label in tests], axis=0)
        forecasts = [to_probability(np.exp(cells(label, predicted)[scored])) for label in labels]
        mean = np.minimum(np.mean(forecasts, axis=0), 1 - _ROUNDING)
        return *_fit_of(np.log(to_rate(mean)), cells(labels[0], actual)[scored]), int(scored.sum())

    rows = []
    for size in range(1, len(tests) + 1):
        for labels in combinations(tests, size):
            rss, r2, count = judge(labels, "central", "observed")
            past = judge(labels, "past_fitted", "past_observed")
            rows.append((labels, np.sqrt(rss / count), rss, r2, *past[:2]))
    columns = ["models", "rmse", "rss", "r2", "rss in sample", "r2 in sample"]
    return pd.DataFrame(rows, columns=columns).sort_values("rmse", kind="stable", ignore_index=True)


def _fit_of(predicted: Floats, actual: Floats) -> tuple[float, float]:
    """The residual sum of squares and R² (Salazar, 2020, equation 4.9)."""
    rss, total = (
        float(((predicted - actual) ** 2).sum()),
        float(((actual - actual.mean()) ** 2).sum()),
    )
    return rss, 1 - rss / total if total > 0 else np.nan
