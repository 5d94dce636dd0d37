"""`mortbook check` refuses what a build would, at the key that the user set, and nothing else."""

import pytest

from analysis.core.errors import InputError, MortbookError
from analysis.models.base import Model
from analysis.study import inputs
from analysis.study.families import models_by_family
from tests import simulated
from tests.study.studies import AGES, named, north, times

BEST = {"recommendation": {"rule": "best"}}
FILES = {"fund": simulated.population((60, 90), (1990, 2004), lives=500)}


def model(name="lc-poisson", **keys):
    return {"models": [{"name": name, **keys}], "recommendation": named(name)}


def arima(**keys):
    return {"forecast": {"index": "arima", **keys}}


def fund(**keys):
    return {"country": {"portfolios": {"F": {"data": "fund.csv", **keys}}}}


def valuation(**keys):
    return {"valuation": keys}


REFUSED = [
    (valuation(year=2400), "valuation.year", "Give a year up to 2250"),
    (valuation(year=2014), "valuation.year", "begins in 2015"),
    (valuation(age=54), "valuation.age", "begin at 55"),
    ({"ages": [70, 95]}, "ages", "`valuation.age` asks for age 65"),
    (valuation(cover_ages=[54, 60]), "valuation.cover_ages", "begin at 55"),
    (valuation(cover_ages=[131, 140]), "valuation.cover_ages", "ends at age 130"),
    (valuation(retirement_ages={2400: 65}), "valuation.retirement_ages", "reaches 2314"),
    ({"country": {"ages": [55, 69]}}, "countries.North.ages", "from age 70"),
    (
        {"ages": [80, 95], "closure": {"replace_above": 79}} | valuation(age=80),
        "closure.replace_above",
        "begin at age 80",
    ),
    (model(ages=[20, 40]), "models[0].ages", "do not meet"),
    (model(ages=[55, 69]), "models[0].ages", "from age 70"),
    (model(window=2), "models[0].window", "at least 3 years"),
    (model("cbd", clip=35), "models[0].clip", "none of the 70 cohorts"),
    ({"shocks": {"exclude": list(range(1987, 2015))}}, "shocks", "leaves out 1987–2014"),
    (arima(order=[1, 1, 1], drift_window=5), "forecast", "at least 6 years, not 5"),
    (
        model(**arima(order=[0, 1, 0], drift_window=3)),
        "models[0].forecast",
        "at least 4 years, not 3",
    ),
    (model(window=4) | arima(order=[1, 2, 0]), "forecast", "at least 5 years, not 4"),
    (BEST | {"years": [2004, 2014]}, "recommendation.rule", "at least 12 years"),
    (BEST | {"models": ["naive"]}, "models", "has none"),
    (BEST | {"backtest": {"origins": [2014]}}, "backtest.origins", "before and after"),
    (BEST | {"backtest": {"origins": [1986, 2000]}}, "backtest.origins", "1985–1986"),
    (BEST | {"backtest": {"window": 2}}, "backtest.window", "at least 3 years"),
    (BEST | {"backtest": {"window": 3}} | arima(order=[0, 1, 0]), "backtest.window", "ARIMA"),
    (
        BEST | {"backtest": {"origins": [2013]}, "shocks": {"exclude": [2014]}},
        "backtest.origins",
        "left out by `shocks`",
    ),
    (model(ages=[55, 65]) | BEST, "models[0].ages", "from age 70"),
    (fund(method="piggy-back", ages=[80, 81]), "countries.North.portfolios.F.method", "them at 2"),
    (
        fund(prior="population") | model("naive") | {"shocks": {"exclude": [*range(1985, 2013)]}},
        "countries.North.portfolios.F.prior",
        "at least 3 years",
    ),
]


@pytest.mark.parametrize(("keys", "place", "words"), REFUSED)
def test_check_refuses_without_a_fit_and_names_the_key(study, monkeypatch, keys, place, words):
    monkeypatch.delattr(Model, "fit")
    with pytest.raises(InputError) as raised:
        study(FILES, **keys)
    assert raised.value.file.endswith("study.yml")
    assert raised.value.place.endswith(f", `{place}`") and words in str(raised.value)


@pytest.mark.parametrize(("keys", "place", "words"), REFUSED)
def test_what_check_refuses_would_give_no_table(study, monkeypatch, keys, place, words):
    monkeypatch.setattr(inputs, "check_country", lambda *_: None)
    run = study(FILES, **keys)
    with pytest.raises(MortbookError):
        _ = run.portfolios, run.recommended


def test_a_retirement_age_below_the_data_is_refused(study):
    with pytest.raises(InputError, match=r"`valuation.retirement_ages`: .* age 54.5"):
        study(**valuation(retirement_ages={"male": {2020: 54.5}}))


def test_too_few_years_say_that_the_pandemic_was_left_out(study):
    hit = times(north((2000, 2020)), {2020: 1.3})
    keys = {"years": [2016, 2020], "shocks": {"automatic": "pandemic"}} | arima(order=[1, 1, 0])
    with pytest.raises(InputError, match=r"at least 5 years, not 4.*leaves out 2020"):
        study({"north": hit}, **keys)
    with pytest.raises(InputError, match=r"`shocks`.*not 4.*leaves out 2020"):
        study({"north": hit}, **keys | model("ensemble", version=1) | {"forecast": {}})


@pytest.mark.parametrize(
    "keys",
    [
        valuation(age=55, cover_ages=[130, 140]),
        valuation(year=2250),
        model(window=3),
        model(ages=[55, 70]),
        model("cbd", clip=20),
        arima(order=[0, 2, 0], drift_window=4),
        model("naive") | arima(drift_window=2),
        {"backtest": {"origins": [1950]}},
        BEST | {"models": [{"name": "cbd", "ages": [20, 30]}, "lc-poisson"]},
        BEST | {"backtest": {"origins": [1987]}},
        fund(method="piggy-back", ages=[80, 82]),
        fund(method="piggy-back", ages=[80, 81]) | model(window=10),
    ],
)
def test_a_study_just_within_the_limits_gives_its_table(study, keys):
    run = study(FILES, **keys)
    assert run.recommended.exported.headline["value"].gt(0).all()
    assert list(run.portfolios) == list(run.country.portfolios)


@pytest.mark.parametrize(
    "name", [kind.name for family in models_by_family().values() for kind in family]
)
def test_no_model_is_refused_an_arima_that_it_does_not_use(study, name):
    keys = model(name) | {"years": [2005, 2014], "ages": [65, AGES[1]]}
    try:
        study(**keys | arima(order=[0, 1, 0], drift_window=3))
    except InputError:
        run = study(**keys)
        fit = run.method.entries()[name].build().fit(run.country.experience("male"))
        with pytest.raises(MortbookError, match="ARIMA"):
            fit.forecast(5, 0, index="arima", order=(0, 1, 0), drift_window=3)
