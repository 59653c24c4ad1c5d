"""Sphinx extension: document the classes that users receive but never import."""

import inspect
import re
import sys
from collections.abc import Iterator
from importlib import import_module

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


def classes_returned_by(item: object) -> Iterator[type]:
    """Yield the sislib classes named in the return annotations of a function or a class."""
    members = [item]
    if inspect.isclass(item):
        members = [value for name, value in inspect.getmembers(item) if not name.startswith("_")]
    for member in members:
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if not inspect.isfunction(function):
            continue
        # Annotations may be strings naming types imported only for type checking.
        for name in re.findall(r"\w+", str(function.__annotations__.get("return", ""))):
            for module_name, module in list(sys.modules.items()):
                found = vars(module).get(name) if module_name.startswith("sislib.") else None
                if inspect.isclass(found) and found.__module__ == module_name:
                    yield found


class ReturnedClasses(SphinxDirective):
    """Document each class that the named modules' ``__all__`` can return but does not list."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        modules = [import_module(name) for name in self.arguments[0].split()]
        known = [getattr(module, name) for module in modules for name in module.__all__]
        entries = []
        for item in known:  # Grows as classes are found, since these return others in turn.
            for found in classes_returned_by(item):
                if found not in known:
                    known.append(found)
                    entries.append(
                        f".. autoclass:: {found.__module__}.{found.__name__}()\n"
                        "   :members:\n"
                        "   :inherited-members: tuple\n"
                    )
        return self.parse_text_to_nodes("\n".join(entries))


def skip_tuple_fields(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out the filler text that Python writes for each field of a named tuple."""
    return (member.__doc__ or "").startswith("Alias for field number") or None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.add_directive("returned-classes", ReturnedClasses)
    return {"parallel_read_safe": True}
