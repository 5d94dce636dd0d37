"""A portfolio's deaths and exposures, from whatever the study gives."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from analysis.data.population import Population
from analysis.data.reader import read_source
from analysis.portfolio.settings import PortfolioSettings


def load_portfolio(settings: PortfolioSettings, search: Sequence[Path], name: str) -> Population:
    return read_source(settings, search, name)
