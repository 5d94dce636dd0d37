"""A figure that is laid out by adding up its margins, and is drawn once, as SVG.

Its panels are a grid of equal cells, as Matplotlib's constrained layout makes them. That one
measures every artist twice, and solves for the margins.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

from analysis.core.arrays import Floats
from analysis.exhibits.drawing.keys import ColourBar, PlateLegend
from analysis.exhibits.drawing.panel import Panel
from analysis.exhibits.drawing.pen import Lettering, Pen

_POINTS = 72
_PAD = 3.0
"""Around each panel's lettering."""
_LEGEND_PAD, _BAR_GAP = 6.0, 8.0


class Plate(Figure):
    """It takes the calls that `style.py` makes on a figure, and no others."""

    def __init__(self, size: tuple[float, float]) -> None:
        super().__init__(size, dpi=_POINTS)
        self._size = size[0] * _POINTS, size[1] * _POINTS
        self._key: PlateLegend | None = None
        self._bar: ColourBar | None = None
        self._side = Lettering("", 0)

    def subplots(self, *shape: Any, **options: Any) -> Any:
        self._grid = super().subplots(*shape, subplot_kw={"axes_class": Panel}, **options)
        return self._grid

    def legend(self, handles: Any, labels: Any, *, loc: str, ncols: int) -> None:  # type: ignore[override]
        self._key = PlateLegend(handles, labels, ncols, self._size[0] - 2 * _PAD)

    def colorbar(self, image: Any, **options: Any) -> None:  # type: ignore[override]
        self._bar = ColourBar(image, **options)

    def supylabel(self, text: str) -> None:  # type: ignore[override]
        self._side = Lettering(text, rcParams["figure.labelsize"])

    def svg(self) -> str:
        width, height = self._size
        self._lay_out()
        pen = Pen(width, height)
        for _, panel in self._panels():
            panel.paint(pen)
        pen.write(self._side, _PAD + self._side.height / 2, height / 2, upward=True)
        if self._bar:
            low, high = self._beside_bar(self._bar)
            left = width - _PAD - self._bar.width(high - low)
            self._bar.paint(pen, left, (low + high) / 2, high - low)
        if self._key:
            self._key.paint(pen, width / 2, _LEGEND_PAD)
        return pen.finish()

    def _panels(self) -> list[tuple[Any, Panel]]:
        """With their rows and columns, and without those that were removed."""
        kept = self.axes
        return [(at, panel) for at, panel in np.ndenumerate(self._grid) if panel in kept]

    def _lay_out(self) -> None:
        (width, height), (rows, columns), panels = self._size, self._grid.shape, self._panels()
        left = self._side.height and self._side.height + 2 * _PAD
        bottom = self._key.height + 2 * _LEGEND_PAD if self._key else 0.0
        wide, tall, right = width / columns, height / rows, width
        # How far a tick label sticks out depends a little on the size, which the first round finds.
        for _ in range(2):
            needed = np.zeros((rows, columns, 4))
            for at, panel in panels:
                needed[at] = panel.margins_needed(wide, tall)
            by_row, by_column = needed.max(axis=1)[::-1] + _PAD, needed.max(axis=0) + _PAD
            ys, tall = _cells(bottom, height, by_row[:, 1], by_row[:, 3])
            if self._bar:
                own = [ys[-1 - row] for (row, _), panel in panels if panel in self._bar.ax]
                right = width - self._bar.width(max(own) + tall - min(own)) - _BAR_GAP
            xs, wide = _cells(left, right, by_column[:, 0], by_column[:, 2])
        for (row, column), panel in panels:
            box = np.round([xs[column], ys[-1 - row], wide, tall], 2) / (self._size * 2)
            panel.set_position(box)

    @staticmethod
    def _beside_bar(bar: ColourBar) -> tuple[float, float]:
        return min(panel.bbox.y0 for panel in bar.ax), max(panel.bbox.y1 for panel in bar.ax)


def _cells(start: float, end: float, before: Floats, after: Floats) -> tuple[Floats, float]:
    """Where equal cells with these margins start, and their length."""
    length = max(float(end - start - before.sum() - after.sum()) / len(before), 1.0)
    return start + np.cumsum(before + length + after) - length - after, length
