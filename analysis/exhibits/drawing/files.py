"""A sketch or a figure as SVG or PNG: the same bytes each time, and in SVG its text as text."""

from __future__ import annotations

import io
import re
import string
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.core.store import has_store, stored_under
from analysis.exhibits import style
from analysis.exhibits.drawing import CODE_AS_LOADED, is_as_loaded
from analysis.exhibits.drawing.sketch import Sketch
from analysis.exhibits.drawing.theme import pure_theme

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHECKED = {(3, 11)}
"""The versions of Matplotlib with which tests/exhibits/drawing has passed. With any other, a
sketch is drawn as a plain figure, which is slower."""
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "mortbook"}
_SHAPE = re.compile(r'<path (?:id="\w+" )?d="[^"]*"|<use xlink:href="#\w+" x="[^"]*" y="[^"]*"')
_BEYOND_HUNDREDTHS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")
_CLIP = re.compile(r'(clip-path="url\(#|<clipPath id=")(p[0-9a-f]{10})')


def svg(picture: Sketch | Figure) -> bytes:
    return _kept(draw_svg, picture)


def png(picture: Sketch | Figure, dpi: int) -> bytes:
    return _kept(_draw_png, picture, dpi)


def _kept(draw: Callable[..., bytes], picture: Sketch | Figure, *args: Any) -> bytes:
    """In a build, from the store if the same sketch has been drawn before by the same code."""
    if not (isinstance(picture, Sketch) and has_store()):
        return draw(picture, *args)
    name = ["figure", CODE_AS_LOADED, draw.__name__, picture, args]
    return stored_under(name, lambda: draw(picture, *args), is_as_loaded)


def draw_svg(picture: Sketch | Figure) -> bytes:
    """A sketch is drawn in the book's theme, whatever Matplotlib's settings are."""
    if not isinstance(picture, Sketch):
        return _figure_as_svg(picture)
    with pure_theme():
        if not _is_checked():
            return _figure_as_svg(style.figure_of(picture))
        return _on_plate(picture)


def warm_up() -> None:
    """Pay what the first figure of a process costs: imports, fonts and their metrics.

    For a process from which others are forked. It has no store, and so leaves the theme to them.
    """
    sketch, ((left, right),) = style.sketch(1, 2)
    left.plot([1, 2], [1, 20], "o-", label=string.printable)
    left.set(title=string.printable, xlabel="Year", ylabel="Rate")
    style.fan(left, [1, 2], np.array([[1.0, 2], [3, 4]]))
    style.log_scale(left)
    style.heatmap(right, np.eye(2), np.arange(2), np.arange(2), cmap="gray")
    style.colour_bar(sketch, "Rate")
    style.legend(sketch)
    if _is_checked():
        from matplotlib import rc_context

        sizes: Any = ("legend.fontsize", "axes.titlesize", "axes.labelsize", "xtick.labelsize")
        with rc_context(dict.fromkeys(sizes, 7.5)):
            _on_plate(sketch)


def _is_checked() -> bool:
    import matplotlib

    return matplotlib.__version_info__[:2] in CHECKED


def _on_plate(sketch: Sketch) -> bytes:
    from matplotlib import rc_context

    from analysis.exhibits.drawing.plate import Plate

    with rc_context(_SETTINGS):
        plate = Plate(sketch.size)
        style.replay(sketch, plate)
        return plate.svg().encode()


def _draw_png(picture: Sketch | Figure, dpi: int) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    buffer, blank = io.BytesIO(), {"Software": None}
    if isinstance(picture, Sketch):
        with pure_theme():
            figure = style.figure_of(picture)
            figure.set_dpi(dpi)
            # `savefig` would draw it twice, the first time only to lay it out.
            FigureCanvasAgg(figure).print_png(buffer, metadata=blank)
    else:
        picture.savefig(buffer, format="png", dpi=dpi, metadata=blank)
    return buffer.getvalue()


def _figure_as_svg(figure: Figure) -> bytes:
    from matplotlib import rc_context

    buffer = io.StringIO()
    with rc_context(_SETTINGS):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    text = _SHAPE.sub(lambda shape: _BEYOND_HUNDREDTHS.sub("", shape[0]), buffer.getvalue())
    return _with_numbered_clips(text).encode()


def _with_numbered_clips(text: str) -> str:
    """Matplotlib names a clip by a hash of its corners, whose last bits the layout's solver
    leaves to the addresses in memory."""
    names: dict[str, str] = {}
    return _CLIP.sub(lambda clip: clip[1] + names.setdefault(clip[2], f"clip{len(names)}"), text)
