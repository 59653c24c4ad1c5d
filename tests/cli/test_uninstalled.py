import os
import shutil
import subprocess
import sys
from pathlib import Path

import sislib

# A copy of the package alone, in a Python that knows of no installed sislib.
RUN = """
import importlib.metadata as metadata, runpy

find = metadata.Distribution.from_name

def unless_sislib(name):
    if name == "sislib":
        raise metadata.PackageNotFoundError(name)
    return find(name)

metadata.Distribution.from_name = unless_sislib
runpy.run_module("sislib", run_name="__main__")
"""


def test_the_command_runs_from_a_checkout_that_is_not_installed(tmp_path):
    ignored = shutil.ignore_patterns("_book", "__pycache__")
    shutil.copytree(Path(sislib.__file__).parent, tmp_path / "sislib", ignore=ignored)
    (tmp_path / "ward.csv").write_text("Day,Cases\n0,3\n7,5\n14,2\n21,1\n")

    def run(*arguments):
        command, environment = (
            [sys.executable, "-c", RUN, *arguments],
            os.environ | {"PYTHONPATH": "."},
        )
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert sislib.__version__ in run("--version")
    run("report", "ward.csv", "--population", "12")
    assert sislib.__version__ in (tmp_path / "report.html").read_text(encoding="utf-8")
