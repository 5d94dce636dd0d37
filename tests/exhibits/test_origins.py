"""The trail from an exhibit to its code cannot go stale unnoticed."""

import ast
import pkgutil
import re

import pandas as pd

from analysis.book.edition.definitions import Definitions
from analysis.core import resources
from analysis.exhibits import assumptions
from analysis.exhibits.exhibit import Table
from analysis.exhibits.origins import COMPUTED_BY, computed_by
from analysis.models.base import REGISTRY
from analysis.models.catalogue import model_names
from analysis.study.plugins import is_plugin


def drawing_functions():
    """Every function or method in exhibits/ that returns exhibits, but for such ones' helpers."""

    def within(body, prefix):
        for node in body:
            if isinstance(node, ast.ClassDef):
                yield from within(node.body, f"{prefix}.{node.name}")
            elif isinstance(node, ast.FunctionDef):
                returned = ast.unparse(node.returns)
                if re.search(r"\b(Chart|Table|Exhibit)\b", returned):
                    yield f"{prefix}.{node.name}", node

    folder = resources.PACKAGE / "exhibits"
    for path in folder.rglob("*.py"):
        module = ".".join(path.relative_to(folder).with_suffix("").parts)
        found = dict(within(ast.parse(path.read_text("utf-8")).body, module))
        bodies = "".join(ast.unparse(line) for node in found.values() for line in node.body)
        for name, node in found.items():
            if not (node.name.startswith("_") and f"{node.name}(" in bodies):
                yield name


def test_every_function_that_draws_says_what_computed_its_numbers():
    assert sorted(COMPUTED_BY) == sorted(drawing_functions()), "mend analysis/exhibits/origins.py"


def test_every_name_is_defined_where_it_is_said_to_be():
    source = Definitions.installed()
    names = {name for names in COMPUTED_BY.values() for name in names}
    assert sorted(name for name in names if source.place(name) is None) == []
    assert all(callable(pkgutil.resolve_name(f"analysis.{name}")) for name in names)
    assert source.place("lifetables.closure.open") is None


def test_every_models_class_is_found_in_the_source():
    source = Definitions.installed()
    for name in (name for name in model_names() if not is_plugin(REGISTRY[name])):
        kind, place = source.model(name)
        assert kind == REGISTRY[name].__name__
        assert place.startswith(f"{REGISTRY[name].__module__.replace('.', '/')}.py:")


def test_an_exhibit_notes_what_drew_it():
    drawn_by = assumptions.settings({"seed": 1}, {}).drawn_by
    assert computed_by(drawn_by) == ("exhibits.assumptions.settings",)
    own = Table(key="own", title="Own", caption="", data=pd.DataFrame())
    assert (own.drawn_by, computed_by(own.drawn_by)) == ("", ())
