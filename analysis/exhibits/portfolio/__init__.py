"""The chapter on a country's portfolios."""
