"""How well each closure predicts the ages that it is not shown.

Usage: python benchmarks/closure.py HMD_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import analysis
from analysis.core.arrays import Floats
from analysis.lifetables.closure import ClosureSettings, close
from analysis.lifetables.measures import life_expectancy

COUNTRIES = ("DNK", "NLD", "ESP", "SWE", "CHE")
AGES = np.arange(60, 106)
CLOSURES = {
    "Denuit–Goderniaux": ClosureSettings(),
    "the same, not joined": ClosureSettings(join=False),
    "Kannisto": ClosureSettings(method="kannisto"),
}


def pooled_rates(folder: Path) -> Floats:
    """population × age × one year."""
    rates = []
    for code in COUNTRIES:
        population = analysis.read(folder / code)
        for sex in ("female", "male"):
            data = population.select(sex, ages=(AGES[0], AGES[-1]), years=(2010, 2019))
            rates.append(data.deaths.sum(axis=1) / data.exposure.sum(axis=1))
    return np.array(rates)[..., None]


def expectancy(rates: Floats, top: int, settings: ClosureSettings) -> Floats:
    closed, ages = close(rates[:, top >= AGES], AGES[top >= AGES], settings)
    return life_expectancy(closed, ages, np.array([2015]), age=65, year=2015)


def main(folder: Path) -> None:
    rates = pooled_rates(folder)
    observed = expectancy(rates, 105, ClosureSettings(replace_above=105))
    print(f"| Last age | {' | '.join(CLOSURES)} |\n|{' ---: |' * (len(CLOSURES) + 1)}")
    for top in (95, 89, 80, 70):
        errors = (expectancy(rates, top, settings) - observed for settings in CLOSURES.values())
        print(f"| {top} | {' | '.join(f'{max(e, key=abs):+.2f}' for e in errors)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
