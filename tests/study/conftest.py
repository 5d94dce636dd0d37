import pytest

from tests.study.studies import country_run, write_plain


@pytest.fixture
def study(tmp_path):
    """study(**keys) is the first country's run of the plain study with these keys changed."""
    return lambda *files, **keys: country_run(write_plain(tmp_path, *files, **keys))
