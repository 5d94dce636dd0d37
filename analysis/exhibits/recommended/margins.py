"""First-order tables, the longevity stress, and the sensitivity of the study's annuity."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.core.words import counted
from analysis.exhibits import findings, style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.recommended.rates import ValuedTables, first_of, on_intervals
from analysis.lifetables import prudence
from analysis.lifetables.interest import describe_interest, percent
from analysis.lifetables.margins import first_order_by_age
from analysis.lifetables.sensitivity import closure_sensitivity, interest_sensitivity

_COVERS = {"annuity": "Annuities", "death": "Death cover"}


def loadings(valued_tables: ValuedTables) -> Table:
    first, rows = first_of(valued_tables), []
    valuation = first.valuation
    for cover, name in _COVERS.items():
        for sex, valued in valued_tables.items():
            margin, change = valued.margins[cover], np.nan
            if cover == "annuity" and not margin.reason:
                tables = (margin.loaded(valued.table), valued.table)
                loaded, best = (t.annuity(year=first.year, **valuation.terms()) for t in tables)
                change = float(loaded / best - 1)
            rows.append(
                {
                    "Cover": name,
                    "Sex": heading(sex),
                    "Ages": "{}–{}".format(*margin.ages),
                    "Expected deaths": margin.risk.expected,
                    "Chance": margin.risk.process,
                    "Parameter risk": margin.risk.parameter if valued.n_paths else np.nan,
                    "Loading": margin.factor - 1,
                    **({"Trend margin": margin.trend} if valuation.trend_confidence else {}),
                    "Annuity value": change,
                }
            )
    trend, formats = "", {}
    if valuation.trend_confidence:
        trend = " The trend margin changes it further each year; the annuity value includes both."
        formats = {"Trend margin": "+.2%"}
    return Table(
        key="loadings",
        title=f"First-order loadings for {valuation.lives:,} lives at "
        f"{percent(valuation.confidence)} confidence",
        caption="Process risk (random variation in deaths) and parameter risk are standard "
        f"deviations of the deaths in {first.year}. The loading covers both, and changes the "
        "force of mortality at every age and year." + trend,
        data=pd.DataFrame(rows),
        shown=pd.DataFrame(rows).rename(columns={"Chance": "Process risk"}),
        formats=dict.fromkeys(("Expected deaths", "Process risk", "Parameter risk"), ",.1f")
        | dict.fromkeys(("Loading", "Annuity value"), "+.1%")
        | formats,
    )


def first_order(valued_tables: ValuedTables) -> Chart:
    first = first_of(valued_tables)
    figure, axes = style.sketch(1, len(valued_tables), 2.7, sharey=True)
    kinds = {
        "factor": "Exported: one factor",
        "portfolio": "By age, for the whole portfolio",
        "one_age": "By age, for each age alone",
    }
    frames = []
    for ax, (sex, valued) in zip(axes.flat, valued_tables.items(), strict=True):
        for margin in valued.margins.values():
            frame = first_order_by_age(valued.table, margin, first.valuation.confidence, first.year)
            for position, (key, label) in enumerate(kinds.items()):
                ratio = 100 * frame[key] / frame["qx"]
                ax.plot(frame["age"], ratio, label=label, **style.series_style(position))
            frames.append(frame.assign(sex=sex))
        ax.axhline(100, color=style.INK, lw=0.6)
        ax.set(title=heading(sex), xlabel="Age")
    axes[0, 0].set_ylabel("First-order q (% of best estimate)")
    style.legend(figure, 3)
    data = pd.concat(frames, ignore_index=True)
    loaded = data.assign(share=data["factor"] / data["qx"])
    return Chart(
        key="first-order",
        title=f"First-order rates in {first.year}",
        caption="Lines above 100% are for death cover, those below for annuities. A margin for "
        "each age alone is larger than one for the whole portfolio. Margins by age cover process "
        "risk only, and are unreliable where an age expects few deaths.",
        alt="As a share of the best estimate, the exported first-order rates span "
        f"{findings.extent(loaded, 'share', '.0%')}.",
        figure=figure,
        data=data[["sex", *data.columns.drop("sex")]],
    )


def stress(valued_tables: ValuedTables) -> Table:
    first = first_of(valued_tables)
    data = pd.concat([valued.stress() for valued in valued_tables.values()], ignore_index=True)
    shown = pd.DataFrame(
        {
            "Sex": [heading(sex) for sex in data["sex"]],
            "Age": data["age"],
            "Best estimate": data["value"],
            "99.5% quantile": data["stressed"],
            "Cost of the stress": data["stressed"] / data["value"] - 1,
            "Cost of the 20% shock": data["standard"] / data["value"] - 1,
            "Equivalent shock": data["equivalent_shock"],
        }
    )
    deferral = first.valuation.deferral
    deferred = f", each deferred {counted(deferral, 'year')}" if deferral else ""
    tail = first.n_paths * (1 - prudence.STRESS_LEVEL)
    return Table(
        key="stress",
        title="The longevity stress beside Solvency II’s shock",
        caption=f"The study’s annuity by age in {first.year}{deferred}. The equivalent shock is "
        "the flat change of every q that costs as much as the stress. "
        + on_intervals(
            valued_tables,
            f"The quantile rests on the highest {max(tail, 1):,.0f} of {first.n_paths:,} paths.",
        ),
        data=data,
        shown=shown,
        formats=dict.fromkeys(shown.columns[2:4], ".2f")
        | dict.fromkeys(shown.columns[4:6], "+.1%")
        | {"Equivalent shock": "+.0%"},
    )


def closures(valued_tables: ValuedTables) -> Table:
    first = first_of(valued_tables)
    data = pd.concat(
        closure_sensitivity(a.closures, a.valuation, a.year).assign(sex=sex)
        for sex, a in valued_tables.items()
    ).reset_index(drop=True)
    names = {
        "closure": "Closure",
        "q100": "q at 100",
        "expectancy": "Cohort life expectancy",
        "annuity": "Annuity value",
        "change": "Change",
    }
    shown = data[list(names)].rename(columns=names)
    shown.insert(0, "Sex", data["sex"].map(heading))
    caption = f"Values at age {first.valuation.age} in {first.year}; each row alters one choice."
    if data["held"].any():
        caption += (
            " Where a later closing age runs past the end of the forecast, its last year’s rates "
            "are kept."
        )
    return Table(
        key="closures",
        title="Sensitivity to the closure",
        caption=caption,
        data=data[["sex", *names, "held"]],
        shown=shown,
        formats=dict(zip(shown.columns[2:], (".3f", ".2f", ".3f", "+.2%"), strict=True)),
    )


def closure_curves(valued_tables: ValuedTables) -> Chart:
    figure, axes = style.sketch(1, len(valued_tables), 2.8, sharey=True)
    frames = []
    for ax, (sex, valued) in zip(axes.flat, valued_tables.items(), strict=True):
        join = valued.closure.last_kept
        for position, (name, table) in enumerate(valued.closures.items()):
            shown = table.ages >= join - 15
            ages, q = table.ages[shown], table.q[shown, table.column(valued.year)]
            own = {"color": style.INK, "zorder": 3}
            ax.plot(ages, q, label=name, **style.series_style(position) if position else own)
            frames.append(pd.DataFrame({"sex": sex, "closure": name, "age": ages, "qx": q}))
        ax.axvline(join, color=style.GREY, lw=0.6)
        ax.set(title=heading(sex), xlabel="Age", ylim=(0, 1.02))
    axes[0, 0].set_ylabel("Probability of death q")
    style.legend(figure, 3)
    data = pd.concat(frames, ignore_index=True)
    age = min(join + 10, int(data.groupby("closure")["age"].max().min()))
    return Chart(
        key="closure-curves",
        title=f"The oldest ages in {first_of(valued_tables).year} under each closure",
        caption="The vertical line is the last age taken from the model. The curves differ most "
        "at ages that hardly anyone reaches.",
        alt=f"Across the closures, the probability of death at {age} is "
        f"{findings.extent(data[data['age'] == age], 'qx', '.2f')}.",
        figure=figure,
        data=data,
    )


def interest(valued_tables: ValuedTables) -> Table:
    valuation = first_of(valued_tables).valuation
    columns, formats = {}, {}
    for sex, valued in valued_tables.items():
        frame = interest_sensitivity(valued.table, valuation, valued.year)
        if isinstance(valuation.interest, dict):
            columns["Shift of the curve"], formats["Shift of the curve"] = frame["shift"], "+.1%"
        else:
            columns["Interest"], formats["Interest"] = valuation.interest + frame["shift"], ".2%"
        for key, name, form in (("annuity", "value", ".2f"), ("change", "change", "+.1%")):
            columns[f"{heading(sex)}: {name}"] = frame[key]
            formats[f"{heading(sex)}: {name}"] = form
    return Table(
        key="interest",
        title="Sensitivity to interest",
        caption=f"The study’s annuity, and its change from the value at "
        f"{describe_interest(valuation.interest)}.",
        data=pd.DataFrame(columns),
        formats=formats,
    )
