"""Small studies on simulated data, written to a folder."""

from dataclasses import replace
from functools import cache

import numpy as np
import yaml

from analysis.data.tidy import to_csv
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun
from tests import simulated

AGES, YEARS = (55, 95), (1985, 2014)
SMALL = {
    "title": "Simulated",
    "countries": {"North": {"data": "north.csv"}},
    "models": ["lc-poisson", "cbd"],
    "paths": 100,
    "bootstrap": {"replicates": 20},
    "backtest": {"origins": 2, "paths": 50},
}


def named(model):
    return {"model": model, "reason": "It is simple."}


PLAIN = SMALL | {
    "sexes": ["male"],
    "models": ["lc-poisson"],
    "recommendation": named("lc-poisson"),
    "horizon": 1,
    "bootstrap": {"models": []},
    "backtest": {"origins": 1, "paths": 50},
}


@cache
def north(years=YEARS, ages=AGES):
    return simulated.population(ages, years)


def times(population, factors):
    """With the deaths of some years multiplied: {year: factor}."""
    by_year = np.array([factors.get(year, 1) for year in population.years])
    hit = {s: replace(e, deaths=e.deaths * by_year) for s, e in population.experiences.items()}
    return replace(population, experiences=hit)


def pandemic(first=1992):
    return times(north((first, 2021)), {2020: 1.25, 2021: 1.25})


def write_study(folder, *, years=YEARS, **keys):
    files = {"north": north(years), "south": simulated.population(AGES, years, seed=1)}
    return _write(folder, files, SMALL | keys)


def write_plain(folder, files=None, *, country=None, **keys):
    """One model on men. ``files`` are populations by name, and ``country`` more keys of North."""
    countries = {"North": {"data": "north.csv", **(country or {})}}
    study = PLAIN | {"countries": countries} | keys
    return _write(folder, {"north": north(), **(files or {})}, study)


def country_run(path):
    inputs = load_inputs(path)
    return CountryRun(inputs.countries[0], inputs.study)


def _write(folder, files, study):
    folder.mkdir(parents=True, exist_ok=True)
    for name, population in files.items():
        (folder / f"{name}.csv").write_text(to_csv(population))
    path = folder / "study.yml"
    path.write_text(yaml.safe_dump(study, sort_keys=False, allow_unicode=True), "utf-8")
    return path


def without_excess(fit, horizon):
    """An ensemble's q by (age, year), had the excess of its last year ended at once."""
    left = 0.5 ** (np.arange(1, horizon + 1) / 1.5)
    factors = np.exp(-np.outer(fit.parameters["excess"], left))
    return fit.forecast(horizon, 0).scaled(factors).table().qx.stack().to_dict()
