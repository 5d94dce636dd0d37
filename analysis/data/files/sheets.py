"""Any container (text, workbook, zip, gzip) as grids of cells."""

from __future__ import annotations

import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files import text

DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".gz")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
Chooser = Callable[[list[str]], list[str]]


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    rows: Sequence[Sequence[Any]]
    """Row i is line i + 1, so rows can be empty or short. Text is trimmed, an empty cell is "",
    and only a workbook has numbers and dates."""
    file: str
    """The base name, followed by the member's in an archive: fit for an edition."""
    name: str = ""
    """The sheet's name in a workbook."""
    separator: str | None = None
    encoding: str | None = None

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.name}" if self.name else self.file

    def place(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {row + 1}"

    def error(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        place = None if row is None else self.place(row)
        return InputError(cause, file=self.label, place=place, remedy=remedy)


def read_sheets(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    choose: Chooser | None = None,
) -> list[Sheet]:
    """The sheets of a file, whose kind is told from its content.

    `sheet` names the sheets of a workbook or members of an archive to keep, and `choose` picks
    among an archive's members before they are unpacked.
    """
    path = Path(path)
    content = text.read_bytes(path, limits.MAX_FILE_BYTES)
    sheets = list(_Unpacker(encoding, choose).open(content, path.name, sheet, 0))
    if not sheets:
        raise InputError("the file is empty", file=path.name, remedy="Export or download it again")
    return sheets


def is_data_file(name: str) -> bool:
    """False for documents, hidden files, Excel's lock files and macOS's archive litter."""
    path = PurePosixPath(name.replace("\\", "/").lower())
    litter = "__macosx" in path.parts or path.name.startswith((".", "~$", "readme", "licen"))
    return not litter and path.suffix in DATA_SUFFIXES


@dataclass
class _Unpacker:
    encoding: str | None
    choose: Chooser | None
    unpacked: int = 0

    def open(self, content: bytes, file: str, wanted: str | None, depth: int) -> Iterator[Sheet]:
        if depth > limits.MAX_NESTING:
            raise InputError("archives are nested too deeply", file=file, remedy="Unpack them")
        try:
            if content.startswith(b"\x1f\x8b"):
                yield from self.open(self._gunzip(content, file), file, wanted, depth + 1)
            elif content.startswith(b"PK\x03\x04"):
                yield from self._zip(content, file, wanted, depth)
            elif content.startswith(b"\xd0\xcf\x11\xe0"):
                yield from _workbook(content, file, wanted)
            else:
                yield from self._text(content, file)
        except InputError:
            raise
        except (*_DAMAGE, ValueError) as error:
            raise InputError(
                f"the archive is damaged, cut short or encrypted ({error})",
                file=file,
                remedy="Download it again, or unpack it yourself",
            ) from None

    def _count(self, size: int, file: str) -> None:
        self.unpacked += size
        limits.check_size(self.unpacked, limits.MAX_UNPACKED_BYTES, file, "the unpacked content")

    def _gunzip(self, content: bytes, file: str) -> bytes:
        with gzip.open(io.BytesIO(content)) as stream:
            while block := stream.read(limits.MEGABYTE):  # measured before any of it is kept
                self._count(len(block), file)
        return gzip.decompress(content)

    def _zip(self, content: bytes, file: str, wanted: str | None, depth: int) -> Iterator[Sheet]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if len(names) > limits.MAX_FILES:
                cause = f"the archive has more than the limit of {limits.MAX_FILES:,} files"
                raise InputError(cause, file=file, remedy="Unpack the files that you need")
            if {"[Content_Types].xml", "mimetype"} & set(names):
                self._count(sum(member.file_size for member in archive.infolist()), file)
                _check_extent(archive, file)
                yield from _workbook(content, file, wanted)
                return
            names = sorted(filter(is_data_file, names))
            if not names:
                remedy = f"The kinds that are read are {', '.join(DATA_SUFFIXES)}"
                raise InputError("the archive holds no data file", file=file, remedy=remedy)
            if wanted and len(names) > 1:
                names, wanted = _matching(names, wanted, file), None
            names = self.choose(names) if self.choose else names
            self._count(sum(archive.getinfo(name).file_size for name in names), file)
            for name in names:
                with archive.open(name) as stream:
                    member = stream.read(archive.getinfo(name).file_size)
                yield from self.open(member, f"{file}/{_base(name)}", wanted, depth + 1)

    def _text(self, content: bytes, file: str) -> Iterator[Sheet]:
        decoded, encoding = text.decode(content, file, self.encoding)
        start = decoded[:2000].lstrip().lower()
        if re.match(r"<(!doctype html|html|table|div)", start) and file.lower().endswith(".xls"):
            cause = "this is a web page under the name of a workbook"
            raise InputError(cause, file=file, remedy="Open it in Excel, and save it as xlsx")
        if re.match(r"<!doctype html|<html|<head|<body", start):
            cause = "this is a web page, perhaps a login page, and not data"
            raise InputError(cause, file=file, remedy="Log in and download the data again")
        if re.match(r'%pdf|<\?xml|\{\s*"|\[\s*\{|charset="|axis-version=', start):
            cause = "PDF, XML, JSON and PC-Axis files are not read as tables"
            raise InputError(cause, file=file, remedy="Export the table as CSV or a workbook")
        if decoded.strip():
            rows, separator = text.split_rows(decoded, file)
            yield Sheet(rows=rows, file=file, separator=separator, encoding=encoding)


def _check_extent(archive: zipfile.ZipFile, file: str) -> None:
    """One stray cell in a far corner makes a small xlsx file a grid of billions of cells."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            content = archive.read(name)
            filled = rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>'
            if not re.search(rb'c r="(?:[A-Z]{2,}\d|[A-Z]\d{7})', content):
                continue
            rows = columns = 0
            for cell in re.finditer(filled, content):
                column = sum((c - 64) * 26**i for i, c in enumerate(reversed(cell[1])))
                rows, columns = max(rows, int(cell[2])), max(columns, column)
            limits.check_cells(rows * columns, file)


def _workbook(content: bytes, file: str, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in _matching(book.sheet_names, wanted, file) if wanted else book.sheet_names:
            page = book.get_sheet_by_name(name)
            if page.end is not None:
                limits.check_cells((page.end[0] + 1) * (page.end[1] + 1), file)
                rows = [
                    [cell.strip() if isinstance(cell, str) else cell for cell in row]
                    for row in page.to_python(skip_empty_area=False)
                ]
                yield Sheet(rows=rows, file=file, name=name)
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"the workbook is damaged or has a password ({error})",
            file=file,
            remedy="Open it and save it again, without a password",
        ) from None


def _base(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _matching(names: Sequence[str], wanted: str, file: str) -> list[str]:
    pattern = wanted.casefold().replace("[", "[[]")
    found = [
        name
        for name in names
        if any(fnmatch.fnmatchcase(n.strip().casefold(), pattern) for n in (name, _base(name)))
    ]
    if not found:
        remedy = f"Set `sheet` to one of: {', '.join(names[:20])}"
        raise InputError(f"there is no sheet or file {wanted!r}", file=file, remedy=remedy)
    return found
