"""Read a sketch's SVG back, and hold it against Matplotlib's own drawing of the same sketch."""

import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from analysis.exhibits import style
from analysis.exhibits.drawing.files import svg
from analysis.exhibits.drawing.theme import theme

FRAME = f"stroke: {style.GREY}; stroke-width: 0.6; stroke-linejoin: miter"


def elements(content, tag):
    return list(ElementTree.fromstring(content).iter(f"{{http://www.w3.org/2000/svg}}{tag}"))


def points(path):
    """With y downwards, as in all that follows."""
    return np.array(re.findall(r"[ML] ?(-?[\d.]+) (-?[\d.]+)", path.get("d")), float)


def frames(content):
    lines = (points(path) for path in elements(content, "path") if FRAME in path.get("style", ""))
    return [Bbox([line.min(axis=0), line.max(axis=0)]) for line in lines if len(line) == 3]


def texts(content):
    """Each line of text with the box around its capitals, by Matplotlib's measure of the font."""
    for text in elements(content, "text"):
        look, x, y = text.get("style"), float(text.get("x")), float(text.get("y"))
        size = float(re.search(r"font-size: ([\d.]+)px", look)[1])
        font = FontProperties(
            family="DejaVu Sans", size=size, weight=700 if ": 700" in look else 400
        )
        width = text_to_path.get_text_width_height_descent(text.text, font, False)[0]
        x -= width * {"start": 0, "middle": 0.5, "end": 1}[re.search(r"anchor: (\w+)", look)[1]]
        corners = np.array([[x, y - 0.73 * size], [x + width, y]])
        if turn := re.match(r"rotate\(-90 (\S+) (\S+)\)", text.get("transform", "")):
            centre = np.array(turn.groups(), float)
            corners = np.sort(centre + (corners - centre)[:, ::-1] * [1, -1], axis=0)
        yield text.text, Bbox(corners)


def check_lettering(content, size):
    """No text is cut off, lies on another, or crosses the edge of a panel."""
    page, found = Bbox([[0, 0], 72 * np.array(size)]), list(texts(content))
    for text, box in found:
        assert page.padded(0.5).count_contains(box.corners()) == 4, text
        for panel in (frame for frame in frames(content) if frame.overlaps(box)):
            assert panel.count_contains(box.corners()) == 4, text
    assert [(a, b) for (a, one), (b, other) in combinations(found, 2) if one.overlaps(other)] == []


def check_against_plain_figure(sketch):
    quick = svg(sketch)
    check_lettering(quick, sketch.size)
    with theme():
        figure = style.figure_of(sketch)
        plain = svg(figure)
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    ours, theirs = (sorted(text.text for text in elements(one, "text")) for one in (quick, plain))
    barred = len(panels) < len(figure.axes)
    if barred:
        # A colour bar may choose other ticks, and stands closer.
        ours, theirs = ([t for t in one if not re.fullmatch(r"−?\d", t)] for one in (ours, theirs))
    assert ours == theirs and len(ours) > 3
    for frame, ax in zip(frames(quick), panels, strict=True):
        left, bottom, right, top = ax.get_position().extents
        expected = 72 * np.array([left, 1 - top, right, 1 - bottom]) * (sketch.size * 2)
        np.testing.assert_allclose(frame.extents, expected, atol=20 if barred else 8)
