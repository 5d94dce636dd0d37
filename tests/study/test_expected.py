import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.book.expected_values import Stored, compare
from analysis.exhibits import published
from analysis.study.expected import Expected, check_expected
from analysis.study.inputs import load_inputs
from analysis.study.models import run_model
from tests.book.replications import compared
from tests.exhibits.drawing.reading import check_against_plain_figure
from tests.study import by_hand
from tests.study.keys import covers
from tests.study.studies import north, times, write_plain, write_study


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    models = ["lc-svd", "cbd", {"name": "lc-svd", "label": "children", "ages": [0, 10]}]
    folder = tmp_path_factory.mktemp("expected")
    return load_inputs(write_study(folder, models=models, bootstrap={"models": []}))


@pytest.fixture(scope="module")
def fit(inputs):
    return analysis.model("lc-svd").fit(inputs.countries[0].experience("male"))


def entry(result, value=1.0, **keys):
    return Expected(**{"what": result, "result": result, "value": {"male": value}} | keys)


def test_results_are_those_of_the_model(inputs, fit):
    life = {"model": "lc-svd", "age": 65, "year": 2015}
    rows = compared(
        inputs,
        [
            entry("probability", model="lc-svd", age=70, year=[2014, 2015]),
            entry("drift", model="lc-svd"),
            entry("deviance", model="lc-svd"),
            entry("rss", model="lc-svd"),
            entry("annuity", **life),
            entry("life-expectancy", **life),
            entry("life-expectancy", **life, quantile=0.05),
            entry("life-expectancy", **life, basis="period"),
        ],
    )
    rates = np.array([fit.rates.loc[70, 2014], fit.forecast(1, 0).central.loc[70, 2015]])
    kappa = fit.parameters["kappa"]
    study = inputs.study
    values = run_model(study.entries()["lc-svd"], inputs.countries[0], study).sexes["male"].values
    assert list(rows["computed"]) == pytest.approx(
        [
            np.mean(1 - np.exp(-rates)),
            (kappa[2014] - kappa[1985]) / 29,
            fit.deviance,
            (np.log(fit.data.crude / fit.fitted) ** 2).sum(),
            values["annuity"].central.item(),
            values["cohort"].central.item(),
            values["cohort"].quantiles([0.05])[0],
            values["period"].central.item(),
        ]
    )


@covers("expected.country", "expected.curtate", "expected.length")
@pytest.mark.filterwarnings("ignore:.*plausibility")
def test_an_entry_picks_its_country_its_kind_of_expectancy_and_its_length(tmp_path):
    search = {"lengths": [6, 8], "first_years": [2000, 2000], "horizon": 1}
    path = write_plain(
        tmp_path,
        {"south": times(north(), {2014: 0.95})},
        countries={"North": {"data": "north.csv"}, "South": {"data": "south.csv"}},
        backtest={"origins": 1, "fitting_length": search},
    )
    entries = [
        entry(
            "life-expectancy", country="South", model="lc-poisson", age=65, year=2015, curtate=True
        ),
        entry("length-forecast", country="North", length=7),
    ]
    q = by_hand.cohort(analysis.run(path).table("South", "male").qx, 65, 2015)
    fit = analysis.model("lc-poisson").fit(north().select("male", (65, 95), (2008, 2014)))
    m = fit.forecast(1, 0).central.at[65, 2015]
    expected = [by_hand.survivors(q)[1:].sum(), (1 - np.exp(-m)) / m]
    assert list(compared(load_inputs(path), entries)["computed"]) == pytest.approx(expected)


def test_verdicts(inputs, fit):
    def deviance(value, tolerance):
        return entry("deviance", value, model="lc-svd", tolerance=tolerance)

    entries = [
        deviance(fit.deviance + 0.9, 1),
        deviance(fit.deviance + 1.1, 1),
        deviance(fit.deviance * 1.04, "5%"),
        deviance(fit.deviance * 0.94, "5%"),
        deviance(0, None),
        # The deaths are Poisson, and the model is the true one.
        entry("t1", 50, model="lc-svd", tolerance="significant"),
        entry("deviance", model="children", tolerance=1),
        entry("probability", model="lc-svd", age=70, year=1900, tolerance=1),
        entry("chow", model="lc-svd", year=2013, tolerance="significant"),
    ]
    rows = compared(inputs, entries)
    judged = ["agrees", "differs", "agrees", "differs", "not judged", "differs"]
    assert list(rows["verdict"]) == judged + ["not computed"] * 3
    assert "children failed" in rows["reason"][6] and "1900" in rows["reason"][7]
    assert published.summary(rows) == [
        "Of 5 published values with a tolerance, 3 are not reproduced: deviance; t1.",
        "3 published values could not be computed.",
        "1 published value has no tolerance and is shown for comparison.",
    ]
    assert [len(table.data) for table in published.tables(rows)] == [8, 1]
    assert len(published.absences(rows)) == 3
    check_against_plain_figure(published.margins(rows).picture)
    assert published.margins(rows).data["share"][:2].tolist() == pytest.approx([-0.9, -1.1])


def test_any_number_of_an_exhibit(inputs):
    frame = pd.DataFrame({"sex": ["female", "male", "male"], "age": [65, 65, 80], "q": [1, 2, 3.0]})
    held = {("table", "exhibit-tbl-north-table-q"): frame}
    stored = Stored(inputs.countries[0], inputs.study, None, lambda *key: held.get(key))
    keys = {"exhibit": "tbl-north-table-q", "column": "q"}
    entries = [
        entry("exhibit", **keys, where={"age": 65}),
        Expected(what="q80", result="exhibit", value=3, where={"age": 80}, **keys),
        entry("exhibit", **keys),
        entry("exhibit", **keys, where={"agee": 65}),
        entry("exhibit", exhibit="tbl-north-none", column="q"),
    ]
    rows = compare(entries, [stored])
    assert list(rows["computed"][:2]) == [2, 3]
    for reason, words in zip(rows["reason"][2:], ["2 rows", "`age`?", "no exhibit"], strict=True):
        assert words in reason


def test_a_studys_words_stay_text(inputs):
    hostile = "<script>@fig-x $a$ | **b**"
    rows = compared(inputs, [entry("aic", model="cbd", what=hostile, explanation=hostile)])
    for text in (published.tables(rows)[0].markdown("tbl-x"), published.notes(rows)):
        assert r"\<script\>\@fig\-x \$a\$ \| \*\*b\*\*" in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"result": "annuity", "model": "cbd", "age": 65}, "needs `year`"),
        ({"result": "loglik", "model": "cbd", "age": 65}, "`age` means nothing"),
        ({"result": "loglik", "model": ["cbd", "lc-svd"]}, "one `model`"),
        ({"result": "loglik", "model": "cbd", "tolerance": "significant"}, "only a test"),
        ({"result": "loglik", "model": "cbd", "tolerance": -1}, "write a difference"),
        ({"result": "loglik", "model": "cbd", "tolerance": "close"}, "write a difference"),
        ({"result": "length-forecast", "length": {"female": 12}}, "same sexes"),
    ],
)
def test_an_entry_that_makes_no_sense_is_refused(tmp_path, keys, words):
    path = write_study(tmp_path, expected=[{"what": "x", "value": {"male": 1}, **keys}])
    with pytest.raises(analysis.InputError, match=words):
        load_inputs(path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "lc-sdv"}, "Did you mean `lc-svd`"),
        ({"model": "cbd", "country": "South"}, "no country 'South'"),
        ({"model": "cbd", "value": 3}, "which sex"),
        ({"model": "cbd", "value": {"total": 3}}, "does not fit the sex"),
        ({"result": "best-length"}, "fitting_length"),
    ],
)
def test_an_entry_must_suit_the_study(inputs, keys, words):
    wrong = Expected(**{"what": "x", "result": "aic", "value": {"male": 1}} | keys)
    with pytest.raises(analysis.InputError, match=words) as caught:
        check_expected([entry("aic", model="cbd"), wrong], inputs.study, inputs.countries)
    assert caught.value.place == "`expected[1]`"
