"""Exhibits of the estimates of one family's models."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.words import listing, p_value
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading, name_of
from analysis.exhibits.numbers import stacked
from analysis.models.glm import GlmFit
from analysis.models.nolfi import classic
from analysis.study.results import AnyModel

_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "kappa": "κ", "lambda": "λ", "theta": "θ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_AXES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}
_LOGARITHMIC = ("q0", "dispersion")
_MOST_ROWS = 4
_WIDE_PANELS = 5
"""With more in a row, three years would overlap under a panel."""
_LINE, _ROW_LABEL = 65, 16
"""The characters that fit above a row of panels, and beside it."""

Line = tuple[AnyModel, str]


def symbol(name: str) -> str:
    """``kappa1`` as κ₁."""
    word, digits = re.fullmatch(r"(.*?)(\d*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
    return _GREEK.get(word, word) + digits.translate(_SUBSCRIPTS)


def parameters(results: Sequence[AnyModel], styles: style.ModelStyles) -> list[Chart]:
    """Models with the same parameters share panels, a row a sex; otherwise a row is a model."""
    found = {result.label: _curves(result) for result in results}
    results = [result for result in results if found[result.label]]
    if not results:
        return []
    sexes = list(results[0].sexes)
    shapes = {frozenset(found[result.label]) - {"dispersion"} for result in results}
    if len(results) > 1 and len(shapes) == 1:
        by_sex = {heading(sex): [(result, sex) for result in results] for sex in sexes}
        return [_chart("parameters", by_sex, found, styles)]
    rows = [(result.label, [(result, sex) for sex in sexes]) for result in results]
    return [
        _chart(f"parameters-{page}", dict(rows[start : start + _MOST_ROWS]), found, None)
        for page, start in enumerate(range(0, len(rows), _MOST_ROWS), 1)
    ]


def coefficients(results: Sequence[AnyModel]) -> Table | None:
    """The estimates that are single numbers, with their tests where the model has them."""
    frames = []
    for result in results:
        for sex, outcome in result.sexes.items():
            keys, fit = {"model": result.label, "sex": sex}, outcome.fit
            if isinstance(fit, GlmFit):
                frames.append(fit.coefficients.reset_index().assign(**keys))
                continue
            for name, values in fit.parameters.items():
                if values.index.name == "term":
                    terms = [f"{symbol(name)}, {term}" for term in values.index]
                    frames.append(pd.DataFrame({"term": terms, "estimate": values.array, **keys}))
                elif name == "dispersion" and values.nunique() == 1:
                    one = {"term": name, "estimate": values.iloc[0]}
                    frames.append(pd.DataFrame([one | keys]))
    if not frames:
        return None
    data = pd.concat(frames, ignore_index=True)
    data = data[list(dict.fromkeys(["model", "sex", "term", *data]))]
    tested = "p_value" in data
    shown = data[["model", "term"]].drop_duplicates()
    formats: dict[str, Any] = {}
    for sex, rows in data.groupby("sex"):
        who = heading(str(sex))
        columns = {"estimate": who}
        if tested:
            columns |= {"scaled_error": f"{who}: standard error", "p_value": f"{who}: p"}
            formats |= {columns["scaled_error"]: ".2g", columns["p_value"]: p_value}
        shown = shown.merge(rows[["model", "term", *columns]].rename(columns=columns), how="left")
    return Table(
        key="coefficients",
        title="Scalar parameters",
        caption="Standard errors and tests allow for overdispersion. A p above 0.05 marks a term "
        "that the data do not need."
        if tested
        else "They hold for all ages and years.",
        data=data,
        shown=shown.rename(columns={"model": "Model", "term": "Term"}),
        formats=formats,
    )


def nolfi_sensitivity(results: Sequence[AnyModel], years: int = 20) -> Chart | None:
    """For the Nolfi model with the most parameters (Binder 2014, section 3.6)."""
    tables = {
        result.label: pd.concat(
            classic.sensitivity(outcome.fit, years).assign(sex=sex)
            for sex, outcome in result.sexes.items()
        )
        for result in results
        if result.model.family == "nolfi"
    }
    if not tables:
        return None
    label = max(tables, key=lambda label: tables[label]["parameter"].nunique())
    data = tables[label]
    model = next(name_of(result) for result in results if result.label == label)
    names = list(data["parameter"].unique())
    figure, axes = style.sketch(1, len(names), 2.4, sharey=True)
    for ax, name in zip(axes.flat, names, strict=True):
        for (sex, change), rows in data[data["parameter"] == name].groupby(["sex", "change"]):
            if change:
                ax.plot(
                    rows["age"],
                    rows["shift"],
                    color=style.SEX_STYLES[sex]["color"],
                    linestyle="-" if change > 0 else style.DASHES[1],
                    linewidth=0.9 if sex == "female" else 1.5,
                    label=f"{heading(sex)}, {change:+.0%}".replace("-", "−"),
                )
        ax.axhline(0, color=style.INK, linewidth=0.6)
        ax.set(title=f"Changing {symbol(name)}", xlabel="Age")
    axes[0, 0].set_ylabel("Change in logit q")
    style.legend(figure)
    return Chart(
        key="sensitivity",
        title=f"Sensitivity of {model} to its parameters",
        caption=f"How q moves, {years} years after the base year, when a parameter is a tenth "
        "higher or lower. A change of 0.01 in the logit is about 1% of q.",
        alt=f"Changing {listing(map(symbol, names))} by a tenth moves logit q by at most "
        f"{findings.peak(data, 'shift', '.3f', 'age')}.",
        data=data,
        figure=figure,
    )


def _curves(result: AnyModel) -> list[str]:
    """The parameters that vary by age, year or cohort."""
    varying = (
        name
        for outcome in result.sexes.values()
        for name, values in outcome.fit.parameters.items()
        if values.index.name in _AXES and _varies(values.to_numpy())
    )
    return list(dict.fromkeys(varying))


def _varies(values: Floats) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def _chart(
    key: str,
    rows: dict[str, list[Line]],
    curves: Mapping[str, list[str]],
    styles: style.ModelStyles | None,
) -> Chart:
    """With ``styles`` the lines are models, and without them sexes."""
    names = {
        title: list(dict.fromkeys(name for result, _ in lines for name in curves[result.label]))
        for title, lines in rows.items()
    }
    width = max(map(len, names.values()))
    figure, axes = style.sketch(len(rows), width, 0.5 + (1.9 if len(rows) < 3 else 1.5) * len(rows))
    parts = []
    for row, (title, lines) in zip(axes, rows.items(), strict=True):
        estimates = [result.sexes[sex].fit.parameters for result, sex in lines]
        row[0].set_ylabel(textwrap.fill(title, _ROW_LABEL), fontweight="bold")
        for ax in row[len(names[title]) :]:
            ax.remove()
        for ax, name in zip(row, names[title], strict=False):
            for (result, sex), named in zip(lines, estimates, strict=True):
                if (values := named.get(name)) is None:
                    continue
                look = styles[result.label] if styles else style.SEX_STYLES[sex]
                label = result.label if styles else heading(sex)
                ax.plot(values, label=label, linewidth=1, **look)
                ax.set_xlabel(_AXES[values.index.name])
                if width > _WIDE_PANELS and values.index.name != "age":
                    ax.set_xticks(style.spread(values.dropna().index.to_numpy(), 2, 10))
                keys = {"model": result.label, "sex": sex, "parameter": name}
                place = {"by": values.index.name, "at": values.index.to_numpy()}
                parts.append({**keys, **place, "estimate": values.to_numpy()})
            ax.set_title(textwrap.fill(symbol(name).replace("_", " "), _LINE // width))
            if name in _LOGARITHMIC:
                style.log_scale(ax)
    style.legend(figure, 5)
    models = list(dict.fromkeys(name_of(result) for lines in rows.values() for result, _ in lines))
    data = stacked(parts)
    indices = data[data["by"] == "year"].rename(columns={"at": "year"})
    driver = "The period indices are projected, so their trend drives the forecast."
    if all(result.model.deterministic for lines in rows.values() for result, _ in lines):
        driver = (
            "A deterministic forecast starts from the latest improvement rates, and converges to "
            "long-term rates that are assumed, not estimated."
        )
    elif indices.empty:
        driver = "No parameter varies by year, so the fitted trend is carried on as it is."
    quoted = data if indices.empty else indices
    model, name = quoted["model"].iloc[0], quoted["parameter"].iloc[0]
    own = quoted[(quoted["model"] == model) & (quoted["parameter"] == name)]
    finding = (
        f"spans {findings.extent(own, 'estimate', '.3g')}"
        if indices.empty
        else f"goes {findings.course(own, 'estimate', '.3g')}"
    )
    return Chart(
        key=key,
        title=f"Parameters of {listing(models)}",
        caption=f"The symbols are those of the formulas, and have no unit. {driver} Raggedness by "
        "age is noise, which the forecast inherits.",
        alt=f"Each model’s estimates. In {model}, {symbol(name)} {finding}.",
        data=data,
        figure=figure,
    )
