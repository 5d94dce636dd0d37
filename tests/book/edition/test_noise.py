"""Simulation noise is excused where the random streams may differ, and nothing else is."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis.book.edition.compare import other_numbers
from analysis.book.edition.manifest import read_manifest
from analysis.book.edition.noise import simulation_noise
from analysis.book.edition.recompute import recompute, streams_may_differ
from analysis.book.run.progress import Progress
from analysis.study.method import Method
from tests.book.edition.test_audit import edit_manifest, forge
from tests.book.jobs import notebook, small_draft

PATHS = 1000
ERROR = 2.11 / np.sqrt(PATHS)
"""Of the 5% quantile of a standard normal: the root of p (1 − p) / n, over the density there."""


def table(seed, **shifts):
    """The last row is a deterministic model's, which no seed moves."""
    value = np.arange(10.0, 30.0)
    draws = np.random.default_rng(seed).standard_normal((PATHS, 20)) * (value < 29)
    low, high = value + np.quantile(draws, [0.05, 0.95], axis=0)
    frame = pd.DataFrame({"sex": "male", "value": value, "low": low, "high": high})
    for column, (row, shift) in shifts.items():
        frame.loc[row, column] += shift
    return frame.to_csv(index=False).encode()


def judged(kept, seed=0):
    def rerun(step, names):
        return {"t.csv": table([seed, step])}

    return simulation_noise({"t.csv": (kept, table([seed, 0]))}, rerun, words=True)


def test_another_stream_is_noise():
    assert all(judged(table([seed, 99]), seed) == {"t.csv": ["low", "high"]} for seed in range(20))


@pytest.mark.parametrize(
    "shift",
    [{"value": (3, 1e-4)}, {"low": (3, 12 * ERROR)}, {"low": (19, 1e-4)}, {"sex": (0, "s")}],
)
def test_a_best_estimate_a_word_or_a_large_shift_is_a_real_difference(shift):
    assert judged(table(99, **shift)) == {}


@pytest.mark.parametrize(
    ("cells", "errors", "noise"), [(1, 8, True), (1, 12, False), (9, 8, False)]
)
def test_a_few_of_many_values_may_stray_further(cells, errors, noise):
    def column(values):
        return pd.DataFrame({"low": 100 + values}).to_csv(index=False).encode()

    def rerun(step, names):
        return {"t.csv": column(np.full(500, (-1.0) ** step))}

    kept = np.where(np.arange(500) < cells, errors * 1.2, 0.5)
    files = {"t.csv": (column(kept), column(np.ones(500)))}
    assert bool(simulation_noise(files, rerun, words=True)) == noise


def test_a_value_that_moves_in_rare_steps_is_given_every_seed():
    def rerun(step, names):
        return {"t.csv": b"factor\n0.97" if step == 7 else b"factor\n0.98"}

    files = {"t.csv": (b"factor\n0.97", b"factor\n0.98")}
    assert simulation_noise(files, rerun, words=True) == {"t.csv": ["factor"]}


def test_a_recomputation_reports_noise_only_where_it_is_allowed(edition):
    def drafted(seed):
        code = "Path('tables/t.csv').write_text(content)"
        job = notebook("paths", code, parameters={"content": table(seed).decode()})
        return replace(small_draft(), jobs=[job])

    forge(edition, "tables/t.csv", table(99).decode())
    edit_manifest(edition, lambda m: m.update(files={"tables/t.csv": ""}, exhibits={}))
    edit_manifest(edition, lambda m: m["code"].update(sha256="0" * 64))
    given = edition, read_manifest(edition), drafted(7), 1, Progress(quiet=True)
    assert not recompute(*given).agrees
    outcome = recompute(*given, reseeded=drafted)
    assert outcome.agrees
    assert "  tables/t.csv: low, high" in outcome.lines()


def test_streams_differ_with_numpy_or_with_another_releases_bootstrap(edition):
    def differ(recommended, **changes):
        content = json.loads((edition / "manifest.json").read_bytes())
        for key, change in changes.items():
            content[key] |= change
        manifest = read_manifest(edition).model_validate(content)
        return streams_may_differ(manifest, Method(), [recommended])

    assert not differ("cbd")
    assert not differ("cbd", packages={"seaborn": "0.1"})
    assert differ("ensemble", packages={"numpy": "1.0"})
    assert differ("cbd", code={"sha256": "0"})
    assert not differ("ensemble", code={"sha256": "0"})


@pytest.mark.parametrize(
    ("recomputed", "found"),
    [
        ("sex,e\nmale,20\nfemale,23.5", "value 2 of column e is 23, recomputed 23.5"),
        ("sex,e\nmen,20\nwomen,23", None),
        ("sex,e\nfemale,23\nmale,20", None),
        ("sex,e\nmale,21", None),
        ("sex,a\nmale,15\nfemale,17", None),
    ],
)
def test_other_numbers_are_told_from_another_form(recomputed, found):
    assert other_numbers("t.csv", b"sex,e\nmale,20\nfemale,23", recomputed.encode()) == found
