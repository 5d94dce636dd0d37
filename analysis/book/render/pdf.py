"""The embedded renderer's PDF, set by Typst.

Typst keeps a whole document in memory, at about 16 kB for each cell of a table. A large book is
therefore set a few parts at a time, and `binding` joins the pieces.
"""

from __future__ import annotations

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from analysis.book.render import binding, tools
from analysis.book.render.book import ASSETS, Project
from analysis.book.render.convert import ConvertedChapter

PIECE_BYTES = 900e6
"""The memory that Typst may be expected to need for one piece."""
TEMPLATE = ("text.typ", "exhibits.typ", "flow.typ", "book.typ")

_BYTES_PER_CHARACTER = 1200
_BYTES_PER_PICTURE_BYTE = 15
_MARK = re.compile("\x02(name|number|place):([^\x03]*)\x03")
_PICTURE = re.compile(r'chart\([^,]*, "([^"\\]*)"')
_SIGN_OFF = "mortbook:sign-off"


def write_pdf(project: Project, chapters: Sequence[ConvertedChapter], path: Path) -> None:
    pieces = list(_pieces(project, chapters))
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        unused = shutil.ignore_patterns("*.csv", "*.ipynb", "*.qmd")
        folder = shutil.copytree(project.folder, Path(scratch) / "book", ignore=unused)
        copy = replace(project, folder=folder)
        if len(pieces) > 1:
            _write_in_pieces(copy, pieces, path)
        else:
            _write_whole(copy, chapters, path)


def write_alone(
    project: Project, chapters: Sequence[ConvertedChapter], template: Sequence[str], name: str
) -> None:
    """``NAME.pdf`` in the project's folder: no front matter, and another template."""
    _typeset(project, _body(chapters, chapters, _label), name, files=template)


def _write_whole(project: Project, chapters: Sequence[ConvertedChapter], path: Path) -> None:
    front = _front(chapters, lambda anchor: f"{_label(anchor)}, auto")
    body = _body(chapters, chapters, _label)
    _typeset(project, f"{front}#show: numbered-from.with(1)\n{body}#sign-off(about)\n", "book")
    shutil.copyfile(project.folder / "book.pdf", path)


def _pieces(
    project: Project, chapters: Sequence[ConvertedChapter]
) -> Iterator[list[ConvertedChapter]]:
    piece: list[ConvertedChapter] = []
    filled = 0
    for _, members in groupby(chapters, lambda chapter: chapter.part):
        part = list(members)
        need = sum(_memory(project, chapter) for chapter in part)
        if piece and filled + need > PIECE_BYTES:
            yield piece
            piece, filled = [], 0
        piece += part
        filled += need
    yield piece


def _memory(project: Project, chapter: ConvertedChapter) -> int:
    pictures = (project.folder / name for name in _PICTURE.findall(chapter.typst))
    drawn = sum(path.stat().st_size for path in pictures if path.is_file())
    return _BYTES_PER_CHARACTER * len(chapter.typst) + _BYTES_PER_PICTURE_BYTE * drawn


def _write_in_pieces(
    project: Project, pieces: Sequence[Sequence[ConvertedChapter]], path: Path
) -> None:
    """The front matter is set last, when the pages of its contents are known."""
    chapters = [chapter for piece in pieces for chapter in piece]
    numbers: dict[str, int] = {}
    places: dict[str, tuple[int, float]] = {}
    done: list[binding.Piece] = []

    def address(anchor: str) -> str:
        return _string(f"{binding.SCHEME}{numbers.setdefault(anchor, len(numbers))}")

    for piece in pieces:
        before, name = sum(len(other.pages) for other in done), f"piece-{len(done)}"
        text = f"#show: numbered-from.with({before + 1})\n{_body(piece, chapters, address)}"
        text += "#sign-off(about)\n" if piece is pieces[-1] else ""
        for anchor, page, down in json.loads(_typeset(project, f"{text}#places", name, "places")):
            places[anchor] = before + page, down
        done.append(binding.Piece(project.folder / f"{name}.pdf"))
    front = _front(chapters, lambda anchor: f"{address(anchor)}, {places[anchor][0]}")
    _typeset(project, front, "front")
    linked = {number: places[anchor] for anchor, number in numbers.items()}
    binding.bind([binding.Piece(project.folder / "front.pdf"), *done], linked, path)


def _typeset(
    project: Project, text: str, name: str, wanted: str = "nothing", files: Sequence[str] = TEMPLATE
) -> str:
    """Write ``NAME.pdf`` into the project's folder, and return what else was wanted."""
    about = (
        f"(title: {_string(project.title)}, subtitle: {_string(project.subtitle)}, "
        f"identifier: {_string(project.identifier)}, table: {_string(project.table)})"
    )
    template = "\n".join((ASSETS / file).read_text(encoding="utf-8") for file in files)
    file = project.folder / f"{name}.typ"
    file.write_bytes(f"{template}\n#let about = {about}\n#show: book.with(about)\n{text}".encode())
    script = Path(__file__).with_name("typeset.py")
    command = [sys.executable, "-P", "-X", "utf8", script, file, tools.font_folder(), wanted]
    return tools.run("Typst", list(map(str, command)), project.folder).stdout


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
