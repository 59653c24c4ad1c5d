"""Sphinx extension: reuse a notebook's outputs only while what computed them is unchanged.

Jupyter Book's cache looks at a notebook's code alone, so a page would outlive a change to sislib.
"""

import hashlib
import shutil
import sys
from importlib.metadata import distributions
from pathlib import Path

import nbformat
from jupyter_cache import get_cache
from sphinx.application import Sphinx
from sphinx.config import Config

import sislib

PAGE_SUFFIXES = {".ipynb", ".md"}


def fingerprint(library: Path, book: Path) -> str:
    """Digest the library, any data beside the notebooks, Python and every installed version."""
    versions = sorted(f"{package.name} {package.version}" for package in distributions())
    digest = hashlib.sha256(repr((sys.version, versions)).encode())
    data = (path for path in book.glob("[!_.]*/**/*") if path.suffix not in PAGE_SUFFIXES)
    for root, paths in (library, library.rglob("*")), (book, data):
        for path in sorted(paths):
            name = path.relative_to(root)
            if path.is_file() and not any(p[0] == "." or p == "__pycache__" for p in name.parts):
                digest.update(name.as_posix().encode())
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def choose_cache(app: Sphinx, config: Config) -> None:
    caches = Path(app.outdir).parent / ".jupyter_cache"
    current = caches / fingerprint(Path(sislib.__file__).parent, Path(app.srcdir) / "book")
    for cache in caches.glob("[0-9a-f]" * len(current.name)):
        if cache != current:
            shutil.rmtree(cache)
    config.nb_execution_cache_path = str(current)


def cell_settings(notebook: nbformat.NotebookNode) -> list[object]:
    code = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [(cell.metadata.get("tags"), cell.metadata.get("mystnb")) for cell in code]


def forget_if_relabelled(app: Sphinx, docname: str, source: list[str]) -> None:
    """Drop a cached notebook that would bring back old tags, captions or alt text."""
    if Path(app.env.doc2path(docname)).suffix != ".ipynb":
        return
    notebook = nbformat.reads(source[0], as_version=4)
    cache = get_cache(app.config.nb_execution_cache_path)
    try:
        key = cache.match_cache_notebook(notebook).pk
    except KeyError:
        return
    if cell_settings(cache.get_cache_bundle(key).nb) != cell_settings(notebook):
        cache.remove_cache(key)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", choose_cache)
    app.connect("source-read", forget_if_relabelled)
    return {"parallel_read_safe": True}
