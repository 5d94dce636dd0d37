import pytest

from analysis.book.render import choose_renderer, render, write_project
from tests.book.render import synthetic


@pytest.fixture(scope="session", params=["embedded", "quarto"])
def edition(request, tmp_path_factory):
    """The synthetic book as each renderer makes it, in a folder with awkward characters."""
    if request.param == "quarto" and choose_renderer() != "quarto":
        pytest.skip("needs Quarto")
    folder = tmp_path_factory.mktemp(request.param) / "an édition #1"
    write_project(folder / "source", synthetic.book())
    assert render(folder / "source", folder, "all", request.param).startswith(request.param)
    return folder
