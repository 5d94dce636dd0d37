"""Deaths from rates or probabilities and their exposure."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats, to_rate
from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.data.population import ExposureType


def deaths_from_rates(
    rates: dict[str, Floats],
    exposure: dict[str, Floats],
    measure: str,
    kind: ExposureType,
    file: str,
    notes: list[str],
) -> dict[str, Floats]:
    """Rate × exposure, unless one other usual definition of the rate gives whole deaths."""
    sexes = [sex for sex in rates if sex in exposure]
    if not sexes:
        cause = f"rates are of {listed(rates)}, but exposures of {listed(exposure)}"
        raise InputError(cause, file=file, remedy="Give the same sexes")
    given, lives = (np.array([side[sex] for sex in sexes]) for side in (rates, exposure))
    if (given > 1).sum() > 0.2 * (given > 0).sum():
        raise InputError(
            "many rates are above 1",
            file=file,
            remedy="Give their base, as in `per: 1000`, or name counts of deaths in `columns`",
        )
    definitions = {measure: given}
    default = measure
    if kind == "central":
        below_one = np.where(given < 1, given, np.nan)
        definitions[f"−log(1 − {measure})"] = to_rate(below_one)
        definitions[f"{measure} / (1 − {measure}/2)"] = below_one / (1 - below_one / 2)
        default = f"−log(1 − {measure})" if measure == "qx" else measure
    deaths = {name: np.where(lives == 0, 0, rate * lives) for name, rate in definitions.items()}
    best = max([default, *deaths], key=lambda name: _whole(deaths[name]).sum())
    whole, counted = _whole(deaths[best]), deaths[best] > 0.5
    if whole.sum() >= max(5, 0.95 * counted.sum()):
        notes.append(f"Deaths are {best} × exposure, which gives whole numbers.")
        return dict(zip(sexes, np.where(whole, deaths[best].round(), deaths[best]), strict=True))
    notes.append(f"Deaths are {default} × exposure.")
    return dict(zip(sexes, deaths[default], strict=True))


def _whole(deaths: Floats) -> np.ndarray:
    return (deaths > 0.5) & np.isclose(deaths, deaths.round(), rtol=1e-9, atol=1e-6)
