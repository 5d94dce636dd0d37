import re
import warnings

import numpy as np
import pytest

import analysis
from analysis.core.errors import InputError, ModelError, MortbookWarning, ShockWarning
from analysis.models.base import Model
from analysis.study.inputs import load_inputs
from analysis.study.run import write_tables
from tests import simulated
from tests.study.studies import AGES, YEARS, country_run, named, pandemic, write_plain

LEE_CARTER = type(analysis.model("lc-poisson"))


def test_a_table_takes_one_fit_and_is_the_one_that_is_exported(tmp_path, monkeypatch):
    path = write_plain(tmp_path, models=["lc-poisson", "cbd"], recommendation=named("cbd"))
    exported = country_run(path).recommended.exported
    fits, fit = [], Model.fit
    monkeypatch.setattr(Model, "fit", lambda m, data: fits.append(m.name) or fit(m, data))
    results = analysis.run(str(path))
    assert (results.countries, fits) == (["North"], [])
    with warnings.catch_warnings(action="error"):
        table = results.table("North", "male")
    assert results.table("North", "male") is table and fits == ["cbd"]
    np.testing.assert_array_equal(table.qx, exported.sexes["male"].table.q)
    annuity = exported.headline.query("sex == 'male' and kind == 'annuity'")[["low", "high"]]
    np.testing.assert_allclose(table.annuity(65, 2015, quantiles=[0.05, 0.95]), annuity.iloc[0])


@pytest.mark.filterwarnings("ignore:.*plausibility")
def test_data_are_looked_up_in_the_folder_given(tmp_path):
    path = write_plain(tmp_path / "study")
    write_plain(tmp_path / "newer", {"north": simulated.population(AGES, (1990, 2016))})
    assert analysis.run(path, data=tmp_path / "newer").table("North", "male").qx.columns[0] == 2017


def test_an_unknown_country_or_sex_is_bad_input(tmp_path):
    results = analysis.run(write_plain(tmp_path))
    with pytest.raises(InputError, match="Did you mean `North`"):
        results.table("Norht", "male")
    with pytest.raises(InputError, match="no sex 'female'"):
        results.table("North", "female")


def test_a_model_s_failure_names_the_table_and_a_programming_error_passes(tmp_path, monkeypatch):
    inputs, results = load_inputs(write_plain(tmp_path)), analysis.run(tmp_path)
    monkeypatch.setattr(LEE_CARTER, "estimate", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    with pytest.raises(ModelError, match=r"lc-poisson gives no table for North, men: .*Singular"):
        results.table("North", "male")
    with pytest.raises(InputError, match=r"North, Poisson Lee–Carter cannot be .*Singular"):
        write_tables(inputs, tmp_path / "tables", print)
    monkeypatch.setattr(LEE_CARTER, "estimate", lambda _, data: data.misspelt)
    with pytest.raises(AttributeError, match="misspelt"):
        results.table("North", "male")
    with pytest.raises(AttributeError, match="misspelt"):
        write_tables(inputs, tmp_path / "tables", print)


@pytest.mark.filterwarnings("ignore:.*plausibility")
def test_a_shock_that_counts_in_full_is_a_warning_without_a_book(tmp_path):
    path = write_plain(tmp_path, {"north": pandemic()}, shocks={"automatic": "none"})
    with pytest.warns(ShockWarning, match="North, men: Mortality in 2020"):
        analysis.run(path).table("North", "male")
    notes = []
    write_tables(load_inputs(path), tmp_path / "tables", notes.append)
    assert any(note.startswith("Warning: The exceptional mortality of 2020") for note in notes)


@pytest.mark.parametrize(
    ("drift", "keys", "words"),
    [
        (0.01, {}, "fails a plausibility check: q at age .* rises"),
        (-0.018, {"forecast": {"uncertainty": ["drift"]}}, "no process risk"),
        (-0.018, {"models": [{"name": "lc-poisson", "ages": [60, 95]}]}, "begins at age 60"),
        (-0.018, {"closure": {"replace_above": 80}}, "above age 80"),
    ],
)
def test_a_doubtful_table_comes_with_a_warning(tmp_path, drift, keys, words):
    path = write_plain(tmp_path, {"north": simulated.population(AGES, YEARS, drift=drift)}, **keys)
    with pytest.warns(MortbookWarning) as caught:
        analysis.run(path).table("North", "male")
    assert any(re.search(words, str(one.message)) for one in caught)
    assert {one.filename for one in caught} == {__file__}
