"""What a study can say about a portfolio."""

from __future__ import annotations

from analysis.data.source import Source


class PortfolioSettings(Source):
    """One entry of a country's ``portfolios``."""

    description: str = ""
    """What the portfolio is, in a sentence or two for the book."""
    confidential: bool = False
    """Keep its deaths and exposures out of the edition's `inputs/`."""

    def as_totals(self, file: str) -> PortfolioSettings:
        """The same portfolio, read from the tidy file of its totals."""
        kept = self.model_dump(exclude_unset=True, exclude=set(Source.model_fields))
        return PortfolioSettings(data=file, **kept)
