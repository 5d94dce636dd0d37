"""A figure or a table, together with the numbers behind it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from analysis.core.words import number
from analysis.exhibits import style
from analysis.exhibits.drawing import files
from analysis.exhibits.drawing.sketch import Sketch
from analysis.exhibits.numbers import csv
from analysis.exhibits.origins import COMPUTED_BY
from analysis.exhibits.text import Markdown, escape

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = str | Callable[[Any], str]
_LINE_CHARACTERS = 96


def _drawing_function() -> str:
    """The nearest caller that `origins.py` lists; empty for a study's own notebook."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        name = f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}"
        if name.removeprefix("analysis.exhibits.") in COMPUTED_BY:
            return name.removeprefix("analysis.")
    return ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Exhibit:
    kind: ClassVar[str]
    key: str
    """Lower-case words and hyphens, unique among the chapter's exhibits of its kind."""
    title: str
    """What it is: a short plain phrase without a full stop."""
    caption: str
    """What to see in it: plain text or `Markdown`, true whatever the data."""
    data: pd.DataFrame
    """Its numbers, unrounded, with no meaning in the index."""
    drawn_by: str = field(default_factory=_drawing_function)
    """Fills itself. `origins.py` leads from it to the functions that computed the numbers."""

    def csv(self) -> bytes:
        """The numbers, with an apostrophe before any text that a spreadsheet would evaluate."""
        return csv(self.data)

    def _full_caption(self) -> str:
        return f"**{escape(self.title)}.** {escape(self.caption)}".strip()


class _BuiltWhenRead:
    """A field that takes a sketch or a figure, and gives a figure."""

    def __set__(self, chart: Chart, picture: Sketch | Figure) -> None:
        vars(chart)["picture"] = picture

    def __get__(self, chart: Chart | None, owner: type) -> Figure:
        if chart is None:
            raise AttributeError("there is no default")
        if isinstance(picture := chart.picture, Sketch):
            # Whoever has the figure may change it, so the sketch no longer speaks for it.
            picture = vars(chart)["picture"] = style.figure_of(picture)
        return picture


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart(Exhibit):
    """A Matplotlib figure, or the sketch of one."""

    kind: ClassVar[str] = "fig"
    picture: Sketch | Figure = field(init=False)
    """What was given as ``figure``. Only a sketch is drawn quickly, and stored."""
    figure: _BuiltWhenRead = _BuiltWhenRead()
    alt: str
    """Plain text: what the picture shows, for a reader who cannot see it."""

    def svg(self) -> bytes:
        return files.svg(self.picture)

    def png(self, dpi: int) -> bytes:
        return files.png(self.picture, dpi)

    def markdown(self, label: str, path: str) -> Markdown:
        alt = "".join(c if c.isalnum() or c in " ,.:;()%–−’-" else " " for c in self.alt)
        alt = " ".join(alt.split())
        return Markdown(f'![{self._full_caption()}]({path}){{#{label} fig-alt="{alt}"}}')


@dataclass(frozen=True, kw_only=True, eq=False)
class Table(Exhibit):
    """A table. Column names are its headings; cells are plain text, `Markdown` or numbers."""

    kind: ClassVar[str] = "tbl"
    formats: Mapping[str, Format] = field(default_factory=dict)
    """A format specification or a function for each column of fractions; ``.4g`` otherwise."""
    shown: pd.DataFrame | None = None
    """What to print, where that is a selection or another arrangement of ``data``."""

    def markdown(self, label: str) -> Markdown:
        frame = self.data if self.shown is None else self.shown
        columns = [self._column(str(name), cells) for name, cells in frame.items()]
        widths = _widths(columns)
        rules = [
            "-" * width + ":" if is_numeric(column[1:]) else ":" + "-" * width
            for column, width in zip(columns, widths, strict=True)
        ]
        head, *body = ([escape(cell) for cell in row] for row in zip(*columns, strict=True))
        rows: list[Sequence[str]] = [head, rules, *body]
        lines = [f"| {' | '.join(row)} |" for row in rows]
        return Markdown("\n".join(lines) + f"\n\n: {self._full_caption()} {{#{label}}}")

    def _column(self, name: str, cells: pd.Series) -> list[str]:
        return [name, *(_cell(value, self.formats.get(name)) for value in cells)]


def _cell(value: Any, form: Format | None) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if callable(form):
        return form(value)
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return Markdown(number(value, form or ("" if pd.api.types.is_integer(value) else ".4g")))


def is_numeric(cells: list[str]) -> bool:
    """Whether a column holds numbers or ranges of them, which are set flush right."""
    words = (word for cell in cells for word in cell.replace(" to ", " ").split())
    return not any(character.isalpha() and character != "e" for word in words for character in word)


def _widths(columns: list[list[str]]) -> list[int]:
    """Relative widths: each column fits its longest word, and long text shares what is left."""
    least = [max(len(word) for cell in c for word in cell.split() or [""]) + 2 for c in columns]
    most = [
        max(low, len(column[0]) // 2 + 2, *(len(cell) + 2 for cell in column[1:]))
        for low, column in zip(least, columns, strict=True)
    ]
    spare = max(0, _LINE_CHARACTERS - sum(least))
    widths = list(least)
    for rank, i in enumerate(sorted(range(len(columns)), key=lambda i: most[i] - least[i])):
        extra = min(most[i] - least[i], spare // (len(columns) - rank))
        widths[i] += extra
        spare -= extra
    return widths
