"""A sketch's SVG is the picture that Matplotlib's own axes and layout give."""

import base64
import io

import matplotlib
import numpy as np
import pytest
from PIL import Image

from analysis.exhibits import style
from analysis.exhibits.drawing import files
from analysis.exhibits.drawing.files import svg
from analysis.exhibits.drawing.theme import theme
from tests.exhibits.drawing import reading

X = np.arange(1990, 2021)
CHANGES = {
    "nothing": lambda ax: None,
    "log": style.log_scale,
    "named ticks": lambda ax: ax.set_yticks([1000, 3000], ["A long name", "B"], size=5),
    "no ticks": lambda ax: ax.set_yticks([]),
    "inverted": lambda ax: ax.set_ylim(5000, 0),
    "a tick at the end": lambda ax: ax.set(xlim=(1990, 2020)),
    "bars": lambda ax: ax.bar([2000], [2000], label="Bar"),
    "removed": lambda ax: ax.remove(),
}


def sketched(change):
    sketch, axes = style.sketch(2, 2, 3, sharex=True)
    for scale, ax in enumerate(axes.flat):
        ax.plot(X, 10**scale * (X - 1980), label="Line")
        ax.set(title="<Title> & $1", xlabel="Year", ylabel="Rate")
    change(axes[1, 0])
    style.side_label(sketch, "All")
    style.legend(sketch)
    return sketch


@pytest.mark.parametrize("name", CHANGES)
def test_the_lettering_and_the_layout_are_those_of_a_plain_figure(name):
    reading.check_against_plain_figure(sketched(CHANGES[name]))


@pytest.mark.parametrize("scale", [lambda ax: None, style.log_scale, lambda ax: ax.set_ylim(90, 0)])
@pytest.mark.parametrize("form", ["o", "-"])
def test_a_value_lies_at_the_ticks_that_name_it(scale, form):
    sketch, ((ax,),) = style.sketch()
    ax.plot([1990, 2000, 2010, 2020], [3, 20, np.nan, 80], form, color="#123456")
    scale(ax)
    content = svg(sketch)
    (line,) = (path for path in reading.elements(content, "path") if "#123456" in path.get("style"))
    places, labels = reading.points(line), dict(reading.texts(content))
    middles = labels["2000"].intervalx.mean(), labels["20"].intervaly.mean()
    np.testing.assert_allclose(places[1], middles, atol=0.3)
    assert len(places) == 3


def test_a_dot_beyond_the_limits_is_clipped():
    sketch, ((ax,),) = style.sketch()
    ax.plot([1, 2], [1, 100], "o")
    ax.set_ylim(0, 2)
    groups = reading.elements(svg(sketch), "g")
    assert [len(group) for group in groups if group.get("clip-path")] == [2]


def colour_at(image, x, y):
    width, _, _, height, left, top = map(float, image.get("transform")[7:-1].split())
    encoded = image.get("{http://www.w3.org/1999/xlink}href").partition(",")[2]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA"), int)
    shares = np.array([(y - top) / height, (x - left) / width])
    assert (shares >= 0).all()
    return pixels[tuple((shares * pixels.shape[:2]).astype(int))]


@pytest.mark.parametrize(
    "scale", [{"vmin": -10, "vmax": 50}, {"edges": np.array([-1, 1, 20, 25, 50])}]
)
def test_a_cell_has_the_colour_of_its_value_on_the_bar(scale):
    values = np.zeros((3, 4))
    values[0, 1], values[2, 3] = 20.5, np.nan
    sketch, ((ax,),) = style.sketch()
    style.heatmap(ax, values, np.arange(60, 63), np.arange(2000, 2004), cmap="mako", **scale)
    style.colour_bar(sketch, "Rate", "both")
    content = svg(sketch)
    (cells, bar), labels = reading.elements(content, "image"), dict(reading.texts(content))

    def cell(age, year):
        return colour_at(cells, labels[year].intervalx.mean(), labels[age].intervaly.mean())

    on_bar = colour_at(bar, labels["20"].x0 - 9, labels["20"].intervaly.mean() - 1)
    np.testing.assert_allclose(cell("60", "2001"), on_bar, atol=4)
    assert np.abs(cell("62", "2001") - on_bar).max() > 30 and cell("62", "2003")[3] == 0


def test_long_names_and_tiny_numbers_stay_legible():
    sketch, ((ax, other),) = style.sketch(1, 2)
    for place in range(6):
        ax.plot([1, 2], [0, 1e-7 * place], label=f"A model with a rather long name, number {place}")
    ax.set(title="Two\nlines", ylabel="Also two\nlines")
    other.set_yticks([0, 1], ["One\nmore", "Two"])
    style.legend(sketch, 6)
    reading.check_lettering(svg(sketch), sketch.size)
    assert {"0", "4e−07"} <= dict(reading.texts(svg(sketch))).keys()


def test_the_settings_in_force_neither_reach_a_sketch_nor_are_changed():
    sketch = sketched(style.log_scale)
    expected = svg(sketch), files.png(sketch, 20)
    with theme(), matplotlib.rc_context({"lines.linewidth": 9, "xtick.labelsize": 20}):
        assert (svg(sketch), files.png(sketch, 20)) == expected
        assert matplotlib.rcParams["lines.linewidth"] == 9


def test_an_unchecked_matplotlib_draws_a_plain_figure(monkeypatch):
    monkeypatch.setattr(files, "CHECKED", set())
    sketch, ((ax,),) = style.sketch()
    ax.set_title(title := '<path d="M 0.123456 1"')
    content = svg(sketch)
    assert b'id="xtick_1"' in content
    assert title in [text.text for text in reading.elements(content, "text")]
    words = [word for path in reading.elements(content, "path") for word in path.get("d").split()]
    assert max(len(word.partition(".")[2]) for word in words) == 2


def test_a_fan_has_nested_bands_and_a_gap_where_a_value_is_missing():
    quantiles = np.array([1, 2, 3, 4, 5.0])[:, None] + 0 * X
    _, ((whole, broken),) = style.panels(1, 2)
    style.fan(whole, X, quantiles)
    bands = [set(path.vertices[:, 1]) for path in whole.collections[0].get_paths()]
    assert bands == [{1, 5}, {2, 4}] and whole.get_ylim() == pytest.approx((0.8, 5.2))
    style.fan(broken, X, np.where(X == 2000, np.nan, quantiles))
    assert [len(band.get_paths()) for band in broken.collections] == [2, 2]
