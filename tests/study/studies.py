"""Small studies on simulated data, written to a folder."""

import yaml

from analysis.data.tidy import to_csv
from tests import simulated

SMALL = {
    "title": "Simulated",
    "countries": {"North": {"data": "north.csv"}},
    "models": ["lc-poisson", "cbd"],
    "paths": 100,
    "bootstrap": {"replicates": 20},
    "backtest": {"origins": 2, "paths": 50},
}


def write_study(folder, *, years=(1985, 2014), **keys):
    folder.mkdir(parents=True, exist_ok=True)
    for seed, name in enumerate(("north", "south")):
        population = simulated.population((55, 95), years, seed=seed)
        (folder / f"{name}.csv").write_text(to_csv(population))
    path = folder / "study.yml"
    path.write_text(yaml.safe_dump(SMALL | keys, sort_keys=False, allow_unicode=True), "utf-8")
    return path
