"""The product-ratio method of Hyndman, Booth and Yasmeen."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.core.words import ranges
from analysis.data.population import Experience, check_peer_grids
from analysis.models.base import check_sufficient
from analysis.models.functional.components import FunctionalFit
from analysis.models.functional.curves import Curves
from analysis.models.functional.fdm import FunctionalModel

_ALONE = "There is no related population to fit with, so this is the Hyndman–Ullah model."


class ProductRatio(FunctionalModel):
    name = "product-ratio"
    title = "Product-ratio"
    formula = (
        r"\log m_{x,t,g} = \underbrace{\alpha_x + \sum_{j=1}^{J} \beta^{(j)}_x \kappa^{(j)}_t}"
        r"_{\text{product}} + \underbrace{\theta_{x,g} + \sum_{j=1}^{J} \lambda^{(j)}_{x,g}"
        r" r^{(j)}_{t,g}}_{\text{ratio}}"
    )
    description = (
        "Related populations, by default women and men, share the geometric mean of their smoothed "
        "rates, the product, and each has its ratio to it [@hyndman2013]. Both get a functional "
        "data model [@hyndman2007]. The product is forecast as in that model. The ratio’s scores "
        "are stationary, so the populations never diverge: their ratio returns to its mean over "
        "the years fitted. They are AR(1) series here, where the paper has long-memory ARFIMA. "
        "Every population counts alike in the product, whatever its size."
    )
    uses_peers = True

    def estimate(self, data: Experience) -> FunctionalFit:
        check_peer_grids(data)
        own, peers, notes = self.curves(data), [], []
        for peer in data.peers:
            who = ", ".join(filter(None, (peer.name, peer.sex)))
            try:
                check_sufficient(self, peer)
                peers.append(self.curves(peer))
            except ModelError as error:
                raise ModelError(f"in the related population {who}: {error}") from error
            notes += [f"In the related population {who}: {note}" for note in peers[-1].notes]
        if not peers:
            return self.fit_of(data, replace(own, notes=[*own.notes, _ALONE]))

        groups = [own, *peers]
        weights = np.min([group.weights.max(axis=0) for group in groups], axis=0)
        if np.count_nonzero(weights) < self.min_years:
            raise ModelError(
                f"{self.name} needs at least {self.min_years} years that all related populations "
                f"have, not {np.count_nonzero(weights)}"
            )
        if (lost := own.years & (weights == 0)).any():
            notes.append(
                f"Years {ranges(data.years[lost])} are left out: a related population lacks them."
            )
        shares = np.full(len(groups), 1 / len(groups))
        product, ratio = (
            self.components_of(
                np.tensordot(mix, [group.log_rates for group in groups], 1),
                partial(_noise, groups, mix),
                weights,
                own.dimension,
            )
            for mix in (shares, np.eye(len(groups))[0] - shares)
        )
        return FunctionalFit(
            model=self,
            data=data,
            product=product,
            ratio=ratio,
            converged=all(group.converged for group in groups),
            cell_weights=np.minimum(own.weights, weights),
            notes=own.notes + notes,
        )


def _noise(groups: list[Curves], mix: Floats, loadings: Floats) -> Floats:
    return np.tensordot(mix**2, [group.noise(loadings) for group in groups], 1)
