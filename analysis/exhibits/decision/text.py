"""The decision from its proposal to what changed: in full for the book, or brief for the paper."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from analysis.exhibits.decision.accepted import accepted
from analysis.exhibits.decision.blocks import Block, SectionTitle, items_within
from analysis.exhibits.decision.cautions import warnings
from analysis.exhibits.decision.cost import cost
from analysis.exhibits.decision.evidence import evidence
from analysis.exhibits.decision.findings import Findings, by_country
from analysis.exhibits.decision.proposal import proposal
from analysis.exhibits.text import Markdown
from analysis.lifetables.valuation import ValuationSettings

_PORTFOLIOS_ROOM = 450
_CHANGES_ROOM = 1000


class Decision:
    """``names`` are those of the models, and ``changes`` sentences on the previous edition."""

    def __init__(
        self,
        found: Sequence[Findings],
        names: Mapping[str, str],
        valuation: ValuationSettings,
        changes: Sequence[str] = (),
    ) -> None:
        self._found, self._names, self._valuation, self._changes = found, names, valuation, changes
        self._proposal = list(proposal(found, names, valuation))
        self._accepted = list(accepted(found, names))

    def blocks(self, *, brief: bool) -> Iterator[Block]:
        found = self._found

        def room(characters: int) -> int | None:
            return characters * len(found) if brief else None

        yield from self._proposal
        yield from cost(found, self._valuation, brief=brief)
        if portfolios := by_country({one.country: one.portfolios for one in found}):
            yield Markdown(
                "A *portfolio*, a group of lives with a record of deaths of its own, gets the "
                "recommended table scaled to that record:"
            )
            yield items_within(portfolios, room(_PORTFOLIOS_ROOM))
        yield from self._accepted
        yield from evidence(found, self._names, brief=brief)
        yield from warnings({one.country: one.cautions for one in found}, brief=brief)
        if self._changes:
            yield SectionTitle("What changed since the previous edition")
            yield items_within(self._changes, room(_CHANGES_ROOM))
