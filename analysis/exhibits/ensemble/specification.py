"""The constants of a study's ensembles, under the symbols of chapters/methods/ensemble.qmd."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.words import number
from analysis.evaluation.verdicts import countries_in_prose
from analysis.exhibits.exhibit import Table
from analysis.exhibits.text import Markdown
from analysis.models.ensemble import calibration, long_term, member, mixture, prior, sexes
from analysis.models.ensemble.model import Ensemble
from analysis.study.method import Method
from analysis.timeseries.shocks import pandemic

Row = tuple[str, str, Any]
"""A symbol in TeX, its meaning and its value."""


def constants(method: Method) -> Table:
    """A column for each of the study's ensembles, or for the default one if it has none."""
    models = _ensembles(method)
    rows = {label: list(_rows(model)) for label, model in models.items()}
    data = pd.DataFrame(
        [row[:2] for row in next(iter(rows.values()))], columns=["Symbol", "Meaning"]
    )
    for label, own in rows.items():
        data[f"{label}, version {models[label].version}"] = [_printed(row[2]) for row in own]
    return Table(
        key="ensemble",
        title="The constants of the ensemble",
        caption="Standard deviations (SD) are on the scale of log m. “80: 1” is the value 1 at 80. "
        "Where an index has two values, the first is that of the common index.",
        data=data,
        shown=data.assign(Symbol=[Markdown(f"${symbol}$") for symbol in data["Symbol"]]),
    )


def origin(method: Method) -> str:
    chosen_on = {model.version: model.constants.chosen_on for model in _ensembles(method).values()}
    return " ".join(
        f"The constants of version {version} were chosen with the history of "
        f"{countries_in_prose(countries)} in view, so a backtest on one of these flatters it."
        for version, countries in chosen_on.items()
    )


def _ensembles(method: Method) -> dict[str, Ensemble]:
    models = {label: method.setup(entry)[0] for label, entry in method.entries().items()}
    found = {label: model for label, model in models.items() if isinstance(model, Ensemble)}
    return found or {Ensemble.name: Ensemble()}


def _rows(model: Ensemble) -> Iterator[Row]:
    fixed, curve = model.constants, mixture.KINDS[-1]
    indices = fixed.common, fixed.by_age
    credible = dict(zip(long_term.CREDIBLE_YEARS, (0, 1), strict=True))
    waves = dict(enumerate(pandemic.WAVES, pandemic.FIRST_YEAR))
    estimated = fixed.estimates_excess and model.pandemic in (None, "estimate")
    yield from (
        ("n", "Fitting periods, in years", model.periods),
        ("r", "Long-term rate, if the study sets it", model.long_run),
        (r"\tau_x", "Its taper by age", fixed.taper_points),
        ("r_0", "Standard rate", fixed.standard_rate),
        (r"r_{\max}", "Highest default rate", fixed.highest_rate),
        ("w_0", "Greatest weight of the own rate", fixed.own_share),
        ("z", "Its credibility by years used", credible if fixed.cautious else 1),
        (
            r"\sigma_0",
            "SD of rates between populations",
            long_term.SPREAD if fixed.cautious else np.inf,
        ),
        (r"\mathcal A", "Ages of the own rate", _span(*long_term.IMPROVEMENT_AGES)),
        (
            r"\mathcal P",
            "Years that the pandemic disturbs",
            pandemic.DISTURBED_YEARS if fixed.cautious else None,
        ),
        (r"\beta_1", "Common shape by age", prior.COMMON_SHAPE),
        ("c_p", "Stretch of childhood", prior.CHILDHOOD_STRETCH),
        ("b_p", "Reach of the further shapes", prior.AGE_REACH),
        (r"\lambda_0", "Smallest shape kept", prior.SMALLEST_SHAPE),
        ("M_x", "Their size by age", prior.MOVEMENT),
        ("g_x", "Cohort loading by age", prior.COHORT_LOADING),
        (r"\mathcal O", "Ages of the old-age curve", _span(*curve.ages)),
        (
            "n_O, n_J",
            "Its fewest ages; ages over which it fades",
            (mixture.LEAST_OWN_AGES, mixture.JOIN_AGES),
        ),
        ("x_O, b_O", "Its centre and unit of age", (prior.CURVE_CENTRE, prior.CURVE_UNIT)),
        (r"\rho_x", "SD of the profile’s second difference", prior.ROUGHNESS),
        (r"\epsilon", "Precision of the profile’s level", member.VAGUE),
        ("s_1, s_2, s_3", "SD of single cohorts, of their drift and waves", prior.COHORT_SDS),
        (
            r"\psi, b_\gamma",
            "Memory of that drift; reach of the waves",
            (prior.COHORT_MEMORY, prior.COHORT_WAVE),
        ),
        (r"\sigma_\varepsilon", "SD of a transitory shock", tuple(i.transitory for i in indices)),
        (r"\sigma_\eta", "SD of a level innovation", tuple(i.level for i in indices)),
        (r"\sigma_\zeta", "SD of a slope innovation", tuple(i.slope for i in indices)),
        (r"\phi", "Share of a slope left a year later", tuple(i.memory for i in indices)),
        (
            r"\sigma_\infty",
            "SD of the future slope’s permanent error",
            tuple(i.long_term for i in indices),
        ),
        (r"\sigma_\omega", "SD of a wave of excess", tuple(i.wave for i in indices)),
        ("a_s", "Its scale by year", waves if estimated else None),
        (
            "H, p",
            "Half-life; permanent share",
            (model.fading.half_life, model.fading.permanent) if estimated else None,
        ),
        ("v_0", "Least weight of a year", prior.LEAST_YEAR_WEIGHT),
        ("c_0", "Softening of small counts", mixture.SOFTENING),
        (r"\sigma_c", "SD of a cell beyond Poisson noise", prior.CELL_NOISE),
        (
            r"R, \pi_{\max}",
            "Most rounds of the pilot; its ceiling",
            (mixture.PILOT_ROUNDS, mixture.PILOT_CEILING),
        ),
        (
            r"\delta_{\max}, \delta_0",
            "Its largest step; its tolerance",
            (mixture.PILOT_STEP, mixture.PILOT_TOLERANCE),
        ),
        (r"\mathcal F", "Grid of log factors", prior.LOG_FACTORS),
        ("b_f", "Their prior SD", prior.PRIOR_SD),
        (r"h_\gamma", "Years over which cohort effects fade", fixed.cohort_years),
        ("k", "Weights, in the order of step 2", tuple(kind.weight for kind in mixture.KINDS)),
        (
            "b_s, n_s",
            "Sexes: reach in age; standard errors",
            (sexes.AGE_REACH, sexes.STANDARD_ERRORS),
        ),
        (r"\sigma_r", "SD of a path’s long-term rate", fixed.rate_error),
        (
            r"\sigma_H, \sigma_p",
            "SD of its log half-life and lasting share",
            (pandemic.HALF_LIFE_SD, pandemic.PERMANENT_SD),
        ),
        ("n_B", "Calibration: years left out", calibration.YEARS_BACK),
        (
            "n_F, h_B",
            "Fewest years fitted; years forecast",
            (calibration.LEAST_FIT_YEARS, calibration.HORIZON),
        ),
        (
            r"\mu_0, b_B",
            "Fewest deaths in a cell; reach in age",
            (calibration.LEAST_DEATHS, calibration.AGE_REACH),
        ),
        ("n_I", "Observations that a forecast counts as", calibration.OBSERVATIONS),
        (r"\mathcal S", "Grid of log factors", calibration.LOG_SCALES),
        (r"\sigma_s", "Their prior SD", calibration.PRIOR_SD),
    )


def _span(first: int, last: int) -> range:
    return range(first, last + 1)


def _printed(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, range):
        return f"{value[0]}–{value[-1]}"
    if isinstance(value, np.ndarray):
        return f"{_printed(value[0])} to {_printed(value[-1])} by {_printed(value[1] - value[0])}"
    if isinstance(value, Mapping):
        return "; ".join(f"{at}: {_printed(one)}" for at, one in value.items())
    if isinstance(value, tuple):
        return ", ".join(map(_printed, value))
    return number(value, ".10f").rstrip("0").rstrip(".")
