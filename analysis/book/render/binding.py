"""Joining the PDFs of a book that Typst set in pieces.

The frame is the book without its chapters: the front matter, then an empty page with its footer for
each page of the pieces. So a piece need not know where it starts. Its pages take the place of the
empty ones, and its bookmarks and tags (with the alt text) join those of the frame.
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

import pikepdf
from pikepdf import Array, Dictionary, Name, Object, OutlineItem, Page, Pdf, String

_ABOVE_ANCHOR = 10
"""Points of the page that show above the place to which a link leads."""


def bind(
    frame: bytes,
    pieces: Sequence[tuple[bytes, int]],
    places: Mapping[str, tuple[int, float]],
    path: Path,
) -> None:
    """Each piece comes with the number of its chapters that belong to a part begun before it.

    ``places`` gives the address of each link within the book its page (from 1, after the front
    matter) and its distance in points from the top.
    """
    with Pdf.open(io.BytesIO(frame)) as book:
        framed, tags = len(book.pages), _Tags(book)
        with book.open_outline() as outline:
            for number, (content, continued) in enumerate(pieces):
                with Pdf.open(io.BytesIO(content)) as piece:
                    tags.make_unique(piece, b"%05d" % number)
                    book.pages.extend(piece.pages)
                    tags.add(piece)
                    bookmarks = list(_bookmarks(book, piece.open_outline().root))
                    outline.root[-1].children.extend(bookmarks[:continued])
                    outline.root.extend(bookmarks[continued:])
        tags.finish()
        pages = list(book.pages)
        body = pages[framed:]
        front = framed - len(body)
        for page, empty in zip(body, pages[front:framed], strict=True):
            _lay_over(page, empty)
        del book.pages[front:framed]
        for page in pages[:front] + body:
            _complete_links(page, body, places)
        # Typst's streams are copied as they are, so the bytes do not depend on a version of zlib.
        book.save(
            path,
            deterministic_id=True,
            compress_streams=False,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            fix_metadata_version=False,
        )


def _lay_over(page: Page, empty: Page) -> None:
    footer = empty.obj.Contents
    footer.Type, footer.Subtype = Name.XObject, Name.Form
    footer.BBox, footer.Resources = empty.mediabox, empty.obj.Resources
    # Pages may share their resources.
    resources = dict(page.obj.Resources.items())
    drawings = dict(resources["/XObject"].items()) if "/XObject" in resources else {}
    page.obj.Resources = Dictionary({**resources, "/XObject": {**drawings, "/Footer": footer}})
    page.contents_add(b"q\n", prepend=True)
    page.contents_add(b"\nQ /Footer Do")


def _complete_links(
    page: Page, body: Sequence[Page], places: Mapping[str, tuple[int, float]]
) -> None:
    for link in page.obj.get("/Annots", Array()):
        address = unquote(str(link.A.get("/URI", ""))) if "/A" in link else ""
        if address in places:
            number, down = places[address]
            target = body[number - 1]
            height = round(float(target.mediabox[3]) - down + _ABOVE_ANCHOR, 1)
            link.Dest = Array([target.obj, Name.XYZ, 0, height, 0])
            link.Contents = f"page {number}"
            del link.A


def _bookmarks(book: Pdf, items: Sequence[OutlineItem]) -> Iterator[OutlineItem]:
    for item in items:
        assert item.obj is not None
        page, *view = item.obj.Dest
        copy = OutlineItem(item.title, Array([book.copy_foreign(page), *view]))
        copy.is_closed = item.is_closed
        copy.children.extend(_bookmarks(book, item.children))
        yield copy


class _Tags:
    """The book's structure tree. Every piece numbers its pages, links and table heads anew."""

    def __init__(self, book: Pdf) -> None:
        self._book, self._root = book, book.Root.StructTreeRoot
        self._parents = dict(_parents(book))
        self._named = dict(_named(book))
        self._shift = 0

    def make_unique(self, piece: Pdf, prefix: bytes) -> None:
        self._shift = max(self._parents, default=-1) + 1
        for page in piece.pages:
            if "/StructParents" in page.obj:
                page.obj.StructParents += self._shift
            for link in page.obj.get("/Annots", Array()):
                if "/StructParent" in link:
                    link.StructParent += self._shift
        for name, tag in _named(piece):
            tag.ID = String(prefix + name)
        # The cells of a column have the same attributes, and sharing them saves most of the memory.
        shared: dict[bytes, Object] = {}
        for tag in piece.objects:
            # Tags have a role, S. This runs for every cell, and `get` is slow on a missing key.
            if isinstance(tag, Dictionary) and "/A" in tag and "/S" in tag:
                attributes = tag["/A"]
                if (key := attributes.unparse(resolved=True)) not in shared:
                    for group in attributes.wrap_in_array():
                        if "/Headers" in group:
                            group.Headers = [String(prefix + bytes(h)) for h in group.Headers]
                    shared[key] = piece.make_indirect(attributes)
                tag["/A"] = shared[key]

    def add(self, piece: Pdf) -> None:
        """After its pages, to which the tags refer."""
        copy = self._book.copy_foreign
        root = copy(piece.Root.StructTreeRoot)
        for document in root.K.wrap_in_array():
            document.P = self._root
            self._root.K.append(document)
        for role, meaning in root.get("/RoleMap", Dictionary()).items():
            self._root.RoleMap[role] = meaning
        self._parents |= {key + self._shift: copy(tag) for key, tag in _parents(piece)}
        self._named |= {name: copy(tag) for name, tag in _named(piece)}

    def finish(self) -> None:
        numbers = [part for pair in sorted(self._parents.items()) for part in pair]
        names = [part for key in sorted(self._named) for part in (String(key), self._named[key])]
        self._root.ParentTree = Dictionary(Nums=numbers)
        self._root.ParentTreeNextKey = max(self._parents) + 1
        self._root.IDTree = Dictionary(Names=names)


def _parents(pdf: Pdf) -> Iterator[tuple[int, Object]]:
    yield from pikepdf.NumberTree(pdf.make_indirect(pdf.Root.StructTreeRoot.ParentTree)).items()


def _named(pdf: Pdf) -> Iterator[tuple[bytes, Object]]:
    if (tree := pdf.Root.StructTreeRoot.get("/IDTree")) is not None:
        for tag in pikepdf.NameTree(pdf.make_indirect(tree)).values():
            yield bytes(tag.ID), tag
