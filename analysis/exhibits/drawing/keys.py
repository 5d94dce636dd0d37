"""The keys to a plate's panels: the legend below them, and the colour bar beside them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import BoundaryNorm, to_rgba
from matplotlib.container import BarContainer
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import Affine2D, IdentityTransform

from analysis.exhibits.drawing.panel import Mark, tick_reach
from analysis.exhibits.drawing.pen import Lettering, Pen

_BAR_ASPECT, _BAR_TIP, _BAR_SHADES = 20, 0.05, 512


class PlateLegend:
    """Entries run down the columns. It takes fewer columns where they would not fit the width."""

    def __init__(self, handles: Any, labels: Any, columns: int, width: float) -> None:
        em = rcParams["legend.fontsize"]
        self._sample = em * rcParams["legend.handlelength"]
        self._indent = self._sample + em * rcParams["legend.handletextpad"]
        self._gap = em * rcParams["legend.columnspacing"]
        self._spacing = em * rcParams["legend.labelspacing"]
        entries = [(one, Lettering(text, em)) for one, text in zip(handles, labels, strict=True)]
        for count in range(min(columns, len(entries)), 0, -1):
            parts = np.array_split(range(len(entries)), count)
            self._columns = [[entries[at] for at in part] for part in parts]
            self._widths = [self._indent + max(e[1].width for e in c) for c in self._columns]
            self._width = sum(self._widths) + self._gap * (count - 1)
            if self._width <= width:
                break
        heights = (sum(e[1].height + self._spacing for e in column) for column in self._columns)
        self.height = max(heights) - self._spacing

    def paint(self, pen: Pen, middle: float, bottom: float) -> None:
        """After the panels, because it moves their lines here as its samples."""
        left = max(middle - self._width / 2, 0)
        for column, width in zip(self._columns, self._widths, strict=True):
            top = bottom + self.height
            for handle, label in column:
                y = top - label.height / 2
                _paint_sample(pen, handle, left, left + self._sample, y, 0.35 * label.size)
                pen.write_level(label, left + self._indent, y, "start")
                top -= label.height + self._spacing
            left += width + self._gap


def _paint_sample(pen: Pen, handle: Any, left: float, right: float, y: float, half: float) -> None:
    if isinstance(handle, Line2D):
        handle.set_data([left, (left + right) / 2, right], [y, y, y])
        handle.set(transform=IdentityTransform(), clip_on=False, markevery=[1])
        handle.draw(pen)
    else:
        colour = to_rgba(
            (handle[0] if isinstance(handle, BarContainer) else handle).get_facecolor()
        )
        corners = [(left, y - half), (right, y - half), (right, y + half), (left, y + half)]
        pen.fill(corners, colour, colour[3])


@dataclass(frozen=True)
class ColourBar:
    """Its fields are as in Matplotlib's `colorbar`. ``height`` is that of the panels ``ax``."""

    image: Any
    ax: Sequence[Any]
    label: str
    format: Formatter
    ticks: Any
    extend: str
    shrink: float

    def width(self, height: float) -> float:
        """With its ticks and its label."""
        labels = max(mark.label.width for mark in self._marks(height))
        beside = tick_reach() + labels + rcParams["axes.labelpad"] + self._label.height
        return height * self.shrink / _BAR_ASPECT + beside

    def paint(self, pen: Pen, left: float, middle: float, height: float) -> None:
        length = height * self.shrink
        right, tip = left + length / _BAR_ASPECT, {"neither": 0, "both": _BAR_TIP}[self.extend]
        low, high = (middle + side * length / (2 + 4 * tip) for side in (-1, 1))
        below = [(left, low), ((left + right) / 2, middle - length / 2), (right, low)]
        above = [(right, high), ((left + right) / 2, middle + length / 2), (left, high)]
        if tip:
            pen.fill(below, self.image.cmap.get_under())
            pen.fill(above, self.image.cmap.get_over())
        levels, shares = self._levels, (np.arange(_BAR_SHADES) + 0.5) / _BAR_SHADES
        values = np.interp(shares, np.linspace(0, 1, len(levels)), levels)
        shades = self.image.to_rgba(values[:, None], bytes=True)
        pen.draw_image(pen.new_gc(), left, low, shades, Affine2D().scale(right - left, high - low))
        pen.rule(
            [below + above + below[:2]], rcParams["axes.edgecolor"], rcParams["axes.linewidth"]
        )
        marks = [(low + share * (high - low), label) for share, label in self._marks(height)]
        ticks = ([(right, y), (right + rcParams["xtick.major.size"], y)] for y, _ in marks)
        pen.rule(ticks, rcParams["xtick.color"], rcParams["xtick.major.width"])
        for y, label in marks:
            pen.write_level(label, right + tick_reach(), y, "start")
        x = left + self.width(height) - self._label.height / 2
        pen.write(self._label, x, middle, upward=True)

    @property
    def _label(self) -> Lettering:
        return Lettering(self.label, rcParams["axes.labelsize"])

    @property
    def _levels(self) -> Any:
        """Values that lie evenly along the bar, from one end to the other."""
        norm = self.image.norm
        return norm.boundaries if isinstance(norm, BoundaryNorm) else [norm.vmin, norm.vmax]

    def _marks(self, height: float) -> list[Mark]:
        levels, size, ticks = self._levels, rcParams["xtick.labelsize"], self.ticks
        if ticks is None:
            bins = int(np.clip(height * self.shrink // (2 * size), 2, 9))
            ticks = MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(levels[0], levels[-1])
        ticks = [tick for tick in ticks if levels[0] <= tick <= levels[-1]]
        shares = np.interp(ticks, levels, np.linspace(0, 1, len(levels)))
        labels = (Lettering(self.format(tick), size) for tick in ticks)
        return list(map(Mark, shares.tolist(), labels))
