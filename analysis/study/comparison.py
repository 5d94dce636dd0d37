"""What the comparison chapter works out from the stored results of a country's models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.errors import InputError, ModelError
from analysis.data.population import Experience
from analysis.evaluation.fitting_length import FittingLengths, fitting_lengths
from analysis.evaluation.league import League
from analysis.evaluation.recommendation import BASELINE, ENSEMBLE, Recommendation, recommend
from analysis.evaluation.scores import equal_combinations
from analysis.lifetables.closure import plan_closure
from analysis.models.ensemble.excess import net_of_excess
from analysis.study.country import Country
from analysis.study.fitting import call_stored, prepare
from analysis.study.home import home_countries
from analysis.study.method import Method, ModelEntry
from analysis.study.results import ModelResult

_MOST_COMBINED = 3


def choose(results: Mapping[str, ModelResult], country: Country, method: Method) -> Recommendation:
    """Raises InputError where the study's rule leads to no table."""
    candidates = {
        label: replace(
            result.candidate(),
            single=_single(result),
            closable=_closable(result, method),
            home=home_countries(country, result.chosen_on),
        )
        for label, result in results.items()
    }
    try:
        return recommend(candidates, method.recommendation)
    except ModelError as error:
        raise InputError(f"for {country.name}, {error}", place="recommendation") from None


def combine(results: Mapping[str, ModelResult], league: League) -> pd.DataFrame | None:
    """Means of up to three single models: where there are more, the best of each leading family."""
    labels = [str(label) for label in league.table.index if _single(results[label])]
    if len(labels) > _MOST_COMBINED:
        leaders = {results[label].model.family: label for label in reversed(labels)}.values()
        labels = sorted(labels, key=lambda label: label not in leaders)[:_MOST_COMBINED]
    if len(labels) < 2:
        return None
    return equal_combinations({label: list(league.tests[label].values()) for label in labels})


def search_lengths(country: Country, method: Method) -> dict[str, FittingLengths] | str:
    """The study's search for the best fitting length by sex, or why it cannot be made."""
    settings = method.backtest.fitting_length
    assert settings is not None
    entry = method.entries()[settings.model]
    try:
        return {sex: call_stored(_lengths, entry, country, sex, method) for sex in country.sexes}
    except ModelError as error:
        return str(error)


def _lengths(entry: ModelEntry, country: Country, sex: str, method: Method) -> FittingLengths:
    model, shocks = method.setup(entry)
    # The length is what is being searched, so no break may shorten it.
    unbroken = method.model_copy(update={"breaks": type(method.breaks)()})

    def as_fitted(data: Experience) -> Experience:
        peers = data.peers if model.uses_peers else ()
        return net_of_excess(prepare(unbroken, data, shocks=shocks), shocks, data, peers)

    return fitting_lengths(
        model,
        country.experience(sex, coherent=model.uses_peers),
        method.backtest.fitting_length,
        options=method.forecast_options(entry),
        prepare=as_fitted,
    )


def _single(result: ModelResult) -> bool:
    return result.model.name not in (BASELINE, ENSEMBLE)


def _closable(result: ModelResult, method: Method) -> bool:
    if result.failure is not None:
        return False
    try:
        plan_closure(np.arange(result.ages[0], result.ages[1] + 1), method.closure)
    except ModelError:
        return False
    return True
