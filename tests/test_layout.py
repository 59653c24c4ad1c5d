"""The package's shape: imports run one way, and every public callable has an example."""

import ast
import inspect
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sislib
from sislib import published

PACKAGE = Path(sislib.__file__).parent
LAYERS = {
    "_answer_key": 0,
    "_numerics": 0,
    "_models": 1,
    "_surveillance": 2,
    "published": 2,
    "display": 3,
}
COMMANDS = 4  # the other modules at the top of the package


def imported_parts(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_run_one_way(folder):
    for path in [*(PACKAGE / folder).rglob("*.py"), *PACKAGE.glob(f"{folder}.py")]:
        for top, *rest in imported_parts(path):
            if top == "sislib" and rest[:1] != [folder]:
                assert LAYERS.get("".join(rest[:1]), COMMANDS) < LAYERS[folder], (path, rest)


def test_every_public_function_and_method_has_an_example():
    from sislib._surveillance.fitting import Fit

    model = sislib.SIS(2, 1, 1)
    results = [model.discrete(0.1), model.inspected(1), model.duration(1), model.recoveries(1)]
    items = [getattr(module, name) for module in (sislib, published) for name in module.__all__]
    classes = [Fit, *map(type, results), *filter(inspect.isclass, items)]
    items += [m for kind in classes for name, m in inspect.getmembers(kind) if name[0] != "_"]
    assert [
        f.__qualname__ for f in filter(inspect.isfunction, items) if ">>>" not in f.__doc__
    ] == []
