"""The quick axes give the picture that Matplotlib's own give."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

from analysis.exhibits import style
from analysis.exhibits.drawing import axes as quick
from analysis.exhibits.drawing.svg import svg

X = np.arange(1990, 2021)
CHANGES = {
    "nothing": lambda ax: None,
    "log": style.log_scale,
    "minor ticks": lambda ax: ax.set_yscale("log"),
    "named ticks": lambda ax: ax.set_xticks([1995, 2010], ["One", "Two\nlines"], rotation=45),
    "no ticks": lambda ax: ax.set_yticks([]),
    "inverted": lambda ax: ax.invert_yaxis(),
    "restyled": lambda ax: ax.tick_params(labelsize=11, length=7, colors="red", labelrotation=30),
    "on the right": lambda ax: ax.yaxis.tick_right(),
    "moved spine": lambda ax: ax.spines["left"].set_position(("outward", 12)),
    "offset": lambda ax: ax.ticklabel_format(scilimits=(0, 0)),
    "one red label": lambda ax: ax.get_xticklabels()[2].set_color("red"),
    "twin": lambda ax: ax.twinx().set_ylabel("Other"),
    "colour bar": lambda ax: ax.figure.colorbar(ax.scatter(X, X - 1900, c=X), label="Year"),
}


def figure_with(change):
    figure, axes = style.panels(2, 2, 3, sharex=True)
    for scale, ax in enumerate(axes.flat):
        ax.plot(X, 10**scale * (X - 1980), label="Line")
        ax.set(title="Title", xlabel="Year", ylabel="Rate")
    change(axes[1, 0])
    style.legend(figure)
    return figure


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba(), float)


@pytest.mark.parametrize("name", CHANGES)
def test_the_picture_is_that_of_plain_axes(name, monkeypatch):
    ours = figure_with(CHANGES[name])
    monkeypatch.setattr(quick, "CHECKED", set())
    plain = figure_with(CHANGES[name])
    assert type(plain.axes[0]) is Axes
    differing = (np.abs(pixels(ours) - pixels(plain)) > 40).any(axis=2)
    for one, other in zip(ours.axes, plain.axes, strict=True):
        np.testing.assert_allclose(one.bbox.extents, other.bbox.extents, atol=0.01)
    assert differing.sum() < 10


@pytest.mark.skipif(quick.panel_class() is Axes, reason="this Matplotlib is not checked")
def test_an_axis_makes_one_tick_and_a_figure_is_drawn_once():
    figure, draws = figure_with(style.log_scale), []
    figure.canvas.mpl_connect("draw_event", draws.append)
    assert b">2000</text>" in svg(figure) and len(draws) == 1
    assert {len(axis.majorTicks) for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)} == {1}


def test_a_figure_can_still_be_changed_and_saved_as_usual():
    figure = figure_with(style.log_scale)
    svg(figure)
    figure.axes[0].set_xlim(1800, 1900)
    assert b">1800</text>" in svg(figure)
    assert figure.dpi == matplotlib.rcParams["figure.dpi"]
    figure.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight")
    assert buffer.getvalue().startswith(b"\x89PNG")


def test_shapes_are_rounded_and_text_is_not():
    title = '<path d="M 0.123456 1"'
    text = svg(figure_with(lambda ax: ax.set_title(title))).decode()
    assert 'd="M 0.123456 1"</text>' in text
    shapes = [part.partition('"')[0] for part in text.split('<path d="')[1:]]
    assert max(len(word.partition(".")[2]) for shape in shapes for word in shape.split()) == 2


def test_a_fan_has_nested_bands_and_a_gap_where_a_value_is_missing():
    quantiles = np.array([1, 2, 3, 4, 5.0])[:, None] + 0 * X
    _, ((whole, broken),) = style.panels(1, 2)
    style.fan(whole, X, quantiles)
    bands = [set(path.vertices[:, 1]) for path in whole.collections[0].get_paths()]
    assert bands == [{1, 5}, {2, 4}] and whole.get_ylim() == pytest.approx((0.8, 5.2))
    style.fan(broken, X, np.where(X == 2000, np.nan, quantiles))
    assert [len(band.get_paths()) for band in broken.collections] == [2, 2]
