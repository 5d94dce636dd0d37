"""Bounds on input, far above real use, so that a wrong or hostile file is refused at once."""

from __future__ import annotations

from analysis.core.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_XML_BYTES = 50 * MEGABYTE
MAX_STUDY_BYTES = MEGABYTE
MAX_STUDY_VALUES = 100_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 16_384
MAX_FILES = 10_000
MAX_NESTING = 3
MAX_VALUE = 1e18


def check_size(size: int, limit: int, file: str, what: str = "the file") -> None:
    if size > limit:
        raise InputError(
            f"{what} is larger than the limit of {limit // MEGABYTE:,} MB",
            file=file,
            remedy="Check that it is the right file, or export only what the study needs",
        )


def check_cells(count: int, file: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"the table has more than the limit of {MAX_CELLS:,} cells",
            file=file,
            remedy="Export only the rows and columns that the study needs",
        )


def check_columns(count: int, file: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"the table has more than the limit of {MAX_COLUMNS:,} columns",
            file=file,
            remedy="Export it with a row for each year and age",
        )
