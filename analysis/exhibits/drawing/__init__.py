"""How a chart gets from its `Sketch` to SVG quickly, and only when it has changed."""

from pathlib import Path

from analysis.core.hashes import digest


def code_digests() -> list[str]:
    """Of all the code that turns a sketch into a picture: this folder, and the style."""
    folder = Path(__file__).parent
    paths = [folder.parent / "style.py", *sorted(folder.glob("*.py"))]
    return [digest(path.read_bytes()) for path in paths]


CODE_AS_LOADED = code_digests()
"""Modules are imported as they are needed, so an edit during a build can reach a figure."""


def warm_up() -> None:
    """Pay what the first figure of a process costs: imports, the theme, fonts and their metrics.

    For a process from which others are forked. It leaves Matplotlib's settings as they were.
    """
    import string

    import numpy as np

    from analysis.exhibits import style
    from analysis.exhibits.drawing.files import draw_svg

    sketch, ((left, right),) = style.sketch(1, 2)
    left.plot([1, 2], [1, 20], "o-", label=string.printable)
    left.set(title=string.printable, xlabel="Year", ylabel="Rate")
    style.fan(left, [1, 2], np.array([[1.0, 2], [3, 4]]))
    style.log_scale(left)
    style.heatmap(right, np.eye(2), np.arange(2), np.arange(2))
    style.colour_bar(sketch, "Rate")
    style.legend(sketch)
    draw_svg(sketch)
