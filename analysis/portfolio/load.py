"""A portfolio's deaths and exposures, from whatever the study gives."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from analysis.core.errors import InputError
from analysis.data.assemble.collection import sheets_of
from analysis.data.files.sheets import Sheet
from analysis.data.parse.headings import role_of
from analysis.data.population import Population
from analysis.data.reader import read_source
from analysis.data.records.settings import RecordSettings
from analysis.data.records.totals import holds_records, no_experience, read_records
from analysis.portfolio.settings import PortfolioSettings


@contextmanager
def _without_collection() -> Iterator[None]:
    """A million rows hold no cycles, but the garbage collector would search them many times."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collection()
def load_portfolio(settings: PortfolioSettings, search: Sequence[Path], name: str) -> Population:
    """Totals by age, year and sex, whether the files hold totals or policy records."""
    opened = [(entry, sheets_of(entry, search)) for entry in settings.entries()]
    if settings.records or holds_records(opened):
        if settings.population_at or settings.exposure_type == "initial":
            raise InputError(
                "policy records give central exposure",
                file=opened[0][0].file,
                remedy="Remove `exposure_type` and `population_at`",
            )
        if settings.ungroup:
            cause = "policy records have no groups of ages"
            raise InputError(cause, file=opened[0][0].file, remedy="Remove `ungroup`")
        return read_records(opened, settings.records or RecordSettings(), name)
    sheets = [sheet for _, found in opened for sheet in found]
    if sheets and all(map(_is_bare_header, sheets)):
        notes = [f"{sheet.label}: there are no rows under the header." for sheet in sheets]
        return no_experience(name, notes, [settings.sex] if settings.sex else [])
    return read_source(settings, search, name)


def _is_bare_header(sheet: Sheet) -> bool:
    rows = [row for row in sheet.rows if any(cell != "" for cell in row)]
    return len(rows) == 1 and len(rows[0]) > 1 and any(role_of(c)[0] == "age" for c in rows[0])
