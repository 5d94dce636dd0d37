"""A figure's key changes with anything that can change its picture."""

import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.lines import Line2D

from analysis.core.store import store_environment
from analysis.exhibits import style
from analysis.exhibits.drawing import state
from analysis.exhibits.drawing import svg as saving
from analysis.exhibits.drawing.state import figure_key

UNIT = "%"


def times(factor):
    return lambda value, _: f"{factor * value}{UNIT}"


def made(change=lambda figure, ax: None):
    figure, ((ax, other),) = style.panels(1, 2, sharex=True)
    ax.plot([1, 2, 3], [4.0, 5.0, 7.0], label="Line")
    style.fan(ax, [1, 2], np.array([[1.0, 2], [3, 4]]))
    ax.yaxis.set_major_formatter(times(1))
    other.imshow(np.eye(3))
    style.legend(figure)
    change(figure, ax)
    return figure


CHANGES = {
    "data": lambda f, ax: ax.lines[0].set_ydata([4, 5, 7 + 1e-12]),
    "band": lambda f, ax: np.put(ax.collections[0].get_paths()[0].vertices, 1, 1.5),
    "limits": lambda f, ax: ax.set_ylim(0, 9),
    "scale": lambda f, ax: ax.set_yscale("log"),
    "label": lambda f, ax: ax.set_xlabel("Year"),
    "font": lambda f, ax: ax.xaxis.label.set_fontsize(9),
    "colour": lambda f, ax: ax.lines[0].set_color("red"),
    "ticks": lambda f, ax: ax.tick_params(length=9),
    "locator": lambda f, ax: ax.locator_params(nbins=2),
    "closure": lambda f, ax: setattr(ax.yaxis.get_major_formatter(), "func", times(2)),
    "formatter": lambda f, ax: ax.yaxis.set_major_formatter(lambda value, _: f"{value:.1f}"),
    "its code": lambda f, ax: ax.yaxis.set_major_formatter(lambda value, _: f"{value:.2f}"),
    "legend": lambda f, ax: f.legends[0].get_texts()[0].set_text("Other"),
    "size": lambda f, ax: f.set_figheight(3),
    "layout": lambda f, ax: f.get_layout_engine().set(w_pad=0.2),
    "sharing": lambda f, ax: ax.sharey(f.axes[1]),
    "image": lambda f, ax: np.put(f.axes[1].images[0].get_array(), 1, 0.5),
    "colour map": lambda f, ax: f.axes[1].images[0].set_cmap("vlag"),
    "colour scale": lambda f, ax: f.axes[1].images[0].set_clim(0, 2),
    "colour bar": lambda f, ax: f.colorbar(f.axes[1].images[0]),
    "callback": lambda f, ax: ax.callbacks.connect("xlim_changed", lambda ax: ax.grid(False)),
}


def test_every_kind_of_change_gives_another_key():
    keys = {name: figure_key(made(change)) for name, change in CHANGES.items()}
    keys["nothing"] = figure_key(made())
    assert [name for name, key in keys.items() if key is None] == []
    assert len(set(keys.values())) == len(keys)


def test_settings_globals_and_the_drawing_code_count(monkeypatch):
    figure = made()
    keys = [figure_key(figure)]
    assert figure_key(figure) == keys[0]
    with matplotlib.rc_context({"savefig.dpi": 50}):
        keys.append(figure_key(figure))
    monkeypatch.setitem(globals(), "UNIT", "‰")
    keys.append(figure_key(figure))
    monkeypatch.setattr(state, "code_digests", lambda: ["edited"])
    assert figure_key(figure) is None
    monkeypatch.setattr(state, "CODE_AS_LOADED", ["edited"])
    assert len({*keys, figure_key(figure), None}) == 5


class OwnLine(Line2D):
    pass


@pytest.mark.parametrize(
    "change",
    [
        lambda f, ax: ax.add_line(OwnLine([1], [1])),
        lambda f, ax: ax.yaxis.set_major_formatter(lambda value, _: os.environ["UNIT"]),
        lambda f, ax: ax.yaxis.set_major_formatter(lambda value, _: __import__("os").name),
    ],
)
def test_what_it_cannot_see_into_has_no_key(change):
    assert figure_key(made(change)) is None


def test_another_process_finds_the_figure_in_the_store(tmp_path, monkeypatch):
    fresh = saving.svg(made())
    for name, value in store_environment(tmp_path, []).items():
        monkeypatch.setenv(name, value)
    script = "from tests.exhibits.drawing.test_state import *; saving.svg(made())"
    subprocess.run([sys.executable, "-c", script], check=True)
    monkeypatch.setattr(saving, "drawn", lambda figure: b"drawn")
    assert saving.svg(made()) == fresh
    assert saving.svg(made(CHANGES["data"])) == b"drawn"
