"""The trend of observed mortality: whether there is one, and where it breaks."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.words import listing, p_value, people, plural, spans
from analysis.data.population import Experience
from analysis.exhibits import style
from analysis.exhibits.data.observations import Sexes
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.models.lee_carter.poisson import PoissonLeeCarter
from analysis.timeseries.breaks import (
    Chow,
    break_years,
    chow_test,
    found_break_tests,
    level_without_shocks,
    trend_lines,
)
from analysis.timeseries.finding import LEVEL
from analysis.timeseries.level import population_level
from analysis.timeseries.trend import cox_stuart, paired_changes, von_neumann

_POOLED = "Women and men"


@dataclass(frozen=True, eq=False)
class _Series:
    observed: Floats
    counted: Floats
    """NaN in the years that the tests skip."""
    breaks: tuple[int, ...]


class Trend:
    """``sexes`` carry the study's weights. ``pooled`` adds the series that starts the fits."""

    def __init__(self, sexes: Sexes, *, pooled: bool = False) -> None:
        self._sexes = sexes
        first = next(iter(sexes.values()))
        self._years = first.years
        self._skipped = np.isnan(level_without_shocks(first))
        groups = {heading(sex): replace(data, peers=()) for sex, data in sexes.items()}
        if pooled and first.peers:
            groups[_POOLED] = first
        self._series = {}
        for name, data in groups.items():
            level, _ = population_level(data)
            counted = np.where(self._skipped, np.nan, level)
            self._series[name] = _Series(level, counted, break_years(counted, self._years))

    def verdict(self) -> str:
        """What Cox–Stuart says of each single age."""
        sentences = []
        for sex, data in self._sexes.items():
            rates = np.where(self._skipped, np.nan, data.crude)
            tests = [cox_stuart(row) for row in rates]
            if all(np.isnan(test.p) for test in tests):
                return "The series are too short for a test of the trend at each age."
            significant = np.array([test.rejects for test in tests])
            upward = [np.sign(paired_changes(row)).sum() > 0 for row in rates]
            rising = data.ages[significant & upward]
            falling = significant.sum() - len(rising)
            rise = f"at {plural('age', len(rising))} {spans(rising)}" if len(rising) else "at none"
            sentences.append(
                f"For {people(sex)} the Cox–Stuart test shows a fall at {falling or 'none'} of the "
                f"{len(tests)} ages, and a rise {rise}."
            )
        sentences.append("Without any trend, about one age in 40 would show each by Poisson noise.")
        return " ".join(sentences)

    def tests(self) -> Table:
        rows = []
        for sex, data in self._sexes.items():
            name = heading(sex)
            series = {"All": np.exp(self._series[name].counted)}
            for age in style.spread(data.ages, 4):
                series[str(age)] = np.where(self._skipped, np.nan, data.crude[age - data.ages[0]])
            for age_name, values in series.items():
                ratio, signs = von_neumann(values), cox_stuart(values)
                decisive = signs if signs.rejects or np.isnan(ratio.p) else ratio
                rows.append(
                    {
                        "Sex": name,
                        "Age": age_name,
                        "von Neumann ratio": ratio.statistic,
                        "Ratio, p": ratio.p,
                        "Cox–Stuart z": signs.statistic,
                        "z, p": signs.p,
                        "Verdict": decisive.verdict,
                    }
                )
        return Table(
            key="trend-tests",
            title="Tests for a trend in the death rates",
            caption="Von Neumann’s ratio is near 2 without a trend and near 0 with a strong one. "
            "Cox–Stuart pairs the first third of the years with the last.",
            data=pd.DataFrame(rows),
            formats={"von Neumann ratio": ".2f", "Cox–Stuart z": ".2f"}
            | dict.fromkeys(("Ratio, p", "z, p"), p_value),
        )

    def chart(self) -> Chart:
        figure, axes = style.sketch(1, len(self._series), 2.6, sharey=True)
        years, frames = self._years, []
        for ax, (name, series) in zip(axes[0], self._series.items(), strict=True):
            level, lines = 100 * np.exp(series.observed), np.full(len(years), np.nan)
            used = np.isfinite(series.counted)
            ax.plot(years[used], level[used], "o", color=style.INK, ms=2, label="Observed")
            if (skipped := np.isfinite(level) & ~used).any():
                look = {"color": style.colour(1), "markersize": 4, "label": "Skipped"}
                ax.plot(years[skipped], level[skipped], "x", **look)
            if used.sum() > 1:
                lines = 100 * np.exp(trend_lines(series.counted, years, series.breaks)[0])
                cuts = np.searchsorted(years, series.breaks, side="right")
                for when, line in zip(np.split(years, cuts), np.split(lines, cuts), strict=True):
                    ax.plot(when, line, color=style.colour(0), label="Trend between breaks")
            for year in series.breaks:
                ax.axvline(year + 0.5, color=style.GREY, linewidth=0.6, linestyle=style.DASHES[1])
            ax.set(title=name, xlabel="Year")
            columns = {"year": years, "level": level, "trend": lines, "counted": used}
            frames.append(pd.DataFrame({"series": name, **columns}))
        if np.isfinite(pd.concat(frames)["level"]).any():
            style.log_scale(axes[0, 0])
        axes[0, 0].set_ylabel("Mortality (all years = 100, log scale)")
        style.legend(figure)
        return Chart(
            key="level",
            title="The level of mortality and its trend",
            caption="Each point is a year’s deaths over those expected at the age-specific rates "
            "of all years together. A straight line is a constant rate of improvement; BIC "
            "chooses the breaks.",
            alt=f"The level of mortality by year, with its trend. {self.breaks_verdict()}",
            data=pd.concat(frames),
            figure=figure,
        )

    def breaks_verdict(self) -> str:
        sentences = []
        for name, series in self._series.items():
            tests = found_break_tests(series.counted, self._years, series.breaks)
            firm = [year for year, test in tests.items() if test.walk_p < LEVEL]
            if not tests:
                sentences.append(f"For {name.lower()} BIC finds no break.")
                continue
            found = "a break" if len(tests) == 1 else "breaks"
            doubt = (
                f"a random walk without a break could produce {'it' if len(tests) == 1 else 'them'}"
            )
            if firm:
                which = "that" if len(tests) == 1 else listing(firm)
                verb = "is" if len(firm) == 1 else "are"
                doubt = f"{which} {verb} significant even against a random walk"
            sentences.append(
                f"For {name.lower()} BIC finds {found} after {listing(tests)}; {doubt}."
            )
        return " ".join(sentences)

    def breaks(self, test_year: int | None) -> Table | None:
        """The breaks found, and the study's own year; None if there is neither."""
        rows = []
        for name, series in self._series.items():
            tests = found_break_tests(series.counted, self._years, series.breaks)
            if tests:
                falls = -np.expm1(trend_lines(series.counted, self._years, series.breaks)[1])
                for i, (year, test) in enumerate(tests.items()):
                    rows.append(_row(name, year, test, falls[i : i + 2]))
        if test_year is not None:
            rows += self._named(test_year)
        if not rows:
            return None
        caption = (
            "The falls are yearly improvement rates. The usual p-value assumes independent "
            "errors and a date fixed in advance; the random-walk p-value assumes neither."
        )
        if test_year:
            caption += " The year that the study names is tested on the whole period."
        return Table(
            key="breaks",
            title="Chow tests of the breaks",
            caption=caption,
            data=pd.DataFrame(rows),
            formats=dict.fromkeys(("Fall before", "Fall after"), ".1%")
            | {"F": ".1f", "Usual p": p_value, "Random-walk p": p_value},
        )

    def _named(self, year: int) -> Iterator[dict[str, object]]:
        for sex, data in self._sexes.items():
            name = heading(sex)
            level = self._series[name].counted
            test, falls = chow_test(level, self._years, year), np.full(2, np.nan)
            if np.isfinite(test.p):
                falls = -np.expm1(trend_lines(level, self._years, (year,))[1])
            yield _row(f"{name}, named year", year, test, falls)
            if np.isfinite(test.p) and (kappa := _kappa(data)) is not None:
                test = chow_test(kappa, self._years, year)
                yield _row(f"{name}, Lee–Carter κ", year, test, np.full(2, np.nan))


def _kappa(data: Experience) -> Floats | None:
    """The series that Jakstas (2014) tests, where Lee–Carter can be fitted."""
    try:
        with warnings.catch_warnings(action="ignore", category=MortbookWarning):
            fit = PoissonLeeCarter().fit(data)
    except ModelError:
        return None
    return fit.parameters["kappa"].to_numpy() if fit.converged else None


def _row(name: str, year: int, test: Chow, falls: Floats) -> dict[str, object]:
    return {
        "Series": name,
        "After": year,
        "Fall before": falls[0],
        "Fall after": falls[1],
        "F": test.statistic,
        "Usual p": test.p,
        "Random-walk p": test.walk_p,
        "Verdict": test.verdict,
    }
