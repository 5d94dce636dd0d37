"""What holds for the project as a whole: its layers, its public names, its generated pages."""

import ast
import graphlib
import re
import runpy
from collections import defaultdict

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


@pytest.mark.parametrize("page", ["study.md", "models.md", "api.md"])
def test_the_reference_is_up_to_date(page):
    docs = resources.ROOT / "docs"
    written = runpy.run_path(str(docs / "reference.py"))["PAGES"][page]()
    assert (docs / page).read_text("utf-8") == written, "run: python docs/reference.py"


def nodes(*folders):
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                yield f"{path.relative_to(resources.ROOT)}:{getattr(node, 'lineno', 1)}", node


def test_a_public_class_name_has_one_meaning():
    places = defaultdict(list)
    for place, node in nodes(resources.PACKAGE):
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            places[node.name].append(place)
    assert {name: found for name, found in places.items() if len(found) > 1} == {}


def repeats_on_a_condition(node):
    """Whether it is a product of text or a sequence with something other than a plain count."""

    def is_sequence(side):
        text = isinstance(side, ast.Constant) and isinstance(side.value, str | bytes)
        return text or isinstance(side, ast.JoinedStr | ast.List | ast.Tuple | ast.ListComp)

    def is_called(side, names):
        return isinstance(side, ast.Call) and bool(re.fullmatch(names, ast.unparse(side.func)))

    def is_condition(side):
        return (
            isinstance(side, ast.Compare | ast.BoolOp)
            or isinstance(getattr(side, "op", None), ast.Not)
            or is_called(side, r"(.*\.)?(any|all|isinstance|_?is_\w+)")
            or (is_called(side, "int") and is_condition(side.args[0]))
        )

    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    return any(
        is_called(two, "bool") or (is_sequence(one) and is_condition(two))
        for one, two in ((node.left, node.right), (node.right, node.left))
    )


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ('"s" * (n > 1)', True),
        ("(not done) * [step]", True),
        ("note * bool(zeros)", True),
        ('f"{a}" * int(n < 2)', True),
        ('"-" * width', False),
        ("rates * (ages > 60)", False),
    ],
)
def test_the_scan_knows_a_condition_from_a_count(code, found):
    assert repeats_on_a_condition(ast.parse(code, mode="eval").body) is found


def test_no_string_or_list_is_multiplied_by_a_boolean():
    folders = resources.PACKAGE, resources.ROOT / "chapters", resources.ROOT / "docs"
    assert [place for place, node in nodes(*folders) if repeats_on_a_condition(node)] == []
