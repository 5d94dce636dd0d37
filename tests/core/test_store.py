import os
from dataclasses import replace

import numpy as np
import pytest

from analysis.core import store
from analysis.study.method import Method
from tests import simulated


@pytest.fixture
def calls(tmp_path, monkeypatch):
    for name, value in store.store_environment(tmp_path, ["numpy 1"]).items():
        monkeypatch.setenv(name, value)
    made = []

    @store.stored
    def total(values):
        made.append(values)
        return np.sum(values)

    return total, made


def test_a_result_is_computed_once_for_the_same_arguments(calls):
    total, made = calls
    assert [total(np.arange(4)), total(np.arange(4)), total(np.arange(5))] == [6, 6, 10]
    assert len(made) == 2


def test_other_code_or_libraries_and_a_damaged_entry_compute_it_again(calls, tmp_path, monkeypatch):
    total, made = calls
    total([1])
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:-2] + b"xx")
    assert total([1]) == 1 and len(made) == 2
    for name, value in store.store_environment(tmp_path, ["numpy 2"]).items():
        monkeypatch.setenv(name, value)
    assert total([1]) == 1 and len(made) == 3


def test_nothing_is_kept_once_the_code_has_changed_under_a_build(calls, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "code_digest", lambda: "edited")
    assert calls[0]([1, 2]) == 3
    assert list(tmp_path.iterdir()) == []


def test_without_a_store_the_function_is_simply_called():
    assert not [name for name in os.environ if name.startswith("MORTBOOK_STORE")]
    assert store.stored(lambda value: value)(kept := object()) is kept


def test_values_that_differ_anywhere_have_different_fingerprints():
    data = simulated.experience((60, 62), (2000, 2003))
    values = [
        *(1, 1.0, "1", True, None, [1], (1,), [[1], 2], [[1, 2]], {"a": 1}, {"a": [1]}),
        *(np.zeros(2), np.zeros((2, 1)), np.zeros(2, np.float32), np.zeros(2, int)),
        *(data, replace(data, sex="male"), replace(data, deaths=data.deaths + 1e-9)),
        *(data.with_peers([data]), data.with_year_weights({})),
        *(Method(), Method(forecast={"index": "random-walk"}), Method(shocks={"exclude": [2000]})),
        *(Method(models=[{"name": "cbd", "clip": clip}]) for clip in (1, 2)),
    ]
    assert len(set(map(store.fingerprint, values))) == len(values)
    assert store.fingerprint(data) == store.fingerprint(data.select())
    with pytest.raises(TypeError):
        store.fingerprint(object())
