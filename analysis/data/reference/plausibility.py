"""Whether numbers can be one-year death probabilities of humans."""

from __future__ import annotations

import pandas as pd

from analysis.core.errors import InputError

_MEDIANS = {(20, 59): (1e-5, 0.15), (60, 79): (3e-4, 0.3), (80, 99): (5e-3, 1.0)}
"""Wide enough for select annuitants, disabled lives and the famines of the eighteenth century."""
_REMEDY = (
    "Check that the file holds one-year death probabilities, and that `per` is their base "
    "(100 for percent, 1000 for per mille)"
)


def check_human(frame: pd.DataFrame, file: str) -> None:
    """Judges each age's earliest q, since a projection may go anywhere in a century."""
    for sex, rows in frame.sort_values("year").groupby("sex"):
        q = rows.groupby("age")["qx"].first()
        q = q.iloc[:-1] if q.iloc[-1] == 1 else q
        if fault := _fault(q):
            cause = f"these are not plausible death probabilities for humans: {fault}"
            raise InputError(cause, file=file, place=str(sex), remedy=_REMEDY)


def _fault(q: pd.Series) -> str | None:
    for (first, last), (low, high) in _MEDIANS.items():
        band = q.loc[first:last]
        if len(band) and not low <= band.median() <= high:
            return (
                f"their median at ages {band.index[0]}–{band.index[-1]} is {band.median():.2g}, "
                f"outside {low:g} to {high:g}"
            )
    if q.loc[80:99].median() < q.loc[40:64].median():
        return "they are lower above age 80 than at ages 40–64"
    return None
