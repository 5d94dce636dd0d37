"""Period indices as time series: their drift and volatility, and a Box–Jenkins analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.core.store import stored
from analysis.core.words import number, p_value, people
from analysis.evaluation.names import model_name
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.models.base import Fit
from analysis.timeseries.correlation import acf, ljung_box, pacf
from analysis.timeseries.index.arima import Arima, arima_inputs
from analysis.timeseries.index.base import IndexModel
from analysis.timeseries.index.boxjenkins import OrderSearch, box_jenkins
from analysis.timeseries.index.fitting import fit_index
from analysis.timeseries.index.kalman import order_name
from analysis.timeseries.index.settings import IndexSettings
from analysis.timeseries.index.walk import walk_residuals
from analysis.timeseries.unitroot import (
    Trend,
    dickey_fuller,
    kpss,
    longest_stretch,
    phillips_perron,
)

LEAST_YEARS = 15
_HORIZON = 30
_LAGS = 10
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_WALKS = {"random-walk": "Random walk", "regression": "Walk, regression drift"}


def index_table(
    fits: Mapping[str, Mapping[str, Fit]], settings: Mapping[str, IndexSettings]
) -> Table | None:
    """``fits`` by label and sex, ``settings`` by label. None if no model has an index."""
    rows = []
    for label, by_sex in fits.items():
        for sex, fit in by_sex.items():
            if (indices := fit.indices) is None:
                continue
            values, weights = indices.to_numpy(), fit.weights.max(axis=0)
            try:
                slow = settings[label].index == "arima"
                model = (stored(fit_index) if slow else fit_index)(values, settings[label], weights)
            except ModelError:
                continue
            for i, name in enumerate(indices):
                if isinstance(model, Arima):
                    fitted = model.estimates[i]
                    process = order_name(fitted.order)
                    check = ljung_box(fitted.residuals, fitted=len(fitted.ar) + len(fitted.ma))
                else:
                    process = _WALKS[settings[label].index]
                    check = ljung_box(walk_residuals(values, weights)[:, i])
                rows.append(
                    {
                        "Model": label,
                        "Sex": heading(sex),
                        "Index": _symbol(str(name)),
                        "Process": process,
                        "Drift": model.drift[i],
                        "Standard error": model.drift_se[i],
                        "Volatility": np.sqrt(model.covariance[i, i]),
                        "Ljung–Box, p": check.p,
                    }
                )
    if not rows:
        return None
    return Table(
        key="indices",
        title="The period indices as time series",
        caption="Drift is the mean yearly change of the fitted index, and volatility the standard "
        "deviation of its yearly innovations. A p-value below 0.05 means that the innovations are "
        "autocorrelated, so that the process may misstate the long-run uncertainty. A model’s "
        "notes say where its forecast departs from these figures.",
        data=pd.DataFrame(rows),
        formats=dict.fromkeys(("Drift", "Standard error", "Volatility"), _three_digits)
        | {"Ljung–Box, p": p_value},
    )


@dataclass(frozen=True, eq=False)
class _Index:
    years: Ints
    values: Floats
    selection: OrderSearch
    walk: IndexModel
    arima: IndexModel


@dataclass(frozen=True, eq=False)
class IndexAnalysis:
    """The Box–Jenkins analysis of one model's first period index, for each sex."""

    model: str
    """Its name in prose."""
    symbol: str
    sexes: Mapping[str, _Index]

    @classmethod
    def of(
        cls, label: str, fits: Mapping[str, Fit], settings: IndexSettings
    ) -> IndexAnalysis | None:
        """None if the model has no index, or one that is too short or too straight to analyse."""
        sexes, window = {}, settings.drift_window
        for sex, fit in fits.items():
            if (indices := fit.indices) is None:
                return None
            series, weights = arima_inputs(indices.to_numpy(), settings, fit.weights.max(axis=0))
            values = series[:, 0]
            if np.isfinite(values).sum() < LEAST_YEARS:
                return None
            try:
                selection = stored(box_jenkins)(values, weights)
            except ModelError:
                return None
            walk = fit_index(values, IndexSettings(drift_window=window), weights)
            arima = stored(fit_index)(values, IndexSettings(index="arima"), weights)
            sexes[sex] = _Index(fit.data.years, values, selection, walk, arima)
            symbol = _symbol(str(indices.columns[0]))
        return cls(model_name(label, fit.model.name), symbol, sexes) if sexes else None

    def verdict(self) -> str:
        sentences = []
        for sex, index in self.sexes.items():
            chosen = index.selection.chosen
            text = f"For {people(sex)} Box–Jenkins chooses {order_name(chosen.estimate.order)}"
            if chosen.estimate.order == (0, 1, 0):
                text += ", the random walk"
            else:
                arima, walk = (m.variance(_HORIZON)[-1, 0, 0] for m in (index.arima, index.walk))
                text += (
                    f", whose interval after {_HORIZON} years is {np.sqrt(arima / walk):.2f} "
                    "times as wide as the random walk’s"
                )
            doubt = ", although no candidate passes the Ljung–Box test" if chosen.fault else ""
            sentences.append(f"{text}{doubt}.")
        return " ".join(sentences)

    def stationarity(self) -> Table:
        rows = []
        for sex, index in self.sexes.items():
            years = index.years[longest_stretch(index.values)]
            forms: dict[Trend, tuple[str, Floats]] = {
                "ct": (self.symbol, index.values),
                "c": ("Changes", np.diff(index.values)),
            }
            for trend, (name, series) in forms.items():
                for test in (dickey_fuller, phillips_perron, kpss):
                    finding = stored(test)(series, trend)
                    rows.append(
                        {
                            "Sex": heading(sex),
                            "Series": name,
                            "Test": finding.test,
                            "Statistic": finding.statistic,
                            "p": finding.p,
                            "Verdict": finding.verdict,
                            "From": years[0],
                            "To": years[-1],
                        }
                    )
        data = pd.DataFrame(rows)
        return Table(
            key="stationarity",
            title=f"Tests of stationarity of {self._subject}",
            caption="A random walk has a unit root, and yearly changes that are stationary. The "
            "tests read the longest stretch of years without a gap.",
            data=data,
            shown=data.drop(columns=["From", "To"]),
            formats={"Statistic": ".2f", "p": p_value},
        )

    def correlograms(self) -> Chart:
        figure, axes = style.sketch(1, len(self.sexes), 2.2, sharey=True)
        frames = []
        for ax, (sex, index) in zip(axes[0], self.sexes.items(), strict=True):
            steps = np.diff(index.values)
            count = int(np.isfinite(steps).sum())
            lags = np.arange(1, max(1, min(_LAGS, count // 3)) + 1)
            found = {"acf": acf(steps, len(lags)), "pacf": pacf(steps, len(lags))}
            bound = ndtri(0.975) / np.sqrt(count)
            ax.axhspan(-bound, bound, color=style.GREY, alpha=0.15, linewidth=0)
            ax.bar(lags - 0.18, found["acf"], 0.34, color=style.ACCENT, label="Autocorrelation")
            ax.bar(lags + 0.18, found["pacf"], 0.34, color=style.colour(4), label="Partial")
            ax.set(title=heading(sex), xlabel="Lag (years)", xticks=lags, ylim=(-1, 1))
            frames.append(pd.DataFrame({"sex": sex, "lag": lags, **found, "bound": bound}))
        axes[0, 0].set_ylabel("Correlation")
        style.legend(figure)
        data = pd.concat(frames)
        return Chart(
            key="correlograms",
            title=f"Correlations between yearly changes of {self._subject}",
            caption="Under a random walk 19 bars in 20 stay within the grey band. A negative bar "
            "at lag 1 means that a good or bad year is partly undone in the next.",
            alt=f"The largest autocorrelation is {findings.peak(data, 'acf', '.2f', 'lag')}.",
            data=data,
            figure=figure,
        )

    def candidates(self) -> Table:
        # An optimiser's last digits differ between machines, and on the unit circle most do.
        rows = [
            {
                "Sex": heading(sex),
                "Order": order_name(c.estimate.order),
                "Constant": float(f"{c.estimate.constant:.3g}") if c.admissible else np.nan,
                "AIC": round(c.estimate.aic, 1),
                "BIC": round(c.estimate.bic, 1),
                "Ljung–Box, p": round(c.check.p, 3) if c.admissible else np.nan,
                "Verdict": "chosen" if c is index.selection.chosen else c.fault or "higher BIC",
            }
            for sex, index in self.sexes.items()
            for c in sorted(index.selection.candidates, key=lambda c: c.estimate.bic)
        ]
        return Table(
            key="box-jenkins",
            title=f"ARIMA candidates for {self._subject}",
            caption="The chosen order has the lowest BIC among those whose residuals pass the "
            "Ljung–Box test. The constant is the drift, or the mean of an index that is not "
            "differenced.",
            data=pd.DataFrame(rows),
            formats={
                "Constant": _three_digits,
                "AIC": ".1f",
                "BIC": ".1f",
                "Ljung–Box, p": p_value,
            },
        )

    def forecasts(self) -> Chart:
        figure, axes = style.sketch(1, len(self.sexes), 2.5)
        frames = []
        for ax, (sex, index) in zip(axes[0], self.sexes.items(), strict=True):
            ahead = index.years[-1] + np.arange(1, _HORIZON + 1)
            ax.plot(index.years, index.values, ".-", color=style.INK, lw=0.8, label="Fitted")
            past = {"year": index.years, "value": index.values}
            frames.append(pd.DataFrame({"sex": sex, "series": "Fitted", **past}))
            models = {"Random walk": index.walk, "Box–Jenkins": index.arima}
            for position, (name, model) in enumerate(models.items()):
                mean, look = model.mean(_HORIZON)[:, 0], style.series_style(position)
                reach = ndtri(0.95) * np.sqrt(model.variance(_HORIZON)[:, 0, 0])
                band = {"low": mean - reach, "high": mean + reach}
                if position:
                    ax.plot(ahead, np.transpose(list(band.values())), linewidth=0.6, **look)
                else:
                    ax.fill_between(ahead, *band.values(), color=look["color"], alpha=0.18, lw=0)
                ax.plot(ahead, mean, label=name, **look)
                future = {"year": ahead, "value": mean, **band}
                frames.append(pd.DataFrame({"sex": sex, "series": name, **future}))
            order = order_name(index.selection.chosen.estimate.order)
            ax.set(title=f"{heading(sex)}: {order}", xlabel="Year")
        axes[0, 0].set_ylabel(f"Period index {self.symbol}")
        style.legend(figure)
        return Chart(
            key="index-forecasts",
            title=f"Two forecasts of {self._subject}",
            caption="The band and the thin lines lie 1.64 standard deviations from each forecast, "
            "and contain about 90% of its paths. Where they differ, the time-series model matters.",
            alt=f"The fitted index, and two forecasts of it. {self.verdict()}",
            data=pd.concat(frames),
            figure=figure,
        )

    @property
    def _subject(self) -> str:
        return f"{self.symbol} in {self.model}"


def _symbol(name: str) -> str:
    return name.replace("kappa", "κ").replace("_", " ").translate(_SUBSCRIPTS)


def _three_digits(value: float) -> str:
    size = int(np.floor(np.log10(abs(value)))) if value else 0
    return number(value, f",.{min(max(2 - size, 0), 8)}f")
