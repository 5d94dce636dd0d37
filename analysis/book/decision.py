"""The decision's blocks as the book's first chapter, and as the text of the paper."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from analysis.book.chapter import Chapter
from analysis.book.job import PAPER, PAPER_TEXT
from analysis.exhibits.decision.blocks import Block, Items, SectionTitle, label
from analysis.exhibits.decision.findings import Findings
from analysis.exhibits.exhibit import Chart, Exhibit, Table
from analysis.exhibits.text import escape
from analysis.study.country import Country

_DOTS_PER_INCH = 200


def findings(chapter: Chapter, country: Country) -> Findings:
    found = chapter.found
    return Findings(
        country=country.name,
        recommendation=found(country, "comparison", "recommendation"),
        headline=found(country, "table", "headline"),
        rivals=found(country, "comparison", "values"),
        assumptions=found(country, "table", "assumptions"),
        cautions=chapter.cautions(country),
        costs=found(country, "costs", "costs"),
        sources=country.population.sources,
        portfolios=found(country, "portfolio", "summary", []),
    )


def print_blocks(chapter: Chapter, blocks: Iterable[Block]) -> None:
    for block in blocks:
        if isinstance(block, SectionTitle):
            chapter.heading(block.text)
        elif isinstance(block, Items):
            chapter.bullets(block.texts)
        elif isinstance(block, Exhibit):
            chapter.show(block)
        elif block:
            chapter.text(block)


def write_paper_text(blocks: Iterable[Block], folder: Path = Path(PAPER)) -> None:
    """Markdown, with each figure as SVG for the PDF and as PNG for Word."""
    folder.mkdir(exist_ok=True)
    texts: list[str] = []
    for block in blocks:
        if isinstance(block, SectionTitle):
            texts.append(f"## {escape(block.text)}")
        elif isinstance(block, Items):
            texts.append("\n".join(f"- {escape(text)}" for text in block.texts))
        elif isinstance(block, Table):
            texts.append(block.markdown(label(block)))
        elif isinstance(block, Chart):
            picture = folder / f"{label(block)}.svg"
            picture.with_suffix(".png").write_bytes(block.png(_DOTS_PER_INCH))
            picture.write_bytes(block.svg())
            texts.append(block.markdown(label(block), picture.name))
        elif block:
            texts.append(escape(block))
    (folder / PAPER_TEXT).write_bytes("\n\n".join(filter(None, texts)).encode())
