"""Keeping men's forecast from crossing below women's, as separately fitted trends can."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.numerics.kernels import gaussian_kernel
from analysis.models.ensemble.counts import weighted_counts
from analysis.models.ensemble.mixture import Mixture

AGE_REACH = 3.0
STANDARD_ERRORS = 3.0


def uncrossing(own: Mixture, other: Mixture, blend: Floats) -> Floats:
    """What to add to ``own``'s ``blend`` of log m: where the sexes would cross, they meet halfway.

    At ages where the data clearly show men below women, they may stay as far below.
    """
    sign = 1 if own.data.sex == "male" else -1
    men, women = (own, other)[::sign]
    gap = sign * (blend - other.blend(blend.shape[1]))
    return sign * np.maximum(_least_gap(men, women)[:, None] - gap, 0) / 2


def _least_gap(men: Mixture, women: Mixture) -> Floats:
    """Zero, or the upper bound of the observed log ratio of men's to women's rates if lower."""
    years = min(men.anchor.n_years, women.anchor.n_years)
    male_deaths, male_exposure, deaths, exposure = (
        cells[:, -years:] for sex in (men, women) for cells in weighted_counts(sex.data)
    )
    ages = men.data.ages
    near = gaussian_kernel(ages, AGE_REACH)
    # The Mantel–Haenszel ratio, which compares the sexes cell by cell.
    share = male_exposure / np.maximum(male_exposure + exposure, 1e-300)
    above = near @ (male_deaths * (1 - share)).sum(axis=1) + 0.5
    below = near @ (deaths * share).sum(axis=1) + 0.5
    error = np.sqrt(0.5 / above + 0.5 / below)
    return np.minimum(np.log(above / below) + STANDARD_ERRORS * error, 0)
