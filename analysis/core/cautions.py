"""A warning about a table, with what it may cost."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

RULE = (
    "A size is a rough guide to how far the annuity value could be off: for the sex that is most "
    "affected, or in a backtest for all. A warning with no size stands first if it puts the best "
    "estimate itself in doubt, and otherwise last."
)
_SMALLEST = 0.001


@dataclass(frozen=True)
class Caution:
    text: str
    """Plain sentences."""
    size: float | None = None
    """The share by which the study's annuity could be off; None where nothing tells."""
    grave: bool = False
    """Whether, having no size, it puts the best estimate in doubt."""

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts by the `RULE`."""
        return (not self.grave, 1.0) if self.size is None else (True, -self.size)

    @property
    def magnitude(self) -> str:
        """``about 0.4%``, ``under 0.1%`` or ``no size``."""
        if self.size is None:
            return "no size"
        if self.size < _SMALLEST:
            return f"under {_SMALLEST:.1%}"
        return f"about {self.size:{'.1%' if self.size < 0.0995 else '.0%'}}"

    def __str__(self) -> str:
        if self.size is None:
            return self.text
        return f"{self.text} (Size: {self.magnitude} of the annuity value.)"


def ranked(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """Each once, in the order of the `RULE`."""
    return tuple(sorted(dict.fromkeys(cautions), key=lambda caution: caution.rank))
