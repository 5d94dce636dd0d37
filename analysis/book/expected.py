"""Published values that a study sets beside its own."""

from __future__ import annotations

from analysis.settings import Settings


class Expected(Settings):
    """One entry of ``expected``."""
