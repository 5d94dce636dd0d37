"""Axes that leave their frame to a `Pen`.

Matplotlib makes five artists for every tick, and places them all anew whenever a layout asks for
the size of an axis. That is most of the time that a plain figure takes. These axes have no artist
for a tick, a spine or a title. Scales, limits, the choice of ticks and the data are Matplotlib's.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.text import Text

from analysis.exhibits.drawing.pen import Lettering, Pen

_GRID_ZORDER = 0.5


class Mark(NamedTuple):
    share: float
    """How far along its axis it is, from 0 to 1."""
    label: Lettering


def lettering(text: Text) -> Lettering:
    return Lettering(text.get_text(), float(text.get_fontsize()), text.get_fontweight() == "bold")


def tick_reach() -> float:
    """From an axis to its tick labels."""
    return rcParams["xtick.major.size"] + rcParams["xtick.major.pad"]


class _Tickless:
    majorTicks = minorTicks = ()
    gridded = labelled = True
    label_size: float | None = None

    def set_tick_params(self, which: str = "major", **params: Any) -> None:
        if which != "minor":
            self.gridded = params.get("gridOn", self.gridded)
            self.labelled = params.get("labelbottom", params.get("labelleft", self.labelled))

    def get_major_ticks(self, numticks: int | None = None) -> list[Any]:
        return []

    def set_clip_path(self, *path: Any) -> None:
        pass

    def set_ticklabels(self, labels: Any, *, minor: bool, size: float | None = None) -> None:
        self.label_size = size
        super().set_ticklabels(labels, minor=minor)  # type: ignore[misc]

    @cached_property
    def marks(self: Any) -> list[Mark]:
        """The ticks in view. Ask once all is plotted."""
        places, formatter = np.asarray(self.get_majorticklocs()), self.get_major_formatter()
        texts = formatter.format_ticks(places) if self.labelled else [""] * len(places)
        if self.labelled and formatter.get_offset():
            # A common factor would be printed where the title is.
            noise = 1e-10 * np.abs(places).max()
            texts = [formatter.fix_minus(f"{at if abs(at) > noise else 0:g}") for at in places]
        start, end, *scaled = self.get_transform().transform(
            np.concatenate([self.get_view_interval(), places])
        )
        size = self.label_size or rcParams["xtick.labelsize"]
        shares = (float((at - start) / (end - start)) for at in scaled)
        marks = (Mark(at, Lettering(text, size)) for at, text in zip(shares, texts, strict=True))
        return [mark for mark in marks if -1e-10 <= mark.share <= 1 + 1e-10]

    @cached_property
    def depth(self: Any) -> float:
        """From the axis to the far side of its ticks and their labels."""
        sizes = [m.label.height if self.axis_name == "x" else m.label.width for m in self.marks]
        return tick_reach() + max(sizes) if any(sizes) else rcParams["xtick.major.size"]

    @property
    def reach(self: Any) -> float:
        """From the axis to the far side of its label."""
        height = lettering(self.label).height
        return self.depth + (height and self.labelpad + height)


class _XAxis(_Tickless, XAxis):  # type: ignore[misc]
    pass


class _YAxis(_Tickless, YAxis):  # type: ignore[misc]
    pass


class Panel(Axes):
    xaxis: _XAxis
    yaxis: _YAxis
    heading = Lettering("", 0)

    # These two are the hooks that Matplotlib gives a custom projection.

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _XAxis(self, clear=False), _YAxis(self, clear=False)

    def _gen_axes_spines(self) -> dict[str, Any]:
        return {}

    def set(self, **properties: Any) -> None:  # type: ignore[override]
        for name, value in properties.items():
            getattr(self, f"set_{name}")(value)

    def set_title(self, label: str) -> None:  # type: ignore[override]
        self.heading = Lettering(label, rcParams["axes.titlesize"], bold=True)

    def imshow(self, *args: Any, **kwargs: Any) -> Any:
        """The pen enlarges the cells."""
        kwargs["interpolation"] = "none"
        return super().imshow(*args, **kwargs)

    def margins_needed(self, width: float, height: float) -> tuple[float, float, float, float]:
        """Left, below, right and above, at this size. No margin makes room for a title or an axis
        label that is longer than its axis."""
        left, below, right = self.yaxis.reach, self.xaxis.reach, 0.0
        above = self.heading.height and self.heading.height + self._title_gap
        for share, label in self.xaxis.marks:
            half = label.width / 2
            left, right = max(left, half - share * width), max(right, half - (1 - share) * width)
        for share, label in self.yaxis.marks:
            half = label.height / 2
            below = max(below, half - share * height)
            above = max(above, half - (1 - share) * height)
        return left, below, right, above

    @property
    def _title_gap(self) -> float:
        """The setting counts from the baseline."""
        return rcParams["axes.titlepad"] - self.heading.size / 4

    def paint(self, pen: Pen) -> None:
        left, bottom, right, top = map(float, self.bbox.extents)
        xs = [left + mark.share * (right - left) for mark in self.xaxis.marks]
        ys = [bottom + mark.share * (top - bottom) for mark in self.yaxis.marks]
        data = {*self.lines, *self.collections, *self.patches, *self.images, *self.texts}
        artists = sorted((a for a in self.get_children() if a in data), key=lambda a: a.zorder)
        frame = [(left, top), (left, bottom), (right, bottom)]

        if self.get_facecolor() != (1, 1, 1, 1):
            pen.fill([*frame, (right, top)], self.get_facecolor())
        while artists and artists[0].zorder < _GRID_ZORDER:
            artists.pop(0).draw(pen)
        grid = [[(x, bottom), (x, top)] for x in xs if self.xaxis.gridded]
        grid += [[(left, y), (right, y)] for y in ys if self.yaxis.gridded]
        pen.rule(grid, rcParams["grid.color"], rcParams["grid.linewidth"])
        for artist in artists:
            artist.draw(pen)
        length = rcParams["xtick.major.size"]
        ticks = [[(x, bottom), (x, bottom - length)] for x in xs]
        ticks += [[(left, y), (left - length, y)] for y in ys]
        pen.rule(ticks, rcParams["xtick.color"], rcParams["xtick.major.width"])
        pen.rule([frame], rcParams["axes.edgecolor"], rcParams["axes.linewidth"])

        gap = tick_reach()
        for x, (_, label) in zip(xs, self.xaxis.marks, strict=True):
            pen.write(label, x, bottom - gap - label.height / 2)
        for y, (_, label) in zip(ys, self.yaxis.marks, strict=True):
            pen.write_level(label, left - gap, y, "end")
        label = lettering(self.xaxis.label)
        pen.write(label, (left + right) / 2, bottom - self.xaxis.reach + label.height / 2)
        label = lettering(self.yaxis.label)
        x = left - self.yaxis.reach + label.height / 2
        pen.write(label, x, (bottom + top) / 2, upward=True)
        pen.write(self.heading, left, top + self._title_gap + self.heading.height / 2, "start")
