"""The methods appendix names the code of its formulas."""

import pkgutil
import re

import pytest

from analysis.book.edition.outline import named_code
from analysis.core import resources

SECTIONS = sorted((resources.CHAPTERS / "methods").glob("*.qmd"))


@pytest.mark.parametrize("path", SECTIONS, ids=lambda path: path.stem)
def test_each_formula_is_followed_by_code_that_exists(path):
    text = path.read_text("utf-8")
    topics = re.split(r"\n\n(?=\*\*|#)", text)
    assert [t[:40] for t in topics if "$$" in t and not named_code(t.rpartition("$$")[2])] == []
    assert named_code(text), "end it with a paragraph such as: *Code:* `lifetables.closure.close`."
    assert all(callable(pkgutil.resolve_name(f"analysis.{name}")) for name in named_code(text))
