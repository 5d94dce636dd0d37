"""Seaborn's theme, palette and colour maps, as the book adjusts them.

A build keeps them in its store, since to import seaborn takes longer than to draw a chapter.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from analysis.core.store import has_store, stored_under
from analysis.exhibits.drawing import CODE_AS_LOADED, is_as_loaded

INK = "#222222"
GREY = "#777777"
_COLOUR_MAPS = ("rocket", "mako", "icefire", "vlag", "flare", "crest")
_MARK = "mortbook theme"
# Places in seaborn's colour-blind palette. The pale ones get a lower lightness, for thin lines.
_HUES = {0: None, 3: None, 2: None, 4: 0.47, 1: 0.42, 6: 0.28, 9: 0.55, 8: 0.25}


class _Look(NamedTuple):
    settings: dict[Any, Any]
    palette: list[str]
    colour_maps: dict[str, Any]


def palette() -> list[str]:
    return _look().palette


@contextmanager
def theme() -> Iterator[None]:
    """The book's settings for the figures made inside, and the user's own again afterwards."""
    from matplotlib import rc_context

    with rc_context({"svg.hashsalt": None}):
        apply_theme()
        yield


@contextmanager
def pure_theme() -> Iterator[None]:
    """As `theme`, but also without what a notebook has changed since the theme was applied."""
    from matplotlib import rc_context

    with rc_context(_departures()):
        yield


def apply_theme() -> None:
    """Once, so that what a notebook changes afterwards stays. A setting marks it as applied."""
    from matplotlib import rcParams

    if rcParams["svg.hashsalt"] != _MARK:
        rcParams.update(_departures())


def _departures() -> Any:
    """The theme's settings that differ from those in force."""
    from matplotlib import rcParams

    return {name: value for name, value in _look().settings.items() if rcParams[name] != value}


@cache
def _look() -> _Look:
    """With its colour maps registered."""
    from matplotlib import colormaps

    if has_store():
        name = ["theme", CODE_AS_LOADED]
        look = pickle.loads(stored_under(name, lambda: pickle.dumps(_of_seaborn()), is_as_loaded))
    else:
        look = _of_seaborn()
    for key in look.colour_maps.keys() - set(colormaps):
        colormaps.register(look.colour_maps[key], name=key)
    return look


def _of_seaborn() -> _Look:
    import matplotlib
    import seaborn
    from matplotlib.colors import to_hex

    hues = seaborn.color_palette("colorblind")
    colours = [to_hex(seaborn.set_hls_values(hues[at], l=light)) for at, light in _HUES.items()]
    maps = [name + end for name in _COLOUR_MAPS for end in ("", "_r")]
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        _set_theme(colours)
        # To ask for the backend would be to choose one.
        names = (name for name in matplotlib.rcParams if name not in ("backend", "interactive"))
        settings = {name: matplotlib.rcParams[name] for name in names}
    return _Look(settings, colours, {name: matplotlib.colormaps[name] for name in maps})


def _set_theme(colours: list[str]) -> None:
    import seaborn

    seaborn.set_theme(
        context="paper",
        style="ticks",
        palette=colours,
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
