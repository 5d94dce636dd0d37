import os

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

from functools import cache  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402

import analysis  # noqa: E402

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout."""
    if not (SHARED / "hmd").is_dir():
        pytest.skip("needs the reference data in ../shared, which is not distributed")
    return SHARED


@pytest.fixture(scope="session")
def hmd(shared):
    """hmd("SWE") is that country's Population, read once."""
    return cache(lambda code: analysis.read(shared / "hmd" / code))


@pytest.fixture(scope="session")
def ew_male(shared):
    """England and Wales males, 1961–2011, ages 0–100: StMoMo's example data."""
    return analysis.read(shared / "reference" / "ew-male.csv").select()
