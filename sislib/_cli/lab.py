"""Opening a copy of the book in JupyterLab."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from .._survey.limits import ANY_UPLOAD_ARRIVES

NEEDED = ["jupyterlab", "jupyterlab_myst", "ipywidgets", "matplotlib"]
FIRST_CHAPTER = "book/part1/01-why-chance.ipynb"


def check_installed() -> None:
    if missing := [name for name in NEEDED if find_spec(name) is None]:
        raise ImportError(
            f"The lab needs {', '.join(missing)}. Install sislib again with its book extra: "
            'pip install ".[book]" in a checkout, or add [book] to the name that you gave pip.'
        )


def open_lab(folder: Path, port: int | None, browser: bool) -> None:
    """Serve the folder until the server is stopped. It runs in this process, and takes Ctrl-C."""
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{FIRST_CHAPTER}",
        "--allow-root",  # the only user in many containers
        # A message over this size is dropped without a word, and the default is 10 MiB. Browsers
        # cannot read a larger file, so every upload arrives, to be read or refused.
        f"--ServerApp.tornado_settings={ {'websocket_max_message_size': 2**32} }",
    ]
    os.environ[ANY_UPLOAD_ARRIVES] = "1"
    if port is not None:
        arguments.append(f"--port={port}")
    if not browser:
        arguments.append("--no-browser")
    import_module("jupyterlab.labapp").main(argv=arguments)
