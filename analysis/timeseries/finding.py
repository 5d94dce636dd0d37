"""The outcome of a statistical test, with its verdict in words."""

from __future__ import annotations

from dataclasses import dataclass

LEVEL = 0.05


@dataclass(frozen=True)
class Finding:
    test: str
    statistic: float
    p: float
    """NaN where the test cannot be made; the verdict then says why."""
    verdict: str
    """One plain sentence, at the 5% level."""

    @property
    def rejects(self) -> bool:
        return self.p < LEVEL

    @classmethod
    def judged(
        cls, test: str, statistic: float, p: float, *, rejected: str, otherwise: str
    ) -> Finding:
        if p != p:
            return cls.untestable(test, "the statistic is undefined on these data")
        return cls(test, float(statistic), float(p), rejected if p < LEVEL else otherwise)

    @classmethod
    def untestable(cls, test: str, reason: str) -> Finding:
        return cls(test, float("nan"), float("nan"), f"Not tested: {reason}.")
