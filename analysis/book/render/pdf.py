"""The embedded renderer's PDF, set by Typst."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from analysis.book.render import tools
from analysis.book.render.book import ASSETS, Project
from analysis.book.render.convert import Chapter

_MARK = re.compile("\x02(name|number|place|anchor):([^\x03]*)\x03")


def write_pdf(project: Project, chapters: Sequence[Chapter], path: Path) -> None:
    text = _front(chapters) + _body(chapters) + "#sign-off(about)\n"
    _typeset(project, text, path)


def _typeset(project: Project, text: str, path: Path) -> None:
    about = (
        f"(title: {_string(project.title)}, subtitle: {_string(project.subtitle)}, "
        f"identifier: {_string(project.identifier)})"
    )
    template = (ASSETS / "book.typ").read_text(encoding="utf-8")
    job = {
        "text": f"{template}\n#let about = {about}\n#show: book.with(about)\n{text}",
        "root": str(project.folder),
        "fonts": str(tools.font_folder()),
        "output": str(path),
        "locate": False,
    }
    command = [sys.executable, "-P", str(Path(__file__).with_name("typeset.py"))]
    tools.run("Typst", command, project.folder, json.dumps(job))


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _front(chapters: Sequence[Chapter]) -> str:
    return (
        f"#title-page(about)\n#contents(about, ({''.join(_entries(chapters))}))\n"
        '#set page(numbering: "1")\n#counter(page).update(1)\n'
    )


def _entries(chapters: Sequence[Chapter]) -> Iterator[str]:
    for chapter in chapters:
        if chapter.opens_part:
            yield f"(0, {_string(chapter.part.number)}, {_string(chapter.part.title)}, none, 0),"
        for h in chapter.headings:
            if h.level <= 2:
                place = _string(f"{chapter.name}:{h.label}")
                yield f"({h.level}, {_string(h.number)}, {_string(h.text)}, label({place}), auto),"


def _body(chapters: Sequence[Chapter]) -> str:
    homes: Mapping[str, Chapter] = {label: c for c in chapters for label in c.labels}

    def filled(chapter: Chapter) -> str:
        def fill(found: re.Match[str]) -> str:
            wanted, label = found.groups()
            if wanted == "anchor":
                return _string(f"{chapter.name}:{label}")
            if label.startswith("ref-"):
                return f"label({_string(f'references:{label}')})"
            if label not in homes:
                return "none"
            if wanted == "place":
                return f"label({_string(f'{homes[label].name}:{label}')})"
            name = homes[label].labels[label]
            return _string(name if wanted == "name" else name.split("\xa0")[-1])

        return _MARK.sub(fill, chapter.typst)

    return "".join(
        f"#chapter(about, part: {_string(c.part.title)}, part-number: {_string(c.part.number)}, "
        f"opens-part: {str(c.opens_part).lower()}, number: {_string(c.title.number)}, "
        f"title: {_string(c.title.text)})[\n{filled(c)}\n]\n"
        for c in chapters
    )
