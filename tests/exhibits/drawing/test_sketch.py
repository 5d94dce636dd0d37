"""A stored picture is used for the same sketch and the same code, and for nothing else."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from analysis.core.store import fingerprint, store_environment
from analysis.exhibits import drawing, style
from analysis.exhibits.drawing import files
from analysis.exhibits.exhibit import Chart
from tests.test_project import imports


def made(y=(4.0, 5.0), years=(1, 2), panel=0, colour="red", height=2, share=True, more=None):
    sketch, (axes,) = style.sketch(1, 2, height, sharey=share)
    axes[panel].plot(pd.Series(y, years), "o", color=colour, label="Line")
    if more:
        more(axes[panel])
    style.legend(sketch)
    return sketch


def chart(figure):
    return Chart(key="f", title="F", caption="", alt="", data=pd.DataFrame(), figure=figure)


@pytest.fixture
def store(tmp_path, monkeypatch):
    for name, value in store_environment(tmp_path, []).items():
        monkeypatch.setenv(name, value)
    return tmp_path


def test_every_kind_of_change_gives_another_key():
    changes = [
        *({}, {"y": (4, 5 + 1e-12)}, {"years": (1, 3)}, {"panel": 1}, {"colour": "blue"}),
        *({"height": 3}, {"share": False}, {"more": style.log_scale}),
        {"more": lambda ax: style.log_scale(ax, within=(1, 9))},
        {"more": lambda ax: ax.set_xlim(1, 9)},
        {"more": lambda ax: ax.set_ylim(1, 9)},
    ]
    assert len({fingerprint(made(**change)) for change in changes}) == len(changes)
    assert fingerprint(made()) == fingerprint(made())


def test_a_sketch_keeps_the_numbers_as_they_were():
    values = np.array([1.0, 2.0])
    sketch = made(more=lambda ax: ax.plot(values))
    values[:] = 0
    first, second = style.figure_of(sketch).axes[0].lines
    assert first.get_xydata().tolist() == [[1, 4], [2, 5]]
    assert second.get_ydata().tolist() == [1, 2]


@pytest.mark.parametrize("value", [len, np.ma.masked_all(2), np.array([len]), pd.DataFrame()])
def test_a_sketch_refuses_what_its_key_could_not_see_into(value):
    with pytest.raises(TypeError, match="plain values and arrays"):
        made(more=lambda ax: ax.plot(value))


def test_a_sketch_cannot_be_asked():
    with pytest.raises(AttributeError, match="get_ylim"):
        made(more=lambda ax: ax.get_ylim())


def test_all_code_that_draws_a_sketch_is_in_its_key():
    own = ("analysis.exhibits.style", "analysis.exhibits.drawing.")
    used = {module: found for module, found in imports().items() if module.startswith(own)}
    assert len(used) == len(files.CODE_AS_LOADED)
    # From `arrays` come only the names of types.
    allowed = {"analysis.core.arrays", "analysis.core.hashes", "analysis.core.store", *used}
    assert set().union(*used.values()) <= allowed
    assert {helper.__module__ for helper in style._HELPERS.values()} == {style.__name__}


def in_another_process(script):
    script = f"from tests.exhibits.drawing.test_sketch import *; files.warm_up(); {script}"
    return subprocess.check_output([sys.executable, "-c", script], text=True)


def test_the_stored_theme_draws_the_same_without_seaborn(store):
    script = (
        "one = made(more=lambda ax: style.heatmap(ax, np.eye(2), [1, 2], [1, 2], cmap='vlag_r'));"
        "print('seaborn' in sys.modules, files.draw_svg(one), 'seaborn' in sys.modules)"
    )
    first, second = (in_another_process(script).split() for _ in range(2))
    assert (first[0], first.pop(), second.pop()) == ("False", "True", "False")
    assert first == second


def test_another_process_finds_the_picture_and_builds_no_figure(store, monkeypatch):
    in_another_process("chart(made()).svg()")
    fresh = files.draw_svg(made())
    monkeypatch.setattr(style, "replay", lambda *args: 1 / 0)
    assert chart(made()).svg() == fresh
    for draw in (chart(made(colour="blue")).svg, lambda: chart(made()).png(20)):
        with pytest.raises(ZeroDivisionError):
            draw()


def test_edited_code_draws_again_and_keeps_nothing_until_it_is_loaded(store, monkeypatch):
    before, kept = files.svg(made()), len(list(store.iterdir()))
    monkeypatch.setattr(drawing, "code_digests", lambda: ["edited during the build"])
    files.svg(made(colour="blue"))
    assert len(list(store.iterdir())) == kept
    monkeypatch.setattr(files, "_SETTINGS", {"lines.markersize": 9, **files._SETTINGS})
    for module in (drawing, files):
        monkeypatch.setattr(module, "CODE_AS_LOADED", drawing.code_digests())
    assert files.svg(made()) != before and len(list(store.iterdir())) == kept + 1


def test_a_chart_gives_an_ordinary_figure_and_shows_what_is_done_to_it(store):
    one = chart(made())
    assert b"Changed" not in one.svg()
    assert type(one.figure) is Figure and one.figure is one.figure
    one.figure.axes[0].set_title("Changed")
    assert b"Changed" in one.svg() and one.png(20).startswith(b"\x89PNG")
