"""Sphinx extension: turn what suits a live notebook into what suits a static page."""

import os

from docutils import nodes
from sphinx.application import Sphinx
from sphinx_exercise.nodes import solution_node


def fold_code_into_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Move each code cell tagged ``solution`` into the folded solution above it.

    JupyterLab cannot nest a cell in a directive, so the notebook keeps them side by side.
    """
    for solution in list(doctree.findall(solution_node)):
        siblings = solution.parent
        for cell in siblings[siblings.index(solution) + 1 :]:
            if "tag_solution" not in cell["classes"]:
                break
            siblings.remove(cell)
            solution[-1].append(cell)


def setup(app: Sphinx) -> dict[str, bool]:
    # The kernels that run the notebooks inherit this, however the build was started.
    os.environ["SISLIB_EXPLORE"] = "static"
    os.environ["SISLIB_PROGRESS"] = "0"  # progress goes to stderr, which would fail the build
    app.connect("doctree-read", fold_code_into_solutions)
    return {"parallel_read_safe": True}
