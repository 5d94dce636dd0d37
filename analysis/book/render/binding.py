"""Joining the PDFs of a book that Typst set in pieces.

General PDF libraries hold every object in memory, and a tagged book of forty countries has a
million. Typst writes plain numbered objects, so they are renumbered here as they are copied. Pages,
bookmarks and tags (with the alt text) go under new roots, and links between pieces are completed.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from analysis.core.errors import BuildError

SCHEME = "mortbook:"
"""Starts the address of a link that leads into another piece."""

_CATALOGUE, _PAGES, _BOOKMARKS, _TAGS = _ROOTS = (1, 2, 3, 4)
_PAGE_HEIGHT = 841.89
_TOKEN = re.compile(rb"\((U\d+x\d+y\d+)\)|\((?:\\.|[^\\)])*\)|(\d+) 0 R|(/StructParents? )(\d+)")
_ADDRESS = re.compile(rb"/A ?<<[^<>]*/URI ?\(%b(\d+)\) ?>>" % SCHEME.encode())


def _find(pattern: bytes, text: bytes) -> bytes:
    found = re.search(pattern, text, re.S)
    if not found:
        raise BuildError(
            "This version of typst writes PDFs that cannot be joined. "
            "Install the version in mortbook's lock file."
        )
    return found[1]


def _reference(key: bytes, text: bytes) -> int:
    return int(_find(rb"/%b (\d+) 0 R" % key, text))


def _references(text: bytes) -> list[int]:
    return [int(number) for number in re.findall(rb"(\d+) 0 R", text)]


class Piece:
    """One PDF. Only its roots are kept in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        objects, trailer = self._read()
        self.size = max(objects)
        self.info = _reference(b"Info", trailer)
        self.identity = _find(rb"(/ID ?\[.*?\])", trailer)
        catalogue = objects[_reference(b"Root", trailer)]
        self.metadata = _reference(b"Metadata", catalogue)
        self.page_root = _reference(b"Pages", catalogue)
        self.pages = _references(_find(rb"/Kids ?\[(.*?)\]", objects[self.page_root]))
        self.bookmark_root = _reference(b"Outlines", catalogue)
        bookmarks = objects[self.bookmark_root]
        self.bookmarks = _reference(b"First", bookmarks), _reference(b"Last", bookmarks)
        self.bookmark_count = int(_find(rb"/Count (\d+)", bookmarks))
        self.tag_root = _reference(b"StructTreeRoot", catalogue)
        self.tags = objects[self.tag_root]
        self.keys = int(_find(rb"/ParentTreeNextKey (\d+)", self.tags))
        self.replaced = {_reference(b"Root", trailer), self.bookmark_root, self.tag_root}
        # Where its objects, and the keys of its tags, start in the joined file.
        self.shift = self.key_shift = 0

    def _read(self) -> tuple[dict[int, bytes], bytes]:
        data = self.path.read_bytes()
        table = int(_find(rb"startxref\s+(\d+)", data[-64:]))
        entries = re.findall(rb"(\d{10}) \d{5} n", _find(rb"\Axref(.*?)trailer", data[table:]))
        objects = {}
        for start, end in pairwise([*sorted(map(int, entries)), table]):
            number, _, body = data[start:end].partition(b" 0 obj")
            objects[int(number)] = body.rpartition(b"endobj")[0].strip()
        return objects, data[table:].partition(b"trailer")[2]

    def renumbered(self, text: bytes) -> bytes:
        roots = {self.bookmark_root: _BOOKMARKS, self.tag_root: _TAGS}

        def token(found: re.Match[bytes]) -> bytes:
            cell, number, name, key = found.groups()
            if number:
                return b"%d 0 R" % roots.get(int(number), int(number) + self.shift)
            if cell:
                return b"(%09d%b)" % (self.shift, cell)
            return b"%b%d" % (name, int(key) + self.key_shift) if name else found[0]

        return _TOKEN.sub(token, text)

    def objects(self) -> Iterator[tuple[int, bytes, bytes]]:
        """Each object's new number, its dictionary or array, and its stream."""
        for number, body in self._read()[0].items():
            if number not in self.replaced:
                head, keyword, stream = body.partition(b"\nstream")
                yield number + self.shift, self.renumbered(head), keyword + stream


def bind(pieces: Sequence[Piece], places: Mapping[int, tuple[int, float]], path: Path) -> None:
    """Join the front matter and the pieces that follow it.

    ``places`` gives each number after `SCHEME` its page (from 1, after the front matter) and its
    distance in points from the top.
    """
    pieces[0].shift = len(_ROOTS)
    for before, piece in pairwise(pieces):
        piece.shift, piece.key_shift = before.shift + before.size, before.key_shift + before.keys
    pages = [number + piece.shift for piece in pieces[1:] for number in piece.pages]
    additions = {piece.page_root + piece.shift: b"/Parent %d 0 R" % _PAGES for piece in pieces}
    for before, piece in pairwise(pieces):
        last, first = before.bookmarks[1] + before.shift, piece.bookmarks[0] + piece.shift
        additions[last] = additions.get(last, b"") + b"/Next %d 0 R" % first
        additions[first] = b"/Prev %d 0 R" % last

    def destination(found: re.Match[bytes]) -> bytes:
        page, down = places[int(found[1])]
        return b"/Dest[%d 0 R/XYZ 0 %.1f 0]" % (pages[page - 1], _PAGE_HEIGHT - down + 10)

    offsets: dict[int, int] = {}
    with path.open("wb") as file:
        file.write(b"%PDF-1.7\n%\x80\x80\x80\x80\n")
        for number, body in zip(_ROOTS, _roots(pieces), strict=True):
            offsets[number] = file.tell()
            file.write(b"%d 0 obj\n%b\nendobj\n" % (number, body))
        for piece in pieces:
            for number, head, stream in piece.objects():
                if number in additions:
                    head = head.removesuffix(b">>") + additions[number] + b">>"
                elif SCHEME.encode() in head:
                    head = _ADDRESS.sub(destination, head)
                offsets[number] = file.tell()
                file.write(b"%d 0 obj\n%b%b\nendobj\n" % (number, head, stream))
        _end(file, offsets, pieces[0])


def _roots(pieces: Sequence[Piece]) -> Iterator[bytes]:
    front, back = pieces[0], pieces[-1]
    yield (
        b"<</Type/Catalog/Pages %d 0 R/Outlines %d 0 R/StructTreeRoot %d 0 R/Metadata %d 0 R"
        b"/PageLabels<</Nums[0<</S/r>>%d<</S/D>>]>>/Lang(en-GB)/MarkInfo<</Marked true>>>>"
    ) % (_PAGES, _BOOKMARKS, _TAGS, front.metadata + front.shift, len(front.pages))
    yield b"<</Type/Pages/Count %d/Kids[%b]>>" % (
        sum(len(piece.pages) for piece in pieces),
        b" ".join(b"%d 0 R" % (piece.page_root + piece.shift) for piece in pieces),
    )
    yield b"<</Type/Outlines/First %d 0 R/Last %d 0 R/Count %d>>" % (
        front.bookmarks[0] + front.shift,
        back.bookmarks[1] + back.shift,
        sum(piece.bookmark_count for piece in pieces),
    )
    children: list[bytes] = []
    parents: list[bytes] = []
    cells: list[bytes] = []
    for piece in pieces:
        children.append(piece.renumbered(_find(rb"/K ?\[(.*?)\]", piece.tags)))
        for key, parent in re.findall(rb"(\d+) (\d+) 0 R", _find(rb"/Nums ?\[(.*?)\]", piece.tags)):
            parents.append(b"%d %d 0 R" % (int(key) + piece.key_shift, int(parent) + piece.shift))
        cells += map(piece.renumbered, re.findall(rb"/Names ?\[(.*?)\]", piece.tags, re.S))
    yield (
        b"<</Type/StructTreeRoot%b/K[%b]/ParentTree<</Nums[%b]>>/IDTree<</Names[%b]>>"
        b"/ParentTreeNextKey %d>>"
    ) % (
        _find(rb"(/RoleMap ?<<.*?>>)", front.tags),
        b"\n".join(children),
        b"\n".join(parents),
        b"\n".join(cells),
        back.key_shift + back.keys,
    )


def _end(file: BinaryIO, offsets: Mapping[int, int], front: Piece) -> None:
    table, size = file.tell(), max(offsets) + 1
    file.write(b"xref\n0 %d\n" % size)
    file.writelines(
        b"%010d 00000 n\r\n" % offsets[number] if number in offsets else b"0000000000 65535 f\r\n"
        for number in range(size)
    )
    file.write(
        b"trailer\n<</Size %d/Root %d 0 R/Info %d 0 R%b>>\nstartxref\n%d\n%%%%EOF\n"
        % (size, _CATALOGUE, front.info + front.shift, front.identity, table)
    )
