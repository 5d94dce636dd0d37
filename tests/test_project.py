"""What holds for the project as a whole: its layers, its public names, its generated pages."""

import ast
import graphlib
import runpy

import pytest

import analysis
from analysis.core import resources

LAYERS = [
    "core",
    "data",
    "timeseries",
    "lifetables",
    "models",
    "evaluation",
    "portfolio",
    "study",
    "exhibits",
    "book",
]
RELEASED = {
    *("read", "model", "model_names", "Population", "Experience", "Model", "Fit", "Forecast"),
    *("Projection", "OwnChapter", "MortbookError", "InputError", "ModelError", "MortbookWarning"),
    *("ConvergenceWarning", "DataWarning", "ShockWarning"),
}


def imports():
    """Each module's imports within the package, including those for type checking alone."""
    paths = {
        ".".join(path.relative_to(resources.ROOT).with_suffix("").parts): path
        for path in resources.PACKAGE.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        pending, graph[module] = [ast.parse(path.read_text("utf-8"))], set()
        while pending:
            node = pending.pop()
            if isinstance(node, ast.ImportFrom):
                named = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
                graph[module] |= named & paths.keys()
            else:
                pending += ast.iter_child_nodes(node)
    return graph


def test_each_layer_imports_only_from_those_before_it():
    rank = {layer: position for position, layer in enumerate(LAYERS)}
    upward = [
        (module, target)
        for module, targets in imports().items()
        for target in targets
        if rank.get(target.split(".")[1], 0) > rank.get(module.split(".")[1], len(LAYERS))
    ]
    assert upward == []


def test_there_is_no_import_cycle():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_every_released_name_is_still_there():
    assert set(analysis.__all__) >= RELEASED
    assert all(callable(getattr(analysis, name)) for name in analysis.__all__)


@pytest.mark.parametrize("page", ["study.md", "models.md"])
def test_the_reference_is_up_to_date(page):
    docs = resources.ROOT / "docs"
    written = runpy.run_path(str(docs / "reference.py"))["PAGES"][page]()
    assert (docs / page).read_text("utf-8") == written, "run: python docs/reference.py"
