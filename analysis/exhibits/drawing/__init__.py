"""How a figure gets from Matplotlib to SVG quickly, and only when it has changed."""

from pathlib import Path

from analysis.core.hashes import digest


def code_digests() -> list[str]:
    return [digest(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.py"))]


CODE_AS_LOADED = code_digests()
"""Modules are imported as they are needed, so an edit during a build can reach a figure."""


def warm_up() -> None:
    """Pay what the first figure of a process costs: imports, the theme, fonts and their metrics.

    For a process from which others are forked. It leaves Matplotlib's settings as they were.
    """
    import numpy as np

    from analysis.exhibits import style
    from analysis.exhibits.drawing.svg import drawn

    with style.theme():
        figure, ((left, right),) = style.panels(1, 2)
        left.plot([1, 2], [1, 20], "o-", label="Line")
        left.set(title="Title", xlabel="Year", ylabel="Rate")
        style.fan(left, [1, 2], np.array([[1.0, 2], [3, 4]]))
        style.log_scale(left)
        figure.colorbar(style.heatmap(right, np.eye(2), np.arange(2), np.arange(2)))
        style.legend(figure)
        drawn(figure)
