"""Whether a model is needed beside a smaller one that it contains.

See Kan (2012), section 5.3; Binder (2014), equation 4.16.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtr, chdtrc, fdtrc

from analysis.evaluation.diagnostics.goodness import (
    cells_key,
    comparison_key,
    dispersion,
    residual_dof,
)
from analysis.models.base import Fit
from analysis.timeseries.finding import Finding

# Each model, and those that contain it.
_WITHIN = {
    "glm-linear": ("glm-quadratic",),
    "lc-poisson": ("lc-negbin", "lc-negbin-age", "rh"),
    "lc-negbin": ("lc-negbin-age",),
    "cbd": ("m6", "m7", "m8", "plat"),
    "m6": ("m7", "plat"),
    "apc": ("rh", "plat"),
}
_NEEDED = "The larger model fits significantly better."
_NOT_NEEDED = "The smaller model is enough."


def nested_pairs(fits: Mapping[str, Fit]) -> list[tuple[str, str]]:
    """The labels (smaller, larger) of fits of which one is a special case of the other."""
    return [
        (label, other)
        for label, small in fits.items()
        for other, large in fits.items()
        if large.model.name in _WITHIN.get(small.model.name, ()) and _same_form(small, large)
    ]


def likelihood_ratio(smaller: Fit, larger: Fit) -> Finding:
    """Twice the gain in log-likelihood, against χ².

    Poisson is Poisson–gamma with every dispersion at zero, the edge of its range. Each of the r
    dispersions then stays there half of the time, so χ² has Binomial(r, ½) degrees of freedom.
    """
    boundary = (smaller.likelihood, larger.likelihood) == ("poisson", "negbin")
    name = "Likelihood ratio, mixed χ²" if boundary else "Likelihood ratio"
    if reason := _obstacle(smaller, larger, boundary):
        return Finding.untestable(name, reason)
    extra = larger.n_params - smaller.n_params
    statistic = max(2 * (larger.loglik - smaller.loglik), 0.0)
    if not boundary:
        p = chdtrc(extra, statistic)
    elif statistic:
        count = round(extra)
        shares = np.diff(bdtr(np.arange(count + 1), count, 0.5))
        p = shares @ chdtrc(np.arange(1, count + 1), statistic)
    else:
        p = 1.0
    return Finding.judged(name, statistic, p, rejected=_NEEDED, otherwise=_NOT_NEEDED)


def f_test(smaller: Fit, larger: Fit) -> Finding:
    """The fall in deviance for each further parameter over the larger model's dispersion.

    Unlike the likelihood ratio, it holds under overdispersion.
    """
    name = "F"
    if "negbin" in (smaller.likelihood, larger.likelihood):
        return Finding.untestable(name, "deviances under different dispersions do not compare")
    if reason := _obstacle(smaller, larger, boundary=False):
        return Finding.untestable(name, reason)
    extra, scale = larger.n_params - smaller.n_params, dispersion(larger)[1]
    if not scale > 0:
        return Finding.untestable(name, "the larger model leaves no residual variation")
    statistic = max(smaller.deviance - larger.deviance, 0.0) / extra / scale
    p = fdtrc(extra, residual_dof(larger), statistic)
    return Finding.judged(name, statistic, p, rejected=_NEEDED, otherwise=_NOT_NEEDED)


def _same_form(small: Fit, large: Fit) -> bool:
    """One link, and α pinned in both or in neither."""
    links = {getattr(fit, "link", "log") for fit in (small, large)}
    pins = {fit.model.jump_off == "pinned" for fit in (small, large)}
    return len(links) == len(pins) == 1


def _obstacle(smaller: Fit, larger: Fit, boundary: bool) -> str | None:
    if cells_key(smaller) != cells_key(larger):
        return "the two fits use different cells"
    if not boundary and comparison_key(smaller) != comparison_key(larger):
        return "the two fits use different likelihoods"
    if larger.n_params <= smaller.n_params:
        return "the larger model has no more parameters than the smaller"
    if not (smaller.converged and larger.converged):
        return "a fit did not converge"
    if larger.loglik < smaller.loglik - 0.01:
        return "the larger model fits worse, so it does not contain the smaller as fitted"
    return None
