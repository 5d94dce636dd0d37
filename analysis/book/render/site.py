"""The embedded renderer's HTML: one page a chapter, complete without a network or a script."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import groupby
from pathlib import Path
from string import Template

from analysis.book.render.book import ASSETS, Part, Project
from analysis.book.render.convert import ConvertedChapter, Heading

_LINK = re.compile(r'<a href="#([^"]+)"([^<>]*)>(<!--(name|number)-->)?')
_STYLES = ("site.css", "exhibits.css")


def write_site(project: Project, chapters: Sequence[ConvertedChapter], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in project.resources():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(project.folder / path, folder / path)
    (folder / "book.css").write_bytes(b"\n".join((ASSETS / name).read_bytes() for name in _STYLES))
    shutil.copyfile(ASSETS / "site.js", folder / "book.js")

    template = Template((ASSETS / "page.html").read_text(encoding="utf-8"))
    homes = {label: chapter for chapter in chapters for label in chapter.labels}
    for position, chapter in enumerate(chapters):
        tab = (chapter.title.text, chapter.part.title, project.title)
        page = template.substitute(
            tab=escape(" – ".join(filter(None, tab))),
            title=escape(project.title),
            identifier=escape(project.identifier),
            navigation="\n".join(_navigation(chapters, chapter)),
            opening=_cover(project) if position == 0 else _kicker(chapter.part),
            body=_linked(chapter, homes),
            contents=_contents(chapter),
            turn="\n".join(_turn(chapters, position)),
        )
        (folder / f"{chapter.name}.html").write_bytes(page.encode())


def _linked(chapter: ConvertedChapter, homes: Mapping[str, ConvertedChapter]) -> str:
    """The chapter's HTML, with each link to a label pointing at the page that has it."""

    def link(found: re.Match[str]) -> str:
        label, attributes, _, wanted = found.groups()
        home = chapter if label in chapter.labels else homes.get(label, chapter)
        text = home.called(label, number_only=wanted == "number") if wanted else ""
        page = "" if home is chapter else f"{home.name}.html"
        return f'<a href="{page}#{label}"{attributes}>{escape(text)}'

    return _LINK.sub(link, chapter.html)


def _entry(heading: Heading, under: str = "") -> str:
    """A heading in a list. Under its part, ``Denmark: the data`` becomes ``The data``."""
    words = heading.html.removeprefix(f"{escape(under, quote=False)}: ")
    if words != heading.html:
        words = words[:1].upper() + words[1:]
    return f'<span class="number">{heading.number}</span> <span>{words}</span>'


def _navigation(chapters: Sequence[ConvertedChapter], current: ConvertedChapter) -> Iterator[str]:
    """The parts and their chapters. In a long book only the current part is unfolded."""
    short = len(chapters) <= 30
    for part, members in groupby(chapters, lambda chapter: chapter.part):
        if part.title:
            unfolded = " open" if short or part == current.part else ""
            yield f"<details{unfolded}><summary>{escape(part.title)}</summary>"
        yield "<ul>"
        for chapter in members:
            here = ' aria-current="page"' if chapter is current else ""
            entry = _entry(chapter.title, under=part.title)
            yield f'<li><a href="{chapter.name}.html"{here}>{entry}</a></li>'
        yield "</ul></details>" if part.title else "</ul>"


def _cover(project: Project) -> str:
    subtitle = f'<p class="subtitle">{escape(project.subtitle)}</p>' if project.subtitle else ""
    return f'<header class="cover"><p class="title">{escape(project.title)}</p>{subtitle}</header>'


def _kicker(part: Part) -> str:
    number = f"Part {part.number} · " if part.number else ""
    return f'<p class="kicker">{number}{escape(part.title)}</p>' if part.title else ""


def _contents(chapter: ConvertedChapter) -> str:
    items = "\n".join(
        f'<li class="level{h.level}"><a href="#{escape(h.label)}">{_entry(h)}</a></li>'
        for h in chapter.headings
        if h.level in (2, 3)
    )
    opening = '<nav class="contents" aria-label="On this page"><p>On this page</p>'
    return f"{opening}<ul>\n{items}\n</ul></nav>" if items else ""


def _turn(chapters: Sequence[ConvertedChapter], position: int) -> Iterator[str]:
    for step, relation, word in ((-1, "prev", "Previous"), (1, "next", "Next")):
        if 0 <= position + step < len(chapters):
            other = chapters[position + step]
            yield (
                f'<a rel="{relation}" href="{other.name}.html">'
                f"<small>{word}</small> {_entry(other.title)}</a>"
            )
