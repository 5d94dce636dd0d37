"""Shock years: which were found, how the study treats them, and what that changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.errors import ModelError
from analysis.core.words import listing, number, people, spans
from analysis.evaluation.diagnostics.shocks import (
    STUDY,
    ShockEffect,
    observed_expectancy,
    shock_effect,
    treatments,
)
from analysis.exhibits import style
from analysis.exhibits.data.observations import Sexes
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.valuation import ValuationSettings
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
_PAST_YEARS = 20
_CLEAR_SCORE = 2.0


class Shocks:
    """``sexes`` are unweighted; the fits begin in ``first_year``."""

    def __init__(self, sexes: Sexes, method: Method, first_year: int) -> None:
        self._sexes, self._settings, self._first_year = sexes, method.shocks, first_year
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
            for name, handling in self._years.apart.items()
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
            "A year of weight 0 is a gap in the fit.",
            data=pd.DataFrame(rows),
            shown=pd.DataFrame(rows)
            .replace({"Kind": _PRINTED_KINDS})
            .rename(columns={"Weight": usual}),
            formats={"Excess deaths": ".0%", "Standard deviations": ".1f"}
            | dict.fromkeys((usual, *apart), "g"),
        )

    def effects(
        self, closure: ClosureSettings, valuation: ValuationSettings, options: Mapping[str, Any]
    ) -> ShockComparison | None:
        """None where no treatment differs from the study's, or Lee–Carter cannot show it."""
        ways = treatments(self._data, self._settings)
        if len(ways) == 1:
            return None
        results: dict[str, dict[str, ShockEffect]] = {}
        for name, way in ways.items():
            try:
                results[name] = {
                    sex: shock_effect(
                        data,
                        way,
                        first_year=self._first_year,
                        closure=closure,
                        valuation=valuation,
                        options=options,
                    )
                    for sex, data in self._sexes.items()
                }
            except ModelError:
                continue
        if STUDY not in results or len(results) == 1:
            return None
        return ShockComparison(self._sexes, results, closure, valuation.age)


class ShockComparison:
    """Poisson Lee–Carter forecasts, by treatment and sex."""

    def __init__(
        self,
        sexes: Sexes,
        results: Mapping[str, Mapping[str, ShockEffect]],
        closure: ClosureSettings,
        age: int,
    ) -> None:
        self._sexes, self._results, self._closure, self._age = sexes, results, closure, age
        years = next(iter(results[STUDY].values())).years
        self._column = int(np.flatnonzero(years % 10 == 0)[1])
        self._year = int(years[self._column])

    def verdict(self) -> str:
        study, sentences = self._results[STUDY], []
        for name, by_sex in list(self._results.items())[1:]:
            changes = [
                f"{number(effect.annuity / study[sex].annuity - 1, '+.1%')} for {people(sex)}"
                for sex, effect in by_sex.items()
            ]
            sentences.append(f"With {name.lower()}, its annuity changes by {listing(changes)}.")
        return " ".join(sentences)

    def table(self) -> Table:
        study, life = self._results[STUDY], f"Life expectancy at {self._age} in {self._year}"
        rows = [
            {
                "Sex": heading(sex),
                "Treatment": name,
                life: by_sex[sex].expectancy[self._column],
                "Annuity": by_sex[sex].annuity,
                "Change of the annuity": by_sex[sex].annuity / study[sex].annuity - 1,
            }
            for sex in self._sexes
            for name, by_sex in self._results.items()
        ]
        return Table(
            key="shock-effect",
            title="What the treatment of shock years changes",
            caption="Central forecasts of the Poisson Lee–Carter model, used here as a "
            "benchmark. Life expectancy is on the period basis.",
            data=pd.DataFrame(rows),
            formats={life: ".1f", "Annuity": ".2f", "Change of the annuity": "+.1%"},
        )

    def chart(self) -> Chart:
        figure, axes = style.panels(1, len(self._sexes), 2.7)
        frames = []
        for ax, (sex, data) in zip(axes[0], self._sexes.items(), strict=True):
            seen = observed_expectancy(data, self._closure, self._age)[-_PAST_YEARS:]
            lines = {"Observed": (data.years[-_PAST_YEARS:], seen)}
            ax.plot(*lines["Observed"], ".-", color=style.INK, linewidth=0.6, label="Observed")
            for position, (name, by_sex) in enumerate(self._results.items()):
                lines[name] = by_sex[sex].years, by_sex[sex].expectancy
                ax.plot(*lines[name], label=name, **style.series_style(position))
            ax.set(title=heading(sex), xlabel="Year")
            frames += [
                pd.DataFrame({"sex": sex, "series": name, "year": years, "expectancy": values})
                for name, (years, values) in lines.items()
            ]
        axes[0, 0].set_ylabel(f"Period life expectancy at {self._age} (years)")
        style.legend(figure, columns=5)
        return Chart(
            key="shock-effect",
            title="Forecasts under each treatment of shock years",
            caption="A random walk starts from the last year that counts, so a shock matters most "
            "at the end of the data. The model is Poisson Lee–Carter.",
            alt=f"Life expectancy under each treatment of shock years. {self.verdict()}",
            data=pd.concat(frames),
            figure=figure,
        )
