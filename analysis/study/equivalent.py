"""The recommended table as British actuaries quote a basis: by its equivalent long-term rate."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from analysis.core.errors import ModelError, MortbookWarning
from analysis.evaluation.failure import as_model_error
from analysis.lifetables.simulation import Completion
from analysis.models.standards.apci import Apci, ApciFit
from analysis.study.country import Country
from analysis.study.fitting import call_stored, fit_entry, table_horizon
from analysis.study.method import STANDARD_APCI, Method, ModelEntry

RATE_RANGE = (-0.02, 0.05)
"""A rate outside it would say that the tables differ in something else than the long term."""


@dataclass(frozen=True, kw_only=True)
class EquivalentRate:
    """For one sex. Without a ``rate``, either ``failure`` or ``reach`` says why."""

    annuity: float
    """The value to be matched."""
    rate: float = np.nan
    reach: tuple[float, float] = (np.nan, np.nan)
    """The annuity's value at the two ends of `RATE_RANGE`."""
    failure: str | None = None


def apci_entry(method: Method, recommended: str | None = None) -> ModelEntry:
    """The recommended entry if it is an `apci`; else the study's first, or the standard set's."""
    own = {label: entry for label, entry in method.entries().items() if entry.name == Apci.name}
    first = next(iter(own.values()), ModelEntry.model_validate(STANDARD_APCI))
    return own.get(recommended or "", first)


def equivalent_rates(
    annuities: Mapping[str, float], entry: ModelEntry, country: Country, method: Method
) -> dict[str, EquivalentRate]:
    """By sex, the long-term rate at which ``entry`` gives the study's annuity these values."""
    found = {}
    for sex, annuity in annuities.items():
        try:
            with warnings.catch_warnings(), as_model_error():
                warnings.simplefilter("ignore", MortbookWarning)
                found[sex] = _solve(annuity, entry, country, sex, method)
        except ModelError as error:
            found[sex] = EquivalentRate(annuity=annuity, failure=str(error))
    return found


def _solve(
    annuity: float, entry: ModelEntry, country: Country, sex: str, method: Method
) -> EquivalentRate:
    from scipy.optimize import brentq

    study_fit = call_stored(fit_entry, entry, country, sex, method)
    fit = study_fit.fit
    assert isinstance(fit, ApciFit)
    if not fit.converged:
        raise ModelError("its fit did not converge")
    if fit.data.ages[0] > method.valuation.age:
        raise ModelError(f"its ages begin above {method.valuation.age}")
    year, terms = method.valuation.first_year(country.years[1]), method.valuation.terms()
    horizon = table_horizon(method, country.years[1])
    complete = Completion.to_ages_of(country.experience(sex), fit.data.ages, method.closure)

    @cache
    def value(rate: float) -> float:
        central = replace(study_fit, fit=fit.with_long_term_rate(rate))(horizon, 0)
        table = complete(central.central.to_numpy(), central.ages, central.years)
        return float(table.annuity(year=year, **terms))

    reach = value(RATE_RANGE[0]), value(RATE_RANGE[1])
    if not reach[0] < annuity < reach[1]:
        return EquivalentRate(annuity=annuity, reach=reach)
    rate = brentq(lambda rate: value(rate) - annuity, *RATE_RANGE, xtol=1e-8)
    return EquivalentRate(annuity=annuity, rate=rate, reach=reach)
