"""One look for every figure: panels, colours, fans and heatmaps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.core.arrays import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

WIDTH = 6.5
INK = "#222222"
GREY = "#777777"
PALE = "#A9B4C0"
ACCENT = "#004488"
# Colour maps that seaborn registers. Lightness runs one way through the sequential one.
DIVERGING = "vlag"
SEQUENTIAL = "mako"
RESIDUAL_LIMIT = 4.0
_MARK = "mortbook theme"

# Places in seaborn's colour-blind palette. The pale ones get a lower lightness, for thin lines.
_HUES = {0: None, 3: None, 2: None, 4: 0.47, 1: 0.42, 9: 0.55, 6: 0.28, 8: 0.25}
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


@cache
def _palette() -> list[str]:
    import seaborn
    from matplotlib.colors import to_hex

    hues = seaborn.color_palette("colorblind")
    return [to_hex(seaborn.set_hls_values(hues[at], l=light)) for at, light in _HUES.items()]


def colour(position: int) -> str:
    return _palette()[position % len(_HUES)]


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


@contextmanager
def theme() -> Iterator[None]:
    """The book's settings for the figures made inside, and the user's own again afterwards."""
    from matplotlib import rc_context

    with rc_context({"svg.hashsalt": None}):
        _apply_theme()
        yield


def _apply_theme() -> None:
    """Once, so that what a notebook changes afterwards stays. A setting marks it as applied."""
    import matplotlib
    import seaborn

    if matplotlib.rcParams["svg.hashsalt"] == _MARK:
        return
    matplotlib.rcdefaults()
    seaborn.set_theme(
        context="paper",
        style="ticks",
        palette=_palette(),
        color_codes=False,
        rc={
            "font.family": "DejaVu Sans",
            "font.size": 7.5,
            "text.color": INK,
            "text.parse_math": False,
            "axes.titlesize": 8,
            "axes.titleweight": "bold",
            "axes.titlelocation": "left",
            "axes.titley": 1.0,
            "axes.titlepad": 4,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": GREY,
            "axes.linewidth": 0.6,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.formatter.useoffset": False,
            "axes.labelsize": 7.5,
            "figure.labelsize": 7.5,
            "grid.color": "#E8E8E8",
            "grid.linewidth": 0.5,
            "lines.linewidth": 1.2,
            "lines.markersize": 2.5,
            "lines.solid_capstyle": "butt",
            "patch.force_edgecolor": False,
            "xtick.labelsize": 7,
            "ytick.labelsize": 7,
            "xtick.major.size": 2.5,
            "ytick.major.size": 2.5,
            "legend.fontsize": 7.5,
            "legend.frameon": False,
            "legend.handlelength": 2.6,
            "savefig.dpi": 170,
            "svg.hashsalt": _MARK,
        },
    )


def panels(rows: int = 1, columns: int = 1, height: float = 2.6, **sharing: Any) -> tuple[Any, Any]:
    """A figure of the book's width and its rows × columns array of axes; height in inches."""
    _apply_theme()
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from analysis.exhibits.drawing.axes import panel_class

    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    kind = {"axes_class": panel_class()}
    axes = figure.subplots(rows, columns, squeeze=False, subplot_kw=kind, **sharing)
    for ax in axes.flat:
        # Few ticks read better.
        bins = {1: 8, 2: 7, 3: 5}.get(columns, 3)
        ax.xaxis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure, axes


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def log_scale(ax: Axes) -> None:
    """A logarithmic y axis with plain numbers. Call it once the data are drawn."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high / low < 8:
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 150 else (1,)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))


def _plain(value: float) -> str:
    """An exponent only where the zeros would be too many to count."""
    return f"{value:.9f}".rstrip("0") if 5e-7 < value < 1e-4 else f"{value:g}"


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


def heatmap(ax: Axes, values: Floats, ages: Ints, years: Ints, **colours: Any) -> AxesImage:
    """An age × year surface with empty cells in grey; ``colours`` are cmap, vmin, vmax or norm.

    It is one image on numeric axes, where `seaborn.heatmap` would draw a shape for each cell.
    """
    extent = (years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5)
    ax.grid(False)
    ax.set_facecolor("#BBBBBB")
    return ax.imshow(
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
