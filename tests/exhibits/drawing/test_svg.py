import re

import numpy as np

from analysis.exhibits import style
from analysis.exhibits.drawing.files import svg
from analysis.exhibits.drawing.theme import theme


def drawn(left):
    with theme():
        figure, axes = style.panels(1, 2)
        figure.set_layout_engine("none")
        axes[0, 0].set_position([left, 0.2, 0.3, 0.6])
        for ax in axes.flat:
            ax.plot([0, 1], [0, 1])
        return svg(figure).decode()


def test_the_last_bits_of_a_layout_do_not_reach_the_file():
    assert drawn(0.1) == drawn(0.1 + 4 * np.spacing(0.1))


def test_each_panel_keeps_a_clip_of_its_own():
    text = drawn(0.1)
    defined = re.findall(r'<clipPath id="(\w+)"', text)
    assert len(set(defined)) == 2
    assert set(re.findall(r"url\(#(\w+)\)", text)) == set(defined)
