"""Any container (text, workbook, archive, R data, Parquet, PC-Axis) as grids of cells."""

from __future__ import annotations

import bz2
import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files import extent, frames, pcaxis, rfiles, soa, spreadsheetml, text

DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".px", ".parquet"),
    *(".rda", ".rdata", ".rds", ".zip", ".gz", ".bz2", ".xz"),
)
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ\0": lzma}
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
    """The sheet's name in a workbook, or the object's in R data."""
    separator: str | None = None
    encoding: str | None = None
    left: int = 0
    """How many columns of the file lie to the left, where this is one of several tables."""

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
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    choose: Chooser | None = None,
) -> list[Sheet]:
    """The sheets of a file, whose kind is told from its content.

    `sheet` names the sheets of a workbook or members of an archive to keep, and `choose` picks
    among an archive's members before they are unpacked.
    """
    path = Path(path)
    content = text.read_bytes(path, limits.MAX_FILE_BYTES)
    wanted = [sheet] if isinstance(sheet, str) else sheet or []
    sheets = list(_Unpacker(encoding, choose).open(content, path.name, wanted, 0))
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

    def open(self, content: bytes, file: str, wanted: Sequence[str], depth: int) -> Iterator[Sheet]:
        if depth > limits.MAX_NESTING:
            raise InputError("archives are nested too deeply", file=file, remedy="Unpack them")
        try:
            if packer := next((m for mark, m in _PACKED.items() if re.match(mark, content)), None):
                yield from self.open(self._unpack(packer, content, file), file, wanted, depth + 1)
            elif content.startswith(b"PK\x03\x04"):
                yield from self._zip(content, file, wanted, depth)
            elif content.startswith(b"\xd0\xcf\x11\xe0"):
                yield from _workbook(content, file, wanted)
            elif content.startswith(b"PAR1"):
                yield Sheet(rows=frames.parquet_rows(content, file), file=file)
            elif rfiles.is_r_data(content):
                yield from _named(rfiles.r_tables(content, file), file, wanted)
            elif pcaxis.is_pcaxis(content):
                yield Sheet(rows=pcaxis.pcaxis_rows(content, file, self.encoding), file=file)
            elif spreadsheetml.is_spreadsheetml(content):
                yield from _named(spreadsheetml.spreadsheetml_tables(content, file), file, wanted)
            else:
                yield from self._text(content, file, wanted)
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

    def _unpack(self, packer: Any, content: bytes, file: str) -> bytes:
        size = 0
        with packer.open(io.BytesIO(content)) as stream:
            while block := stream.read(limits.MEGABYTE):  # measured before any of it is kept
                self._count(len(block), file)
                size += len(block)
        with packer.open(io.BytesIO(content)) as stream:
            return bytes(stream.read(size))

    def _zip(self, content: bytes, file: str, wanted: Sequence[str], depth: int) -> Iterator[Sheet]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if len(names) > limits.MAX_FILES:
                cause = f"the archive has more than the limit of {limits.MAX_FILES:,} files"
                raise InputError(cause, file=file, remedy="Unpack the files that you need")
            if {"[Content_Types].xml", "mimetype"} & set(names):
                self._count(sum(member.file_size for member in archive.infolist()), file)
                extent.check_workbook(archive, file)
                yield from _workbook(content, file, wanted)
                return
            names = sorted(filter(is_data_file, names))
            if not names:
                remedy = f"The kinds that are read are {', '.join(DATA_SUFFIXES)}"
                raise InputError("the archive holds no data file", file=file, remedy=remedy)
            if wanted and len(names) > 1:
                names, wanted = _matching(names, wanted, file), []
            names = self.choose(names) if self.choose else names
            self._count(sum(archive.getinfo(name).file_size for name in names), file)
            for name in names:
                with archive.open(name) as stream:
                    member = stream.read(archive.getinfo(name).file_size)
                yield from self.open(member, f"{file}/{_base(name)}", wanted, depth + 1)

    def _text(self, content: bytes, file: str, wanted: Sequence[str]) -> Iterator[Sheet]:
        text.check_extent(content, file)
        decoded, encoding = text.decode(content, file, self.encoding)
        start = decoded[:2000].lstrip().lower()
        if re.match(r"<(!doctype html|html|table|div)", start) and file.lower().endswith(".xls"):
            cause = "this is a web page under the name of a workbook"
            raise InputError(cause, file=file, remedy="Open it in Excel, and save it as xlsx")
        if re.match(r"<!doctype html|<html|<head|<body", start):
            cause = "this is a web page, perhaps a login page, and not data"
            raise InputError(cause, file=file, remedy="Log in and download the data again")
        if re.match(r'%pdf|<\?xml|\{\s*"|\[\s*\{', start):
            cause = "PDF, XML and JSON files are not read as tables"
            raise InputError(cause, file=file, remedy="Export the table as CSV or a workbook")
        if decoded.strip():
            rows, separator = text.split_rows(decoded, file)
            if not soa.is_soa_export(rows):
                yield Sheet(rows=rows, file=file, separator=separator, encoding=encoding)
                return
            yield from _named(soa.soa_tables(rows, file), file, wanted)


def _named(tables: Mapping[str, frames.Grid], file: str, wanted: Sequence[str]) -> Iterator[Sheet]:
    for name in _matching(list(tables), wanted, file) if wanted and any(tables) else tables:
        if tables[name]:
            yield Sheet(rows=tables[name], file=file, name=name)


def _workbook(content: bytes, file: str, wanted: Sequence[str]) -> Iterator[Sheet]:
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


def _matching(names: Sequence[str], wanted: Sequence[str], file: str) -> list[str]:
    found = set()
    for one in wanted:
        pattern = one.strip().casefold().replace("[", "[[]")
        fitting = {
            name
            for name in names
            if any(fnmatch.fnmatchcase(n.strip().casefold(), pattern) for n in (name, _base(name)))
        }
        if not fitting:
            remedy = f"Set `sheet` to one or a list of: {', '.join(names[:40])}"
            raise InputError(f"there is no sheet or file {one!r}", file=file, remedy=remedy)
        found |= fitting
    return [name for name in names if name in found]
