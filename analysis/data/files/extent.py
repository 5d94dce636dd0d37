"""The size of a table, measured before it is opened: opening takes 100 bytes and more a cell."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator

import numpy as np

from analysis.data import limits

_BLOCK = 8 * limits.MEGABYTE


def count_fields(content: bytes, separator: str) -> int:
    if separator != " ":
        return content.count(separator.encode()) + content.count(b"\n")
    count = 0
    for start in range(0, len(content), _BLOCK):
        block = np.frombuffer(content[max(start - 1, 0) : start + _BLOCK], np.uint8)
        filled = block[block > 0] > ord(" ")
        count += int((filled[:-1] & ~filled[1:]).sum())
    return count


def check_workbook(archive: zipfile.ZipFile, file: str) -> None:
    """One stray cell in a far corner, or a repeated one, makes a small file billions of cells."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            _check_xlsx(_blocks(archive, name), file)
        elif name == "content.xml":
            _check_ods(_blocks(archive, name), file)


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The XML in pieces that end before a tag."""
    rest = b""
    with archive.open(name) as stream:
        while block := stream.read(_BLOCK):
            whole, start, end = (rest + block).rpartition(b"<")
            rest = (start + end)[: limits.MEGABYTE]
            yield whole
    yield rest


def _check_xlsx(blocks: Iterator[bytes], file: str) -> None:
    rows = columns = cells = 0
    for block in blocks:
        cells += block.count(b"</c>")
        if found := re.findall(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', block):
            letters, numbers = zip(*found, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(reversed(last))))
            rows = max(rows, *map(int, set(numbers)))
        limits.check_cells(max(cells, rows * columns), file)


def _check_ods(blocks: Iterator[bytes], file: str) -> None:
    row = column = width = 0
    for block in blocks:
        for part, attributes in re.findall(rb"<table:table(-row|-cell| )([^>]*)>", block):
            repeated = re.search(rb'-repeated="(\d{1,18})"', attributes)
            count = int(repeated[1]) if repeated else 1
            if part == b" ":
                row = width = 0
            elif part == b"-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    width = max(width, column)
                    limits.check_cells(row * width, file)
