"""The five theses' published values, through the study files that replicate them."""

import re

import pytest

from analysis import model_names
from analysis.book.edition.inputs import load_edition_inputs
from analysis.core import resources
from analysis.study.file import load_study
from analysis.study.method import BootstrapSettings
from tests.book.replications import compared

STUDIES = resources.PARAMS / "replications"
THESES = ["binder", "kan", "wohlfart", "salazar", "jakstas"]
SHIPPED_MODELS = model_names()  # Before any test registers a model of its own.


@pytest.mark.parametrize("thesis", THESES)
def test_every_value_with_a_tolerance_agrees(shared, thesis):
    inputs = load_edition_inputs(STUDIES / f"{thesis}.yml", shared / "hmd")
    entries = [entry for entry in inputs.study.expected if entry.tolerance is not None]
    # None of these values is simulated.
    rows = compared(inputs, entries, paths=100, bootstrap=BootstrapSettings(models=()))
    assert len(rows) >= len(entries) > 0
    assert rows[rows["verdict"] != "agrees"].to_dict("records") == []


def reference_rows(shared, thesis):
    """(published numbers, tolerance) of each row of the reference that has a tolerance."""
    text = (shared / "reference" / "published.md").read_text("utf-8").replace("−", "-")
    section = next(part for part in text.split("\n## ") if part.lower().startswith(thesis))
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in section.splitlines()
        if line.startswith("|")
    )
    for row in rows:
        tolerance = row[-1].split(" (")[0]
        # "As printed" is a worked example without population data: see tests/timeseries.
        if tolerance in ("", "not reproduced", "as printed"):
            continue
        cells = (cell for name, cell in zip(header, row, strict=True) if "published" in name)
        numbers = re.findall(r"-?\d*\.?\d+", re.sub(r"(?<=\d),(?=\d)", "", " ".join(cells)))
        words = {"exact": 0.0, "within 3 years": 3.0}
        if tolerance.startswith("all "):
            tolerance = "significant"
        elif not tolerance.endswith("%"):
            tolerance = words[tolerance] if tolerance in words else float(tolerance)
        yield [float(number) for number in numbers], tolerance


@pytest.mark.parametrize("thesis", THESES)
def test_the_study_holds_every_reference_value_with_its_tolerance(shared, thesis):
    held = {
        (value, entry.tolerance)
        for entry in load_study(STUDIES / f"{thesis}.yml").expected
        if entry.tolerance is not None
        for value in (entry.value.values() if isinstance(entry.value, dict) else [entry.value])
    }
    rows = reference_rows(shared, thesis)
    assert held == {(value, tolerance) for values, tolerance in rows for value in values}


@pytest.mark.parametrize("thesis", THESES)
def test_the_study_is_valid_without_its_data(thesis):
    study = load_study(STUDIES / f"{thesis}.yml")
    study.check_models()
    assert {label for entry in study.expected for label in entry.labels} <= set(study.entries())


def test_every_model_appears_in_a_shipped_book():
    files = [resources.PARAMS / "default.yml", *resources.PARAMS.glob("*/*.yml")]
    shown = {entry.name for file in files for entry in load_study(file).entries().values()}
    assert shown >= set(SHIPPED_MODELS)
