"""Data by single age, added up into groups."""

from itertools import pairwise

import numpy as np

HMD_STARTS = [0, 1, *range(5, 95, 5)]


def grouped(population, starts=HMD_STARTS, years=None):
    """A tidy frame in groups that begin at ``starts``, of which the last is open."""
    frame = population.to_frame()
    frame = frame[(frame["age"] >= starts[0]) & frame["year"].between(*years or (0, 9999))]
    ends = [f"-{b - 1}" if b - a > 1 else "" for a, b in pairwise(starts)]
    labels = np.array([f"{a}{end}" for a, end in zip(starts, [*ends, "+"], strict=True)])
    frame = frame.assign(age=labels[np.searchsorted(starts, frame["age"], side="right") - 1])
    return frame.groupby(["year", "sex", "age"], sort=False).sum(min_count=1).reset_index()
