"""Tell simulation noise from a real difference, by running the study again with other seeds.

A value that no seed moves is a best estimate, and must come out again. One that the seeds move is
simulated, and their spread measures its Monte Carlo error. No list of simulated columns is kept.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.book.edition.compare import ABSOLUTE_TOLERANCE, agree, columns

STANDARD_ERRORS = 5
STRAY_SHARE = 0.01
"""Errors come from a few seeds, so among thousands of values some stray further by chance. This
share of a column's simulated values may lie up to twice as far."""
LEAST_SEEDS, MOST_SEEDS = 3, 8
"""Seeds besides the study's own. More are tried while a difference stays unexplained, since a
value that moves in steps, such as a quantile of deaths, can stand still for several."""


def simulation_noise(
    files: Mapping[str, tuple[bytes, bytes]],
    rerun: Callable[[int, Collection[str]], Mapping[str, bytes]],
    *,
    words: bool,
) -> dict[str, list[str]]:
    """Of ``files``, each as kept and as recomputed, those that differ by noise alone, with the
    columns that do. ``rerun`` writes the named files under the n-th other seed."""
    samples = {name: [recomputed] for name, (_, recomputed) in files.items()}
    explained = {}
    for seed in range(1, MOST_SEEDS + 1):
        if not samples:
            break
        again = rerun(seed, list(samples))
        for name in list(samples):
            samples[name] += [again[name]] if name in again else []
            if seed < LEAST_SEEDS:
                continue
            verdicts = dict(_verdicts(name, files[name][0], samples[name], words))
            if verdicts and all(verdicts.values()):
                explained[name] = list(verdicts)
                del samples[name]
    return explained


def _verdicts(
    name: str, kept: bytes, samples: Sequence[bytes], words: bool
) -> Iterator[tuple[str, bool]]:
    """Each column that differs from the first sample's, and whether noise explains it."""
    try:
        old, *runs = (columns(name, content, words=words) for content in (kept, *samples))
    except ValueError:
        yield name, False
        return
    if words and list(old) != list(runs[0]):
        yield name, False
    for column, cells in old.items():
        if len(runs[0].get(column, ())) != len(cells):
            yield column, False
        elif not all(map(agree, cells, runs[0][column])):
            alike = [run[column] for run in runs if len(run.get(column, ())) == len(cells)]
            yield column, _is_noise(cells, alike)


def _is_noise(kept: Sequence[str], runs: Sequence[Sequence[str]]) -> bool:
    cells = list(zip(*runs, strict=True))
    differs = ~np.array([agree(old, new[0]) for old, new in zip(kept, cells, strict=True)])
    moves = np.array([len(set(new)) > 1 for new in cells])
    if (differs & ~moves).any():
        return False
    old, *new = (
        pd.to_numeric(pd.Series(run, dtype=object), errors="coerce").to_numpy(float)
        for run in (kept, *runs)
    )
    mean, error = np.mean(new, axis=0), np.std(new, axis=0, ddof=1)
    # A few seeds can lie close by chance, so no value is given less than its column's usual error.
    relative = (error / np.maximum(np.abs(mean), ABSOLUTE_TOLERANCE))[moves & np.isfinite(error)]
    if len(relative):
        error = np.maximum(error, np.median(relative) * np.abs(mean))
    distance, limit = np.abs(old - mean), STANDARD_ERRORS * error * np.sqrt(1 + 1 / len(runs))
    seen = np.array([text in others for text, others in zip(kept, cells, strict=True)])
    stray = differs & ~seen & ~(distance <= limit)
    few = stray.sum() <= STRAY_SHARE * moves.sum()
    return bool(few and (distance <= 2 * limit)[stray].all())
