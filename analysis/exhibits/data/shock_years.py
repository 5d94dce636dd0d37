"""Shock years: which were found, and how the study treats them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.words import spans
from analysis.exhibits.data.observations import Sexes
from analysis.exhibits.exhibit import Table
from analysis.models.ensemble.model import Ensemble
from analysis.models.standards.ag.model import Ag
from analysis.study.method import Method
from analysis.study.shock_years import ShockYears
from analysis.timeseries.shocks.detection import LEAST_YEARS

_KINDS = {
    "pandemic": "Pandemic",
    "transitory": "Passing: mortality came back",
    "open": "At the end of the data: passing or lasting",
    "permanent": "Lasting: the start of a higher level",
}
# The exhibit's file keeps the words above, by which a study's `expected` may pick a row.
_PRINTED_KINDS = {
    _KINDS["transitory"]: "Transitory: mortality came back",
    _KINDS["open"]: "At the end of the data: transitory or permanent",
    _KINDS["permanent"]: "Permanent: the start of a higher level",
}
_CLEAR_SCORE = 2.0


class Shocks:
    """``sexes`` are unweighted."""

    def __init__(self, sexes: Sexes, method: Method) -> None:
        self._settings = method.shocks
        self._data = next(iter(sexes.values()))
        self._years = ShockYears(self._data, method)
        self._found, self._weights = self._years.found, self._years.usual.weights

    def verdict(self) -> str:
        years, settings = self._data.years, self._settings
        clear = [year for year, shock in self._found.items() if shock.score >= _CLEAR_SCORE]
        sentences = [f"Mortality stands out in {spans(clear)}."] if clear else []
        if faint := [year for year in self._found if year not in clear]:
            sentences.append(
                f"The excess of {spans(faint)} is under {_CLEAR_SCORE:g} standard errors and may "
                "be noise, but in the pandemic that is enough for a shock year."
            )
        sentences = sentences or ["With all lives pooled, no year stands out as a shock."]
        if self._data.observed.any(axis=0).sum() < LEAST_YEARS:
            sentences.append(f"With fewer than {LEAST_YEARS} years, few shocks can be seen.")
        sentences += self._years.treatment()
        if absent := {*settings.exclude, *settings.weights} - set(years.tolist()):
            sentences.append(f"The study also names {spans(absent)}, outside these years.")
        if settings.fade is not None and years[-1] not in self._weights:
            sentences.append(f"No excess is left to fade, since {years[-1]} counts in full.")
        return " ".join(sentences)

    def table(self) -> Table | None:
        apart = {
            f"Weight in the {name}": handling.weights
            for name, handling in self._years.apart(Ensemble).items()
            if handling.weights != self._weights
        }
        rows = [
            {
                "Year": year,
                "Excess deaths": shock.excess if shock else np.nan,
                "Standard deviations": shock.score if shock else np.nan,
                "Kind": _KINDS[shock.kind] if shock else "Named by the study",
                "Weight": self._weights.get(year, 1.0),
                **{name: weights.get(year, 1.0) for name, weights in apart.items()},
            }
            for year in sorted({*self._found, *self._weights}.union(*apart.values()))
            for shock in [self._found.get(year)]
        ]
        if not rows:
            return None
        usual = "Weight in other models" if apart else "Weight"
        return Table(
            key="shocks",
            title="Shock years and their weights",
            caption="The excess is over the trend of the years before, with all lives pooled. "
            "A year of weight 0 is a gap in the fit."
            + (" These weights are not the AG model’s." if self._years.apart(Ag) else ""),
            data=pd.DataFrame(rows),
            shown=pd.DataFrame(rows)
            .replace({"Kind": _PRINTED_KINDS})
            .rename(columns={"Weight": usual, "Standard deviations": "Standard errors"}),
            formats={"Excess deaths": ".0%", "Standard errors": ".1f"}
            | dict.fromkeys((usual, *apart), "g"),
        )
