"""The embedded renderer's first step: each chapter through pandoc, to HTML and Typst.

A chapter is parsed once and converted alone, so time and memory grow in step with the book.
References to labels are left as marks, for `site` and `pdf` to fill in.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from analysis.book.render import labels, tools
from analysis.book.render.book import ASSETS, BIBLIOGRAPHY, Part, Project
from analysis.book.render.workshop import Workshop
from analysis.core.errors import BuildError
from analysis.core.hashes import digest_file, digest_json

_BATCH_CHARACTERS = 400_000
_BATCH_CHARACTERS_AHEAD = 40_000
"""Little, since a batch that has begun holds up the book's own rendering."""
_RESULT = "chapter.json"
_ENVIRONMENT = {"GHCRTS": "-O256m"}
"""Pandoc then sweeps its whole heap only from this size on, which saves a third of its time."""


@dataclass(frozen=True)
class Heading:
    level: int
    number: str
    label: str
    text: str
    html: str


@dataclass(frozen=True)
class ConvertedChapter:
    name: str
    part: Part
    headings: list[Heading]
    """The title, then the sections."""
    labels: Mapping[str, str]
    """What a reference prints for each label, such as ``Figure 2.1``."""
    html: str
    typst: str
    anchors: frozenset[str]
    """The places in the PDF that a link can lead to, each ``CHAPTER:LABEL``."""

    def called(self, label: str, number_only: bool = False) -> str:
        name = self.labels[label]
        return name.split("\N{NO-BREAK SPACE}")[-1] if number_only else name

    @property
    def title(self) -> Heading:
        return self.headings[0]

    @property
    def opens_part(self) -> bool:
        return bool(self.part.title) and self.part.chapters[0] == self.name


def convert(
    project: Project, formats: Sequence[str], workshop: Workshop | None = None
) -> list[ConvertedChapter]:
    parts = {name: part for part in project.parts for name in part.chapters}
    results = _results(project, parts, formats, workshop or Workshop())
    chapters = [
        ConvertedChapter(
            name,
            part,
            [Heading(**heading) for heading in result["headings"]],
            dict(result["labels"]),
            result.get("html", ""),
            result.get("typst", ""),
            frozenset(result.get("anchors", ())),
        )
        for (name, part), result in zip(parts.items(), results, strict=True)
    ]
    known = {label for chapter in chapters for label in chapter.labels}
    for name, result in zip(parts, results, strict=True):
        if lost := sorted(set(result["mentions"]) - known):
            raise BuildError(
                f"The chapter {name} refers to {', '.join(lost)}, which is not the label of a "
                "heading, a captioned figure or table, or an equation."
            )
    return chapters


def _results(
    project: Project, parts: Mapping[str, Part], formats: Sequence[str], workshop: Workshop
) -> list[dict[str, Any]]:
    """What convert.lua makes of each chapter. It is run on those that are not in the cache."""
    texts = {name: project.text(name) for name in parts}
    shared = {"formats": formats, "bibliography": BIBLIOGRAPHY}
    cited = labels.citations(texts)
    pandoc = tools.pandoc()
    read = [*sorted(ASSETS.glob("*.lua")), *project.folder.glob(BIBLIOGRAPHY)]
    makers = [pandoc.version, shared, [digest_file(path) for path in read]]
    chapters = list(_numbered(parts, texts))
    keys = {
        chapter["name"]: digest_json([makers, chapter, "refs" in chapter["text"] and cited])
        for chapter in chapters
    }
    found = {name: kept[_RESULT] for name, key in keys.items() if (kept := workshop.kept(key))}

    def run(batch: list[dict[str, Any]]) -> None:
        command: list[str | Path] = [*pandoc.command, "lua", ASSETS / "convert.lua"]
        job = json.dumps({**shared, "cited": cited, "chapters": batch})
        done = tools.run("pandoc", command, project.folder, job, environment=_ENVIRONMENT)
        lines = done.stdout.split("\n")
        for chapter, line in zip(batch, filter(None, lines), strict=True):
            name = chapter["name"]
            found[name] = line.encode()
            workshop.keep(keys[name], {_RESULT: found[name]})

    missing = [chapter for chapter in chapters if chapter["name"] not in found]
    size = _BATCH_CHARACTERS_AHEAD if workshop.wanted else _BATCH_CHARACTERS
    workshop.each(run, _batches(missing, size, workshop.workers))
    return [json.loads(found[name]) for name in parts]


def _numbered(parts: Mapping[str, Part], texts: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Each chapter, with its place among the numbered chapters or appendices (0 if it has none)."""
    counts = {False: count(1), True: count(1)}
    for name, text in texts.items():
        part = parts[name]
        unnumbered = labels.is_unnumbered(text.partition("\n")[0])
        yield {
            "name": name,
            "text": text,
            "place": 0 if unnumbered else next(counts[part.appendix]),
            "part": {"title": part.title, "number": part.number, "appendix": part.appendix},
            "opens_part": bool(part.title) and part.chapters[0] == name,
        }


def _batches(
    chapters: Sequence[dict[str, Any]], size: int, workers: int
) -> list[list[dict[str, Any]]]:
    """Equally long ones of about ``size`` characters at most, and as many for each worker."""
    rounds = math.ceil(sum(len(chapter["text"]) for chapter in chapters) / (size * workers))
    batches: list[list[dict[str, Any]]] = [[] for _ in range(rounds * workers)]
    for chapter in sorted(chapters, key=lambda chapter: -len(chapter["text"])):
        min(batches, key=lambda batch: sum(len(one["text"]) for one in batch)).append(chapter)
    return list(filter(None, batches))
