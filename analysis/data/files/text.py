"""From the bytes of a text file to rows of cells: encoding and separator."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from pathlib import Path

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files.extent import count_fields

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 400


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file", file=path, remedy="Give the path of a file")
        limits.check_size(path.stat().st_size, limit, str(path))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"the file cannot be read: {cause}", file=path, remedy="Check its path and permissions"
        ) from None


def decode(content: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line ending in a line feed, and the encoding that it had."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None and 0 in head.rstrip(b"\0"):
        encoding = "latin-1"  # binary, which no encoding helps
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        text = text.replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" in text:
            raise InputError(
                "this is no kind of file that is read",
                file=file,
                remedy="Save it as CSV, xlsx, xls or ods",
            )
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text, candidate
    raise InputError(
        f"the text is not {encoding or 'UTF-8 or Windows-1252'}",
        file=file,
        place=f"line {line}",
        remedy="Save it as UTF-8, or give a data file's `encoding`",
    )


def check_extent(content: bytes, file: str) -> None:
    """Count the fields of a large file in its bytes, before it is decoded and split."""
    if len(content) > limits.MAX_CELLS:
        wide = b"\0" in content[:2000]
        head = (
            content[: limits.MEGABYTE].replace(b"\0", b"") if wide else content[: limits.MEGABYTE]
        )
        lines = head.decode("latin-1").replace("\r", "\n").split("\n")
        limits.check_cells(count_fields(content, _separator(lines)), file)


def split_rows(text: str, file: str) -> tuple[list[list[str]], str]:
    """One row of trimmed cells for each line, and the separator."""
    limits.check_cells(text.count("\n"), file)
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([,;|\t ])"?[,;\s]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(lines)
    limits.check_cells(0 if separator == " " else text.count(separator), file)
    if '"' in text:
        rows = _quoted(lines, separator, file)
    elif separator == " " and text.isascii():
        return [line.split() for line in lines], separator
    elif separator == " ":
        rows = [re.findall(r"[^ \t]+", line) for line in lines]
    else:
        rows = [line.split(separator) for line in lines]
    if not text.isascii() or " " in text or "\t" in text:
        rows = [list(map(str.strip, row)) for row in rows]
    return rows, separator


def _quoted(lines: list[str], separator: str, file: str) -> list[list[str]]:
    ended = (f"{line.strip() if separator == ' ' else line}\n" for line in [*lines, ""])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if reader.line_num > len(lines) and row:
                raise csv.Error
            rows.append(row)
            while len(rows) < reader.line_num:  # a cell ran over several lines
                rows.append([])
    except csv.Error:
        raise InputError(
            "a quotation mark is opened and not closed",
            file=file,
            place=f"line {len(rows) + 1}",
            remedy="Close or remove it",
        ) from None
    return rows


def _separator(lines: list[str]) -> str:
    """The first of tab, semicolon, bar, comma and space that splits most lines with a digit."""
    middle = max(_SAMPLE_LINES, len(lines) // 2)
    head = [re.sub(r'"[^"]*"', "0", line[:5000]) for line in lines[:_SAMPLE_LINES]]
    more = [re.sub(r'"[^"]*"', "0", line[:5000]) for line in lines[middle : middle + _SAMPLE_LINES]]
    sample = [line for line in head + more if re.search(r"\d", line)] or head
    found = {mark: sum(mark in line.strip(" ") for line in sample) for mark in "\t;|, "}
    enough = max(1, 0.6 * max(found.values()))
    separator = next((mark for mark, count in found.items() if count >= enough), ",")
    if separator == "," and found[" "] >= enough:
        # Commas that are only ever decimal marks leave no header with as many of them.
        usual = Counter(line.count(",") for line in sample if "," in line).most_common(1)[0][0]
        alike = (line for line in head if line.count(",") == usual)
        if not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in alike):
            return " "
    return separator
