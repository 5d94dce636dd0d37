"""How well the models of a chapter fit: residuals, criteria and tests."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from analysis.core.arrays import long_form
from analysis.core.words import by_sex, counted, listing, number, p_value, people
from analysis.evaluation.diagnostics.goodness import (
    criteria,
    dispersion_test,
    overdispersion,
    overdispersion_tests,
)
from analysis.evaluation.diagnostics.nested import f_test, likelihood_ratio, nested_pairs
from analysis.evaluation.diagnostics.residuals import (
    AXES,
    ResidualKind,
    pattern_test,
    persistence_test,
    residuals,
    residuals_by,
)
from analysis.evaluation.names import model_name
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.models.base import Fit

Fits = Mapping[str, Mapping[str, Fit]]
"""By the model's label, then by sex."""

_OTHER_RESIDUALS: tuple[ResidualKind, ...] = ("pearson", "raw")
_MODELS_A_FIGURE = 4
_LEAST_CELLS = 5
_AXIS_LABELS = {"age": "Age", "year": "Year", "cohort": "Year of birth"}


def residual_heatmaps(fits: Fits) -> list[Chart]:
    """One figure for every four models."""
    labels = list(fits)
    starts = range(0, len(labels), _MODELS_A_FIGURE)
    return [
        _heatmaps({label: fits[label] for label in labels[start : start + _MODELS_A_FIGURE]}, page)
        for page, start in enumerate(starts, start=1)
    ]


def _heatmaps(fits: Fits, page: int) -> Chart:
    sexes, limit = _sexes(fits), style.RESIDUAL_LIMIT
    figure, axes = style.sketch(len(fits), len(sexes), 0.6 + 1.6 * len(fits), sharey="row")
    frames, large = [], {}
    for row, (label, own) in zip(axes, fits.items(), strict=True):
        surfaces = {sex: residuals(fit) for sex, fit in own.items()}
        cells = np.concatenate([values[~np.isnan(values)] for values in surfaces.values()])
        large[label] = np.mean(np.abs(cells) > 2)
        for ax, (sex, fit) in zip(row, own.items(), strict=True):
            values, grid = surfaces[sex], (fit.data.ages, fit.data.years)
            style.heatmap(ax, values, *grid, cmap=style.DIVERGING, vmin=-limit, vmax=limit)
            ax.set_title(f"{label}, {people(sex)}")
            frames.append(long_form(values, *grid, "residual", model=label, sex=sex))
        row[0].set_ylabel("Age")
    for ax in axes[-1]:
        ax.set_xlabel("Year")
    style.colour_bar(figure, "Deviance residual", "both", shrink=min(1, 1.6 / len(fits)))
    models = listing(_names(fits).values())
    data = pd.concat(frames)
    return Chart(
        key="residuals" if page == 1 else f"residuals-{page}",
        title=f"Residuals of {models}",
        caption="Red cells had more deaths than the model gives, and blue cells fewer; grey "
        "cells are not fitted. A model that fits leaves pale speckle. Diagonals are cohort "
        "effects that it misses, and horizontal bands are age effects.",
        alt="Heatmaps of deviance residuals by age and year. Noise alone puts about one cell in "
        "twenty beyond 2; here it is "
        f"{listing(f'{share:.0%} for {label}' for label, share in large.items())}.",
        data=data,
        figure=figure,
    )


def residual_profiles(fits: Fits, styles: style.ModelStyles) -> Chart | None:
    if not fits:
        return None
    sexes = _sexes(fits)
    figure, axes = style.sketch(len(sexes), len(AXES), 0.8 + 1.5 * len(sexes), sharex="col")
    frames = []
    for label, sex, fit in _each(fits):
        for ax, axis in zip(axes[sexes.index(sex)], AXES, strict=True):
            groups = residuals_by(fit, axis).rename(columns={axis: "value"})
            others = {kind: residuals_by(fit, axis, kind)["mean"] for kind in _OTHER_RESIDUALS}
            frames.append(groups.assign(model=label, sex=sex, by=axis, **others))
            enough = groups["cells"] >= min(_LEAST_CELLS, groups["cells"].max())
            means = groups[enough].set_index("value")["mean"]
            means = means.reindex(range(means.index[0], means.index[-1] + 1))
            alone = (means.shift(1).isna() & means.shift(-1).isna()).tolist()
            dots = {"marker": ".", "markevery": alone}
            ax.plot(means.index, means, linewidth=0.9, **dots, **styles[label])
            ax.plot([], [], label=label, **styles[label])
    for row, sex in zip(axes, sexes, strict=True):
        row[0].set_ylabel("Mean deviance residual")
        for ax, axis in zip(row, AXES, strict=True):
            ax.axhline(0, color=style.GREY, linewidth=0.6)
            ax.set_title(f"{heading(sex)}, by {axis}")
            style.around_zero(ax, 1.0)
    for ax, axis in zip(axes[-1], AXES, strict=True):
        ax.set_xlabel(_AXIS_LABELS[axis])
    axes[-1, 0].locator_params(axis="x", nbins=6)
    style.legend(figure)
    data = pd.concat(frames)
    worst = data.iloc[(data["mean"].abs() * np.sqrt(data["cells"])).argmax()]
    return Chart(
        key="residual-profiles",
        title="Mean residuals by age, year and cohort",
        caption="A line away from zero is an effect that the model misses. Means of fewer than "
        f"{_LEAST_CELLS} cells are not drawn. The figure’s CSV file also has the means "
        "of Pearson’s and of the raw residuals.",
        alt=f"Mean residuals. The clearest departure from zero is {number(worst['mean'], '.1f')}, "
        f"of {worst['model']} for {people(worst['sex'])} at the {worst['by']} {worst['value']}.",
        data=data[["model", "sex", "by", "value", "cells", "mean", "rms", *_OTHER_RESIDUALS]],
        figure=figure,
    )


def criteria_table(fits: Fits) -> Table | None:
    if not fits:
        return None
    tables = [criteria(_of_sex(fits, sex)).assign(sex=sex) for sex in _sexes(fits)]
    ordered = (table.take(np.lexsort((table["bic"], table["group"]))) for table in tables)
    data = pd.concat(ordered, ignore_index=True)
    alone = ~data.duplicated(["sex", "group"], keep=False)
    counted_ages = {
        (label, sex): fit.data.ages[fit.weights.any(axis=1)] for label, sex, fit in _each(fits)
    }
    own = (counted_ages[key] for key in zip(data["model"], data["sex"], strict=True))
    ages = pd.Series([f"{one[0]}–{one[-1]}" for one in own])
    shown = pd.DataFrame(
        {
            "Sex": data["sex"].map(heading),
            "Model": data["model"],
            "Basis": data["group"].astype(str) + ": " + data["likelihood"] + ", " + ages,
            "Param.": data["parameters"],
            "AIC": data["aic"],
            "BIC": data["bic"],
            "ΔBIC": data["delta_bic"].mask(alone),
            "RSS": data["rss"],
            "R²": data["r_squared"],
        }
    )
    zeros = " Cells without deaths have no log rate, and count in neither."
    return Table(
        key="criteria",
        title="Fit to the past",
        caption="Lower AIC and BIC are better, but they compare only within one numbered basis: "
        "the same likelihood of the same cells. ΔBIC is the distance from the best of that basis. "
        "RSS and R² are of log rates." + (zeros if data["zero_cells"].any() else ""),
        data=data,
        shown=shown,
        formats=dict.fromkeys(("Param.", "AIC", "BIC", "ΔBIC"), ",.0f")
        | {"RSS": ",.1f", "R²": ".4f"},
    )


def criteria_verdict(fits: Fits, table: Table) -> str:
    """Which model of the `criteria_table` has the lowest BIC, where two or more can be compared."""
    names = _names(fits)
    bases: dict[tuple[str, int], dict[str, float]] = {}
    columns = (table.data[name] for name in ("sex", "group", "model", "bic"))
    for sex, group, label, bic in zip(*columns, strict=True):
        bases.setdefault((sex, group), {})[label] = bic
    winners: dict[tuple[str, ...], dict[str, str]] = {}
    for (sex, _), bics in bases.items():
        if len(labels := [label for label in fits if label in bics]) > 1:
            # Models that differ in their projection alone have the same fit.
            best = [names[label] for label in labels if bics[label] < min(bics.values()) + 0.5]
            verdict = listing(best) + ("" if len(best) == 1 else " equally")
            if len(best) == len(labels):
                verdict = "none"
            winners.setdefault(tuple(names[label] for label in labels), {})[sex] = verdict
    sentences = [
        f"Of {listing(rivals)}, BIC prefers {by_sex(best)}." for rivals, best in winners.items()
    ]
    if not sentences and len(fits) > 1:
        return "No two of these models share a likelihood and cells, so BIC cannot rank them."
    return " ".join(sentences)


def residual_tests_table(fits: Fits) -> Table | None:
    rows = []
    for label, sex, fit in _each(fits):
        spread, persistence = dispersion_test(fit), persistence_test(fit)
        patterns = {axis: pattern_test(fit, axis) for axis in AXES}
        missed = [axis for axis, finding in patterns.items() if finding.rejects]
        showing, silent = overdispersion(fit)
        found = {
            "some tests show overdispersion" if silent else "overdispersed": bool(showing),
            "errors persist": persistence.rejects,
            f"misses effects of {listing(missed)}": bool(missed),
        }
        faults = [fault for fault, present in found.items() if present]
        verdict = "; ".join(faults).capitalize() + "." if faults else "No fault is shown."
        rows.append(
            {
                "Model": label,
                "Sex": heading(sex),
                "Dispersion": spread.statistic,
                "Dispersion, p": spread.p,
                "Persistence": persistence.statistic,
                "Persistence, p": persistence.p,
                **{f"By {axis}, p": finding.p for axis, finding in patterns.items()},
                "Verdict": spread.verdict if np.isnan(spread.p) else verdict,
            }
        )
    if not rows:
        return None
    data = pd.DataFrame(rows)
    return Table(
        key="residual-tests",
        title="Tests of the residuals",
        caption="Dispersion is the variance of the deaths over the variance that the model "
        "assumes, and is 1 for a true model. Persistence is the correlation of an age’s "
        "residuals in successive years. The p-values are those of a pattern by age, year or "
        "cohort. Verdicts are at the 5% level.",
        data=data,
        shown=data.drop(columns=["Dispersion, p", "Persistence, p"]),
        formats={"Dispersion": ".2f", "Persistence": ".2f"}
        | {f"By {axis}, p": p_value for axis in AXES},
    )


def overdispersion_table(fits: Fits) -> Table | None:
    """T1–T3 of the fits with Poisson deaths."""
    rows = []
    for label, sex, fit in _each(fits):
        if fit.likelihood == "poisson":
            tests = overdispersion_tests(fit)
            showing, silent = overdispersion(fit)
            verdict = (
                f"Overdispersion is shown by {listing(showing)}, not by {listing(silent, 'or')}."
            )
            if not (showing and silent):
                verdict = "Overdispersed, by every test." if showing else tests[0].verdict
            rows.append(
                {
                    "Model": label,
                    "Sex": heading(sex),
                    **{test.test: test.statistic for test in tests},
                    "Verdict": verdict,
                }
            )
    if not rows:
        return None
    return Table(
        key="overdispersion",
        title="Poisson against Poisson–gamma deaths",
        caption="Each statistic is about standard normal if deaths are Poisson, so one above 1.64 "
        "rejects that at the 5% level. They ignore the fitted parameters and are ruled by the "
        "largest cells, so they can disagree with Pearson’s test, which the verdict includes.",
        data=pd.DataFrame(rows),
        formats=dict.fromkeys(("T1", "T2", "T3"), ".1f"),
    )


def nested_table(fits: Fits) -> Table | None:
    """Likelihood-ratio and F tests; None if no model contains another on the same cells."""
    rows = []
    for sex in _sexes(fits):
        models = _of_sex(fits, sex)
        for small, large in nested_pairs(models):
            pair = models[small], models[large]
            ratio, scaled = likelihood_ratio(*pair), f_test(*pair)
            if np.isnan(ratio.p):
                continue
            extra = counted(round(pair[1].n_params - pair[0].n_params), "more parameter")
            needed = (ratio if np.isnan(scaled.p) else scaled).rejects
            rows.append(
                {
                    "Sex": heading(sex),
                    "Smaller": small,
                    "Larger": large,
                    "LR": ratio.statistic,
                    "LR, p": ratio.p,
                    "F": scaled.statistic,
                    "F, p": scaled.p,
                    "Verdict": f"{extra}: {'needed' if needed else 'not needed'}.",
                }
            )
    if not rows:
        return None
    data = pd.DataFrame(rows)
    return Table(
        key="nested",
        title="Whether the larger model is needed",
        caption="The verdict is that of the F test, which allows for overdispersion, at the 5% "
        "level. Between Poisson and Poisson–gamma deaths there is only the likelihood ratio (LR), "
        "with a mixed χ² distribution. A better fit need not give a better forecast.",
        data=data,
        shown=data.dropna(axis="columns", how="all"),
        formats={"LR": ",.1f", "F": ",.1f", "LR, p": p_value, "F, p": p_value},
    )


def _names(fits: Fits) -> dict[str, str]:
    return {label: model_name(label, fit.model.name) for label, _, fit in _each(fits)}


def _sexes(fits: Fits) -> list[str]:
    return list(next(iter(fits.values()), ()))


def _of_sex(fits: Fits, sex: str) -> dict[str, Fit]:
    return {label: by_sex[sex] for label, by_sex in fits.items()}


def _each(fits: Fits) -> Iterator[tuple[str, str, Fit]]:
    return ((label, sex, fit) for label, by_sex in fits.items() for sex, fit in by_sex.items())
