"""Matplotlib's SVG renderer, with short forms for dots, rules and text. Lengths are in points,
and y runs upwards."""

from __future__ import annotations

import io
from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count
from math import ceil
from pathlib import Path as File
from typing import Any, NamedTuple

import numpy as np
from matplotlib import get_data_path, rcParams
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.font_manager import get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from PIL import Image

# In ems: from a line's top to its baseline, and from one baseline to the next.
_ASCENT, _LEADING = 0.76, 1.2
_DIGITS_ABOVE_MIDDLE = 0.1
_IMAGE_PIXELS = 300


class Lettering(NamedTuple):
    """One or more lines of DejaVu Sans."""

    text: str
    size: float
    bold: bool = False

    @property
    def width(self) -> float:
        lines = self.text.split("\n")
        return self.size * max(sum(_advance(c, self.bold) for c in line) for line in lines)

    @property
    def height(self) -> float:
        return self.size * (1 + _LEADING * self.text.count("\n")) if self.text else 0.0


@cache
def _advance(character: str, bold: bool) -> float:
    """In ems. A character that the font lacks is set in another, and gets a whole em."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    font = get_font(File(get_data_path(), "fonts", "ttf", name))
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


class Pen(RendererSVG):
    def __init__(self, width: float, height: float) -> None:
        self._buffer, self._images = io.StringIO(), count()
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        super().__init__(width, height, self._buffer, metadata=blank)
        self.fill([(0, 0), (width, 0), (width, height), (0, height)], rcParams["figure.facecolor"])
        self.writer.start("g", style=f"font-family: 'DejaVu Sans'; color: {rcParams['text.color']}")

    def finish(self) -> str:
        self.writer.end("g")
        self.finalize()
        return self._buffer.getvalue()

    def write(
        self,
        words: Lettering,
        x: float,
        y: float,
        anchor: str = "middle",
        *,
        upward: bool = False,
    ) -> None:
        """Text whose lines are centred on the point, and start, end or have their middle there."""
        turn = {"transform": f"rotate(-90 {x:.2f} {self.height - y:.2f})"} if upward else {}
        look = f"font-size: {words.size:g}px; text-anchor: {anchor}; fill: currentColor"
        look += "; font-weight: 700" if words.bold else ""
        baseline = self.height - y - words.height / 2 + _ASCENT * words.size
        for line in words.text.split("\n") if words.text else ():
            self.writer.element("text", line, x=f"{x:.2f}", y=f"{baseline:.2f}", style=look, **turn)
            baseline += _LEADING * words.size

    def write_level(self, words: Lettering, x: float, y: float, anchor: str) -> None:
        """As `write`, with the middle of the digits at the height of a tick."""
        self.write(words, x, y - _DIGITS_ABOVE_MIDDLE * words.size, anchor)

    def rule(self, lines: Iterable[Sequence[Any]], colour: str, width: float) -> None:
        """Each line is a sequence of points."""
        if path := "".join(map(self._through, lines)):
            look = f"fill: none; stroke: {to_hex(colour)}; stroke-width: {width:g}"
            self.writer.element("path", d=path, style=f"{look}; stroke-linejoin: miter")

    def fill(self, corners: Sequence[Any], colour: Any, opacity: float = 1) -> None:
        look = f"fill: {to_hex(colour)}" + (f"; opacity: {opacity:g}" if opacity < 1 else "")
        self.writer.element("path", d=f"{self._through(corners)}z", style=look)

    def _through(self, points: Iterable[Any]) -> str:
        return "M" + "L".join(f"{x:.2f} {self.height - y:.2f}" for x, y in points)

    # What follows is called by Matplotlib's artists.

    def open_group(self, s: str, gid: str | None = None) -> None:
        pass

    def close_group(self, s: str) -> None:
        pass

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        rounded = Path(transform.transform(path.vertices).round(2), path.codes)
        super().draw_path(gc, rounded, IdentityTransform(), rgbFace)

    def draw_markers(
        self, gc: Any, shape: Any, sizing: Any, path: Any, trans: Any, rgbFace: Any = None
    ) -> None:
        """Discs of one colour, all within their panel, are the round ends of very short lines."""
        points = trans.transform(path.vertices)
        points, clip = points[np.isfinite(points).all(axis=1)], gc.get_clip_rectangle()
        across = 2 * sizing.get_matrix()[0, 0] + gc.get_linewidth()
        if (
            shape is not Path.unit_circle()
            or rgbFace != (*gc.get_rgb()[:3], 1)
            or (clip and clip.padded(-across / 2).count_contains(points) < len(points))
        ):
            super().draw_markers(gc, shape, sizing, path, trans, rgbFace)
        elif len(points):
            dots = "".join(f"M{x:.2f} {self.height - y:.2f}h.01" for x, y in points.tolist())
            look = f"fill: none; stroke: {to_hex(rgbFace)}; stroke-width: {across:g}"
            self.writer.element("path", d=dots, style=f"{look}; stroke-linecap: round")

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        """``transform`` places the unit square, which the image fills."""
        (a, c, e), (b, d, f), _ = transform.get_matrix()
        placed = " ".join(f"{v:.2f}" for v in (a, -b, c, -d, x + e, self.height - y - f))
        clip = {}
        if box := gc.get_clip_rectangle():
            name = f"cells{next(self._images)}"
            self.writer.start("clipPath", id=name)
            self.fill(box.corners()[[0, 1, 3, 2]], "black")
            self.writer.end("clipPath")
            clip["clip-path"] = f"url(#{name})"
        self.writer.start("g", clip)
        self.writer.element(
            "image",
            width="1",
            height="1",
            preserveAspectRatio="none",
            transform=f"matrix({placed})",
            style="image-rendering: crisp-edges; image-rendering: pixelated",
            attrib={"xlink:href": f"data:image/png;base64,{b64encode(_png(im)).decode()}"},
        )
        self.writer.end("g")


def _png(cells: Any) -> bytes:
    """Each cell becomes several pixels, because some readers of PDF blur a pixel's edges."""
    rows, columns, _ = cells.shape
    colours, places = np.unique(np.ascontiguousarray(cells).view(np.uint32), return_inverse=True)
    if len(colours) <= 256:
        image = Image.fromarray(places.reshape(rows, columns).astype(np.uint8))
        image.putpalette(colours.tobytes(), "RGBA")
    else:
        image = Image.fromarray(cells)
    width, height = (n * ceil(_IMAGE_PIXELS / n) if n > 1 else 1 for n in (columns, rows))
    image.resize((width, height), Image.Resampling.NEAREST).save(buffer := io.BytesIO(), "png")
    return buffer.getvalue()
