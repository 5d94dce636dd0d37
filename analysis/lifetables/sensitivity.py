"""The sensitivity of the study's values to the closure and to interest.

See Binder (2014), sections 8.1 and 11.2.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.lifetables.closure import ClosureSettings, close, plan_closure
from analysis.lifetables.interest import shifted
from analysis.lifetables.table import MortalityTable
from analysis.lifetables.valuation import ValuationSettings

CLOSING_AGES = (120, 130, 140)
INTEREST_CHANGES = (-0.02, -0.01, -0.005, 0.0, 0.005, 0.01, 0.02)
METHOD_NAMES = {"denuit-goderniaux": "Denuit–Goderniaux", "kannisto": "Kannisto"}


def closure_variants(settings: ClosureSettings, ages: Ints) -> dict[str, ClosureSettings]:
    """The study's closure first, then others that differ from it in one respect."""
    other = next(method for method in METHOD_NAMES if method != settings.method)
    lowest = max(settings.replace_above, settings.fit_ages[1]) + 1
    changes: dict[str, dict[str, Any]] = {"As recommended": {}}
    for age in CLOSING_AGES:
        if age != settings.closing_age and age >= lowest:
            changes[f"Closed at {age}"] = {"closing_age": age}
    changes[f"{METHOD_NAMES[other]} curve"] = {"method": other}
    earlier = plan_closure(ages, settings).last_kept - 10
    if earlier >= max(ages[0], settings.fit_ages[0]):
        changes[f"Curve from age {earlier + 1}"] = {"replace_above": earlier}
    changes["Not joined" if settings.join else "Joined"] = {"join": not settings.join}
    return {name: settings.model_copy(update=change) for name, change in changes.items()}


def closure_tables(
    rates: Floats, ages: Ints, years: Ints, settings: ClosureSettings
) -> dict[str, MortalityTable]:
    """A model's rates under each of the `closure_variants`."""
    return {
        name: MortalityTable(*close(rates, ages, variant), years)
        for name, variant in closure_variants(settings, ages).items()
    }


def closure_sensitivity(
    tables: dict[str, MortalityTable], valuation: ValuationSettings, year: int
) -> pd.DataFrame:
    """Cohort values under each closure, and their change from the first.

    ``held`` marks a later closing age that takes the cohort past the last year, whose rates then
    stay in force.
    """
    life: dict[str, Any] = {"year": year, "basis": "cohort", "beyond": "hold"}
    frame = pd.DataFrame(
        {
            "closure": name,
            "q100": table.q[table.row(100), table.column(year)],
            "expectancy": float(table.life_expectancy(age=valuation.age, **life)),
            "annuity": float(table.annuity(**valuation.terms(), **life)),
            "held": not table.follows(valuation.age, year),
        }
        for name, table in tables.items()
    )
    frame["change"] = frame["annuity"] / frame["annuity"].iloc[0] - 1
    return frame


def interest_sensitivity(
    table: MortalityTable, valuation: ValuationSettings, year: int
) -> pd.DataFrame:
    """The study's annuity with its rate, or its whole curve, moved by each ``shift``."""
    terms = valuation.terms()
    values = np.array(
        [
            table.annuity(year=year, **terms | {"interest": shifted(valuation.interest, change)})
            for change in INTEREST_CHANGES
        ]
    )
    change = values / values[INTEREST_CHANGES.index(0)] - 1
    return pd.DataFrame({"shift": INTEREST_CHANGES, "annuity": values, "change": change})
