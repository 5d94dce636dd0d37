import pytest

from analysis.core.store import store_environment
from tests.study.studies import country_run, write_plain


@pytest.fixture(scope="session")
def warm_store(tmp_path_factory):
    """The environment of a store that holds the plain study's results, and whatever follows."""
    variables = store_environment(tmp_path_factory.mktemp("store"), "tests")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        assert country_run(write_plain(tmp_path_factory.mktemp("plain"))).costs
    return variables


@pytest.fixture
def study(tmp_path, request, monkeypatch):
    """study(**keys) is the first country's run of the plain study with these keys changed.

    The test of a key runs on a warm store, so that a stale result for that key fails it.
    """
    if hasattr(request.function, "study_keys"):
        for name, value in request.getfixturevalue("warm_store").items():
            monkeypatch.setenv(name, value)
    return lambda *files, **keys: country_run(write_plain(tmp_path, *files, **keys))
