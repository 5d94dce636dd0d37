"""Axes that measure and draw their ticks without an artist for each.

Matplotlib makes five artists for every tick, and places them all anew whenever a layout asks for
the size of an axis or a spine. That is most of the time that a chart takes. Here one tick is the
pattern for all. An axis with anything unusual about it is left to Matplotlib.

This is the one file that leans on Matplotlib's private names. With a version that is not in
`CHECKED`, `panel_class` gives plain axes. To add one, run tests/exhibits/drawing with it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from analysis.core.arrays import Floats

CHECKED = {(3, 11)}
_EXTENTS: dict[tuple[Any, ...], Floats] = {}
_MOST_EXTENTS = 10_000


def panel_class() -> type[Axes]:
    return Panel if matplotlib.__version_info__[:2] in CHECKED else Axes


class _OneTick:
    """What the two axes share. ``_along`` is the coordinate that runs along the axis."""

    _along: int

    def set_tick_params(self: Any, *args: Any, **kwargs: Any) -> None:
        with self._no_new_ticks():
            super().set_tick_params(*args, **kwargs)  # type: ignore[misc]

    def set_clip_path(self: Any, *args: Any, **kwargs: Any) -> None:
        with self._no_new_ticks():
            super().set_clip_path(*args, **kwargs)  # type: ignore[misc]

    @contextmanager
    def _no_new_ticks(self) -> Iterator[None]:
        """A tick that is made later takes its settings from the axis."""
        unmade = [name for name in ("majorTicks", "minorTicks") if name not in vars(self)]
        vars(self).update({name: [] for name in unmade})
        try:
            yield
        finally:
            for name in unmade:
                vars(self).pop(name, None)

    def is_plain(self: Any) -> bool:
        """Whether all ticks look alike, with their labels below or on the left."""
        tick = self.majorTicks[0]
        aligned = self.figure._align_label_groups[self.axis_name].get_siblings(self.axes)
        return (
            len(self.majorTicks) == len(aligned) == 1
            and isinstance(self.get_minor_locator(), NullLocator)
            and self.get_label_position() in ("bottom", "left")
            and self._autolabelpos
            and tick.get_visible()
            and tick.get_tickdir() == "out"
            and not (tick.tick2line.get_visible() or tick.label2.get_visible())
            and self.get_in_layout()
            and tick.label1.get_in_layout()
        )

    def get_tightbbox(self: Any, renderer: Any = None, *, for_layout_only: bool = False) -> Any:
        if renderer is None or not (self.get_visible() and self.is_plain()):
            return super().get_tightbbox(renderer, for_layout_only=for_layout_only)  # type: ignore[misc]
        boxes = [self._arrange(renderer)[2]]
        for text in (self.label, self.offsetText):
            if text.get_visible() and text.get_text():
                box = _boxes(text, [text.get_text()], [text.get_position()], renderer)[0]
                if for_layout_only and text is self.label:
                    # No margin can make room for a label that is longer than its axis.
                    box[:, self._along] = box[:, self._along].mean()
                boxes.append(box)
        return Bbox(_union(boxes))

    def draw(self: Any, renderer: Any) -> None:
        if not (self.get_visible() and self.is_plain()) or self.get_rasterized():
            return super().draw(renderer)  # type: ignore[misc]
        places, labels, _ = self._arrange(renderer)
        tick = self.majorTicks[0]
        renderer.open_group("matplotlib.axis", gid=self.get_gid())
        if len(places):
            across = np.tile([0, 1, np.nan], len(places))
            _draw_at(tick.gridline, self._points(places.repeat(3), across), renderer)
            _draw_at(tick.tick1line, self._points(places), renderer)
        for point, label in zip(self._points(places), labels, strict=False):
            tick.label1.set_position(point)
            tick.label1.set_text(label)
            tick.label1.draw(renderer)
        self.label.draw(renderer)
        self.offsetText.draw(renderer)
        renderer.close_group("matplotlib.axis")
        self.stale = False

    def _points(self, along: Any, across: Any = 0.0) -> Floats:
        points = np.empty((len(along), 2))
        points[:, self._along], points[:, 1 - self._along] = along, across
        return points

    def _ticks(self: Any, renderer: Any) -> tuple[Floats, list[str], str]:
        """The places and labels of the ticks in view, and the formatter's offset. A renderer that
        draws one figure once can keep them in its ``known_ticks``."""
        locator, formatter = self.get_major_locator(), self.get_major_formatter()
        view = self.get_view_interval()
        by_view_alone = isinstance(locator, MaxNLocator) and vars(locator)["_nbins"] != "auto"
        known = getattr(renderer, "known_ticks", {}) if by_view_alone else {}
        if (key := (locator, formatter, *view)) not in known:
            places = self.get_majorticklocs()
            labels = formatter.format_ticks(places)
            scaled = self.get_transform().transform(np.concatenate([view, places]))
            low, high = sorted(scaled[:2])
            slack = 1e-10 * (high - low)
            seen = np.flatnonzero((low - slack <= scaled[2:]) & (scaled[2:] <= high + slack))
            texts = ["" if labels[at] is None else str(labels[at]) for at in seen]
            known[key] = np.asarray(places, float)[seen], texts, formatter.get_offset()
        return known[key]

    def _arrange(self: Any, renderer: Any) -> tuple[Floats, list[str], Floats]:
        """Put the axis label beyond the ticks. Gives the places of the ticks in view, their labels
        if they show any, and the corners of the box around them."""
        tick, across, point = self.majorTicks[0], 1 - self._along, self.figure.dpi / 72
        places, labels, offset = self._ticks(renderer)
        labels = labels if tick.label1.get_visible() else []
        ends = self._points(self.get_view_interval())
        spine = np.sort(tick.tick1line.get_transform().transform(ends), axis=0)
        if len(places) and tick.tick1line.get_visible():
            spine[0, across] -= tick.get_tick_padding() * point
        box = spine
        if labels:
            box = _union([spine, *_boxes(tick.label1, labels, self._points(places), renderer)])

        position = list(self.label.get_position())
        position[across] = box[0, across] - self.labelpad * point
        self.label.set_position(position)
        self.offsetText.set_text(offset)
        if offset:
            self._update_offset_text_position([Bbox(box)], [])
        return places, labels, box


class _XAxis(_OneTick, XAxis):
    _along = 0


class _YAxis(_OneTick, YAxis):
    _along = 1


class Panel(Axes):
    def _init_axis(self) -> None:
        super()._init_axis()  # type: ignore[misc]
        self.xaxis.__class__, self.yaxis.__class__ = _XAxis, _YAxis

    def get_default_bbox_extra_artists(self) -> list[Any]:
        """Without the spines of a plain axis, which measures its own."""
        own: Any = {self.spines["bottom"]: self.xaxis, self.spines["left"]: self.yaxis}
        artists = super().get_default_bbox_extra_artists()
        return [a for a in artists if not (a in own and own[a].is_plain())]


def _draw_at(line: Line2D, points: Floats, renderer: Any) -> None:
    if line.get_visible():
        own = line.get_data()
        line.set_data(*points.T)
        line.draw(renderer)
        line.set_data(*own)


def _boxes(text: Text, strings: list[str], positions: Any, renderer: Any) -> Floats:
    """The corners (string × corner × coordinate) of ``text`` with each string at its position."""
    if len(_EXTENTS) > _MOST_EXTENTS:
        _EXTENTS.clear()
    own: Any = text
    look = (
        *(type(renderer), own.figure.dpi, hash(text.get_fontproperties()), own._linespacing),
        *(text.get_rotation(), text.get_rotation_mode(), text.get_usetex(), text.get_parse_math()),
        *(text.get_horizontalalignment(), text.get_verticalalignment()),
    )
    extents = []
    for string in strings:
        if (look, string) not in _EXTENTS or text.get_wrap():
            text.set_text(string)
            corners = own._get_layout(renderer)[0].get_points()
            _EXTENTS[look, string] = corners if string else np.zeros((2, 2))
        extents.append(_EXTENTS[look, string])
    return np.array(extents) + text.get_transform().transform(positions)[:, None]


def _union(boxes: list[Floats]) -> Floats:
    corners = np.concatenate(boxes)
    return np.array([corners.min(axis=0), corners.max(axis=0)])
