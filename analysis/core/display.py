"""How the objects of the Python interface show in Jupyter."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

import pandas as pd


def html_table(title: str, frame: pd.DataFrame, notes: Iterable[str] = ()) -> str:
    """A titled table, cut to a screenful, with its notes. All text stays text."""
    table = frame.to_html(max_rows=30, max_cols=12, na_rep="", border=0, escape=True)
    said = "".join(f"<p>{escape(note)}</p>" for note in notes)
    # The classes keep Jupyter from reading dollar signs as formulas.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(title)}</strong></p>{table}{said}</div>"
    )


def excerpt(frame: pd.DataFrame, count: int = 7) -> pd.DataFrame:
    """Some evenly spaced ages and years of an age × year table, with the first and the last."""

    def picks(size: int) -> list[int]:
        step = next((s for s in (1, 2, 5, 10, 20, 25) if size <= s * count + 1), 50)
        return sorted({*range(0, size, step), size - 1})

    return frame.iloc[picks(frame.shape[0]), picks(frame.shape[1])]
