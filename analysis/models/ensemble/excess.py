"""The ensemble's estimate of the pandemic's excess, lent to the models that have none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from analysis.core.errors import ModelError
from analysis.core.store import fingerprint
from analysis.data.population import Experience
from analysis.models.ensemble.model import Ensemble
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, Excess, Underlying
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights

_ESTIMATES: dict[tuple[str, Ensemble], Excess | None] = {}
"""Every model of a study asks for the same few."""
_MOST_KEPT = 64


def estimate_excess(data: Experience, shocks: ShockSettings) -> Excess | None:
    """From unweighted data, as the default ensemble of a study with these ``shocks`` finds it."""
    if shocks.treatment != "estimate" or data.years[-1] < FIRST_YEAR:
        return None
    model, rest = Ensemble().under_shocks(shocks)
    assert isinstance(model, Ensemble)
    data = data.with_year_weights(shock_weights(data, rest))
    groups = [(g.sex, g.deaths, g.central_exposure, g.weights) for g in (data, *data.peers)]
    key = fingerprint([data.ages, data.years, groups])
    if (key, model) not in _ESTIMATES:
        if len(_ESTIMATES) == _MOST_KEPT:
            _ESTIMATES.clear()
        try:
            _ESTIMATES[key, model] = model.mix(data).excess()
        except ModelError:
            return None
    return _ESTIMATES[key, model]


def net_of_excess(
    data: Experience, shocks: ShockSettings, whole: Experience, peers: Sequence[Experience] = ()
) -> Experience:
    """``data`` as `Underlying`, if the study estimates an excess.

    The estimate comes from ``whole``: the same population to the same year, unweighted and on all
    its ages. The peers of ``data`` are treated too if ``peers`` gives the same for each of them.
    """
    if peers:
        pairs = zip(data.peers, peers, strict=True)
        treated = (
            net_of_excess(
                peer, shocks, source.with_peers([whole]) if source.name == whole.name else source
            )
            for peer, source in pairs
        )
        data = replace(data, peers=tuple(treated))
    excess = estimate_excess(whole, shocks)
    return data if excess is None else Underlying.of(data, excess)
