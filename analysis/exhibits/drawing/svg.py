"""A figure as SVG: the same bytes each time, with its text as text."""

from __future__ import annotations

import io
import re
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure

from analysis.core.store import has_store, stored_under
from analysis.exhibits.drawing.axes import Panel
from analysis.exhibits.drawing.state import figure_key

_METADATA = {"Date": None, "Creator": None}
_POINTS = 72
_SHAPE = re.compile(r'<path (?:id="\w+" )?d="[^"]*"|<use xlink:href="#\w+" x="[^"]*" y="[^"]*"')
_BEYOND_HUNDREDTHS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")
_CLIP = re.compile(r'(clip-path="url\(#|<clipPath id=")(p[0-9a-f]{10})')
_TEXT_SIZES: dict[tuple[str, int, Any], tuple[float, float, float]] = {}


def svg(figure: Figure) -> bytes:
    """In a build, from the store if the same figure has been drawn before."""
    key = figure_key(figure) if has_store() else None
    return drawn(figure) if key is None else stored_under(["figure", key], lambda: drawn(figure))


def drawn(figure: Figure) -> bytes:
    buffer = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "mortbook"}):
        if any(isinstance(ax, Panel) for ax in figure.axes):
            _draw_once(figure, buffer)
        else:
            figure.savefig(buffer, format="svg", metadata=_METADATA)
    text = _SHAPE.sub(lambda shape: _BEYOND_HUNDREDTHS.sub("", shape[0]), buffer.getvalue())
    return _with_numbered_clips(text).encode()


def _with_numbered_clips(text: str) -> str:
    """Matplotlib names a clip by a hash of its corners, whose last bits the layout's solver
    leaves to the addresses in memory."""
    names: dict[str, str] = {}
    return _CLIP.sub(lambda clip: clip[1] + names.setdefault(clip[2], f"clip{len(names)}"), text)


class _Renderer(RendererSVG):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.known_ticks: dict[Any, Any] = {}

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """Matplotlib remembers sizes for one figure only."""
        key = s, hash(prop), ismath
        if key not in _TEXT_SIZES:
            _TEXT_SIZES[key] = super().get_text_width_height_descent(s, prop, ismath)
        return _TEXT_SIZES[key]


def _draw_once(figure: Figure, buffer: io.StringIO) -> None:
    """`savefig` goes through the whole figure twice, the first time only to lay it out."""
    width, height = figure.get_size_inches()
    own_canvas, own_dpi = figure.canvas, figure.dpi
    dpi = own_dpi if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"]
    vector = _Renderer(width * _POINTS, height * _POINTS, buffer, image_dpi=dpi, metadata=_METADATA)
    try:
        vars(FigureCanvasSVG(figure))["get_renderer"] = lambda: vector
        figure.dpi = _POINTS
        renderer: Any = MixedModeRenderer(figure, width, height, dpi, vector)
        figure.draw(renderer)
        vector.finalize()
    finally:
        figure.dpi = own_dpi
        figure.set_canvas(own_canvas)
