"""The yearly innovations of an index model, with a covariance that is itself uncertain.

Under Jeffreys' prior the inverse covariance has a Wishart posterior (Cairns, Blake and Dowd 2006).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError


@dataclass(eq=False)
class Innovations:
    covariance: Floats
    dof: int
    """The degrees of freedom of the estimate."""
    uncertain: bool
    """Whether each path draws its own covariance."""

    @property
    def rank(self) -> int:
        return self._root.shape[1]

    @property
    def notes(self) -> tuple[str, ...]:
        if self.dof and self.uncertain and self._wishart_dof > self.dof:
            return (
                "The volatility of the period index rests on very few years, "
                "so the intervals are a rough guide and may be too narrow.",
            )
        return ()

    def mean_covariance(self) -> Floats:
        """The covariance, averaged over paths."""
        dof = self._wishart_dof
        inflation = dof / (dof - self.rank - 1) if self.uncertain else 1.0
        return inflation * (self._root @ self._root.T)

    def mix(self, normals: Floats, rng: np.random.Generator) -> Floats:
        """Turn standard normals, path × step × rank, into innovations, path × step × index."""
        mixing = self._root.T
        if self.uncertain:
            mixing = self._wishart_roots(len(normals), rng) @ mixing
        return normals * mixing if self.rank == 1 else normals @ mixing

    @cached_property
    def _root(self) -> Floats:
        if self.dof < 1:
            raise ModelError(
                "a period index of two years gives a drift, but no volatility to simulate"
            )
        return covariance_root(self.covariance)

    @property
    def _wishart_dof(self) -> int:
        # With fewer, the posterior has no mean and single paths overflow.
        return max(self.dof, self.rank + 2)

    def _wishart_roots(self, paths: int, rng: np.random.Generator) -> Floats:
        """Matrices M with (MᵀM)⁻¹ ~ Wishart(I / dof, dof), by Bartlett's decomposition."""
        dof, axis = self._wishart_dof, np.arange(self.rank)
        diagonal = np.sqrt(rng.chisquare(dof - axis, (paths, self.rank)) / dof)
        if self.rank == 1:
            return 1 / diagonal[:, :, None]
        lower = np.tril(rng.standard_normal((paths, self.rank, self.rank)), -1) / np.sqrt(dof)
        lower[:, axis, axis] = diagonal
        return np.linalg.inv(lower)


def covariance_root(covariance: Floats) -> Floats:
    """R, index × rank, with R Rᵀ the covariance: also where that is singular or badly scaled."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 0))
    if len(scale) == 1:
        return scale[:, None][:, scale > 0]
    unit = np.where(scale > 0, scale, 1.0)
    sizes, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    real = sizes > 1e-12
    # Eigenvectors have no sign of their own; fixing it keeps paths alike across machines.
    axes = axes * np.where(np.sqrt(np.arange(2, len(scale) + 2)) @ axes < 0, -1, 1)
    return scale[:, None] * axes[:, real] * np.sqrt(sizes[real])
