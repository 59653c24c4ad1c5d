"""The package's shape: imports run one way, and every public callable has an example."""

import ast
import inspect
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import sislib
from sislib import published

PACKAGE = Path(sislib.__file__).parent
LAYERS = [
    *("_version", "_messages", "_numerics", "_models", "published", "_survey", "_observed"),
    *(
        "_inference",
        "_decisions",
        "_assessment",
        "_report",
        "display",
        "_cli",
        "__init__",
        "__main__",
    ),
]
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
    if "_book" not in path.relative_to(PACKAGE).parts
}


def imported_parts(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def imported_modules(path):
    """The package's own modules that a file imports, anywhere in it and even only for types."""
    for top, *rest in imported_parts(path):
        if top == "sislib":
            names = [".".join(rest[:k]) for k in range(len(rest), 0, -1)]
            yield next(
                name for each in names for name in (each, f"{each}.__init__") if name in SOURCES
            )


def test_imports_run_one_way():
    graph = {name: set(imported_modules(path)) for name, path in SOURCES.items()}
    for name, others in graph.items():
        for other in others:
            assert LAYERS.index(other.split(".")[0]) <= LAYERS.index(name.split(".")[0]), name
    TopologicalSorter(graph).prepare()  # raises an error that lists any circle


def calls(*names):
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in names:
                yield module, node


def test_the_only_value_error_raised_on_purpose_is_a_refusal():
    assert [module for module, _ in calls("ValueError")] == []


def test_no_template_is_made_from_a_users_text():
    templates = [
        (module, call.args[0]) for module, call in calls("Refusal", "Note", "note") if call.keywords
    ]
    assert len(templates) > 20
    assert [module for module, text in templates if isinstance(text, ast.JoinedStr)] == []


def test_every_public_function_and_method_has_an_example():
    model = sislib.SIS(2, 1, 1)
    results = [model.discrete(0.1), model.inspected(1), model.duration(1), model.recoveries(1)]
    items = [getattr(module, name) for module in (sislib, published) for name in module.__all__]
    classes = [*map(type, results), *filter(inspect.isclass, items)]
    items += [m for kind in classes for name, m in inspect.getmembers(kind) if name[0] != "_"]
    assert [
        f.__qualname__ for f in filter(inspect.isfunction, items) if ">>>" not in f.__doc__
    ] == []
