import shutil

import pytest

from tests.book.jobs import build_quietly, small_draft


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A folder with the small edition in `edition`, and the cache that made it in `cache`."""
    home = tmp_path_factory.mktemp("built")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORTBOOK_CACHE", str(home / "cache"))
        build_quietly(small_draft(), out=home / "edition", slots=2)
    return home


@pytest.fixture
def edition(built, tmp_path, monkeypatch):
    """A copy of that edition in the working directory, with a warm cache of its own."""
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("MORTBOOK_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "edition"
