"""One look for every figure: panels, colours, fans and heatmaps.

A stored picture is known by its `Sketch`, by this file and by `drawing/`. So whatever runs when a
sketch is drawn must be in one of those two places.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.exhibits.drawing.sketch import Sketch, SketchedPanel
from analysis.exhibits.drawing.theme import GREY as GREY
from analysis.exhibits.drawing.theme import INK as INK
from analysis.exhibits.drawing.theme import apply_theme, palette

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 6.5
PALE = "#A9B4C0"
ACCENT = "#004488"
# Colour maps that seaborn registers. Lightness runs one way through the sequential one.
DIVERGING = "vlag"
SEQUENTIAL = "mako"
RESIDUAL_LIMIT = 4.0
_HELPERS: dict[str, Callable[..., None]] = {}
P = ParamSpec("P")

DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1.8, 0.9)), (0, (5, 1.5, 1, 1.5)), (0, (8, 2)))
SEX_STYLES: dict[str, dict[str, Any]] = {
    "female": {"color": "#BB5566", "linestyle": "-"},
    "male": {"color": ACCENT, "linestyle": DASHES[1]},
    "total": {"color": INK, "linestyle": "-"},
}
_FIXED_STYLES: dict[str, dict[str, Any]] = {
    "ensemble": {"color": "#000000", "linestyle": "-"},
    "naive": {"color": GREY, "linestyle": DASHES[2]},
}


def colour(position: int) -> str:
    return palette()[position % len(palette())]


def series_style(position: int) -> dict[str, Any]:
    """Colour and dashes, so that lines differ in grey print too. Forty are distinct."""
    return {"color": colour(position), "linestyle": DASHES[position % len(DASHES)]}


@dataclass(frozen=True)
class ModelStyles:
    """``styles[label]`` is a model's colour and dashes, the same in every chapter."""

    labels: tuple[str, ...]

    def __getitem__(self, label: str) -> dict[str, Any]:
        if label in _FIXED_STYLES:
            return dict(_FIXED_STYLES[label])
        others = [name for name in self.labels if name not in _FIXED_STYLES]
        return series_style(others.index(label) if label in others else len(others))


def sketch(rows: int = 1, columns: int = 1, height: float = 2.6, **sharing: Any) -> tuple[Any, Any]:
    """As `panels`, but stand-ins that only note what is to be drawn. The book's charts use it."""
    made = Sketch((WIDTH, height), rows, columns, sharing)
    return made, made.panels()


def panels(rows: int = 1, columns: int = 1, height: float = 2.6, **sharing: Any) -> tuple[Any, Any]:
    """A figure of the book's width and its rows × columns array of axes; height in inches."""
    figure = _blank((WIDTH, height))
    return figure, _grid(figure, rows, columns, **sharing)


def figure_of(sketch: Sketch) -> Figure:
    """The sketch as an ordinary figure."""
    figure = _blank(sketch.size)
    replay(sketch, figure)
    return figure


def replay(sketch: Sketch, figure: Figure) -> None:
    axes = _grid(figure, sketch.rows, sketch.columns, **sketch.sharing).ravel()
    for panel, name, args, kwargs in sketch.calls:
        target = figure if panel is None else axes[panel]
        if name in _HELPERS:
            _HELPERS[name](target, *args, **kwargs)
        else:
            getattr(target, name)(*args, **kwargs)


def _blank(size: tuple[float, float]) -> Figure:
    from matplotlib.figure import Figure

    apply_theme()
    return Figure(figsize=size, layout="constrained")


def _grid(figure: Figure, rows: int, columns: int, **sharing: Any) -> Any:
    from matplotlib.ticker import MaxNLocator

    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in axes.flat:
        # Few ticks read better.
        bins = {1: 8, 2: 7, 3: 5}.get(columns, 3)
        ax.xaxis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return axes


def _sketchable(helper: Callable[Concatenate[Any, P], None]) -> Callable[Concatenate[Any, P], None]:
    """On a stand-in the call is noted, and made when the sketch is drawn."""
    _HELPERS[helper.__name__] = helper

    @wraps(helper)
    def called(target: Any, /, *args: P.args, **kwargs: P.kwargs) -> None:
        if isinstance(target, Sketch | SketchedPanel):
            target.note(helper.__name__, *args, **kwargs)
        else:
            helper(target, *args, **kwargs)

    return called


@_sketchable
def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


@_sketchable
def side_label(figure: Figure, text: str) -> None:
    """One label for the y axes of all panels."""
    figure.supylabel(text)


@_sketchable
def colour_bar(figure: Figure, label: str, extend: str = "neither", shrink: float = 1) -> None:
    """The scale of the last heatmap, beside all panels that have one."""
    from matplotlib.ticker import FuncFormatter

    mapped = [ax for ax in figure.axes if ax.images]
    image = mapped[-1].images[-1]
    edges = getattr(image.norm, "boundaries", None)
    plain = FuncFormatter(
        lambda v, _: np.format_float_positional(v, 12, trim="-").replace("-", "−")
    )
    look: dict[str, Any] = {"label": label, "extend": extend, "shrink": shrink}
    figure.colorbar(image, ax=mapped, ticks=edges, format=plain, **look)


@_sketchable
def around_zero(ax: Axes, least: float) -> None:
    """A y axis that reaches equally far both ways. Call it once the data are drawn."""
    reach = max(least, *np.abs(ax.get_ylim()))
    ax.set_ylim(-reach, reach)


@_sketchable
def x_within(ax: Axes, least: float, most: float) -> None:
    """Cut the x axis off where it goes beyond these. Call it once the data are drawn."""
    low, high = ax.get_xlim()
    ax.set_xlim(max(low, least), min(high, most))


@_sketchable
def log_scale(ax: Axes, within: tuple[float, float] | None = None) -> None:
    """A logarithmic y axis with plain numbers. Call it once the data are drawn."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if within:
        low, high = ax.set_ylim(max(low, within[0]), min(high, within[1]))
    if high / low < 8:
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 150 else (1,)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))


def _plain(value: float) -> str:
    """An exponent only where the zeros would be too many to count."""
    return f"{value:.9f}".rstrip("0") if 5e-7 < value < 1e-4 else f"{value:g}"


@_sketchable
def fan(ax: Axes, x: Any, quantiles: Floats, color: str = ACCENT) -> None:
    """Nested bands from quantiles (level × x) at rising levels, symmetric about the median."""
    from matplotlib.collections import PolyCollection

    x, quantiles = np.asarray(x), np.asarray(quantiles)
    bands = [(quantiles[outer], quantiles[-1 - outer]) for outer in range(len(quantiles) // 2)]
    look: dict[str, Any] = {"color": color, "alpha": 0.16, "linewidth": 0}
    if bands and quantiles.size and np.isfinite(quantiles).all():
        around = np.r_[x, x[::-1]]
        outlines = [np.c_[around, np.r_[low, high[::-1]]] for low, high in bands]
        ax.add_collection(PolyCollection(outlines, **look))
        ax.autoscale(None)  # type: ignore[arg-type]
    else:
        # This is slower, and leaves a gap where a value is missing.
        for low, high in bands:
            ax.fill_between(x, low, high, **look)


@_sketchable
def heatmap(
    ax: Axes, values: Floats, ages: Ints, years: Ints, edges: Floats | None = None, **colours: Any
) -> None:
    """An age × year surface with empty cells in grey; ``colours`` are cmap, vmin, vmax or norm.

    With ``edges`` the colour changes in steps. It is one image on numeric axes, where
    `seaborn.heatmap` would draw a shape for each cell.
    """
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm

    if edges is not None:
        colours["norm"] = BoundaryNorm(edges, colormaps[colours["cmap"]].N)
    extent = (years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5)
    ax.grid(False)
    ax.set_facecolor("#BBBBBB")
    ax.imshow(
        values, origin="lower", aspect="auto", extent=extent, interpolation="nearest", **colours
    )


def labelled_grid(ax: Axes, grid: pd.DataFrame, text: pd.DataFrame | None, **colours: Any) -> Any:
    """A heatmap of named rows and columns, with ``text`` in its cells. Gives the colour scale."""
    import seaborn

    ax.grid(False)
    labels = {"annot": text, "fmt": "", "annot_kws": {"size": 6.5}}
    ticks = {"xticklabels": False, "yticklabels": False}
    seaborn.heatmap(grid, ax=ax, cbar=False, rasterized=True, **labels, **ticks, **colours)
    return ax.collections[0]


def spread(values: Sequence[int] | Ints, count: int, step: int = 5) -> list[int]:
    """Up to ``count`` round ages or years, evenly spread over ``values``."""
    candidates = [int(v) for v in values if v % step == 0] or [int(v) for v in values]
    picks = np.linspace(0, len(candidates) - 1, count).round().astype(int)
    return [candidates[i] for i in sorted(set(picks))]
