"""A chapter as Jupyter shows it, which knows neither Quarto's Markdown nor the book's numbering."""

from __future__ import annotations

import re
from pathlib import Path

from analysis.book.edition.compare import difference
from analysis.book.job import EXHIBITS
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.text import escape

_CALLOUT = re.compile(r'^:{3,} *\{\.callout-\w+ title="([^"\n]*)"\}\n(.*?)\n:{3,}$', re.M | re.S)
_FOR_RENDERERS = re.compile(r"^:{3,}[^\n]*$|^(`{3,}) *\{=\w+\}\n.*?^\1$", re.M | re.S)
_ATTRIBUTES = re.compile(r" \{(?:#(?:sec|eq|tbl)-|\.unnumbered)[^{}\n]*\}$", re.M)
_REFERENCE = re.compile(r"(?<![\\\w])@((?:fig|tbl|sec|eq)-[\w-]*\w)")


def plain_markdown(text: str) -> str:
    """Callouts become quotations, and cross-references their labels. Raw HTML and Typst go."""

    def quoted(found: re.Match[str]) -> str:
        return "\n".join(f"> {line}" for line in f"**{found[1]}**\n\n{found[2]}".split("\n"))

    text = _FOR_RENDERERS.sub("", _CALLOUT.sub(quoted, text))
    return _REFERENCE.sub(r"`\1`", _ATTRIBUTES.sub("", text))


def show_exhibit(exhibit: Chart | Table, label: str, edition: Path | None) -> None:
    """The picture or table, its caption, and how its numbers compare with the edition's."""
    from IPython.display import display

    parts = [f"**{escape(exhibit.title)}.** {escape(exhibit.caption)}"]
    if isinstance(exhibit, Chart):
        display({"image/svg+xml": exhibit.svg().decode(), "text/plain": exhibit.alt}, raw=True)
    else:
        parts.insert(0, exhibit.markdown(label).partition("\n\n")[0])
    source = f'Its numbers are `chapter.numbers["{label}"]`.'
    parts.append(f"{source} {_verdict(exhibit, label, edition)}" if edition else source)
    display({"text/markdown": plain_markdown("\n\n".join(parts))}, raw=True)


def _verdict(exhibit: Chart | Table, label: str, edition: Path) -> str:
    kept = edition / EXHIBITS / f"{label}.csv"
    if not kept.is_file():
        return "**The edition has no such exhibit.**"
    if found := difference(kept.name, kept.read_bytes(), exhibit.csv()):
        return f"**They differ from the edition’s**, whose {escape(found)}."
    return "They agree with the edition’s."
