"""The embedded renderer's PDF, set by Typst.

Typst keeps a whole document in memory, at about 16 kB for each cell of a table. A book is therefore
set in pieces of a few chapters, side by side, and `binding` joins them. A piece has no page numbers
and, but for the last, does not name the edition, so it is taken from the cache while its chapters
stay the same.
"""

from __future__ import annotations

import json
import re
import sys
import tempfile
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from analysis.book.provenance import library_versions, version
from analysis.book.render import tools
from analysis.book.render.book import ASSETS, Project
from analysis.book.render.convert import ConvertedChapter
from analysis.book.render.workshop import Workshop
from analysis.book.run.bundle import write_file
from analysis.core.hashes import digest_file, digest_json

SHORT_BOOK = 60
"""Chapters. A short book has small pieces, so that few wait for its last notebooks."""
PIECE_BYTES = 15e6
LONG_PIECE_BYTES = 500e6
"""A piece ends with its part, or once Typst may be expected to need this much memory for it."""
TEMPLATE = ("text.typ", "exhibits.typ", "flow.typ", "book.typ")

_PIECES_OF_A_THIN_BOOK = 8
_BYTES_PER_CHARACTER = 1200
_BYTES_PER_PICTURE_BYTE = 15
_MARK = re.compile("\x02(name|number|place):([^\x03]*)\x03")
_PICTURE = re.compile(r'chart\([^,]*, "([^"\\]*)"')
_FILE_NAME = re.compile(r"[A-Za-z0-9_.-]+")
_SCHEME = "mortbook:"
"""Starts the address of a link that `binding` completes."""
_SIGN_OFF = "mortbook:sign-off"
_ENVIRONMENT = {"RAYON_NUM_THREADS": "1", "MALLOC_TOP_PAD_": str(2**26)}
"""Pieces are set side by side, and a heap that grows in large steps is quicker."""
_SCRIPT = Path(__file__).with_name("typeset.py")

Chapters = Sequence[ConvertedChapter]


class _Set(NamedTuple):
    pdf: bytes
    pages: int = 0
    places: Sequence[tuple[str, int, float]] = ()
    """Each anchor, with its page and its distance in points from the top."""


def write_pdf(project: Project, chapters: Chapters, path: Path, workshop: Workshop) -> None:
    if len(pieces := _pieces(project, chapters)) == 1:
        workshop.spare()
        front = _front(chapters, lambda anchor: f"{_label(anchor)}, auto")
        body = _body(chapters, chapters, _label)
        text = f"{front}#show: numbered-from.with(1)\n{body}#sign-off(about)\n"
        path.write_bytes(_typeset(project, _document(project, text), _pictures(project)).pdf)
        return
    # Only now, since the import takes a tenth of a second.
    from analysis.book.render.binding import bind

    done = _set_pieces(project, pieces, chapters, workshop)
    workshop.spare()
    places: dict[str, tuple[int, float]] = {}
    pages = 0
    for piece in done:
        places |= {_SCHEME + name: (pages + page, down) for name, page, down in piece.places}
        pages += piece.pages
    front = _front(chapters, lambda anchor: f"{_address(anchor)}, {places[_SCHEME + anchor][0]}")
    text = f"{front}#show: numbered-from.with(1)\n#for _ in range({pages}) {{ page[] }}\n"
    joined = [
        (made.pdf, len(piece) if piece[0].part.title and not piece[0].opens_part else 0)
        for piece, made in zip(pieces, done, strict=True)
    ]
    bind(_typeset(project, _document(project, text)).pdf, joined, places, path)


def write_alone(project: Project, chapters: Chapters, template: Sequence[str], name: str) -> None:
    """``NAME.pdf`` in the project's folder: no front matter, and another template."""
    document = _document(project, _body(chapters, chapters, _label), template)
    made = _typeset(project, document, _pictures(project))
    (project.folder / f"{name}.pdf").write_bytes(made.pdf)


def prepare_pdf(
    project: Project, chapters: Chapters, awaited: Collection[str], workshop: Workshop
) -> None:
    """Set the pieces that stay as they are when the ``awaited`` chapters come."""

    def settled(piece: Chapters) -> bool:
        before = piece[0].part.chapters[: piece[0].part.chapters.index(piece[-1].name) + 1]
        return not any(name in awaited for name in before)

    if len(pieces := _pieces(project, chapters)) > 1:
        _set_pieces(project, list(filter(settled, pieces)), chapters, workshop)


def _pieces(project: Project, chapters: Chapters) -> list[Chapters]:
    """Where a piece ends depends on nothing that follows it. A thin book stays whole."""
    chapters = [chapter for chapter in chapters if chapter.typst]
    limit = PIECE_BYTES if len(chapters) <= SHORT_BOOK else LONG_PIECE_BYTES
    needs = [_memory(project, chapter) for chapter in chapters]
    if sum(needs) < _PIECES_OF_A_THIN_BOOK * PIECE_BYTES:
        return [chapters]
    starts, filled = [], 0
    for at, (chapter, need) in enumerate(zip(chapters, needs, strict=True)):
        if not at or filled >= limit or chapter.part != chapters[at - 1].part:
            starts.append(at)
            filled = 0
        filled += need
    return [chapters[start:end] for start, end in pairwise([*starts, len(chapters)])]


def _memory(project: Project, chapter: ConvertedChapter) -> int:
    pictures = (project.folder / name for name in _PICTURE.findall(chapter.typst))
    drawn = sum(path.stat().st_size for path in pictures if path.is_file())
    return _BYTES_PER_CHARACTER * len(chapter.typst) + _BYTES_PER_PICTURE_BYTE * drawn


def _set_pieces(
    project: Project, pieces: Sequence[Chapters], book: Chapters, workshop: Workshop
) -> list[_Set]:
    nameless = Project(project.folder, project.title, "", "", ())
    makers = [version("typst"), library_versions()["matplotlib"], digest_file(_SCRIPT)]
    pictures = _pictures(project)
    final = next(chapter for chapter in reversed(book) if chapter.typst)

    def document(piece: Chapters) -> str:
        last = piece[-1] is final
        text = _body(piece, book, _address) + ("#sign-off(about)\n" if last else "")
        return _document(project if last else nameless, f"#set page(footer: none)\n{text}#places")

    def obtain(text: str) -> _Set:
        shown = _named_in(text, pictures)
        hashes = {path.as_posix(): digest_file(project.folder / path) for path in shown}
        key = digest_json([makers, text, hashes])
        if kept := workshop.kept(key):
            return _Set(kept["pdf"], *json.loads(kept["places"]))
        made = _typeset(project, text, shown, "places")
        workshop.keep(key, {"pdf": made.pdf, "places": json.dumps(made[1:]).encode()})
        return made

    texts = [document(piece) for piece in pieces]
    longest_first = sorted(texts, key=len, reverse=True)
    done = dict(zip(longest_first, workshop.each(obtain, longest_first), strict=True))
    return [done[text] for text in texts]


def _document(project: Project, text: str, files: Sequence[str] = TEMPLATE) -> str:
    about = (
        f"(title: {_string(project.title)}, subtitle: {_string(project.subtitle)}, "
        f"identifier: {_string(project.identifier)}, table: {_string(project.table)})"
    )
    template = "\n".join((ASSETS / file).read_text(encoding="utf-8") for file in files)
    return f"{template}\n#let about = {about}\n#show: book.with(about)\n{text}"


def _pictures(project: Project) -> list[Path]:
    return [path for path in project.resources() if path.suffix not in (".csv", ".ipynb")]


def _named_in(document: str, pictures: Sequence[Path]) -> list[Path]:
    """A name with unusual characters may be spelt with escapes, so it always counts."""
    words = set(_FILE_NAME.findall(document))
    return [p for p in pictures if p.name in words or not _FILE_NAME.fullmatch(p.name)]


def _typeset(
    project: Project, document: str, pictures: Sequence[Path] = (), wanted: str = "nothing"
) -> _Set:
    """In a folder with nothing but the document and its pictures."""
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        folder, file = Path(scratch), Path(scratch, "book.typ")
        file.write_bytes(document.encode())
        for path in pictures:
            write_file(folder, path.as_posix(), (project.folder / path).read_bytes())
        command = [sys.executable, "-P", "-X", "utf8", _SCRIPT, file, tools.font_folder(), wanted]
        said = tools.run("Typst", list(map(str, command)), folder, environment=_ENVIRONMENT).stdout
        return _Set(file.with_suffix(".pdf").read_bytes(), *json.loads(said or "[]"))


def _address(anchor: str) -> str:
    return _string(_SCHEME + quote(anchor))


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _label(anchor: str) -> str:
    return f"label({_string(anchor)})"


def _front(chapters: Sequence[ConvertedChapter], place_and_page: Callable[[str], str]) -> str:
    entries = []
    for chapter in chapters:
        if chapter.opens_part:
            entries.append((0, chapter.part.number, chapter.part.title, ""))
        for heading in chapter.headings:
            anchor = f"{chapter.name}:{heading.label}"
            if heading.level <= 2 and anchor in chapter.anchors:
                entries.append((heading.level, heading.number, heading.text, anchor))
    entries.append((1, "", "Sign-off", _SIGN_OFF))
    listed = "".join(
        f"({rank}, {_string(number)}, {_string(title)}, "
        f"{place_and_page(anchor) if anchor else 'none, none'}),\n"
        for rank, number, title, anchor in entries
    )
    return f"#title-page(about)\n#contents(about, ({listed}))\n"


def _body(
    piece: Sequence[ConvertedChapter], book: Sequence[ConvertedChapter], link: Callable[[str], str]
) -> str:
    """The chapters of a piece, with their references to any chapter of the book filled in."""
    homes = {label: chapter for chapter in book for label in chapter.labels}

    def filled(chapter: ConvertedChapter) -> str:
        def fill(found: re.Match[str]) -> str:
            wanted, label = found.groups()
            home = chapter if label in chapter.labels else homes.get(label, chapter)
            if wanted != "place":
                return _string(home.called(label, number_only=wanted == "number"))
            anchor = f"{home.name}:{label}"
            return link(anchor) if anchor in home.anchors else "none"

        return _MARK.sub(fill, chapter.typst)

    return "".join(f"{filled(chapter)}\n" for chapter in piece)
