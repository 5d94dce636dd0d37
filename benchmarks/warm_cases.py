"""The base study of `warm.py`, its simulated data, and a changed value for every study key."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from analysis.data.tidy import to_csv
from tests import simulated
from tests.study.studies import times

PREVIOUS = "previous"
"""The folder beside the study that holds the base study's edition."""
AGES, YEARS = (63, 84), (1996, 2022)
STUDY: dict[str, Any] = {
    "title": "Simulated",
    "peers": {"South": {"data": "south.csv"}},
    "countries": {
        "North": {
            "data": "north.csv",
            "coherent_with": ["South"],
            "portfolios": {"Fund": {"data": "fund.csv"}},
            "references": {"Official": {"data": "official.csv", "table": "light", "in_use": True}},
            "members": {"data": "members.csv"},
        }
    },
    "sexes": ["male"],
    "models": [{"name": "lc-poisson"}],
    "paths": 100,
    "horizon": 1,
    "bootstrap": {"replicates": 20},
    "backtest": {"origins": 1, "horizon": 5, "paths": 50},
    "closure": {"closing_age": 105},
    "valuation": {"refits": 15},
    "scenarios": {"Recent": {"years": [2000, "latest"]}},
}
_ENTRIES = {
    "countries": "North",
    "peers": "South",
    "portfolios": "Fund",
    "references": "Official",
    "models": 0,
    "expected": 0,
}
"""The entry that a key such as `countries.ages` is set in."""
_READERS = {"file": "countries", "records": "countries.portfolios.records"}


@dataclass(frozen=True)
class Case:
    changes: dict[str, Any]
    """New values by study key. None takes the key out."""
    start: Case | None = None
    """The case that it changes, where the base study would leave its keys without effect."""
    setting: dict[str, Any] = field(default_factory=dict)
    """Further changes that it needs, and is no test of."""
    contents: dict[str, str] = field(default_factory=dict)
    """Files that keep their name, and get the content of another."""

    @property
    def name(self) -> str:
        return " ".join(self.changes) or "base"

    def study(self) -> dict[str, Any]:
        study = self.start.study() if self.start else deepcopy(STUDY)
        for key, value in deepcopy(self.setting | self.changes).items():
            holder, last = place_of(key, study)
            if value is None:
                del holder[last]
            else:
                holder[last] = value
        return study

    def files(self) -> dict[str, str]:
        files = self.start.files() if self.start else _files()
        return files | {name: files[other] for name, other in self.contents.items()}

    def write(self, folder: Path) -> Path:
        for name, text in self.files().items():
            (folder / name).write_text(text, "utf-8")
        path = folder / "study.yml"
        path.write_text(yaml.safe_dump(self.study(), sort_keys=False), "utf-8")
        return path


def place_of(key: str, study: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """The mapping that holds the key, made if need be, and the key's name in it."""
    first, dot, rest = key.partition(".")
    *path, last = (_READERS.get(first, first) + dot + rest).split(".")
    for step in path:
        study = study.setdefault(step, [{}] if step == "expected" else {})
        if step in _ENTRIES:
            study = study[_ENTRIES[step]]
    return study, last


def _population(seed: int, years: tuple[int, int] = YEARS) -> str:
    """With a pandemic, an earlier shock, and a trend that steepens after 2003."""
    factors = {year: 0.975 ** max(year - 2003, 0) for year in range(years[0], years[1] + 1)}
    for year, shock in {2011: 1.2, 2020: 1.25, 2021: 1.2, 2022: 1.12}.items():
        factors[year] = factors.get(year, 1) * shock
    return to_csv(times(simulated.population(AGES, years, seed=seed, volatility=0.005), factors))


def _records() -> str:
    rng, count = np.random.default_rng(0), 600
    entry = pd.Timestamp("2015-01-01")
    lived = pd.to_timedelta(rng.exponential(25 * 365, count).clip(1, 2000).round(), "D")
    died = lived.days < 1800
    return pd.DataFrame(
        {
            "sex": "male",
            "birth": entry - pd.to_timedelta(rng.integers(64 * 365, 79 * 365, count), "D"),
            "entry": entry,
            "exit": (entry + lived).where(died),
            "status": np.where(died, "dead", "alive"),
            "amount": rng.integers(5_000, 20_000, count),
        }
    ).to_csv(index=False)


def _select_table() -> str:
    """XTbML with two years of selection at 65."""

    def table(axes: list[str], values: str) -> str:
        named = "".join(f'<AxisDef id="{a}"><AxisName>{a}</AxisName></AxisDef>' for a in axes)
        return f"<Table><MetaData>{named}</MetaData><Values>{values}</Values></Table>"

    select = '<Axis t="65"><Axis><Y t="1">0.002</Y><Y t="2">0.004</Y></Axis></Axis>'
    ultimate = "".join(f'<Y t="{60 + n}">{0.006 * 1.1**n:.5f}</Y>' for n in range(46))
    return (
        "<XTbML><ContentClassification><TableName>Simulated, Male</TableName>"
        f"</ContentClassification>{table(['Age', 'Duration'], select)}"
        f"{table(['Age'], f'<Axis>{ultimate}</Axis>')}</XTbML>"
    )


def _members(pension: int) -> str:
    rows = (f"male,{66 + n / 2},{pension + 500 * n},{'AB'[n % 2]}\n" for n in range(24))
    return "sex,age,pension,scheme\n" + "".join(rows)


def _official(level: float) -> str:
    q = pd.Series(np.append(level * 1.1 ** np.arange(45), 1), np.arange(60, 106))
    return pd.DataFrame({"light": q**1.05, "heavy": q}).rename_axis("age").to_csv()


_PLUGIN = """
import numpy as np

import analysis


class SteadyFit(analysis.Fit):
    def project(self, horizon, paths, rng, settings):
        central = self.fitted[:, -1:] * RATE ** np.arange(1, horizon + 1)
        walks = np.exp(rng.normal(0, 0.02, (paths, 1, horizon)).cumsum(axis=2))
        return analysis.Projection(central, lambda part: central * walks[part])


class Steady(analysis.Model):
    name = "steady"
    title = "Constant improvement"
    formula = "m_{x,t} = a_x r^t"

    def estimate(self, data):
        trend = RATE ** (data.years - data.years[-1])
        deaths = np.nansum(data.weights * data.deaths, axis=1)
        expected = np.nansum(data.weights * data.central_exposure * trend, axis=1)
        fitted = np.outer(deaths / expected, trend)
        return SteadyFit(model=self, data=data, fitted=fitted, n_params=len(data.ages))
"""


@cache
def _files() -> dict[str, str]:
    def fund(seed: int) -> str:
        return to_csv(simulated.population(AGES, (2014, 2019), lives=500, seed=seed))

    return {
        "north.csv": _population(0),
        "north-2.csv": _population(1),
        "south.csv": _population(2),
        "south-2.csv": _population(3),
        "south-early.csv": _population(4, (YEARS[0], 2005)),
        "fund.csv": fund(5),
        "fund-2.csv": fund(6),
        "records.csv": _records(),
        "official.csv": _official(0.008),
        "official-2.csv": _official(0.009),
        "select.xml": _select_table(),
        "scale.csv": "age,slow,fast\n65,0.01,0.03\n",
        "scale-2.csv": "age,slow,fast\n65,0.015,0.025\n",
        "members.csv": _members(9_000),
        "members-2.csv": _members(12_000),
        "words.md": "The committee has read this.\n",
        "minutes.md": "# Minutes\n\nThe committee met.\n",
        "steady.py": _PLUGIN.replace("RATE", "0.99"),
        "steady-2.py": _PLUGIN.replace("RATE", "0.98"),
    }


BASE = Case({})


def _each(prefix: str = "", start: Case = BASE, /, **values: Any) -> list[Case]:
    return [Case({prefix + key: value}, start) for key, value in values.items()]


def _together(prefix: str, start: Case = BASE, /, **values: Any) -> Case:
    return Case({prefix + key: value for key, value in values.items()}, start)


def _study() -> list[Case]:
    both = Case({"sexes": ["female", "male"]}, BASE)
    steady = {"models": [{"name": "steady"}]}
    plugin = Case({"plugins": ["steady.py"]}, BASE, steady)
    return [
        *_each(years=[1998, 2021], ages=[64, 83], seed=2, paths=120, horizon=70),
        *_each(title="Another", subtitle="A draft", author="The actuary", date="May 2023"),
        *_each(status="Draft", commentary="words.md", chapters=["minutes.md"], previous=PREVIOUS),
        *_each(scenarios={"Recent": {"years": [2003, "latest"]}}),
        both,
        *_each("valuation.", both, male_share=0.8),
        plugin,
        Case({"plugins": ["steady-2.py"]}, plugin),
    ]


def _models() -> list[Case]:
    arima = Case({"forecast.index": "arima"}, BASE)
    label = Case({"models.label": "rival"}, BASE)
    return [
        label,
        *_each("models.", ages=[65, 82], window=20, forecast={"drift_window": 8}),
        arima,
        *_each("forecast.", arima, order=[1, 1, 0]),
        *_each("forecast.", drift_window=10, volatility_window=10, uncertainty=["index"]),
        *_each("forecast.", central="expected"),
        *_each("bootstrap.", models=[], replicates=21, kinds=["residual"]),
        *_each("breaks.", start_after=True, test_year=2008),
        *_each("recommendation.", rule="best", materiality=0),
        _together("recommendation.", model="lc-poisson", reason="It is simple."),
    ]


def _shocks() -> list[Case]:
    excluded = Case({"shocks.pandemic": "exclude"}, BASE)
    return [
        *_each("shocks.", half_life=3, permanent=0.5, automatic="all", exclude=[2005]),
        *_each("shocks.", weights={2006: 0.5}),
        excluded,
        *_each("shocks.", excluded, fade=0.5),
    ]


def _backtests() -> list[Case]:
    prefix = "backtest.fitting_length."
    given = {"ages": [70, 79], "first_years": [2006, 2008], "horizon": 3}
    search = Case({f"{prefix}lengths": [6, 7]}, BASE, {prefix + k: v for k, v in given.items()})
    row = {"expected.what": "The error", "expected.result": "length-error", "expected.value": 0.1}
    return [
        *_each("backtest.", horizon=4, origins=[2016], window=20, paths=60, level=0.8),
        search,
        *_each(prefix, search, lengths=[6, 8], model="naive", ages=[71, 80], horizon=2),
        *_each(prefix, search, first_years=[2007, 2009], convention="wohlfart", graduate=True),
        Case({"expected.length": 6}, search, row),
    ]


def _table() -> list[Case]:
    return [
        *_each("closure.", method="kannisto", closing_age=108, fit_ages=[72, 82]),
        *_each("closure.", replace_above=82, join=False),
        *_each("valuation.", age=67, year=2025, interest=0.03, timing="arrears", payments=12),
        *_each("valuation.", deferral=2, term=15, retirement_ages={2024: 66.5}, lives=500),
        *_each("valuation.", cover_ages=[65, 75], confidence=0.9, trend_confidence=0.9, refits=17),
    ]


def _countries() -> list[Case]:
    coherent = Case({"models.name": "li-lee"}, BASE)
    renamed = {"peers": {"West": {"data": "south-2.csv"}}}
    return [
        *_each("countries.", data="north-2.csv", description="Simulated.", confidential=True),
        *_each("countries.", years=[1997, 2022], ages=[63, 82], commentary={"table": "words.md"}),
        Case({"file.exclude": {"year": 1996}}, BASE, contents={"north.csv": "north-2.csv"}),
        coherent,
        Case({"countries.coherent_with": ["West"]}, coherent, renamed),
        *_each("peers.", coherent, data="south-2.csv", years=[1996, 2018]),
        Case({"peers.earlier.data": "south-early.csv"}, coherent, {"peers.years": [2000, 2022]}),
        *_each("peers.", description="Simulated too.", confidential=True),
    ]


def _portfolios() -> list[Case]:
    prefix = "countries.portfolios."
    factors = Case({f"{prefix}method": "poisson-gamma"}, BASE)
    records = Case({"records.end": 2019}, BASE, contents={"fund.csv": "records.csv"})
    return [
        *_each(prefix, data="fund-2.csv", description="Simulated.", confidential=True),
        *_each(prefix, ages=[66, 80], years=[2015, 2018]),
        factors,
        *_each(prefix, factors, prior=0.001),
        records,
    ]


def _references() -> list[Case]:
    prefix = "countries.references."
    select = Case({f"{prefix}data": "select.xml"}, BASE, {f"{prefix}table": None})
    cases = [
        *_each(prefix, table="heavy", in_use=False, percentage=90, age_shift=-2),
        select,
        *_each(prefix, select, issue_age=65),
    ]
    for kind in ("improvement", "trend"):
        setting = {f"{prefix}base_year": 2015, f"{prefix}{kind}.table": "slow"}
        scaled = Case({f"{prefix}{kind}.data": "scale.csv"}, BASE, setting)
        cases += [
            scaled,
            *_each(f"{prefix}{kind}.", scaled, table="fast", positive="deterioration"),
        ]
    return [*cases, *_each(prefix, scaled, base_year=2010)]


def _members_cases() -> list[Case]:
    prefix = "countries.members."
    return [
        *_each(prefix, data="members-2.csv", name="the pensioners", description="In euros."),
        *_each(prefix, portfolio="Fund", model_points=True, confidential=True),
        Case({f"{prefix}filter": {"scheme": "A"}}, BASE, contents={"members.csv": "members-2.csv"}),
    ]


def _expected() -> list[Case]:
    life = {"result": "life-expectancy", "model": "lc-poisson", "age": 65, "year": 2023}
    row = _together("expected.", what="A life expectancy", value=20, **life)
    judged = {"tolerance": 0.1, "explanation": "Other data.", "country": "North"}
    exhibit = {"exhibit": "tbl-north-comparison-league", "column": "rmse"}
    other = {"expected": [{"what": "The error", "result": "exhibit", "value": 0.05}]}
    picked = {f"expected.{key}": v for key, v in (exhibit | {"where": {"model": "naive"}}).items()}
    return [
        row,
        _together("expected.", row, basis="period", curtate=True, quantile=0.9, **judged),
        Case(picked, row, other),
    ]


CASES = [
    *_study(),
    *_models(),
    *_shocks(),
    *_backtests(),
    *_table(),
    *_countries(),
    *_portfolios(),
    *_references(),
    *_members_cases(),
    *_expected(),
]
