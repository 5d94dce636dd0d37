"""A sketch or a figure as SVG or PNG: the same bytes each time, and in SVG its text as text."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from analysis.core.store import has_store, stored_under
from analysis.exhibits import style
from analysis.exhibits.drawing import CODE_AS_LOADED, code_digests
from analysis.exhibits.drawing.sketch import Sketch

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
    return stored_under(
        name, lambda: draw(picture, *args), lambda: code_digests() == CODE_AS_LOADED
    )


def draw_svg(picture: Sketch | Figure) -> bytes:
    """A sketch is drawn in the book's theme, whatever Matplotlib's settings are."""
    import matplotlib

    if not isinstance(picture, Sketch):
        return _figure_as_svg(picture)
    with style.pure_theme():
        if matplotlib.__version_info__[:2] not in CHECKED:
            return _figure_as_svg(style.figure_of(picture))
        from analysis.exhibits.drawing.plate import Plate

        matplotlib.rcParams.update(_SETTINGS)
        plate = Plate(picture.size)
        style.replay(picture, plate)
        return plate.svg().encode()


def _draw_png(picture: Sketch | Figure, dpi: int) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    buffer, blank = io.BytesIO(), {"Software": None}
    if isinstance(picture, Sketch):
        with style.pure_theme():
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
